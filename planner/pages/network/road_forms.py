"""Edit roads: the one that was clicked in a panel, or any of them in a table."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from planner.pages.frame import show_selected
from planner.pages.network.actions import current_editor, edit_button, on_network
from planner.pages.network.crossings import offer_to_join
from planner.pages.network.forms import Form, Subject, Values
from planner.studies import edits
from planner.studies.carry_over import with_network
from planner.studies.project import Project
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Network, cell_table
from roadnet.building.cell_columns import MAX_LANES
from roadnet.editing import delete_cells, find_crossings, make_two_way, reverse_road
from roadnet.errors import counted
from roadnet.snapping import lanes_of, opposite_of
from roadnet.typical_traffic import TYPICAL

_DELETE = "delete"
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
    "connector": "Zone connector",
}
_HELP = {
    "inflow_vph": "The traffic that enters here. Left empty, it is guessed from lanes and road class.",
    "cost": "Left empty, the cost on the Place page applies.",
    "variance": "Of a sensor's noise here. Left empty, the variance on the Place page applies.",
    "group": "Roads with the same label get sensors together or not at all.",
    "existing": "It is kept in every plan, and is free.",
    "connector": "A travel model's link to a zone. Totals leave it out, and it gets no sensor.",
}
_STEPS = {"length_km": 0.1, "speed_kmh": 10.0, "inflow_vph": 100.0, "capacity_vph": 100.0}


def _column_labels(project: Project) -> dict[str, str]:
    return {column: label.format(Units(project.miles)) for column, label in _LABELS.items()}


def _unit_factors(project: Project) -> dict[str, float]:
    """What the columns that are saved in km are multiplied by, to be shown."""
    return dict.fromkeys(("length_km", "speed_kmh"), Units(project.miles).lengths(1.0))


def _attribute_table(project: Project) -> pd.DataFrame:
    """The cell table by id, with exclusions and existing sensors worked in, and no road marked to delete."""
    network = project.network
    table = cell_table(network).set_index("cell").assign(**{_DELETE: False})
    table["existing"] = network.mask(project.effective_constraints.existing)
    table["allowed"] &= ~network.mask(project.constraints.excluded & network.index.keys())
    return table


def _saved(project: Project, cells: Collection[str]) -> Values:
    table = _attribute_table(project).filter(list(cells), axis="index")
    return {str(cell): dict(row) for cell, row in table.astype(object).where(table.notna(), None).iterrows()}


def _with_typed(project: Project, changes: Values) -> Project:
    deleted = [cell for cell, values in changes.items() if _DELETE in values]
    project = edits.with_attributes(project, {cell: changes[cell] for cell in changes if cell not in deleted})
    return with_network(project, delete_cells(project.network, deleted)) if deleted else project


_ROADS = Subject(
    _saved,
    _with_typed,
    lambda cells: f"Edited {cells[0] if len(cells) == 1 else counted(len(cells), 'road')}",
)


def show_road(project: Project, cell: str) -> None:
    road = _saved(project, [cell])[cell]
    show_selected(road["name"] or f"Road {cell}", current_editor().deselect)
    facts = [f"{cell}, from {road['from_node']} to {road['to_node']}"]
    facts += [role for role in ("entry", "exit") if road[role]]
    facts += ["ruled out by an area"] if cell in project.off_limits else []
    st.caption(markdown_text(" · ".join(facts)))
    form = Form(f"road:{cell}", _ROADS)
    with st.form("road", border=False):
        _ask_attributes(form, project, cell, road)
        form.show_buttons("Save road")
    with st.container(horizontal=True, gap="xsmall"):
        _show_actions(project.network, cell)


def show_road_table(project: Project) -> None:
    table, labels = _attribute_table(project), _column_labels(project)
    table["role"] = np.select(
        [table["entry"] & table["exit"], table["entry"], table["exit"]], ["entry, exit", "entry", "exit"], ""
    )
    fixed = {"cell": "Cell", "from_node": "From", "to_node": "To", "role": "Role"}
    table = table.assign(cell=table.index)[[*fixed, *labels, _DELETE]]
    form = Form("roads", _ROADS)
    rows = form.search(table, [*fixed, "name", "road_class"], "Id, name, junction, class or 'entry'")
    columns: dict[str, Any] = {
        **{column: st.column_config.Column(label, disabled=True) for column, label in fixed.items()},
        **{
            column: st.column_config.Column(label, help=_HELP.get(column)) for column, label in labels.items()
        },
        "length_km": st.column_config.NumberColumn(labels["length_km"], format="%.3f"),
        "speed_kmh": st.column_config.NumberColumn(labels["speed_kmh"], format="%.0f"),
        _DELETE: "Delete",
    }
    shown, factors = rows.copy(), _unit_factors(project)
    for (cell, column), value in form.unsaved.typed.items():
        if cell in shown.index:
            shown.loc[cell, column] = value

    def note(position: int, column: str, typed: Any) -> None:
        typed = typed / factors[column] if typed and column in factors else typed
        saved = rows[column].iloc[[position]].astype(object).item()
        form.unsaved.note(rows.index[position], column, saved=None if pd.isna(saved) else saved, typed=typed)

    shown = shown.assign(**{column: shown[column] * factor for column, factor in factors.items()})
    form.show_table(shown, note, column_config=columns, placeholder="")


def _ask_attributes(form: Form, project: Project, cell: str, road: Mapping[str, Any]) -> None:
    labels, factors = _column_labels(project), _unit_factors(project)

    def ask(control: Any, column: str, **options: Any) -> None:
        key, showing = form.field(cell, column, road[column])
        control(labels[column], value=showing, key=key, help=_HELP.get(column), **options)

    def ask_number(place: Any, column: str) -> None:
        key, showing = form.field(cell, column, road[column], factor=factors.get(column))
        # A control with a starting value cannot be emptied, so the value goes in through the session.
        st.session_state.setdefault(key, showing)
        place.number_input(
            labels[column],
            min_value=0.0,
            value=None,
            step=_STEPS.get(column, 1.0),
            format="%.3f" if column == "length_km" else "%g",
            placeholder="Not given",
            key=key,
            help=_HELP.get(column),
        )

    ask(st.text_input, "name")
    left, right = st.columns(2)
    ask(left.number_input, "lanes", min_value=1, max_value=MAX_LANES)
    ask_number(right, "length_km")
    if road["entry"]:
        ask_number(st, "inflow_vph")
    for column in ("allowed", "existing"):
        ask(st.checkbox, column)
    with st.expander("More"):
        key, road_class = form.field(cell, "road_class", road["road_class"])
        classes = list(dict.fromkeys([road_class, "", *TYPICAL]))
        st.selectbox(labels["road_class"], classes, format_func=lambda name: name or "Not given", key=key)
        for column in ("speed_kmh", "capacity_vph", "cost", "variance"):
            ask_number(st, column)
        ask(st.text_input, "group")
        ask(st.checkbox, "connector")


def _show_actions(network: Network, cell: str) -> None:
    lanes, opposite = lanes_of(network, cell), opposite_of(network, cell)
    if opposite:
        about = "Keep this direction, and delete the other."
        one_way = on_network(partial(delete_cells, cells=opposite))
        edit_button("Make one-way", f"Made {cell} one-way", one_way, help=about)
        about = "Both directions get sensors, or neither does."
        pair = partial(edits.with_group, cells=lanes + opposite)
        edit_button("Pair directions", f"Paired {cell}", pair, help=about)
    else:
        edit_button("Reverse", f"Reversed {cell}", on_network(partial(reverse_road, cell=cell)))
        edit_button("Make two-way", f"Made {cell} two-way", on_network(partial(make_two_way, cell=cell)))
    if network.has_geometry and (crossed := find_crossings(network, [cell])):
        about = "Make a junction wherever it now passes another road by a bridge."
        offer_to_join(f"Join {counted(len(crossed), 'road')} that it crosses", crossed, help=about)
    about = f"With all its lanes{', in both directions' * bool(opposite)}."
    delete = on_network(partial(delete_cells, cells=lanes + opposite))
    edit_button("Delete road", f"Deleted {cell}", delete, help=about)
