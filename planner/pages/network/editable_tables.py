"""The roads and the turns as tables that can be searched and edited."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from planner.pages import workspace
from planner.pages.network.forms import Form
from planner.pages.network.junction_panel import BALANCING, TURNS
from planner.pages.network.road_panel import DELETE, HELP, ROADS, attribute_table, column_labels, unit_factors
from planner.studies.project import Project
from roadnet import turn_table

MOST_ROWS = 1000
_HEIGHT_PX = 248


def show_roads(project: Project) -> None:
    table, labels = attribute_table(project), column_labels(project)
    table["role"] = np.select(
        [table["entry"] & table["exit"], table["entry"], table["exit"]], ["entry, exit", "entry", "exit"], ""
    )
    fixed = {"cell": "Cell", "from_node": "From", "to_node": "To", "role": "Role"}
    table = table.assign(cell=table.index)[[*fixed, *labels, DELETE]]
    form = Form("roads", ROADS)
    rows = _search(form, table, [*fixed, "name", "road_class"], "Id, name, junction, class or 'entry'")
    columns: dict[str, Any] = {
        **{column: st.column_config.Column(label, disabled=True) for column, label in fixed.items()},
        **{column: st.column_config.Column(label, help=HELP.get(column)) for column, label in labels.items()},
        "length_km": st.column_config.NumberColumn(labels["length_km"], format="%.3f"),
        "speed_kmh": st.column_config.NumberColumn(labels["speed_kmh"], format="%.0f"),
        DELETE: "Delete",
    }
    shown, factors = rows.copy(), unit_factors(project)
    for (cell, column), value in form.unsaved.typed.items():
        if cell in shown.index:
            shown.loc[cell, column] = value

    def note(position: int, column: str, typed: Any) -> None:
        typed = typed / factors[column] if typed and column in factors else typed
        saved = rows[column].iloc[[position]].astype(object).item()
        form.unsaved.note(rows.index[position], column, saved=None if pd.isna(saved) else saved, typed=typed)

    shown = shown.assign(**{column: shown[column] * factor for column, factor in factors.items()})
    _show_table(form, shown, note, column_config=columns, placeholder="")


def show_turns(project: Project) -> None:
    network = project.network
    turns = network.onward_ratios.tocoo()
    forking = np.diff(network.splitting_ratios.indptr)[turns.row] > 1
    table = turn_table(network).assign(
        junction=network.to_nodes[turns.row], ratio=[round(100 * share, 1) for share in turns.data.tolist()]
    )[forking | ~np.isclose(turns.data, 1)]
    if table.empty:
        st.caption(
            "Traffic has no choice anywhere yet. Draw a road that branches off another to make a fork."
        )
        return
    fixed = {"junction": "Junction", "from_cell": "From cell", "to_cell": "To cell", "source": "Source"}
    turn_ids = list(zip(table["from_cell"], table["to_cell"], strict=True))
    table = table[[*fixed, "ratio"]].set_axis(pd.Index(turn_ids, tupleize_cols=False))
    form = Form("turns", TURNS)
    rows = _search(form, table, list(fixed), "Junction, cell or 'assumed'")
    columns: dict[str, Any] = {
        **fixed,
        "ratio": st.column_config.NumberColumn("Share (%)", min_value=0, max_value=100, required=True),
    }

    def note(position: int, _: str, typed: Any) -> None:
        form.unsaved.note(*rows.index[position], saved=rows["ratio"].iloc[position], typed=typed)

    shown = rows.assign(ratio=list(map(form.unsaved.typed.get, rows.index, rows["ratio"])))
    _show_table(form, shown, note, column_config=columns, disabled=list(fixed))
    st.caption(BALANCING)


def _show_table(
    form: Form, rows: pd.DataFrame, note: Callable[[int, str, Any], None], **options: Any
) -> None:
    """Each edit is noted at once, by its row's position, so that a search can hide it and not lose it."""
    turn = form.unsaved.turn
    key = f"{form.name}:{turn}:{hash((*rows.index, workspace.current().miles))}"

    def read() -> None:
        # An edit can arrive together with the click on Save, which has then taken it already.
        if form.unsaved.turn != turn:
            return
        edited: Mapping[int, Mapping[str, Any]] = st.session_state.get(key, {}).get("edited_rows", {})
        for position, values in edited.items():
            for column, typed in values.items():
                note(int(position), column, typed)

    form.before_saving(read)
    rows = rows.reset_index(drop=True)
    st.data_editor(rows, height=_HEIGHT_PX, hide_index=True, key=key, on_change=read, **options)


def _search(form: Form, table: pd.DataFrame, columns: list[str], hint: str) -> pd.DataFrame:
    """The bar above a table, with its search and its Save. Returns the rows that were found."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        query = st.text_input(
            f"Search the {form.name}",
            placeholder=hint,
            icon=":material/search:",
            label_visibility="collapsed",
            width=320,
        ).strip()
        form.show_buttons("Save the table", st.button)
        if query:
            found = [table[column].str.contains(query, case=False, regex=False) for column in columns]
            table = table[np.any(found, axis=0)]
        if len(table) > MOST_ROWS:
            st.caption(f"The first {MOST_ROWS:,} of {len(table):,}. Search to reach the others.")
    return table.head(MOST_ROWS)
