"""The report's chart of error against cost, laid out as coordinates for the template's SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from placement.robust import CurvePoint
from planner.tasks.compare import Contender
from planner.tasks.measure import Measure
from planner.views.report.atlas import WIDTH, svg_path
from roadnet.support.arrays import Floats

_CHART_HEIGHT = 250
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 60, WIDTH - 40, 16, _CHART_HEIGHT - 44


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Ticks are (position, label) pairs, and `plans` are (x, y, label)."""

    curve: str
    plans: list[tuple[float, float, str]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    height: int = _CHART_HEIGHT
    left: int = _PLOT_LEFT
    right: int = _PLOT_RIGHT
    bottom: int = _PLOT_BOTTOM


def cost_chart(contenders: Sequence[Contender], curve: Sequence[CurvePoint], measure: Measure) -> Chart:
    plans = np.array([(plan.assessment.cost, measure.percent(plan.assessment.error)) for plan in contenders])
    best = np.array([(point.cost, measure.percent(point.error)) for point in curve]).reshape(-1, 2)
    x_ticks, y_ticks = (_ticks(top) for top in np.vstack([plans, best]).max(axis=0))

    def across(costs: Floats) -> Floats:
        return np.interp(costs, x_ticks[[0, -1]], [_PLOT_LEFT, _PLOT_RIGHT]).round(1)

    def down(errors: Floats) -> Floats:
        return np.interp(errors, y_ticks[[0, -1]], [_PLOT_BOTTOM, _PLOT_TOP]).round(1)

    labels = [plan.label for plan in contenders]
    return Chart(
        curve=svg_path(np.column_stack([across(best[:, 0]), down(best[:, 1])])),
        plans=list(zip(across(plans[:, 0]), down(plans[:, 1]), labels, strict=True)),
        x_ticks=[(at, f"{tick:,.10g}") for at, tick in zip(across(x_ticks), x_ticks, strict=True)],
        y_ticks=[(at, f"{tick:,.10g}") for at, tick in zip(down(y_ticks), y_ticks, strict=True)],
    )


def _ticks(top: float) -> Floats:
    """About five round steps from zero to at least `top`."""
    top = top or 1.0
    steps = 10 ** np.floor(np.log10(top / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(top / steps <= 6)]
    return step * np.arange(np.ceil(top / step) + 1)
