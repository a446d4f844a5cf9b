"""Show what each file is taken for, let the planner say otherwise, and read them all."""

from dataclasses import replace
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from planner.pages import navigation, workspace
from planner.pages.files.column_forms import ask_mappings, put_question
from planner.pages.files.openstreetmap import ask_for_download
from planner.pages.files.road_options import ask_fields, ask_for_part, ask_length_unit
from planner.pages.files.samples import file_label, show_samples, show_unused
from planner.pages.files.tray import LastAddition, Tray, close_tray, current_tray
from planner.pages.messages import errors_shown, show_by_weight, show_error
from planner.pages.uploads import drop_zone
from planner.pages.widgets import ask_date_order, pressed
from planner.studies.intake.add_files import LEFT_OUT, Added, add_files
from planner.studies.intake.batch import Batch, Hints, Overlap
from planner.studies.intake.examples import SIMULATED
from planner.studies.intake.file_roles import CELL_LISTS, NETWORKS, TIME_SERIES, IncomingFile, Role
from planner.studies.intake.recognition import recognise_files
from planner.studies.storage.project_file import MOST_FILE_MB
from planner.studies.study import LONGEST_NAME
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import LoopwiseError
from roadnet.formats.networks.stations import RoadChoiceError
from roadnet.formats.readings import UnknownLayoutError

_WELCOME = (
    "Roads, counts, a corridor's stations and readings, speeds, lists of sensors, or prices. "
    "Add those that belong together at once, or as a zip."
)
_FORMATS = (
    "Tables may be CSV or Excel. Roads may also be GeoJSON, GeoPackage, Shapefile, OpenStreetMap, GraphML, "
    "GMNS, SUMO, MATSim, AequilibraE or TNTP."
)
_LISTED_APART, _LISTED_WHOLE = 30, 4
_ONWARD = {
    Role.READINGS: "replay",
    Role.SPEEDS: "replay",
    Role.COUNTS: "volumes",
    Role.FORECAST: "volumes",
    Role.PLAN: "compare",
}


@st.dialog("Add files", width="medium", on_dismiss=close_tray)
def show_dialog(tray: Tray) -> None:
    files, download, saved = st.tabs(["Your files", "Roads from OpenStreetMap", "A saved study"])
    with files, errors_shown():
        drop_zone(_WELCOME, "dialog", tray.add, help=_FORMATS)
        if tray.files:
            _show_files(tray)
    with download, errors_shown():
        ask_for_download()
    with saved:
        drop_zone("A project file that Loopwise saved", "saved", _open_saved, max_upload_size=MOST_FILE_MB)
    if current_tray() is not tray:
        st.rerun()


def _open_saved(files: dict[str, bytes]) -> None:
    saved = [IncomingFile(name, Upload.of({name: files[name]}), (Role.STUDY,)) for name in files]
    added = add_files(workspace.study(), Batch(saved))
    workspace.start(added.study)
    LastAddition(added).leave_receipt()
    close_tray()


def _show_files(tray: Tray) -> None:
    batch = Batch(_ask_purposes(tray), cache=tray.cache)
    asked, made, forms, actions = (st.container(gap="small") for _ in range(4))
    batch = replace(batch, hints=_ask_hints(tray, batch, asked))
    ready, label = bool(batch.roles), "Add to this study"
    if starts := bool(batch.names(Role.STUDY, *NETWORKS)):
        label = "Open as a new study"
    if batch.names(*TIME_SERIES, *CELL_LISTS):
        # These are easily misread, so they are tried first, and shown.
        ready = False
        with made, errors_shown():
            with forms:
                batch = ask_mappings(tray, batch)
            tried = _tried(tray, batch)
            _show_what_would_be_added(tray, tried)
            ready = bool(tried.receipt or tried.counts.misfit)
            if ready and not tried.receipt:
                label = "Keep them for their roads"
    with actions, errors_shown():
        with st.container(horizontal=True, vertical_alignment="center"):
            go = pressed(label, key="files:add", type="primary", disabled=not ready)
            if starts and not workspace.is_untouched():
                st.caption("The one that is open stays as it is, under Studies.", width="stretch")
            elif batch.roles and not starts and workspace.is_untouched() and tray.page != "health":
                st.caption("This study is an example. For your own, add your roads too.", width="stretch")
        if go and ready:
            _add(tray, batch)


def _show_what_would_be_added(tray: Tray, tried: Added) -> None:
    show_samples(tried, f"files:{tray.id}")
    if (misfit := tried.counts.misfit) and tray.page == "health":
        st.info("These counts are not on this study's roads. Keep them, and they are checked without any.")
    elif misfit:
        show_error(f"{misfit} Add their own roads here, or keep the counts until you have those.")
    else:
        show_unused(line for line in tried.unused if not line.endswith(LEFT_OUT))
    if tried.counts.may_be_right:
        st.toggle("The ids are this network's: use the counts", key=f"files:{tray.id}:ids")
    show_by_weight(tried.notes, key="dialog")


def _ask_purposes(tray: Tray) -> list[IncomingFile]:
    if tray.found is None:
        try:
            with st.spinner("Looking at the files…"):
                tray.found = recognise_files(tray.files, workspace.current().network, expected=tray.expected)
        except LoopwiseError:
            # It would spoil every later try.
            tray.files = Upload()
            raise
    groups: dict[object, list[IncomingFile]] = {}
    for file in tray.found:
        alike = (file.roles, file.headings) if len(tray.found) > _LISTED_APART else file.name
        groups.setdefault(alike, []).append(file)
    chosen: list[IncomingFile] = []
    with st.container(gap="xsmall", border=False, height=190 if len(groups) > _LISTED_WHOLE else "content"):
        for file, *others in groups.values():
            name, purpose = st.columns(2, vertical_alignment="center")
            doubt = " :orange-badge[A guess: check it]" * (len(file.roles) > 1)
            name.markdown(f":material/draft: {file_label(file.name, len(others))}{doubt}")
            role = purpose.selectbox(
                f"What {markdown_text(file.name)} holds",
                list(dict.fromkeys([*file.roles, *Role])),
                key=f"files:{tray.id}:{file.name}:{file.roles[0].name}",
                label_visibility="collapsed",
            )
            chosen += [replace(each, roles=(role,)) for each in (file, *others)]
    return chosen


def _ask_hints(tray: Tray, batch: Batch, asked: DeltaGenerator) -> Hints:
    """The rare questions are drawn here, and the others in `asked`."""
    roads = batch.files(*NETWORKS)
    hints = Hints(ids_are_right=bool(st.session_state.get(f"files:{tray.id}:ids")))
    if not batch.roles - {Role.STUDY}:
        return hints
    part: dict[str, Any] = {}
    if roads:
        with st.expander("Keep only a part of the roads"):
            part = ask_for_part()
    with st.expander("Units, dates and coordinates"):
        length_unit = ask_length_unit() if roads else None
        if batch.names(*TIME_SERIES):
            about = "Needed only if the times are in UTC."
            zone = st.selectbox("The roads' time zone", sorted(available_timezones()), index=None, help=about)
            hints = replace(hints, day_first=ask_date_order(f"files:{tray.id}:dates"), time_zone=zone)
        crs = st.text_input("Coordinate system", placeholder="Such as EPSG:2154, if a file names none")
        layer = st.text_input("Layer", placeholder="In a GeoPackage that has several")
        hints = replace(hints, crs=crs.strip() or None, layer=layer.strip() or None)
        if batch.names(*CELL_LISTS):
            hints = replace(hints, drives_on_left=st.toggle("Traffic drives on the left"))
    with asked:
        if not roads:
            return replace(hints, overlap=_ask_overlap(tray, batch.roles))
        name = st.text_input("Name of the study", max_chars=LONGEST_NAME, placeholder="Optional")
        reading = {"length_unit": length_unit, "crs": hints.crs, "layer": hints.layer}
        if tray.roads:
            reading["road"] = st.selectbox("The list covers several roads. Which one?", tray.roads)
        fields = ask_fields(roads, reading, tray.cache)
    return replace(hints, name=name.strip(), roads={**part, **reading, "fields": fields})


def _ask_overlap(tray: Tray, roles: set[Role]) -> Overlap:
    project = workspace.current()
    earlier = {
        Role.COUNTS: project.counts,
        Role.READINGS: project.readings,
        Role.SPEEDS: project.readings is not None and project.readings.speeds,
        Role.HISTORY: project.history,
    }
    if not any(earlier.get(role) for role in roles):
        return Overlap.REPLACE
    # Simulated stations must not become the peers of real ones.
    first = Overlap.REPLACE_ALL if project.counts and SIMULATED in project.counts.notes else Overlap.REPLACE
    ways, key = list(Overlap), f"files:{tray.id}:overlap"
    return st.selectbox("The study has such data already", ways, ways.index(first), key=key)


def _tried(tray: Tray, batch: Batch) -> Added:
    """The open study as it would be with the files in it. A reader's question reopens the dialog with it."""
    study, status = workspace.study(), st.empty()

    def read() -> Added:
        def show(share: float, step: str) -> None:
            status.progress(share, markdown_text(step))

        show(0, "Reading…")
        return add_files(study, replace(batch, progress=show))

    try:
        tray.refusal = ""
        return tray.cache.result("all", (study, batch), read)
    except LoopwiseError as error:
        tray.refusal = str(error)
        if isinstance(error, RoadChoiceError) and error.roads and not tray.roads:
            tray.roads = error.roads
            st.rerun()
        if isinstance(error, UnknownLayoutError) and put_question(tray, batch, error):
            st.rerun()
        raise
    finally:
        status.empty()


def _add(tray: Tray, batch: Batch) -> None:
    before, was_saved = workspace.study(), not workspace.is_untouched()
    added = _tried(tray, batch)
    if tray.page == "health" and not was_saved and added.study.id == before.id and added.rows:
        # Stations need no roads, and real faults must not go under a simulated town's name.
        added = replace(added, study=added.study.renamed("My stations"))
    # Another tab may have changed the study during the reading.
    workspace.update_study(lambda now: added.study if now is before else add_files(now, batch).study)
    is_new, onward = added.study.id != before.id, _page_that_shows(added, batch.roles)
    if is_new and was_saved:
        added = replace(added, receipt=(*added.receipt, f"{before.title} is kept under Studies"))
    step = None if is_new or added.study is before else next(reversed(workspace.study().done), None)
    LastAddition(added, onward, tray.files if batch.names(*NETWORKS) else Upload(), step).leave_receipt()
    close_tray()
    if is_new and onward and tray.page != "health":
        st.switch_page(navigation.page(onward))
    st.rerun()


def _page_that_shows(added: Added, roles: set[Role]) -> str | None:
    project = added.study.project
    if added.counts.misfit:
        roles = roles - {Role.COUNTS}
    if Role.ROADS in roles and (project.counts or np.isfinite(project.network.counted_aadt).any()):
        roles = roles | {Role.COUNTS}
    return next((page for role, page in _ONWARD.items() if role in roles), None)
