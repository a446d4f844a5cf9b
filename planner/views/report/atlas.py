"""The report's maps: the layers of the app's map, laid out as coordinates for the template's SVG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import shapely
from shapely import LineString, Polygon

from planner.views.layers import Categories, Pins, Widths
from planner.views.palette import GREY, Symbol
from planner.views.streets import main_streets, street_lines
from planner.views.units import Units
from roadnet import Network
from roadnet.building.drawing import drawn_lines, lane_slots
from roadnet.formats.lengths import UNIT_KM
from roadnet.geometry import KM_PER_DEGREE
from roadnet.support.arrays import Floats, Ints, Shapes

WIDTH = 720
CLOSE_UP = (330, 250)
_HEIGHTS, _MARGIN = (200, 540), 30
# A close-up is as wide as some blocks of a town, or as a stretch of motorway.
_CLOSE_UP_KM = (0.45, 2.5)
_NAME_HEIGHT, _LETTER_WIDTH, _MOST_LETTERS, _MOST_BEND = 11, 6.0, 30, 6
_PIXELS_PER_NAME = 12_000
_FEW_PINS = 24


@dataclass(frozen=True)
class PlacedPin:
    """A pin `at` a free place, which belongs at `home`. With no room for its `text`, it is a small dot."""

    text: str
    symbol: Symbol
    at: tuple[float, float]
    home: tuple[float, float]
    radius: float


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """One map, in pixels.

    Attributes
    ----------
    roads, arrows, names
        (colour, width, dashed, path) in the order to draw; (x, y, degrees); and (text, x, y, degrees).
    scale
        The scale bar's length and label; None on a sketch, which has no north either.
    """

    size: tuple[int, int]
    roads: list[tuple[str, float, bool, str]]
    arrows: list[tuple[float, float, float]]
    names: list[tuple[str, float, float, float]]
    pins: list[PlacedPin]
    scale: tuple[float, str] | None


class Atlas:
    """Draws maps of one network, north up, with roads as wide as their traffic."""

    def __init__(self, network: Network, traffic: Widths, units: Units) -> None:
        self._network, self._traffic, self._units = network, traffic, units
        self._on_earth = network.is_on_map
        lines = drawn_lines(network)
        _, south, _, north = shapely.total_bounds(lines)
        squeeze = np.cos(np.radians((south + north) / 2))
        self._to_plane = KM_PER_DEGREE * np.array([squeeze, -1]) if self._on_earth else np.array([1.0, -1])
        self._lines = shapely.transform(lines, lambda xy: xy * self._to_plane)
        self._slots, self._tree = lane_slots(lines, network.lane), shapely.STRtree(self._lines)
        rank = {name: at for at, name in enumerate(main_streets(network, traffic.values))}
        stretches = street_lines(network).sort_index(key=lambda names: names.map(rank), kind="stable")
        self._street_names = stretches.index.to_numpy()
        self._streets = shapely.STRtree(
            shapely.transform(stretches.to_numpy(), lambda xy: xy * self._to_plane)
        )
        self.widest = float(np.clip(150 / np.sqrt(len(network)), 2.5, 6))

    def width_of(self, values: Floats, widest: float) -> Floats:
        """The stroke for so much traffic, in steps of a quarter pixel so that many roads share a path."""
        shares = np.clip(np.nan_to_num(values) / (self._traffic.top or 1), 0, 1) ** 0.7
        return np.rint(4 * widest * (0.16 + 0.84 * shares)) / 4

    def overview(self, colours: Categories, layers: Sequence[Pins]) -> Drawing:
        """The whole network."""
        low, high = np.split(shapely.total_bounds(self._lines), 2)
        extent = np.maximum(high - low, 1e-9)
        zoom = min((np.array([WIDTH, _HEIGHTS[1]]) - 2 * _MARGIN) / extent)
        size = WIDTH, max(int(extent[1] * zoom) + 2 * _MARGIN, _HEIGHTS[0])
        return self._draw((low + high) / 2, zoom, size, colours, layers, self.widest)

    def close_up(self, colours: Categories, layers: Sequence[Pins], arrows_on: Ints) -> Drawing | None:
        """The streets around the `layers`' pins; None if those have no place."""
        homes = np.array([home for *_, home in self._homes(layers)])
        if not len(homes):
            return None
        span = 2.5 * (np.nanmax(shapely.length(self._lines[arrows_on]), initial=0) or 1)
        span = np.clip(span, *_CLOSE_UP_KM) if self._on_earth else span
        zoom = min(CLOSE_UP / np.maximum(1.6 * np.ptp(homes, axis=0), [span, 1e-9]))
        centre = (homes.min(axis=0) + homes.max(axis=0)) / 2
        return self._draw(centre, zoom, CLOSE_UP, colours, layers, 6, arrows_on)

    def _draw(
        self,
        centre: Floats,
        zoom: float,
        size: tuple[int, int],
        colours: Categories,
        layers: Sequence[Pins],
        widest: float,
        arrows_on: Ints | None = None,
    ) -> Drawing:
        def pixels(xy: Floats) -> Floats:
            return (xy - centre) * zoom + np.divide(size, 2)

        def in_frame(tree: shapely.STRtree, margin: float) -> tuple[Ints, Shapes]:
            reach = (np.divide(size, 2) + margin) / zoom
            found = np.sort(tree.query(shapely.box(*(centre - reach), *(centre + reach))))
            return found, shapely.simplify(shapely.transform(tree.geometries[found], pixels), 0.3)

        cells, lines = in_frame(self._tree, widest)
        widths = self.width_of(self._traffic.values[cells], widest)
        read = np.isin(cells, [] if arrows_on is None else arrows_on)
        if read.any():
            widths = np.maximum(widths, np.where(read, 4, 1.5))
        shifted = shapely.offset_curve(lines, (widths + 0.4) * self._slots[cells], join_style="mitre")
        lines = np.where(shapely.is_empty(shifted), lines, shifted)
        # The scale bar's corner and the north arrow's.
        taken = [shapely.box(0, size[1] - 30, 120, size[1]), shapely.box(size[0] - 36, 0, size[0], 46)]
        pins = _placed([(text, symbol, pixels(home)) for text, symbol, home in self._homes(layers)], taken)
        streets, stretches = in_frame(self._streets, 0)
        return Drawing(
            size=size,
            roads=list(_roads(lines, widths, np.asarray(colours.labels)[cells], colours)),
            arrows=[_arrow(line) for line in lines[read] if line.length > 0],
            names=_names(self._street_names[streets], stretches, size, _NAME_HEIGHT / 2 + widest, taken),
            pins=pins,
            scale=self._scale_bar(zoom) if self._on_earth else None,
        )

    def _homes(self, layers: Sequence[Pins]) -> Iterator[tuple[str, Symbol, Floats]]:
        for layer in layers:
            for pin in layer.pins:
                line = self._lines[self._network.index[next(iter(pin.cells))]]
                if pin.at is not None:
                    yield pin.text, layer.symbol, self._to_plane * pin.at
                elif line is not None:
                    yield pin.text, layer.symbol, _along(line, np.array([line.length / 2]))[0]

    def _scale_bar(self, pixels_per_km: float) -> tuple[float, str]:
        """The longest round length that takes under 100 pixels."""
        most_km, units = 100 / pixels_per_km, self._units
        large, small = units.length_unit, "ft" if units.miles else "m"
        unit = large if most_km >= UNIT_KM[large] else small
        most = most_km / UNIT_KM[unit]
        power = 10 ** np.floor(np.log10(most))
        length = power * max(step for step in (1, 2, 5) if step * power <= most)
        return round(length * UNIT_KM[unit] * pixels_per_km, 1), f"{length:,.10g} {unit}"


def svg_path(points: Floats) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist()) if len(points) else ""


def _along(line: LineString, distances: Floats) -> Floats:
    return shapely.get_coordinates(shapely.line_interpolate_point(line, distances))


def _roads(
    lines: Shapes, widths: Floats, labels: np.ndarray, colours: Categories
) -> Iterator[tuple[str, float, bool, str]]:
    """One path for each label and width. The first labels and the widest roads lie on top."""
    level = {label: at for at, label in enumerate(reversed(list(colours.colours)), start=1)}
    parts, of_line = shapely.get_parts(lines, return_index=True)
    keys = [(level.get(labels[at], 0) == len(level), widths[at], labels[at]) for at in of_line]
    for (_, width, label), same in groupby(sorted(range(len(parts)), key=keys.__getitem__), keys.__getitem__):
        path = "".join(svg_path(shapely.get_coordinates(parts[at])) for at in same)
        yield colours.colours.get(label, GREY), float(width), label in colours.dashed and width > 1.2, path


def _arrow(line: LineString) -> tuple[float, float, float]:
    """Downstream of the pin and clear of it, even if the cell is shorter than that."""
    behind, middle, ahead = _along(line, line.length / 2 + np.array([-1, 0, 1]) * min(line.length / 2, 20))
    heading = np.angle(complex(*(ahead - behind)))
    x, y = middle + 22 * np.array([np.cos(heading), np.sin(heading)])
    return round(x, 1), round(y, 1), round(np.degrees(heading))


def _placed(pins: list[tuple[str, Symbol, Floats]], taken: list[Polygon]) -> list[PlacedPin]:
    """Each pin steps aside from those before it. They are added to what is `taken`."""
    radius = 9.0 if len(pins) <= _FEW_PINS else 7.5
    rings = np.outer([2.6, 4.8], np.exp(0.25j * np.pi * np.array([-1, 3, 1, -3, -2, 2, 0, 4])))
    steps, used, placed = radius * np.r_[0, rings.ravel()], [complex(np.inf)], []
    for text, symbol, (x, y) in pins:
        home, places = (round(x, 1), round(y, 1)), complex(x, y) + steps
        free = places[np.abs(places[:, None] - used).min(axis=1) > 2.4 * radius]
        if text and len(free):
            used.append(free[0])
            at = round(free[0].real, 1), round(free[0].imag, 1)
            taken.append(shapely.Point(at).buffer(radius + 2, quad_segs=2))
            placed.append(PlacedPin(text, symbol, at, home, radius))
        else:
            placed.append(PlacedPin("", symbol, home, home, 3.0 if text else 0.7 * radius))
    return sorted(placed, key=lambda pin: bool(pin.text))


def _names(
    names: np.ndarray, stretches: Shapes, size: tuple[int, int], aside: float, taken: list[Polygon]
) -> list[tuple[str, float, float, float]]:
    """Write each street's name once, the main ones first, wherever nothing is in the way."""
    frame = shapely.box(3, 3, size[0] - 3, size[1] - 3)
    written: dict[str, tuple[str, float, float, float]] = {}
    parts, of_stretch = shapely.get_parts(shapely.clip_by_rect(stretches, 0, 0, *size), return_index=True)
    for name, line in zip(names[of_stretch], parts, strict=True):
        if len(written) * _PIXELS_PER_NAME >= size[0] * size[1]:
            break
        text = name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 1] + "…"
        for box, x, y, degrees in () if name in written else _beside(line, _LETTER_WIDTH * len(text), aside):
            if frame.contains(box) and not shapely.intersects(box, taken).any():
                taken.append(box.buffer(5, quad_segs=1))
                written[name] = text, x, y, degrees
                break
    return list(written.values())


def _beside(line: LineString, width: float, aside: float) -> Iterator[tuple[Polygon, float, float, float]]:
    """Where a text could go along a straight part, from the middle outwards: its box, x, y and degrees."""
    span = min(width, line.length)
    if span < 0.7 * width:
        return
    slack = (line.length - span) / 2
    for shift in sorted(np.linspace(-slack, slack, 2 * min(int(slack / 20), 10) + 1), key=abs):
        points = _along(line, slack + shift + span * np.linspace(0, 1, 5)) @ np.array([1, 1j])
        chord = points[-1] - points[0]
        if abs(chord) < 0.9 * span:
            continue
        ahead = chord / abs(chord) * (1 if chord.real > 0 else -1)
        if (bend := np.abs(((points - points[0]) / ahead).imag).max()) > _MOST_BEND:
            continue
        for side in (-1j, 1j):
            middle = points[[0, 2, 2, 4]].mean() + side * ahead * (aside + bend / 2)
            ends = [(end.real, end.imag) for end in middle + ahead * width * np.array([-0.5, 0.5])]
            box = shapely.LineString(ends).buffer(_NAME_HEIGHT / 2, cap_style="flat")
            yield box, round(middle.real, 1), round(middle.imag, 1), round(np.angle(ahead, deg=True), 1)
