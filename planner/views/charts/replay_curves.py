"""A replay's line charts: one cell's day and its fundamental diagram, and a route's travel time."""

import numpy as np
import pandas as pd
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.views.charts.replay_heatmaps import ESTIMATED, truth_name
from planner.views.charts.style import styled
from planner.views.palette import BLUE, GREY, ORANGE
from planner.views.units import Units
from reconstruction.congestion import TravelTimes
from reconstruction.paper.diagram import Diagrams
from roadnet import Readings
from roadnet.support.arrays import Flags, Floats

_BAND_COLOUR = "rgba(47,126,216,0.22)"
_MOST_POINTS = 1500


def time_series(day: Day, result: Replay, position: int, slots: Flags, units: Units) -> go.Figure:
    """Density above and flow below, all lanes of the cell together."""
    estimates = result.estimates
    times, truth = estimates.times[slots], day.truth.on([estimates.cells[position]]).at(slots)
    # Each gap in time gets a blank point, so that no line is drawn across it.
    gaps = np.flatnonzero(np.diff(times) / np.timedelta64(1, "h") > 1.5 * truth.slot_hours) + 1

    def line(values: Floats, name: str, **look: object) -> go.Scatter:
        x, y = np.insert(times, gaps, times[gaps - 1]), np.insert(values, gaps, np.nan)
        return go.Scatter(x=x, y=y, name=name, legendgroup=name, mode="lines", yhoverformat=",.3~r", **look)

    figure = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06)
    if estimates.density_low is not None and estimates.density_high is not None:
        low, high = (
            units.densities(bound[slots, position])
            for bound in (estimates.density_low, estimates.density_high)
        )
        figure.add_trace(line(low, "90% band", line_width=0, showlegend=False), 1, 1)
        figure.add_trace(line(high, "90% band", line_width=0, fill="tonexty", fillcolor=_BAND_COLOUR), 1, 1)
    density, true_density = estimates.density_vpkm[slots, position], truth.density_vpkm[:, 0]
    panels = (
        (f"Density ({units.density_unit})", units.densities(density), units.densities(true_density)),
        ("Flow (veh/h)", estimates.flow_vph[slots, position], truth.flow_vph[:, 0]),
    )
    for row, (title, estimate, true) in enumerate(panels, start=1):
        thin, dotted = {"color": BLUE, "width": 1.2}, {"color": ORANGE, "width": 1.6, "dash": "dot"}
        figure.add_trace(line(estimate, ESTIMATED, line=thin, showlegend=row == 1), row, 1)
        figure.add_trace(line(true, truth_name(day), line=dotted, showlegend=row == 1), row, 1)
        figure.update_yaxes(title=title, rangemode="tozero", row=row)
    styled(figure, height=480).update_layout(hovermode="x unified", legend_traceorder="normal")
    return figure.update_xaxes(type="date", tickformat="%H:%M", hoverformat="%H:%M:%S")


def fundamental_diagram(
    diagram: Diagrams, history: Readings | None, period: Readings, units: Units
) -> go.Figure:
    """One cell's diagram, with the triangle beside it as in the paper. The readings are that cell's alone."""
    figure = go.Figure()
    label = " (simulated)" if period.simulated else ""
    for readings, name, colour, symbol in (
        (history, "Before the replay", GREY, "circle"),
        (period, "Replayed period", ORANGE, "x-thin-open"),
    ):
        if readings is None:
            continue
        points = pd.DataFrame(np.c_[readings.density_vpkm, readings.flow_vph]).dropna().to_numpy()
        if len(points):
            density, flow = points[:: len(points) // _MOST_POINTS + 1].T
            look = {"color": colour, "symbol": symbol, "size": 4, "opacity": 0.5}
            figure.add_scatter(
                x=units.densities(density), y=flow, mode="markers", marker=look, name=name + label
            )

    critical, jam = diagram.critical_density[0], diagram.jam_density[0]
    for name, density, line in (
        ("Triangle", np.array([critical, jam]), {"color": BLUE, "width": 1.2, "dash": "dash"}),
        ("Diagram", np.r_[0, np.linspace(critical, jam, 60)], {"color": BLUE, "width": 3}),
    ):
        figure.add_scatter(
            x=units.densities(density), y=diagram.flow(density), mode="lines", line=line, name=name
        )
    figure.update_traces(hovertemplate=f"%{{x:,.3~r}} {units.density_unit}, %{{y:,.0f}} veh/h")
    return styled(figure, height=480, x_title=f"Density ({units.density_unit})", y_title="Flow (veh/h)")


def travel_time_chart(trips: TravelTimes) -> go.Figure:
    """The mean and the 95th percentile of the `trips` in each quarter of an hour, above free flow."""
    table = trips.by_time_of_day()
    # Quarters with no trip stay blank, so that no line is drawn across them.
    table = table.set_index(pd.to_datetime(table["departure"], format="%H:%M")).asfreq("15min")
    figure = go.Figure()
    for name, minutes, line in (
        ("Mean", table["mean_minutes"], {"color": BLUE}),
        ("95%", table["p95_minutes"], {"color": ORANGE, "dash": "dot"}),
        ("Free flow", [trips.free_flow_minutes] * len(table), {"color": GREY, "dash": "dash", "width": 1}),
    ):
        mode = "lines" if len(table) > 1 else "markers"
        figure.add_scatter(x=table.index, y=minutes, name=name, mode=mode, line=line, yhoverformat=".1f")
    figure.update_xaxes(tickformat="%H:%M", hoverformat="Leaving at %H:%M").update_yaxes(rangemode="tozero")
    styled(figure, height=210, y_title="Minutes")
    return figure.update_layout(hovermode="x unified", modebar_orientation="v")
