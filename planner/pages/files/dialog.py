"""Show what each file is taken for, let the planner say otherwise, and read them all."""

from dataclasses import replace
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from planner.pages import navigation, workspace
from planner.pages.files.fields import ask_fields
from planner.pages.files.mappings import TIMED, ask_mappings, put_question
from planner.pages.files.openstreetmap import ask_for_download
from planner.pages.files.receipt import Receipt, show_unused
from planner.pages.files.road_options import ask_for_part, ask_length_unit
from planner.pages.files.samples import show_samples
from planner.pages.files.tray import Tray, close_tray, current_tray
from planner.pages.messages import errors_shown, show_by_weight, show_error
from planner.pages.uploads import drop_zone
from planner.pages.widgets import ask_date_order, pressed
from planner.studies.intake.add_files import Added, Choice, Hints, add_files, files_for, roads_after
from planner.studies.intake.example_stations import SIMULATED
from planner.studies.intake.file_roles import Role, Sorted, sort_files
from planner.studies.intake.overlaps import Overlap
from planner.studies.storage.project_file import MOST_FILE_MB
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
_STARTING = {Role.STUDY, Role.ROADS, Role.STATIONS}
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
    before = workspace.study()
    choices = [(Sorted(name, Upload.of({name: files[name]}), (Role.STUDY,)), Role.STUDY) for name in files]
    added = add_files(before, choices)
    workspace.start(added.study)
    Receipt(added.receipt).leave()
    close_tray()


def _show_files(tray: Tray) -> None:
    choices = _ask_purposes(tray)
    roles = {role for _, role in choices} - {Role.UNUSED}
    asked, made, forms, actions = (st.container(gap="small") for _ in range(4))
    hints, tried = _ask_hints(tray, choices, roles, asked), None
    if not roles.isdisjoint(TIMED):
        with made, errors_shown():
            with forms:
                study = workspace.study()
                hints = ask_mappings(
                    tray, choices, hints, lambda: roads_after(study, choices, hints, tray.memory)
                )
            tried = _tried(tray, choices, hints)
            _show_what_would_be_added(tray, tried)
    starts, waits = bool(roles & _STARTING), bool(tried and tried.misfit and not tried.receipt)
    ready = bool(tried.receipt or waits) if tried else bool(roles) and roles.isdisjoint(TIMED)
    label = "Keep them for their roads" if waits else "Open as a new study" if starts else "Add to this study"
    with actions, errors_shown():
        with st.container(horizontal=True, vertical_alignment="center"):
            go = pressed(label, key="files:add", type="primary", disabled=not ready)
            if starts and not workspace.is_untouched():
                st.caption("The one that is open stays as it is, under Studies.", width="stretch")
            elif roles and not starts and workspace.is_untouched() and tray.page != "health":
                st.caption("This study is an example. For your own, add your roads too.", width="stretch")
        if go and ready:
            _add(tray, choices, hints)


def _show_what_would_be_added(tray: Tray, tried: Added) -> None:
    show_samples(tried.samples, f"files:{tray.id}")
    if tried.misfit and tray.page == "health":
        st.info("These counts are not on this study's roads. Keep them, and they are checked without any.")
    elif tried.misfit:
        show_error(f"{tried.misfit} Add their own roads here, or keep the counts until you have those.")
    else:
        show_unused(line for line in tried.unused if not line.endswith("left out"))
    if tried.may_be_right:
        st.toggle("The ids are this network's: use the counts", key=f"files:{tray.id}:ids")
    show_by_weight(tried.notes, key="dialog")


def _ask_purposes(tray: Tray) -> list[Choice]:
    if tray.found is None:
        try:
            with st.spinner("Looking at the files…"):
                tray.found = sort_files(tray.files, workspace.current().network, expected=tray.expected)
        except LoopwiseError:
            # It would spoil every later try.
            tray.files = Upload()
            raise
    groups: dict[object, list[Sorted]] = {}
    for file in tray.found:
        alike = (file.roles, file.headings) if len(tray.found) > _LISTED_APART else file.name
        groups.setdefault(alike, []).append(file)
    choices: list[Choice] = []
    with st.container(gap="xsmall", border=False, height=190 if len(groups) > _LISTED_WHOLE else "content"):
        for file, *others in groups.values():
            name, purpose = st.columns(2, vertical_alignment="center")
            more = f" and {len(others):,} like it" * bool(others)
            doubt = " :orange-badge[A guess: check it]" * (len(file.roles) > 1)
            name.markdown(f":material/draft: {markdown_text(file.name)}{more}{doubt}")
            role = purpose.selectbox(
                f"What {markdown_text(file.name)} holds",
                list(dict.fromkeys([*file.roles, *Role])),
                key=f"files:{tray.id}:{file.name}:{file.roles[0].name}",
                label_visibility="collapsed",
            )
            choices += [(each, role) for each in (file, *others)]
    return choices


def _ask_hints(tray: Tray, choices: list[Choice], roles: set[Role], asked: DeltaGenerator) -> Hints:
    """The rare questions are drawn here, and the others in `asked`."""
    roads = files_for(choices, Role.ROADS, Role.STATIONS)
    hints = Hints(ids_are_right=bool(st.session_state.get(f"files:{tray.id}:ids")))
    if not roles - {Role.STUDY}:
        return hints
    reading: dict[str, Any] = {}
    if roads:
        with st.expander("Keep only a part of the roads"):
            reading |= ask_for_part()
    with st.expander("Units, dates and coordinates"):
        if roads:
            reading["length_unit"] = ask_length_unit()
        if not roles.isdisjoint(TIMED):
            about = "Needed only if the times are in UTC."
            zone = st.selectbox("The roads' time zone", sorted(available_timezones()), index=None, help=about)
            hints = replace(hints, day_first=ask_date_order(f"files:{tray.id}:dates"), time_zone=zone)
        crs = st.text_input("Coordinate system", placeholder="Such as EPSG:2154, if a file names none")
        layer = st.text_input("Layer", placeholder="In a GeoPackage that has several")
        hints = replace(hints, crs=crs.strip() or None, layer=layer.strip() or None)
        if Role.EXISTING in roles or Role.PLAN in roles:
            hints = replace(hints, drives_on_left=st.toggle("Traffic drives on the left"))
    with asked:
        if roads:
            name = st.text_input("Name of the study", max_chars=120, placeholder="Optional")
            hints = replace(hints, name=name.strip())
            reading |= {"crs": hints.crs, "layer": hints.layer}
            if tray.roads:
                reading["road"] = st.selectbox("The list covers several roads. Which one?", tray.roads)
            whole = {key: value for key, value in reading.items() if key not in ("area", "road_classes")}
            reading["fields"] = ask_fields(roads, whole)
        elif _has_earlier(roles):
            key = f"files:{tray.id}:overlap"
            counts, ways = workspace.current().counts, list(Overlap)
            # Simulated stations must not become the peers of real ones.
            first = ways.index(Overlap.REPLACE_ALL) if counts and SIMULATED in counts.notes else 0
            overlap = st.selectbox("The study has such data already", ways, first, key=key)
            hints = replace(hints, overlap=overlap or Overlap.REPLACE)
    return replace(hints, roads=reading)


def _has_earlier(roles: set[Role]) -> bool:
    project = workspace.current()
    earlier = {
        Role.COUNTS: project.counts,
        Role.READINGS: project.readings,
        Role.SPEEDS: project.readings is not None and project.readings.speeds,
        Role.HISTORY: project.history,
    }
    return any(earlier.get(role) for role in roles)


def _tried(tray: Tray, choices: list[Choice], hints: Hints) -> Added:
    """The open study as it would be with the files in it. A reader's question reopens the dialog with it."""
    study, status = workspace.study(), st.empty()

    def read() -> Added:
        def show(share: float, step: str) -> None:
            status.progress(share, markdown_text(step))

        show(0, "Reading…")
        return add_files(study, choices, hints, memory=tray.memory, progress=show)

    try:
        tray.refusal = ""
        return tray.memory.recalled("all", (study, choices, hints), read)
    except LoopwiseError as error:
        tray.refusal = str(error)
        if isinstance(error, RoadChoiceError) and error.roads and not tray.roads:
            tray.roads = error.roads
            st.rerun()
        if isinstance(error, UnknownLayoutError) and put_question(tray, choices, error):
            st.rerun()
        raise
    finally:
        status.empty()


def _add(tray: Tray, choices: list[Choice], hints: Hints) -> None:
    before, was_saved = workspace.study(), not workspace.is_untouched()
    added = _tried(tray, choices, hints)
    # Another tab may have changed the study during the reading.
    workspace.update_study(
        lambda now: added.study if now is before else add_files(now, choices, hints, memory=tray.memory).study
    )
    is_new, project = added.study.id != before.id, added.study.project
    kept = [f"{before.title} is kept under Studies"] * (was_saved and is_new)
    roles = {role for _, role in choices} - ({Role.COUNTS} if added.misfit else set())
    if Role.ROADS in roles and (project.counts or np.isfinite(project.network.counted_aadt).any()):
        roles.add(Role.COUNTS)
    onward = next((page for role, page in _ONWARD.items() if role in roles), None)
    again = tray.files if roles & {Role.ROADS, Role.STATIONS} else Upload()
    step = None if is_new or added.study is before else next(reversed(workspace.study().done), None)
    Receipt([*added.receipt, *kept], added.notes, onward, again, added.unused, added.rows, step).leave()
    close_tray()
    if is_new and onward and tray.page != "health":
        st.switch_page(navigation.page(onward))
    st.rerun()
