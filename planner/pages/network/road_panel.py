"""The panel for the road that was clicked."""

from typing import Any

import pandas as pd
import streamlit as st

from planner.pages.network.actions import change_network, change_project, current_editor
from planner.pages.network.crossings import join
from planner.studies import edits
from planner.studies.project import Project
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Network, cell_table
from roadnet.building.cell_columns import MAX_LANES
from roadnet.editing import delete_cells, find_crossings, make_two_way, reverse_road
from roadnet.errors import counted
from roadnet.road_classes import TYPICAL
from roadnet.snapping import lanes_of, opposite_of

_IN_KM = ["length_km", "speed_kmh"]
_LABELS = {
    "name": "Name",
    "road_class": "Road class",
    "lanes": "Lanes",
    "length_km": "Length ({0.length_unit})",
    "speed_kmh": "Speed ({0.speed_unit})",
    "inflow_vph": "Inflow (veh/h)",
    "capacity_vph": "Capacity (veh/h)",
    "cost": "Sensor cost (c)",
    "variance": "Variance (σ²)",
    "group": "Group label",
    "allowed": "Sensor allowed",
    "existing": "Existing sensor",
}
HELP = {
    "inflow_vph": "The traffic that enters here. Left empty, it is guessed from lanes and road class.",
    "cost": "Left empty, the cost on the Place page applies.",
    "variance": "Of a sensor's noise here. Left empty, the variance on the Place page applies.",
    "group": "Roads with the same label get sensors together or not at all.",
    "existing": "It is kept in every plan, and is free.",
}


def column_labels(project: Project) -> dict[str, str]:
    return {column: label.format(Units(project.miles)) for column, label in _LABELS.items()}


def attribute_table(project: Project) -> pd.DataFrame:
    """The cell table by id, in the planner's units, with exclusions and existing sensors worked in."""
    network = project.network
    table = cell_table(network).set_index("cell")
    table["existing"] = network.mask(project.effective_constraints.existing)
    table["allowed"] &= ~network.mask(project.constraints.excluded & network.index.keys())
    table[_IN_KM] = Units(project.miles).lengths(table[_IN_KM].to_numpy(dtype=float))
    return table


def with_typed(project: Project, changes: dict[str, dict[str, Any]]) -> Project:
    """Make the `changes` that were typed into the `attribute_table`."""
    to_km = Units(project.miles).to_km
    converted = {
        cell: values | {column: to_km(values[column]) for column in _IN_KM if values.get(column)}
        for cell, values in changes.items()
    }
    return edits.with_attributes(project, converted)


def differences(before: pd.DataFrame, after: pd.DataFrame) -> dict[str, dict[str, object]]:
    """The values that were changed, by row and column; None for one that was emptied."""
    old, new = (table.astype(object).where(table.notna(), None) for table in (before[after.columns], after))
    changes: dict[str, dict[str, object]] = {}
    for row, column in zip(*(old.to_numpy() != new.to_numpy()).nonzero(), strict=True):
        changes.setdefault(new.index[row], {})[new.columns[column]] = new.iat[row, column]
    return changes


def revision(project: Project) -> str:
    """For controls' keys, so that a control forgets what was typed once an edit or an undo overtakes it."""
    rules = project.constraints
    return f"{project.network.fingerprint[:12]}:{hash((rules.excluded, rules.existing, project.miles))}"


_STEPS = {"length_km": 0.1, "speed_kmh": 10.0, "inflow_vph": 100.0, "capacity_vph": 100.0}


def show_road(project: Project, cell: str) -> None:
    before = attribute_table(project).loc[[cell]]
    road = before.iloc[0]
    show_panel_title(road["name"] or f"Road {cell}")
    facts = [f"{cell}, from {road['from_node']} to {road['to_node']}"]
    facts += [role for role in ("entry", "exit") if road[role]]
    facts += ["ruled out by an area"] if cell in project.off_limits else []
    st.caption(markdown_text(" · ".join(facts)))
    key = f"road:{revision(project)}:{cell}"
    with st.form("road", border=False):
        values = _ask_attributes(road, column_labels(project), key)
        if st.form_submit_button("Save road", type="primary"):
            changes = differences(before, pd.DataFrame([values], index=[cell]))
            change_project(f"Edited {cell}", lambda project: with_typed(project, changes))
    with st.container(horizontal=True, gap="xsmall"):
        _show_actions(project.network, cell)


def show_panel_title(title: str) -> None:
    editing = current_editor()
    with st.container(horizontal=True, vertical_alignment="top", wrap=False):
        st.markdown(f"##### {markdown_text(title)}", width="stretch")
        st.button("Close", icon=":material/close:", type="tertiary", on_click=editing.deselect)


def _ask_attributes(road: pd.Series, labels: dict[str, str], key: str) -> dict[str, Any]:
    values: dict[str, Any] = {}

    def ask(control: Any, column: str, **options: Any) -> None:
        values[column] = control(labels[column], key=f"{key}:{column}", help=HELP.get(column), **options)

    def ask_number(place: Any, column: str) -> None:
        value = None if pd.isna(road[column]) else float(road[column])
        options = {
            "min_value": 0.0,
            "step": _STEPS.get(column, 1.0),
            "format": "%.3f" if column == "length_km" else "%g",
            "placeholder": "Not given",
        }
        # A control with a starting value cannot be emptied, so the value goes in through the session.
        st.session_state.setdefault(f"{key}:{column}", value)
        ask(place.number_input, column, value=None, **options)

    ask(st.text_input, "name", value=road["name"])
    left, right = st.columns(2)
    ask(left.number_input, "lanes", min_value=1, max_value=MAX_LANES, value=int(road["lanes"]))
    ask_number(right, "length_km")
    if road["entry"]:
        ask_number(st, "inflow_vph")
    for column in ("allowed", "existing"):
        ask(st.checkbox, column, value=bool(road[column]))
    with st.expander("More"):
        classes = list(dict.fromkeys([road["road_class"], "", *TYPICAL]))
        ask(st.selectbox, "road_class", options=classes, format_func=lambda name: name or "Not given")
        for column in ("speed_kmh", "capacity_vph", "cost", "variance"):
            ask_number(st, column)
        ask(st.text_input, "group", value=road["group"])
    return values


def _show_actions(network: Network, cell: str) -> None:
    lanes, opposite = lanes_of(network, cell), opposite_of(network, cell)
    if opposite:
        if st.button("Make one-way", help="Keep this direction, and delete the other."):
            change_network(f"Made {cell} one-way", lambda network: delete_cells(network, opposite))
        if st.button("Pair directions", help="Both directions get sensors, or neither does."):
            change_project(f"Paired {cell}", lambda project: edits.with_group(project, lanes + opposite))
    else:
        if st.button("Reverse"):
            change_network(f"Reversed {cell}", lambda network: reverse_road(network, cell))
        if st.button("Make two-way"):
            change_network(f"Made {cell} two-way", lambda network: make_two_way(network, cell))
    if network.has_geometry and (crossed := find_crossings(network, [cell])):
        about = "Make a junction wherever it now passes another road by a bridge."
        if st.button(f"Join {counted(len(crossed), 'road')} that it crosses", help=about):
            join(crossed)
    if st.button("Delete road", help="With all its lanes, in both directions." if opposite else None):
        change_network(f"Deleted {cell}", lambda network: delete_cells(network, lanes + opposite))
