"""The Congestion tab: a route's travel time, the delay, and the bottlenecks."""

import streamlit as st

from planner.pages.messages import errors_shown
from planner.pages.widgets import kept, show_chart
from planner.studies.project import Project
from planner.tasks.scored_replays import Scored
from planner.views.charts.travel_time import travel_time_chart
from planner.views.congestion import DEFINITIONS, bottleneck_table, travel_time_text, trip_table
from planner.views.corridors import place_names
from planner.views.units import Units
from reconstruction import Congestion
from roadnet.errors import counted
from roadnet.formats.tables import csv_text


def show(project: Project, scored: Scored) -> None:
    network, units = project.network, Units(project.miles)
    names, found = place_names(network, units), scored.result.congestion(network)
    route_column, trip_column, queue_column = st.columns([4, 7, 10])
    with queue_column:
        _show_queues(found, units, names)
    main = found.travel_times.route
    with route_column:
        first, last = (
            kept(st.selectbox, end, f"replay:route:{end}", cell, options=list(names), format_func=names.get)
            for end, cell in (("From", main[0]), ("To", main[-1]))
        )
    with trip_column, errors_shown():
        if (first, last) != (main[0], main[-1]):
            found = scored.result.congestion(network, route=(first, last))
        trips = found.travel_times
        st.markdown(f"**Travel time** over {units.length(trips.length_km)}: {travel_time_text(trips)}")
        if trips.mean_minutes is not None:
            show_chart(travel_time_chart(trips), key="replay:travel-time")
            name = f"{'simulated-' * scored.day.simulated}travel-times.csv"
            route_column.download_button(
                "Download times", lambda: csv_text(trip_table(trips)), name, "text/csv", on_click="ignore"
            )


def _show_queues(found: Congestion, units: Units, names: dict[str, str]) -> None:
    delay, queues = f"{found.delay_vehicle_hours:,.0f} vehicle-hours", len(found.bottlenecks)
    st.markdown(f"**Delay:** {delay} on all roads, with {counted(queues, 'bottleneck')}", help=DEFINITIONS)
    if queues:
        st.dataframe(bottleneck_table(found, units, names), hide_index=True)
