"""Charts of a plan: its virtual variances, and where it lies on a curve against the number of sensors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from plotly import graph_objects as go

from placement import Constraints, CurvePoint
from placement.plan import Plan
from planner.tasks.assessment import Assessment
from planner.tasks.measure import Measure
from planner.views.charts.lanes import cell_label
from planner.views.charts.style import DRAWER_HEIGHT, log_axis, marker, styled
from planner.views.palette import BLUE, CHOSEN, EXISTING, GREY, RED, Symbol
from planner.views.text import html_text
from roadnet.network import Network

MOST_NAMED_CELLS = 70
LOG_AXIS_FROM_RATIO = 8
CEILING_OVER_THRESHOLD = 100
_LEFT_OUT = Symbol("circle", GREY, 8, hollow=True)


@dataclass(frozen=True)
class Spot:
    """One plan, marked on a curve."""

    label: str
    count: int
    value: float | None
    symbol: Symbol


def virtual_variance_chart(network: Network, plan: Plan, threshold: float) -> go.Figure:
    """Each cell's virtual variance: in network order if the cells can be named, else from the least.

    The relaxation drives most of them toward infinity, so those far above the threshold are drawn at the top.
    """
    assert plan.virtual_variances is not None, "only the virtual-variance method has them"
    ceiling = CEILING_OVER_THRESHOLD * threshold
    variances = plan.virtual_variances
    named = len(network) <= MOST_NAMED_CELLS
    place = np.arange(len(network)) if named else variances.argsort(kind="stable").argsort()
    chosen, existing = network.mask(plan.sensors), network.mask(plan.existing)
    figure = go.Figure()
    kinds = (
        ("New sensor", chosen & ~existing, CHOSEN),
        ("Existing sensor", existing, EXISTING),
        ("No sensor", ~chosen, _LEFT_OUT),
    )
    for label, flags, symbol in kinds:
        cells = np.flatnonzero(flags).tolist()
        figure.add_scatter(
            x=place[cells] + 1,
            y=np.minimum(variances[cells], ceiling),
            name=label,
            mode="markers",
            marker=marker(symbol) if named else {**marker(symbol), "size": 6, "line": {"width": 0.6}},
            text=[f"{cell_label(network, cell)}<br>{_variance_text(variances[cell])}" for cell in cells],
            hovertemplate="%{text}",
        )
    figure.add_scatter(
        x=[0, len(network) + 1],
        y=[threshold, threshold],
        name=f"Threshold, {threshold:g}",
        mode="lines",
        line={"color": RED, "dash": "dash", "width": 1.5},
        hoverinfo="skip",
    )
    powers = 10.0 ** np.arange(np.floor(np.log10(min(variances.min(), threshold))), np.log10(ceiling) - 0.3)
    ticks = [*(f"{power:,.12g}" for power in powers), f"≥ {ceiling:,.12g}"]
    figure.update_yaxes(type="log", tickvals=[*powers, ceiling], ticktext=ticks)
    if named:
        figure.update_xaxes(tickvals=place + 1, ticktext=[html_text(cell[:18]) for cell in network.cells])
        figure.update_xaxes(tickangle=-60, tickfont={"size": 10})
    x_title = "" if named else "Cells, from the least virtual variance"
    return styled(figure, height=380, x_title=x_title, y_title="Virtual variance")


def count_curve(
    counts: Sequence[int],
    values: Sequence[float],
    *,
    label: str,
    y_title: str,
    spots: Sequence[Spot] = (),
    notes: Sequence[str] = (),
) -> go.Figure:
    """A value against the number of sensors. `notes` are added to the points' tooltips, literally."""
    figure = go.Figure()
    figure.add_scatter(
        x=list(counts),
        y=list(values),
        name=html_text(label),
        mode="lines+markers" if len(counts) <= 60 else "lines",
        line={"color": BLUE, "width": 2},
        marker={"size": 5},
        text=[f"<br>{html_text(note)}" for note in notes] or [""] * len(counts),
        hovertemplate="%{x} sensors: %{y:,.4~r}%{text}<extra></extra>",
    )
    known = [spot for spot in spots if spot.value is not None]
    for spot in known:
        figure.add_scatter(
            x=[spot.count],
            y=[spot.value],
            name=html_text(spot.label),
            mode="markers",
            marker=marker(spot.symbol),
            hovertemplate="%{x} sensors: %{y:,.5~r}",
        )
    shown = [*values, *(spot.value for spot in known if spot.value is not None)]
    if shown and 0 < LOG_AXIS_FROM_RATIO * min(shown) < max(shown):
        figure.update_yaxes(**log_axis(min(shown), max(shown)))
        y_title += ", log scale"
    if max(counts, default=0) < 10:
        figure.update_xaxes(dtick=1)
    styled(figure, height=DRAWER_HEIGHT, x_title="Sensors", y_title=y_title)
    return figure.update_layout(showlegend=True)


def cost_curve_chart(
    curve: Sequence[CurvePoint],
    plans: Sequence[tuple[str, Assessment, Symbol]],
    measure: Measure,
    constraints: Constraints,
) -> go.Figure:
    """The least error found at each cost, with some plans beside it."""
    figure = go.Figure()

    def add(name: str, points: Sequence[CurvePoint | Assessment], **style: object) -> None:
        figure.add_scatter(
            x=[point.cost for point in points],
            y=[measure.percent(point.error) for point in points],
            name=html_text(name),
            text=[html_text(f"{constraints.money(it.cost)}: {measure.text(it.error)}") for it in points],
            hovertemplate="%{text}",
            **style,
        )

    add("Best found", curve, mode="lines", line={"color": BLUE, "width": 2})
    for name, assessment, symbol in plans:
        add(name, [assessment], mode="markers", marker=marker(symbol))
    currency = constraints.catalogue and constraints.catalogue.currency
    x_title = "Cost of new sensors" + (f", {html_text(currency)}" if currency else "")
    y_title = f"{measure.name.capitalize()} in {measure.subject}, %"
    styled(figure, height=DRAWER_HEIGHT, x_title=x_title, y_title=y_title)
    return figure.update_layout(showlegend=True)


def _variance_text(variance: float) -> str:
    return f"{variance:,.4g}" if np.isfinite(variance) else "infinite"
