"""Charts that hold plans against each other."""

from collections.abc import Sequence
from itertools import cycle, groupby

import numpy as np
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from placement import SweepPoint
from planner.tasks.compare import Contender
from planner.tasks.place import Assessment
from planner.views.charts.replay_fields import Steps
from planner.views.charts.replay_heatmaps import TIME_AXIS, heatmap
from planner.views.charts.replay_rows import Rows
from planner.views.charts.style import colour_scale, marker, styled
from planner.views.palette import CNIR, DIVERGING_SCALE, SERIES, Shape, Symbol
from planner.views.units import Units
from roadnet import Network, Readings

_SHAPES: tuple[Shape, ...] = ("circle", "square", "triangle-up", "star", "triangle-down", "cross", "x")


def plan_symbols(contenders: Sequence[Contender]) -> list[tuple[str, Assessment, Symbol]]:
    """Each plan with a shape and a colour of its own."""
    return [
        (plan.label, plan.assessment, CNIR if plan.approximate else Symbol(shape, colour, 14))
        for plan, shape, colour in zip(contenders, cycle(_SHAPES), cycle(SERIES[1:]))
    ]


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
        colorscale=colour_scale(DIVERGING_SCALE),
        colorbar={"title": {"text": f"Change in error, {unit}", "side": "right"}, "thickness": 10},
    )
    return styled(go.Figure(picture), height=400).update_xaxes(**TIME_AXIS).update_yaxes(**rows.axis())


def sweep_chart(points: Sequence[SweepPoint]) -> go.Figure:
    """Sensors and Vp against γ, one line for each κ."""
    figure = make_subplots(1, 2, horizontal_spacing=0.1)
    by_kappa = groupby(points, key=lambda point: point.discrepancy_weight)
    # Lines often coincide, so each is drawn thinner than the one beneath it.
    for (kappa, group), shape, colour, width in zip(
        by_kappa, cycle(_SHAPES), cycle(SERIES), cycle((7, 4, 1.5))
    ):
        line = list(group)
        for column, values in enumerate(
            ([point.count for point in line], [point.variance for point in line]), 1
        ):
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
    styled(figure, height=360, x_title="Sparsity weight (γ)")
    return figure.update_layout(yaxis_title="Sensors", yaxis2_title="Variance (Vp)")
