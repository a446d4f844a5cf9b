"""The sensor types on offer, as a table to edit, and the roads whose rules differ."""

from dataclasses import astuple, replace
from functools import partial
from typing import get_args

import pandas as pd
import streamlit as st

from placement import (
    DEFAULT_CATALOGUE,
    Catalogue,
    TypeRule,
    catalogue_from_table,
    read_catalogue,
    read_type_rules,
)
from placement.sites.catalogue import Covers
from planner.pages import workspace
from planner.pages.messages import errors_shown
from planner.pages.uploads import ask_for_files
from planner.pages.widgets import set_field
from planner.studies import edits
from planner.tasks.ledger import Ledger
from roadnet.formats.tables import csv_text

_COLUMNS = {
    "type": st.column_config.TextColumn("Type", required=True),
    "covers": st.column_config.SelectboxColumn("Covers", options=get_args(Covers), required=True),
    "cost": st.column_config.NumberColumn("Price", min_value=0, format="localized", required=True),
    "yearly_cost": st.column_config.NumberColumn("Upkeep a year", min_value=0, format="localized"),
    "error": st.column_config.NumberColumn("Error", min_value=0, max_value=0.99, help="0.02 means 2%."),
    "days": st.column_config.NumberColumn("Days", min_value=0, help="For a temporary count; else empty."),
    "not_on": st.column_config.TextColumn(
        "Not on",
        help="Road classes, such as motorway; trunk. Empty means motorway for a tube; or write none.",
    ),
    "max_speed_kmh": st.column_config.NumberColumn("Up to km/h", min_value=1),
    "max_lanes": st.column_config.NumberColumn(
        "Up to lanes", min_value=1, help="In one direction. Empty means two for a tube."
    ),
}


def show_catalogue(ledger: Ledger) -> None:
    catalogue = ledger.request.constraints.catalogue or DEFAULT_CATALOGUE
    if catalogue.illustrative:
        st.badge("Illustrative prices: enter your own", icon=":material/science:", color="orange")
    with st.form(f"place:types:{hash(catalogue)}", border=False):
        table = st.data_editor(
            catalogue.table(), column_config=_COLUMNS, num_rows="dynamic", hide_index=True, placeholder=""
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            currency = st.text_input("Currency", catalogue.currency, max_chars=8, width=120).strip()
            if st.form_submit_button("Use these types", type="primary"):
                with errors_shown():
                    _keep(catalogue_from_table(table, currency=currency), catalogue)
    st.caption(
        "A type covers one lane, one direction, both directions of a road, or every arm of a junction. "
        "A temporary count informs daily volumes, but not live flows or a replay. "
        "Click a road on the map to forbid a type there, or to give it its own price."
    )
    if rules := ledger.request.constraints.type_rules:
        listed = pd.DataFrame(map(astuple, rules), columns=["Cell", "Type", "Allowed", "Price"])
        st.dataframe(listed, hide_index=True, placeholder="")
        st.button("Clear the roads' own rules", on_click=set_field, args=("constraints.type_rules", ()))
    with st.expander("From or to a file"), errors_shown():
        _files(catalogue)


def _files(catalogue: Catalogue) -> None:
    st.download_button(
        "Download the types", csv_text(catalogue.table()), "catalogue.csv", "text/csv", on_click="ignore"
    )
    with st.form("place:type-files", clear_on_submit=True, border=False):
        types = ask_for_files("Types: type, covers, cost")
        rules = ask_for_files("Roads' own rules: cell, type, allowed, cost")
        if not st.form_submit_button("Load"):
            return
    if types:
        with types.laid_out() as path:
            catalogue = read_catalogue(path)
    own: tuple[TypeRule, ...] = ()
    if rules:
        with rules.laid_out() as path:
            own = read_type_rules(path)
    workspace.update(
        lambda project: edits.with_type_rules(edits.with_catalogue(project, catalogue), own),
        label="Loaded sensor types",
    )
    st.rerun()


def _keep(catalogue: Catalogue, before: Catalogue) -> None:
    """The prices stay marked as illustrative while any of the built-in ones is among them."""
    examples = {(kind.type, kind.cost) for kind in DEFAULT_CATALOGUE.types if before.illustrative}
    illustrative = any((kind.type, kind.cost) in examples for kind in catalogue.types)
    change = partial(edits.with_catalogue, catalogue=replace(catalogue, illustrative=illustrative))
    workspace.update(change, label="Changed the sensor types")
    st.rerun()
