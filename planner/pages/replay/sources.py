"""The planner's files of readings: which there are, and how to read them."""

from dataclasses import replace
from functools import partial
from zoneinfo import available_timezones

import streamlit as st

from planner.pages import files, workspace
from planner.pages.replay.mapping import ask_for_columns, is_understood
from planner.pages.widgets import bound, errors_shown
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.sorting import Role
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import LoopwiseError
from roadnet.formats.readings import ColumnMapping

_AS_IN_FILE = "As in the file"
_DATE_ORDERS = {None: "As the file shows", True: "Day first", False: "Month first"}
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
    """Whether there are readings, and the columns of every file are known. `show` says why not."""
    try:
        return bool(project.readings) and all(
            is_understood(given, mapping, project.network, speeds=kind == "speeds")
            for kind, given, mapping in _sources(project.readings)
        )
    except LoopwiseError:
        return False


def show(project: Project, *, needs_attention: bool) -> None:
    if not project.readings:
        files.show_drop_area(_WANTED, "replay", expected=(Role.READINGS, Role.SPEEDS), help=_FORMATS)
    if project.readings is None:
        return
    with st.expander("Your files, and how they are read", needs_attention, icon=":material/draft:"):
        for kind, given, mapping in _sources(project.readings):
            _show_source(project, kind, given, mapping)
        _ask_how_to_read()


def _sources(readings: Recording | None) -> list[tuple[str, Upload, ColumnMapping | None]]:
    sources = {kind: getattr(readings, kind, None) for kind in _KINDS}
    return [(kind, it.files, it.mapping) for kind, it in sources.items() if it and it.files]


def _show_source(project: Project, kind: str, given: Upload, mapping: ColumnMapping | None) -> None:
    def keep(source: Source, done: str) -> None:
        workspace.update(partial(_with_source, kind, source), label=done)

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{_KINDS[kind]}**", width="content")
        for name, _ in given.files:
            rest = Upload(tuple(file for file in given.files if file[0] != name))
            st.button(
                f"Remove {markdown_text(name)}",
                key=f"replay:remove:{kind}:{name}",
                icon=":material/close:",
                type="tertiary",
                on_click=keep,
                args=(Source(rest), f"Removed '{name}'"),
            )
    with errors_shown():
        ask_for_columns(
            given,
            mapping,
            project.network,
            speeds=kind == "speeds",
            keep=lambda chosen: keep(Source(given, chosen), f"Named the columns of '{given.files[0][0]}'"),
        )


def _with_source(kind: str, source: Source, project: Project) -> Project:
    if (readings := project.readings) is None:
        return project
    if kind == "speeds":
        readings = replace(readings, speeds=source if source.files else None)
    else:
        readings = replace(readings, detectors=source)
    return replace(project, readings=readings if readings or readings.speeds else None)


def _ask_how_to_read() -> None:
    length_column, order_column, zone_column = st.columns(3)
    bound(
        length_column.number_input,
        "Vehicle length (m)",
        "readings.vehicle_length_m",
        min_value=1.0,
        max_value=30.0,
        step=0.1,
        format="%g",
        help="The mean length of a vehicle plus the loop's. It turns occupancy into density.",
    )
    bound(
        order_column.selectbox,
        "Dates like 01/02/2024",
        "readings.day_first",
        shown=_DATE_ORDERS.__getitem__,
        stored={words: order for order, words in _DATE_ORDERS.items()}.__getitem__,
        options=list(_DATE_ORDERS.values()),
    )
    bound(
        zone_column.selectbox,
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
