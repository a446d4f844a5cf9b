"""The plan's sites as a table, whose rows and the map's pins select each other."""

import pandas as pd
import streamlit as st

from planner.pages.place import selection
from planner.pages.place.plan_map import error_shading, sensor_markers
from planner.pages.widgets import run_job, show_chart
from planner.tasks.place import Placement, measure_of
from planner.tasks.sites import Site, site_list
from planner.views.charts.lanes import lane_diagram, suits_lane_diagram
from planner.views.text import markdown_text
from roadnet.errors import counted, name_some

LEGIBLE_CELLS = 300
_TABLE = "place:sites"


def show_sites(placement: Placement) -> None:
    request, assessment = placement.request, placement.assessment
    if not assessment.sensors:
        st.info("This plan has no sensors. Give it a budget to spend.")
        return
    sites = run_job("Listing the sites", lambda _: site_list(request, assessment), placement)
    if sites is not None:
        _show_table(placement, sites)
    network = request.network
    if suits_lane_diagram(network) and st.toggle("Show the lanes pulled straight", key="place:lanes-wanted"):
        show_chart(
            lane_diagram(network, error_shading(placement), sensor_markers(placement)), key="place:lanes"
        )
    if request.method.exact_turns and assessment.score and (unseen := assessment.score.unseen_entries):
        st.caption(
            f"The counts alone do not determine {counted(len(unseen), 'entry', 'entries')}, "
            f"so Vp is not defined: {markdown_text(name_some(unseen))}."
        )


def _show_table(placement: Placement, sites: tuple[Site, ...]) -> None:
    def pick() -> None:
        rows = st.session_state[_TABLE]["selection"]["rows"]
        selection.select_site(placement, sites[rows[0]].number if rows else None)

    chosen, measure = selection.site_number(placement), measure_of(placement.request)
    rows = [] if chosen is None else [chosen - 1]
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
            "Status": "existing" if site.existing else "new",
            "Cost": site.cost,
            "Year": site.year,
            "If it fails": measure.percent(site.loss),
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
