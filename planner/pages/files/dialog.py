"""Show what each file is taken for, let the planner say otherwise, and read them all."""

from dataclasses import replace
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import streamlit as st

from planner.pages import workspace
from planner.pages.files.count_columns import ask_count_columns
from planner.pages.files.fields import ask_fields
from planner.pages.files.openstreetmap import ask_for_download
from planner.pages.files.receipt import Receipt
from planner.pages.files.road_options import ask_for_part, ask_length_unit
from planner.pages.files.tray import Tray, close_tray
from planner.pages.uploads import MOST_UPLOAD_MB, drop_zone
from planner.pages.widgets import ask_date_order, errors_shown
from planner.studies.adding import Choice, Hints, add_files, files_for
from planner.studies.sorting import Role, sort_files
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import LoopwiseError
from roadnet.formats.counts import UnknownCountLayoutError
from roadnet.formats.networks.stations import RoadChoiceError

_WELCOME = (
    "Roads, counts, a corridor's stations and readings, speeds, lists of sensors, prices, or a saved study. "
    "Add those that belong together at once, or as a zip."
)
_FORMATS = (
    "Tables may be CSV or Excel. Roads may also be GeoJSON, GeoPackage, Shapefile, OpenStreetMap, GraphML, "
    f"GMNS, SUMO, MATSim, AequilibraE or TNTP. Only a saved study may be over {MOST_UPLOAD_MB} MB."
)
_STARTING = {Role.STUDY, Role.ROADS, Role.STATIONS}
_TIMED = {Role.COUNTS, Role.READINGS, Role.HISTORY, Role.SPEEDS}
_ONWARD = {
    Role.READINGS: "replay",
    Role.SPEEDS: "replay",
    Role.COUNTS: "volumes",
    Role.FORECAST: "volumes",
    Role.PLAN: "compare",
}


@st.dialog("Add files", width="medium", on_dismiss=close_tray)
def show_dialog(tray: Tray) -> None:
    files, download = st.tabs(["Your files", "Roads from OpenStreetMap"])
    with files, errors_shown():
        drop_zone(_WELCOME, "dialog", tray.add, help=_FORMATS)
        if tray.files:
            _show_files(tray)
    with download, errors_shown():
        ask_for_download()


def _show_files(tray: Tray) -> None:
    choices = _ask_purposes(tray)
    roles = {role for _, role in choices} - {Role.UNUSED}
    hints = _ask_hints(tray, choices, roles)
    starts = bool(roles & _STARTING)
    with st.container(horizontal=True, vertical_alignment="center"):
        go = st.button(
            "Open as a new study" if starts else "Add to this study", type="primary", disabled=not roles
        )
        if starts and not workspace.is_untouched():
            st.caption("The one that is open stays as it is, under Studies.", width="stretch")
        elif roles and not starts and workspace.is_untouched():
            st.caption("This study is an example. For one of your own, add your roads too.", width="stretch")
    if go:
        _read(tray, choices, hints)


def _ask_purposes(tray: Tray) -> list[Choice]:
    if tray.found is None:
        try:
            with st.spinner("Looking at the files…"):
                tray.found = sort_files(tray.files, workspace.current().network, expected=tray.expected)
        except LoopwiseError:
            # It would spoil every later try.
            tray.files = Upload()
            raise
    choices = []
    with st.container(gap="xsmall"):
        for file in tray.found:
            name, purpose = st.columns(2, vertical_alignment="center")
            doubt = " :orange-badge[A guess: check it]" * (len(file.roles) > 1)
            name.markdown(f":material/draft: {markdown_text(file.name)}{doubt}")
            role = purpose.selectbox(
                f"What {markdown_text(file.name)} holds",
                list(dict.fromkeys([*file.roles, *Role])),
                key=f"files:{tray.id}:{file.name}:{file.roles[0].name}",
                label_visibility="collapsed",
            )
            choices.append((file, role))
    return choices


def _ask_hints(tray: Tray, choices: list[Choice], roles: set[Role]) -> Hints:
    roads, hints, asked = files_for(choices, Role.ROADS, Role.STATIONS), Hints(), st.container()
    if not roles - {Role.STUDY}:
        return hints
    reading: dict[str, Any] = {}
    if roads:
        with st.expander("Keep only a part of the roads"):
            reading |= ask_for_part()
    with st.expander("Units, dates and coordinates"):
        if roads:
            reading["length_unit"] = ask_length_unit()
        if roles & _TIMED:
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
        if Role.COUNTS in roles:
            hints = replace(hints, columns=ask_count_columns(tray, files_for(choices, Role.COUNTS)))
    return replace(hints, roads=reading)


def _read(tray: Tray, choices: list[Choice], hints: Hints) -> None:
    before, was_saved = workspace.study(), not workspace.is_untouched()
    try:
        with st.spinner("Reading…"):
            added = add_files(before, choices, hints)
    except RoadChoiceError as choice:
        if tray.roads or not choice.roads:
            raise
        tray.roads = choice.roads
        st.rerun()
    except UnknownCountLayoutError as unknown:
        if tray.counts and tray.counts.source == unknown.preview.source:
            raise
        tray.counts = unknown.preview
        st.rerun()
    # Another tab may have changed the study during the reading.
    workspace.update_study(lambda now: added.study if now is before else add_files(now, choices, hints).study)
    kept = [f"{before.title} is kept under Studies"] * (was_saved and added.study.id != before.id)
    roles = {role for _, role in choices}
    if np.isfinite(added.study.project.network.counted_aadt).any() and Role.ROADS in roles:
        roles.add(Role.COUNTS)
    onward = next((page for role, page in _ONWARD.items() if role in roles), None)
    again = tray.files if roles & {Role.ROADS, Role.STATIONS} else Upload()
    Receipt([*added.receipt, *kept], added.notes, onward, again).leave()
    close_tray()
    st.rerun()
