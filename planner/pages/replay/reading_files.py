"""The planner's files of readings: which there are, and how to read them."""

from dataclasses import replace
from functools import partial
from operator import attrgetter
from zoneinfo import available_timezones

import streamlit as st

from planner.pages import files, workspace
from planner.pages.files.column_forms import ask_reading_columns
from planner.pages.files.samples import show_rows
from planner.pages.messages import errors_shown
from planner.pages.widgets import bound
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import LoopwiseError, Network
from roadnet.formats.readings import ColumnMapping, Preview, preview_readings
from roadnet.receipt import Receipt

_AS_IN_FILE = "As in the file"
_DATE_ORDERS = {None: "As the file shows", True: "Day first", False: "Month first"}
_MOST_LISTED = 12
_KINDS = {"detectors": "Detector readings", "speeds": "Probe speeds"}
_WANTED = (
    "Add your detector readings, and probe speeds if you have them. For a corridor that is not loaded yet, "
    "add its list of stations with them. The files are kept with the study."
)
_FORMATS = (
    "Readings: a table of time, cell, flow_vph and density_vpkm, or a PeMS, PORTAL or SUMO export. "
    "Speeds: a table of time, cell and speed_kmh, or an INRIX or NPMRDS export with TMC_Identification.csv. "
    "For any other table you will be asked for its columns."
)


def are_readable(project: Project) -> bool:
    """Whether there are readings, and their columns are known. `show` says why not."""
    return bool(project.readings) and not any(
        _problem(source, project.network, kind) for kind, source in _sources(project.readings)
    )


def show(project: Project, *, needs_attention: bool, receipt: Receipt = ()) -> None:
    """The `project`'s files with their `receipt`. They are unfolded if one `needs_attention`."""
    label = "Add more readings or speeds" if project.readings else _WANTED
    drop = partial(
        files.show_drop_area, label, "replay", expected=(Role.READINGS, Role.SPEEDS), help=_FORMATS
    )
    if not project.readings:
        drop()
    if project.readings is not None:
        with st.expander("Your files, and how they are read", needs_attention, icon=":material/draft:"):
            show_rows(receipt, "readings")
            for kind, source in _sources(project.readings):
                _show_source(project.network, kind, source)
            if project.readings:
                drop()
            _ask_how_to_read()
    if (done := workspace.study().done) and "readings" in done[-1].after:
        label = f"Undo: {markdown_text(done[-1].label)}"
        st.button(label, icon=":material/undo:", type="tertiary", on_click=workspace.undo)


def _sources(readings: Recording | None) -> list[tuple[str, Source]]:
    sources = {kind: getattr(readings, kind, None) for kind in _KINDS}
    return [(kind, source) for kind, source in sources.items() if source and source.files]


def _problem(source: Source, network: Network, kind: str) -> str:
    """Files that were added one by one were read then. Those of an older study may be refused now."""
    if source.mappings or source.mapping:
        return ""
    try:
        if not _preview(source.uploads, network, kind).format:
            # The reader says best what is wrong.
            alone = Recording(source, source)
            read = alone.read_speeds if kind == "speeds" else alone.read_detectors
            read(network)
    except LoopwiseError as error:
        return f"{error} The rest of the study is whole. Name the file's columns, or remove it."
    return ""


def _show_source(network: Network, kind: str, source: Source) -> None:
    st.markdown(f"**{_KINDS[kind]}**")
    if problem := _problem(source, network, kind):
        st.warning(markdown_text(problem))
    names = source.uploads.names
    if len(names) > _MOST_LISTED:
        names = [st.selectbox(f"One of {len(names):,} files", names, key=f"replay:file:{kind}")]
    for name in names:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.button(
                f"Remove {markdown_text(name)}",
                key=f"replay:remove:{kind}:{name}",
                icon=":material/close:",
                type="tertiary",
                on_click=_keep,
                args=(kind, source.without([name]), f"Removed '{name}'"),
            )
            with st.popover("Columns", type="tertiary", key=f"replay:columns:{kind}:{name}"), errors_shown():
                _ask_for_columns(network, kind, source, name)


def _ask_for_columns(network: Network, kind: str, source: Source, name: str) -> None:
    def keep(mapping: ColumnMapping | None) -> None:
        mapped = Source.of(source.uploads, source.by_file | {name: mapping})
        _keep(kind, mapped, f"Named the columns of '{name}'")

    file, confirmed = source.uploads.only([name]), source.by_file[name]
    preview, key = _preview(file, network, kind), f"replay:mapping:{kind}:{file.digest}:{confirmed}"
    if confirmed or preview.format:
        st.caption("Read with your columns." if confirmed else f"Format: {markdown_text(preview.format)}.")
    if preview.headings:
        chosen = ask_reading_columns(preview, confirmed or preview.mapping, key, speeds=kind == "speeds")
        with st.container(horizontal=True):
            st.button("Use these columns", key=f"{key}:use", type="primary", on_click=keep, args=(chosen,))
            if confirmed and preview.format:
                st.button("Go by the headings", key=f"{key}:drop", on_click=keep, args=(None,))


@st.cache_data(
    max_entries=64,
    show_spinner=False,
    hash_funcs={Upload: attrgetter("digest"), Network: attrgetter("fingerprint")},
)
def _preview(given: Upload, network: Network, kind: str) -> Preview:
    with given.laid_out() as path:
        return preview_readings(path, network, speeds=kind == "speeds")


def _keep(kind: str, source: Source, done: str) -> None:
    workspace.update(partial(_with_source, kind, source), label=done)


def _with_source(kind: str, source: Source, project: Project) -> Project:
    if (readings := project.readings) is None:
        return project
    if kind == "speeds":
        readings = replace(readings, speeds=source if source.files else None)
    else:
        readings = replace(readings, detectors=source)
    # How to read them outlasts the files, in case they come back.
    is_bare = not readings and readings == Recording(readings.detectors)
    return replace(project, readings=None if is_bare else readings)


def _ask_how_to_read() -> None:
    bound(
        st.number_input,
        "Vehicle length (m)",
        "readings.vehicle_length_m",
        min_value=1.0,
        max_value=30.0,
        step=0.1,
        format="%g",
        help="The mean length of a vehicle plus the loop's. It turns occupancy into density.",
    )
    bound(
        st.selectbox,
        "Dates like 01/02/2024",
        "readings.day_first",
        shown=_DATE_ORDERS.__getitem__,
        stored={words: order for order, words in _DATE_ORDERS.items()}.__getitem__,
        options=list(_DATE_ORDERS.values()),
    )
    bound(
        st.selectbox,
        "The road's time zone",
        "readings.time_zone",
        shown=lambda zone: zone if zone in _time_zones() else _AS_IN_FILE,
        stored=lambda zone: None if zone == _AS_IN_FILE else zone,
        options=[_AS_IN_FILE, *_time_zones()],
        help="Needed only if the times are in UTC.",
    )


@st.cache_data(show_spinner=False)
def _time_zones() -> list[str]:
    return sorted(available_timezones())
