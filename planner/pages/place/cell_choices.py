"""Controls that name cells: those that have a sensor, must have one or may not, or that matter more."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from placement import Constraints
from planner.pages import workspace
from planner.pages.current_plan import current_history
from planner.pages.messages import errors_shown, show_notes
from planner.pages.uploads import ask_for_files
from planner.pages.widgets import bound, set_field
from planner.studies import edits
from planner.studies.project import Project
from planner.studies.uploads import Upload
from roadnet import InputError, Network, cnir_sensors
from roadnet.errors import counted
from roadnet.formats.cell_lists import CellList, read_cell_list, read_importance
from roadnet.support.limits import check_setting

MOST_OPTIONS = 3000
MOST_CHIPS = 100
CELL_LIST_HELP = "A table with a `cell` column, or `lat` and `lon`."


def show_existing(project: Project) -> None:
    existing = project.effective_constraints.existing
    st.caption("They cost nothing to keep. Click a road on the map to mark one, or load a list.")
    with st.form("place:existing-list", clear_on_submit=True, border=False):
        about = "A table with a `cell` column, or `lat` and `lon`; and perhaps a `type`."
        file = ask_for_files("A list of sensors", about)
        alone = bool(existing) and st.checkbox(f"In place of those on {counted(len(existing), 'cell')} now")
        submit_cell_list("Mark these", file, lambda listed: _mark(listed.cells, listed.sensors, alone=alone))
    if (loops := cnir_sensors(project.network)) and not existing.issuperset(loops):
        st.button("Keep the CNIR loops", on_click=_mark, args=(loops,))
    if (history := current_history()) and not existing.issuperset(read := history.readings.cells):
        st.button(f"Mark the {counted(len(read), 'cell')} with past readings", on_click=_mark, args=(read,))
    if existing:
        unmark = partial(workspace.update, Project.without_existing, label="Removed the existing sensors")
        st.button(f"Unmark {counted(len(existing), 'cell')}", on_click=unmark)


def _mark(cells: Collection[str], types: Iterable[tuple[str, str]] = (), *, alone: bool = False) -> None:
    def change(project: Project) -> Project:
        return edits.with_sensors(project.without_existing() if alone else project, cells, types=types)

    workspace.update(change, label=f"Marked {counted(len(cells), 'existing sensor')}")


def show_required(project: Project) -> None:
    network, required = project.network, project.effective_constraints.required_cells

    def constraints(cells: Collection[str]) -> Constraints:
        wanted = _known(network, cells)
        return workspace.current().without_required(required - wanted).with_required(wanted).constraints

    bound(
        st.multiselect,
        "Must have a sensor",
        "constraints",
        shown=lambda _: sorted(required),
        stored=constraints,
        help="Or click a road on the map. The plan pays for these out of its budget.",
        **_cell_options(network, required),
    )


def show_exclusions(project: Project) -> None:
    network = project.network
    excluded = project.constraints.excluded & network.index.keys()
    with st.container():
        if len(excluded) > MOST_CHIPS:
            st.write(f"{counted(len(excluded), 'cell')} are excluded.")
            st.button("Allow them all again", on_click=set_field, args=("constraints.excluded", frozenset()))
        else:
            bound(
                st.multiselect,
                "No sensor on",
                "constraints.excluded",
                shown=lambda _: sorted(excluded),
                stored=partial(_known, network),
                help="Or click a road on the map, or draw an area there.",
                **_cell_options(network, excluded),
            )
    with st.form("place:exclusion-list", clear_on_submit=True, border=False):
        submit_cell_list("Exclude these", ask_for_files("Or a list of cells", CELL_LIST_HELP), _exclude)


def _exclude(listed: CellList) -> None:
    workspace.update(lambda project: edits.without_site(project, listed.cells, project.settings.held))


def show_importance(project: Project) -> None:
    network = project.network
    st.caption("A road of weight 5 counts five times in the error. The others weigh 1.")
    with st.form("place:importance", clear_on_submit=True, border=False):
        cells = st.multiselect("Roads", **_cell_options(network))
        weight = st.number_input("Weight", min_value=0.0, value=5.0, step=1.0, format="%g")
        file = ask_for_files("Or a table of weights", "With columns `cell` and `weight`.")
        submitted = st.form_submit_button("Set weights")
    if submitted:
        with errors_shown():
            check_setting("The weight", weight)
            weights = dict.fromkeys(sorted(_known(network, cells)), weight)
            if file:
                with file.laid_out() as path:
                    weights |= read_importance(path, network)
            elif not weights:
                raise InputError("Choose some roads or a file first.")
            workspace.update(partial(edits.with_weights, weights=weights))
            st.rerun()
    if project.importance:
        st.dataframe(pd.DataFrame(project.importance.items(), columns=["Cell", "Weight"]), hide_index=True)
        st.button("Clear the weights", on_click=set_field, args=("settings.importance", ()))


def submit_cell_list(label: str, file: Upload, take: Callable[[CellList], None]) -> None:
    """A form's button with this `label`. It hands the cells in the `file` to `take`, and shows any notes."""
    notes = f"place:notes:{label}"
    if st.form_submit_button(label):
        with errors_shown():
            if not file:
                raise InputError("Choose a file first.")
            with file.laid_out() as path:
                listed = read_cell_list(path, workspace.current().network)
            take(listed)
            st.session_state[notes] = listed.notes
            st.rerun()
    show_notes(st.session_state.pop(notes, ()))


def _cell_name(network: Network, cell: str) -> str:
    """The id and the road's name, as plain text."""
    name = network.names[network.index[cell]] if cell in network.index else ""
    return f"{cell} · {name}" if name else cell


def _cell_options(network: Network, chosen: Iterable[str] = ()) -> dict[str, Any]:
    """For `st.multiselect`. A region's cells are too many to list, so there the planner types ids."""
    listed = len(network) <= MOST_OPTIONS
    return {
        "options": network.cells.tolist() if listed else sorted(chosen),
        "format_func": partial(_cell_name, network),
        "accept_new_options": not listed,
        "placeholder": "Choose cells" if listed else "Type cell ids",
        "select_all": False,
    }


def _known(network: Network, cells: Collection[str]) -> frozenset[str]:
    return frozenset(network.cells[network.positions(cells, source="The cells typed")])
