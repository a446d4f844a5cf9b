"""Charts that hold plans against each other."""

from collections.abc import Sequence
from itertools import compress, cycle, groupby

import numpy as np
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from placement import SweepPoint
from planner.tasks.ledger import Ledger
from planner.views.charts.replay_heatmaps import TIME_AXIS, Steps, heatmap
from planner.views.charts.replay_rows import Rows
from planner.views.charts.style import DRAWER_HEIGHT, marker, styled
from planner.views.palette import BLUE, CNIR, DIVERGING_SCALE, GREY, NEW_SITE, SERIES, Shape, Symbol
from planner.views.station_errors import AVERAGE, ERROR_COLOURS, ERROR_STEPS, StationErrors
from planner.views.text import html_text
from planner.views.units import Units
from roadnet import Network, Readings

_MOST_TICKS = 18
_SHAPES: tuple[Shape, ...] = ("circle", "square", "triangle-up", "star", "triangle-down", "cross", "x")


def plan_symbols(contenders: Sequence[Ledger]) -> list[tuple[str, Ledger, Symbol]]:
    """Each plan with a shape and a colour of its own."""
    return [
        (plan.label, plan, CNIR if plan.approximate else Symbol(shape, colour, 14))
        for plan, shape, colour in zip(contenders, cycle(_SHAPES), cycle(SERIES[1:]))
    ]


def station_chart(errors: StationErrors) -> go.Figure:
    """The flow error at each station without a sensor, and beneath it the same by time of day."""
    at, places = np.arange(len(errors.places)), [html_text(place) for place in errors.places]
    reading = "%{customdata}<br>%{fullData.name}: %{y:.1f}%<extra></extra>"
    figure = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.05, row_heights=[2, 3])
    figure.add_bar(
        x=at, y=errors.percent, name="No sensor", marker_color=BLUE, customdata=places, hovertemplate=reading
    )
    figure.add_scatter(
        x=at[errors.sensed],
        y=0 * at[errors.sensed],
        name="Sensor",
        mode="markers",
        marker=marker(Symbol("triangle-up", NEW_SITE)),
        cliponaxis=False,
        customdata=list(compress(places, errors.sensed)),
        hovertemplate="Sensor at %{customdata}<extra></extra>",
    )
    if np.isfinite(errors.average_percent).any():
        figure.add_scatter(
            x=at,
            y=errors.average_percent,
            name=AVERAGE,
            mode="markers",
            marker=marker(Symbol("circle", GREY, 8)),
            customdata=places,
            hovertemplate=reading,
        )
    figure.add_heatmap(
        x=at,
        y=errors.hours,
        z=errors.by_time,
        text=[places] * len(errors.by_time),
        zmin=0,
        zmax=ERROR_STEPS[-1],
        colorscale=ERROR_COLOURS,
        colorbar={"title": "%", "thickness": 10, "outlinewidth": 0, "len": 0.57, "y": 0, "yanchor": "bottom"},
        hoverongaps=False,
        hovertemplate="%{text}<br>Flow error: %{z:.1f}%<extra></extra>",
        row=2,
        col=1,
    )
    ticked, hours = at[:: len(at) // _MOST_TICKS + 1], list(range(0, 25, 2))
    styled(figure, height=480).update_yaxes(title="Flow error, %", rangemode="tozero", row=1)
    figure.update_yaxes(tickvals=hours, ticktext=[f"{hour:02}:00" for hour in hours], showgrid=False, row=2)
    figure.update_yaxes(title="Time of day", range=errors.hours[[-1, 0]], row=2)
    ticks = [html_text(errors.ticks[one]) for one in ticked]
    return figure.update_xaxes(title=errors.axis, tickvals=ticked, ticktext=ticks, row=2)


def better_heatmap(network: Network, reference: Readings, challenger: Readings, units: Units) -> go.Figure:
    """The challenger's absolute density error less the reference's, per lane, by place and time."""
    steps, unit = Steps.of(reference.times, reference.slot_hours), f"{units.density_unit} a lane"
    change = units.densities(steps.means(challenger.density_vpkm - reference.density_vpkm)) / network.lanes
    rows = Rows.of(network, np.nan_to_num(np.abs(change)).mean(axis=0), units)
    means = rows.means(change)
    limit = max(float(np.percentile(np.nan_to_num(np.abs(means)), 99)), 0.1)
    picture = heatmap(steps.times, steps.length, rows, means, f"%{{z:+.1f}} {unit}").update(
        zmin=-limit,
        zmax=limit,
        colorscale=DIVERGING_SCALE,
        colorbar={"title": {"text": f"Change in error, {unit}", "side": "right"}, "thickness": 10},
    )
    # Over several days, every tick would read 00:00.
    axis = TIME_AXIS | {"tickformat": "%H:%M<br>%d %b"}
    return styled(go.Figure(picture), height=280).update_xaxes(**axis).update_yaxes(**rows.axis())


def sweep_chart(points: Sequence[SweepPoint]) -> go.Figure:
    """Sensors and Vp against γ, one line for each κ."""
    figure = make_subplots(1, 2, horizontal_spacing=0.1)
    by_kappa = groupby(points, key=lambda point: point.discrepancy_weight)
    # Lines often coincide, so each is drawn thinner than the one beneath it.
    looks = zip(cycle(_SHAPES), cycle(SERIES), cycle((7, 4, 1.5)))
    for (kappa, group), (shape, colour, width) in zip(by_kappa, looks, strict=False):
        line = list(group)
        counts, variances = [point.count for point in line], [point.variance for point in line]
        for column, values in ((1, counts), (2, variances)):
            figure.add_scatter(
                x=[point.sparsity_weight for point in line],
                y=values,
                name=f"κ = {kappa:g}",
                legendgroup=str(kappa),
                showlegend=column == 1,
                line={"color": colour, "width": width},
                marker=marker(Symbol(shape, colour, 6 + 2 * width)),
                hovertemplate="γ = %{x:g}: %{y:,.5~r}",
                row=1,
                col=column,
            )
    gammas = sorted({point.sparsity_weight for point in points})
    figure.update_xaxes(type="log", tickvals=gammas, ticktext=[f"{gamma:g}" for gamma in gammas])
    styled(figure, height=DRAWER_HEIGHT, x_title="Sparsity weight (γ)")
    return figure.update_layout(yaxis_title="Sensors", yaxis2_title="Variance (Vp)")
