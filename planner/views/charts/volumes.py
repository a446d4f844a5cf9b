"""The volume estimate's check of itself, and where the driving is done."""

import numpy as np
import pandas as pd
from plotly import graph_objects as go

from flowmodel import Check
from planner.views.charts.style import DRAWER_HEIGHT, log_axis, marker, styled
from planner.views.palette import BLUE, DISAGREEING, GREY, Symbol
from planner.views.text import html_text
from planner.views.units import Units


def check_chart(check: Check) -> go.Figure:
    """Each count of the `check` against its estimate from the others, on logarithmic axes."""
    counted, figure = np.maximum(check.counted, 1), go.Figure()
    ends = [min(counted.min(), check.estimated.min()) / 1.4, max(counted.max(), check.estimated.max()) * 1.4]
    line = {"color": GREY, "dash": "dot", "width": 1.3}
    figure.add_scatter(x=ends, y=ends, name="A perfect estimate", mode="lines", line=line, hoverinfo="skip")
    agreeing = Symbol("circle", BLUE, 9 if len(counted) < 200 else 6)
    for shown, name, symbol in (
        (~check.disagrees, "Count", agreeing),
        (check.disagrees, "Count that disagrees", DISAGREEING),
    ):
        if shown.any():
            figure.add_scatter(
                x=counted[shown],
                y=check.estimated[shown],
                text=[html_text(site) for site in check.sites[shown]],
                name=name,
                mode="markers",
                marker=marker(symbol),
                hovertemplate="%{text}<br>Counted %{x:,.0f}<br>Estimated %{y:,.0f}<extra></extra>",
            )
    styled(
        figure, height=DRAWER_HEIGHT, x_title="Counted, veh/day", y_title="Estimated from the others, veh/day"
    )
    axis = log_axis(*ends) | {"range": np.log10(ends)}
    return figure.update_xaxes(**axis).update_yaxes(**axis)


def totals_chart(totals: pd.DataFrame, units: Units) -> go.Figure:
    """Bars of each group's distance driven in the `totals`, with its interval, in the planner's `units`."""
    driven, low, high = (
        units.lengths(totals[f"vehicle_km_{it}"].to_numpy()) for it in ("per_day", "low", "high")
    )
    bars = go.Bar(
        x=driven,
        y=[html_text(name) for name in totals["group"]],
        error_x={"array": high - driven, "arrayminus": driven - low, "color": GREY},
        orientation="h",
        marker_color=BLUE,
        hovertemplate="%{y}: %{x:,.0f}<extra></extra>",
    )
    figure = styled(go.Figure(bars), height=110 + 30 * len(driven), x_title=f"{units.travel_title} a day")
    return figure.update_yaxes(autorange="reversed", type="category").update_xaxes(tickformat=",.0f")
