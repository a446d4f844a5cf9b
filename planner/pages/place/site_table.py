"""The plan's sites as a table, whose rows and the map's pins select each other."""

import pandas as pd
import streamlit as st

from planner.pages.jobs import run_job
from planner.pages.place import selection
from planner.pages.place.plan_map import error_shading, sensor_markers
from planner.pages.widgets import show_chart
from planner.tasks.ledger import Ledger
from planner.views.charts.lanes import lane_diagram, suits_lane_diagram
from planner.views.text import markdown_text
from roadnet.errors import counted, name_some

LEGIBLE_CELLS = 300
_TABLE = "place:sites"


def show_sites(ledger: Ledger) -> None:
    request = ledger.request
    if not (ledger.sensors or ledger.retired):
        st.info("This plan has no sensors. Give it a budget to spend.")
        return
    if reasons := run_job("Listing the sites", lambda _: ledger.reasons, ledger):
        _show_table(ledger, reasons)
    network = request.network
    if suits_lane_diagram(network) and st.toggle("Show the lanes pulled straight", key="place:lanes-wanted"):
        show_chart(lane_diagram(network, error_shading(ledger), sensor_markers(ledger)), key="place:lanes")
    if request.method.exact_turns and ledger.score and (unseen := ledger.score.unseen_entries):
        st.caption(
            f"The counts alone do not determine {counted(len(unseen), 'entry', 'entries')}, "
            f"so Vp is not defined: {markdown_text(name_some(unseen))}."
        )


def _show_table(ledger: Ledger, reasons: dict[int, str]) -> None:
    sites = ledger.all_sites

    def pick() -> None:
        rows = st.session_state[_TABLE]["selection"]["rows"]
        selection.select_site(ledger, sites[rows[0]].number if rows else None)

    chosen, measure = selection.site_number(ledger), ledger.measure
    rows = [row for row, site in enumerate(sites) if site.number == chosen]
    if st.session_state.get(_TABLE, {}).get("selection", {}).get("rows", []) != rows:
        st.session_state[_TABLE] = {"selection": {"rows": rows}}
    table = pd.DataFrame(
        {
            "Site": site.number,
            "Street": site.address.street,
            "Heading": site.address.heading,
            "From": site.address.from_street,
            "To": site.address.to_street,
            "Type": site.type,
            "Status": site.status,
            "Cost": site.cost,
            "Year": site.year,
            "If it fails": None if site.status == "retired" else measure.percent(site.loss),
            "Reason": reasons[site.number],
            "Cells": ", ".join(site.cells),
        }
        for site in sites
    )
    columns = {
        "Cost": st.column_config.NumberColumn(format="localized"),
        "If it fails": st.column_config.NumberColumn(
            format="+%.2f points", help="The rise in the error in percent."
        ),
    }
    st.dataframe(
        table.loc[:, ~(table.isna() | (table == "")).all()],
        column_config=columns,
        hide_index=True,
        placeholder="",
        key=_TABLE,
        on_select=pick,
        selection_mode="single-row",
    )
