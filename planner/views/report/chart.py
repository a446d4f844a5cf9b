"""The report's charts, laid out as coordinates for the template's SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from placement import CurvePoint
from planner.tasks.ledger import Ledger
from planner.tasks.measure import Measure
from planner.views.report.atlas import WIDTH, svg_path
from planner.views.station_errors import ERROR_COLOURS, ERROR_STEPS, StationErrors
from roadnet.support.arrays import Flags, Floats

_CHART_HEIGHT = 250
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 60, WIDTH - 40, 16, _CHART_HEIGHT - 44
_BARS_BOTTOM, _HEAT_TOP, _HEAT_BOTTOM = 150, 170, 340
_MOST_TICKS, _LONGEST_TICK = 14, 8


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


def cost_chart(contenders: Sequence[Ledger], curve: Sequence[CurvePoint], measure: Measure) -> Chart:
    plans = np.array([(plan.cost, measure.percent(plan.error)) for plan in contenders])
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


@dataclass(frozen=True, kw_only=True)
class StationFigure:
    """Bars of the error at each station, over a heatmap of it by time of day.

    Attributes
    ----------
    bars, averages, sensors
        One path for all the bars; the (x, y) of the time-of-day average's dots; and the x of each sensor.
    patches
        For each class of error in the heatmap: its label, its colour and its path.
    """

    bars: str
    averages: list[tuple[float, float]]
    sensors: list[float]
    patches: list[tuple[str, str, str]]
    axis: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    hour_ticks: list[tuple[float, str]]
    left: int = _PLOT_LEFT
    right: int = _PLOT_RIGHT
    floor: int = _BARS_BOTTOM
    bottom: int = _HEAT_BOTTOM


def station_figure(errors: StationErrors) -> StationFigure:
    edges = np.linspace(_PLOT_LEFT, _PLOT_RIGHT, len(errors.places) + 1)
    middles, width = ((edges[:-1] + edges[1:]) / 2).round(1), edges[1] - edges[0]
    steps = _ticks(np.nanmax([errors.percent, errors.average_percent], initial=0))

    def up(percent: Floats) -> Floats:
        return np.interp(percent, steps[[0, -1]], [_BARS_BOTTOM, _PLOT_TOP]).round(1)

    def when(hours: Floats) -> Floats:
        return np.interp(hours, errors.hours[[0, -1]], [_HEAT_TOP, _HEAT_BOTTOM]).round(1)

    def box(x: float, across: float, top: float, bottom: float) -> str:
        return f"M{x - across / 2:.1f},{top}h{across:.1f}V{bottom}h{-across:.1f}z"

    def points(percent: Floats) -> list[tuple[float, float]]:
        return list(zip(middles[known := np.isfinite(percent)], up(percent[known]), strict=True))

    def patch(cells: Flags) -> str:
        return "".join(box(middles[at], width, *rows[row : row + 2]) for row, at in np.argwhere(cells))

    rows, classes = when(errors.hours), np.digitize(errors.by_time, ERROR_STEPS)
    labels = [f"under {step:g}%" for step in ERROR_STEPS] + [f"{ERROR_STEPS[-1]:g}% or more"]
    hours = np.arange(np.ceil(errors.hours[0]), errors.hours[-1] + 0.01, 1 + np.ptp(errors.hours) // 7)
    ticked = slice(None, None, len(middles) // _MOST_TICKS + 1)
    return StationFigure(
        bars="".join(box(x, 0.7 * width, y, _BARS_BOTTOM) for x, y in points(errors.percent)),
        averages=points(errors.average_percent),
        sensors=middles[errors.sensed].tolist(),
        patches=[
            (label, colour, patch((classes == level) & np.isfinite(errors.by_time)))
            for level, (label, colour) in enumerate(zip(labels, ERROR_COLOURS, strict=True))
        ],
        axis=errors.axis,
        x_ticks=[(x, text[:_LONGEST_TICK]) for x, text in zip(middles, errors.ticks, strict=True)][ticked],
        y_ticks=[(y, f"{step:,.10g}") for y, step in zip(up(steps), steps, strict=True)],
        hour_ticks=[(y, f"{hour:02.0f}:00") for y, hour in zip(when(hours), hours, strict=True)],
    )


def _ticks(top: float) -> Floats:
    """About five round steps from zero to at least `top`."""
    top = top or 1.0
    steps = 10 ** np.floor(np.log10(top / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(top / steps <= 6)]
    return step * np.arange(np.ceil(top / step) + 1)
