"""Where sensors are, may go and must go together: existing sensors, areas and groups."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from planner.pages import files
from planner.pages.network.actions import apply_change, edit_button
from planner.pages.widgets import tied
from planner.studies import edits
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from planner.views.text import markdown_text
from roadnet.errors import counted, name_some
from roadnet.snapping import cells_in_areas

_AREA_NAMES = {"forbidden": "No sensors", "allowed": "Sensors only here"}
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
        _show_row(listing, "sensors", "Removed the existing sensors", Project.without_existing)
    about = "A table with a cell column, or lat and lon (and a bearing); or SUMO's loops."
    files.show_drop_area("Sensor list", "network:sensors", expected=(Role.EXISTING,), help=about)


def _show_areas(project: Project) -> None:
    st.markdown("##### Areas")
    st.caption("Draw them with Forbid area or Allow only. A road is in an area if its midpoint is.")
    for number, area in enumerate(project.areas[:MOST_LISTED]):
        inside = counted(len(cells_in_areas(project.network, [area.polygon])), "cell")
        remove = partial(edits.without_area, area=area)
        _show_row(f"{_AREA_NAMES[area.kind]}: {inside}", f"area:{number}", "Deleted an area", remove)
    if len(project.areas) > MOST_LISTED:
        remove_all = partial(replace, areas=())
        _show_row(f"All {len(project.areas):,} areas", "areas", "Deleted the areas", remove_all)
    if project.network.is_on_map:
        with st.expander("Load areas from a GIS file"):
            files.show_drop_area("Polygons", "network:areas", expected=(Role.FORBIDDEN, Role.ALLOWED))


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
