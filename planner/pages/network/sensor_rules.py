"""Where sensors are, may go and must go together: existing sensors, areas and groups."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd
import streamlit as st

from planner.pages.messages import errors_shown, show_notes
from planner.pages.network.actions import apply_change, change_project, edit_button
from planner.pages.uploads import MOST_UPLOAD_MB
from planner.pages.widgets import tied
from planner.studies import edits
from planner.studies.project import Area, Project
from planner.studies.uploads import uploaded
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Network
from roadnet.errors import counted, name_some
from roadnet.formats.cell_lists import CellList, read_cell_list
from roadnet.formats.layers.areas import read_areas
from roadnet.snapping import cells_in_areas

_AREA_NAMES: dict[Literal["forbidden", "allowed"], str] = {
    "forbidden": "No sensors",
    "allowed": "Sensors only here",
}
MOST_LISTED = 12


def show_rules(project: Project) -> None:
    sensors, areas, groups = st.columns([4, 3, 3], gap="large")
    with sensors:
        _show_sensors(project)
    with areas:
        _show_areas(project)
    with groups:
        _show_groups(project)


def _show_sensors(project: Project) -> None:
    existing = project.effective_constraints.existing
    st.markdown("##### Existing sensors")
    st.caption("Click roads with the Existing tool, or load a list.")
    if existing:
        listing = f"{counted(len(existing), 'sensor')}: {name_some(sorted(existing))}"
        remove = partial(edits.with_sensors, cells=existing, existing=False)
        _show_row(listing, "sensors", "Removed the existing sensors", remove)
    file = st.file_uploader(
        "Sensor list",
        help="A table with a cell column, or lat and lon (and a bearing); or SUMO's loops.",
        max_upload_size=MOST_UPLOAD_MB,
    )
    if file is None:
        return
    on_left = st.checkbox(
        "Traffic drives on the left", help="For points beside a two-way road with no bearing."
    )
    with errors_shown():
        with uploaded([(file.name, file.getvalue())]) as path:
            listed = read_cell_list(path, project.network, drives_on_left=on_left)
        _show_snaps(project.network, listed, Units(project.miles))
        label = counted(len(listed.cells), "existing sensor")
        mark, marked = partial(edits.with_sensors, cells=listed.cells), existing.issuperset(listed.cells)
        edit_button(f"Mark {label}", f"Marked {label}", mark, type="primary", disabled=marked)


def _show_snaps(network: Network, listed: CellList, units: Units) -> None:
    rows = [
        {
            "Row": row,
            "From the road": units.length(snap.distance_m / 1000),
            "Cells": ", ".join(snap.cells),
            "Road": network.names[network.index[snap.cells[0]]],
            "Direction": "a guess" if snap.ambiguous else "clear",
        }
        for row, snap in listed.snaps
    ]
    if rows:
        st.dataframe(pd.DataFrame(rows), hide_index=True)
    show_notes(listed.notes)


def _show_areas(project: Project) -> None:
    st.markdown("##### Areas")
    st.caption("Draw them with Forbid area or Allow only. A road is in an area if its midpoint is.")
    for number, area in enumerate(project.areas[:MOST_LISTED]):
        inside = counted(len(cells_in_areas(project.network, [area.polygon])), "cell")
        remove = partial(edits.without_area, area=area)
        _show_row(f"{_AREA_NAMES[area.kind]}: {inside}", f"area:{number}", "Deleted an area", remove)
    if len(project.areas) > MOST_LISTED:
        _show_row(
            f"All {len(project.areas):,} areas", "areas", "Deleted the areas", partial(replace, areas=())
        )
    if project.network.geographic and project.network.has_geometry:
        with st.expander("Load areas from a GIS file"), errors_shown():
            _show_area_upload()


def _show_area_upload() -> None:
    file = st.file_uploader("Polygons", max_upload_size=MOST_UPLOAD_MB)
    kind = st.radio("Rule", list(_AREA_NAMES), format_func=_AREA_NAMES.__getitem__)
    if st.button("Add the areas", disabled=file is None) and file:
        with uploaded([(file.name, file.getvalue())]) as path:
            areas = tuple(Area(kind, polygon) for polygon in read_areas(path))
        change_project("Loaded areas", lambda project: replace(project, areas=project.areas + areas))


def _show_groups(project: Project) -> None:
    st.markdown("##### All-or-none groups")
    st.caption("Make them with the Group tool. A group's roads get sensors together or not at all.")
    paired = project.pair_directions
    about = "On every two-way road, both directions get sensors or neither does."
    label = "Unpaired the directions" if paired else "Paired the directions"

    def pair(wanted: bool) -> None:
        apply_change(label, partial(replace, pair_directions=wanted))

    tied(st.toggle, "Pair both directions", "network:paired", paired, pair, help=about)
    for number, group in enumerate(project.constraints.groups, start=1):
        remove = partial(edits.without_group, group=group)
        _show_row(f"G{number}: {name_some(group)}", f"group:{number}", f"Dissolved G{number}", remove)
    if labels := set(project.network.groups) - {""}:
        st.caption(f"The roads' own labels make {counted(len(labels), 'group')}: see the Roads table.")


def _show_row(text: str, key: str, done: str, remove: Callable[[Project], Project]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(markdown_text(text), width="stretch")
        edit_button(
            "Remove", done, remove, icon=":material/delete:", type="tertiary", key=f"network:remove:{key}"
        )
