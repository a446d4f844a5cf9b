"""The report's map and chart, laid out as coordinates for the template's SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import shapely

from placement.robust import CurvePoint
from planner.tasks.compare import Change, Contender
from planner.views.palette import DIVERGING_SCALE, blend
from roadnet import Network
from roadnet.building.layout import drawn_lines, lane_slots
from roadnet.geometry import midpoints
from roadnet.support.arrays import Floats, Shapes

WIDTH = 720
_MAP_HEIGHT, _MAP_MARGIN = 520, 24
_CHART_HEIGHT = 280
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 60, WIDTH - 20, 16, _CHART_HEIGHT - 44
_SHADES = 9


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """`roads` are (colour, path) pairs; `marks` are points by kind: kept, added, removed."""

    height: int
    stroke: float
    mark_size: float
    roads: list[tuple[str, str]]
    marks: dict[str, list[tuple[float, float]]]
    shades: list[str]
    limit_vph: float
    on_earth: bool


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


def network_drawing(network: Network, change: Change) -> Drawing:
    """Roads shaded by how their error changes, under the sensors that are kept, added and removed."""
    on_earth = network.geographic and network.has_geometry
    lines, height = _fitted(drawn_lines(network), on_earth)
    stroke = float(np.clip(40 / np.sqrt(len(network)), 0.4, 5))
    lines = shapely.offset_curve(lines, (stroke + 0.6) * lane_slots(lines, network.lane), join_style="mitre")
    difference = change.error_change
    limit = float(np.abs(difference).max()) or 1.0
    shades = blend(DIVERGING_SCALE, np.linspace(0, 1, _SHADES))
    # A square root keeps the many small changes visible beside the few large ones.
    steps = np.rint((np.sign(difference) * np.sqrt(np.abs(difference) / limit) + 1) / 2 * (_SHADES - 1))
    plain_first = np.argsort(np.abs(steps - _SHADES // 2) + steps / 100, kind="stable")
    roads = [
        (shades[int(step)], "".join(_path(shapely.get_coordinates(lines[cell])) for cell in cells))
        for step, cells in groupby(plain_first, key=lambda cell: steps[cell])
    ]
    marks = {"kept": change.kept, "removed": change.removed, "added": change.added}
    return Drawing(
        height=height,
        stroke=round(stroke, 2),
        mark_size=1.0 if sum(map(len, marks.values())) < 80 else 0.6,
        roads=roads,
        marks={kind: _points(lines[network.positions(cells)]) for kind, cells in marks.items()},
        shades=shades,
        limit_vph=limit,
        on_earth=on_earth,
    )


def cost_chart(contenders: Sequence[Contender], curve: Sequence[CurvePoint]) -> Chart:
    plans = np.array([(plan.assessment.cost, plan.assessment.error) for plan in contenders])
    best = np.array([(point.cost, point.rmse_vph) for point in curve]).reshape(-1, 2)
    x_ticks, y_ticks = (_ticks(top) for top in np.vstack([plans, best]).max(axis=0))

    def across(costs: Floats) -> Floats:
        return np.interp(costs, x_ticks[[0, -1]], [_PLOT_LEFT, _PLOT_RIGHT]).round(1)

    def down(errors: Floats) -> Floats:
        return np.interp(errors, y_ticks[[0, -1]], [_PLOT_BOTTOM, _PLOT_TOP]).round(1)

    labels = [plan.label for plan in contenders]
    return Chart(
        curve=_path(np.column_stack([across(best[:, 0]), down(best[:, 1])])),
        plans=list(zip(across(plans[:, 0]), down(plans[:, 1]), labels, strict=True)),
        x_ticks=[(at, f"{tick:,.10g}") for at, tick in zip(across(x_ticks), x_ticks, strict=True)],
        y_ticks=[(at, f"{tick:,.10g}") for at, tick in zip(down(y_ticks), y_ticks, strict=True)],
    )


def _fitted(lines: Shapes, on_earth: bool) -> tuple[Shapes, int]:
    """The lines in pixels, north up, and the height that they need."""
    west, south, east, north = shapely.total_bounds(lines)
    squeeze = np.array([np.cos(np.radians((south + north) / 2)) if on_earth else 1, -1])
    extent = np.maximum(np.abs(squeeze) * [east - west, north - south], 1e-9)
    scale = min((np.array([WIDTH, _MAP_HEIGHT]) - 2 * _MAP_MARGIN) / extent)
    height = int(extent[1] * scale) + 2 * _MAP_MARGIN
    centre = np.array([west + east, south + north]) / 2
    pixels = shapely.transform(lines, lambda xy: (xy - centre) * squeeze * scale + [WIDTH / 2, height / 2])
    return shapely.simplify(pixels, 0.3), height


def _points(lines: Shapes) -> list[tuple[float, float]]:
    drawn = lines[shapely.length(lines) > 0]
    return [(x, y) for x, y in midpoints(drawn).round(1).tolist()]


def _path(points: Floats) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points) if len(points) else ""


def _ticks(top: float) -> Floats:
    """About five round steps from zero to at least `top`."""
    top = top or 1.0
    steps = 10 ** np.floor(np.log10(top / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(top / steps <= 6)]
    return step * np.arange(np.ceil(top / step) + 1)
