"""The plan's sensors: along the road, and as a table."""

import numpy as np
import streamlit as st

from planner.pages import workspace
from planner.pages.place.headline import variance_text
from planner.pages.place.plan_map import error_shading, sensor_markers
from planner.pages.widgets import run_job, show_chart
from planner.tasks.place import Placement
from planner.views.charts.lanes import lane_diagram, suits_lane_diagram
from planner.views.exports import sensor_table
from planner.views.text import markdown_text
from roadnet.errors import counted, name_some

LEGIBLE_CELLS = 300
_COLUMNS = {
    "cell": st.column_config.TextColumn("Cell"),
    "name": st.column_config.TextColumn("Road"),
    "status": st.column_config.TextColumn("Status"),
    "cost": st.column_config.NumberColumn("Cost", format="localized"),
    "error_rise_if_lost_vph": st.column_config.NumberColumn(
        "If its site fails: error", format="+%.1f veh/h", help="The rise in the expected error."
    ),
    "variance_rise_if_lost": st.column_config.NumberColumn(
        "If its site fails: Vp",
        format="+%.3f",
        help="The rise in Vp. Empty if some flow is then unobservable.",
    ),
}


def show_sensors(placement: Placement) -> None:
    request, assessment = placement.request, placement.assessment
    network = request.network
    if suits_lane_diagram(network) and (len(network) <= LEGIBLE_CELLS or st.toggle("Show the lane diagram")):
        shading = error_shading(assessment, exact_turns=placement.request.method.exact_turns)
        show_chart(
            lane_diagram(network, shading, sensor_markers(workspace.current(), placement)), key="place:lanes"
        )
    if not assessment.sensors:
        st.info("No sensor is worth its cost here. Lower the cost, or give a budget to spend.")
        return
    table = run_job("Weighing each site", lambda progress: sensor_table(request, assessment), placement)
    if table is not None:
        shown = table[list(_COLUMNS)].replace({np.inf: np.nan, "": None}).dropna(axis="columns", how="all")
        st.dataframe(shown, column_config=_COLUMNS, hide_index=True, placeholder="")
    if not placement.request.method.exact_turns and assessment.variance is not None:
        st.caption(f"Under the paper's model, this plan's variance (Vp) is {variance_text(assessment)}.")
    if assessment.score is not None and (unseen := assessment.score.unseen_entries):
        st.caption(
            f"The counts alone do not determine {counted(len(unseen), 'entry', 'entries')}, "
            f"so Vp is not defined: {markdown_text(name_some(unseen))}. The error in veh/h allows for it."
        )
