"""Find cells by where they are: near a point, inside an area, or opposite one another."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from roadnet.errors import InputError
from roadnet.geometry import midpoints
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints

MAX_SNAP_M = 250.0
MAX_BEARING_ERROR = 60.0
EARTH_RADIUS_M = 6_371_009.0
# Lines closer together than this are one centre line, drawn once for each direction.
SAME_LINE_M = 0.5
# Ramps are often drawn only roughly, so one this many times as far off, and so many metres more, is a rival.
_RIVAL_TIMES, _RIVAL_M = 5, 30.0
_MAIN_LINES = ("motorway", "trunk")


@dataclass(frozen=True)
class Snap:
    """Where a point meets the network.

    Attributes
    ----------
    cells
        Every lane of the carriageway; empty if no road near enough heads the right way.
    distance_m
        To that carriageway, or to the nearest road if `cells` is empty.
    ambiguous
        The point has no bearing and lies on the centre line of a two-way road, so the direction is a guess.
    ramp
        A ramp that the point may be on, where it was put on the main line beside it.
    """

    cells: tuple[str, ...]
    distance_m: float
    ambiguous: bool = False
    ramp: str = ""


def snap_points(
    network: Network,
    *,
    lat: ArrayLike,
    lon: ArrayLike,
    bearing: ArrayLike | None = None,
    max_distance_m: float = MAX_SNAP_M,
    drives_on_left: bool = False,
    on_ramp: ArrayLike = False,
) -> list[Snap]:
    """Match each point to the nearest carriageway that heads its way.

    `bearing` is the direction of travel in degrees clockwise from north, NaN where unknown. Without one,
    the side of the road that the point is on chooses between the directions of a two-way road. A point that
    is `on_ramp` takes the nearest ramp, if one is near enough.
    """
    if not network.is_on_map:
        raise InputError(f"{network.name} has no longitudes and latitudes. Give cell ids instead of points.")
    places = np.column_stack([np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)])
    if (bad := ~(np.abs(places) <= (180, 90)).all(axis=1)).any():
        x, y = places[bad][0]
        raise InputError(f"lat {y:g}, lon {x:g} is no place on Earth. Give degrees (WGS 84).")
    bearings = np.broadcast_to(np.asarray(np.nan if bearing is None else bearing, dtype=float), len(places))
    finder = _RoadFinder(network, max_distance_m, kerb_side=1 if drives_on_left else -1)
    return list(map(finder.snap, places, bearings, np.broadcast_to(np.asarray(on_ramp), len(places))))


def cells_in_areas(network: Network, areas: Iterable[shapely.Geometry]) -> frozenset[str]:
    """The cells whose midpoint, where a sensor would stand, lies in any of the polygons."""
    x, y = midpoints(network.geometry).T
    inside = np.zeros(len(network), dtype=bool)
    for area in areas:
        inside |= shapely.intersects_xy(shapely.make_valid(area), x, y)
    return frozenset(network.cells[inside])


def carriageways(network: Network) -> Ints:
    """For each cell, the position of the first lane of its carriageway; its own if it is not a lane."""
    first = np.arange(len(network))
    latest: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for position in np.flatnonzero(network.lane > 0).tolist():
        lanes = latest[network.from_nodes[position], network.to_nodes[position]]
        # A lane number that comes round again starts a parallel road.
        if network.lane[position] in lanes:
            lanes.clear()
        lanes[network.lane[position]] = position
        first[position] = min(lanes.values())
    return first


def lanes_of(network: Network, cell: str) -> tuple[str, ...]:
    """The cell and the other lanes of its carriageway."""
    first = carriageways(network)
    return tuple(network.cells[first == first[network.positions([cell], source="The road")[0]]])


def opposite_of(network: Network, cell: str) -> tuple[str, ...]:
    """The lanes of the cell's other direction; none if it is one-way."""
    lanes = lanes_of(network, cell)
    start, end = network.from_nodes[network.index[cell]], network.to_nodes[network.index[cell]]
    nearby = np.flatnonzero((network.from_nodes == start) | (network.from_nodes == end))
    pair = next((pair for pair in _opposite_pairs(network, nearby) if cell in pair), ())
    return tuple(other for other in pair if other not in lanes)


def opposite_pairs(network: Network) -> list[tuple[str, ...]]:
    """The cells of both directions, with all their lanes, for each two-way road."""
    return _opposite_pairs(network, np.arange(len(network)))


def _opposite_pairs(network: Network, among: Ints) -> list[tuple[str, ...]]:
    lanes: dict[int, list[str]] = defaultdict(list)
    for cell, first in zip(network.cells[among], carriageways(network)[among], strict=True):
        lanes[first].append(cell)
    unmatched: dict[tuple[str, str], list[int]] = defaultdict(list)
    pairs = []
    for road in lanes:
        start, end = network.from_nodes[road], network.to_nodes[road]
        if start != end and (others := unmatched[end, start]):
            other = others.pop(int(np.abs(network.length_km[others] - network.length_km[road]).argmin()))
            pairs.append((*lanes[other], *lanes[road]))
        else:
            unmatched[start, end].append(road)
    return pairs


class _RoadFinder:
    """The network's straight pieces, indexed on the Mercator plane, where bearings are true."""

    def __init__(self, network: Network, max_distance_m: float, kerb_side: int) -> None:
        points, cell = shapely.get_coordinates(network.geometry, return_index=True)
        points = _mercator(points)
        piece = (cell[1:] == cell[:-1]) & (points[1:] != points[:-1]).any(axis=1)
        self.starts, self.steps = points[:-1][piece], np.diff(points, axis=0)[piece]
        pieces = shapely.linestrings(np.stack([self.starts, points[1:][piece]], axis=1))
        self.tree = shapely.STRtree(np.asarray(pieces))
        self.cells, self.carriageways = network.cells, carriageways(network)
        self.roads = self.carriageways[cell[1:][piece]]
        classes = network.road_class.astype(str)
        self.is_ramp = np.isin(classes, [f"{name}_link" for name in _MAIN_LINES])[self.roads]
        self.is_main_line = np.isin(classes, _MAIN_LINES)[self.roads]
        self.max_distance_m, self.kerb_side = max_distance_m, kerb_side

    def snap(self, place: Floats, bearing: float, on_ramp: bool) -> Snap:
        xy = _mercator(place[None])[0]
        point, metres = shapely.Point(xy), EARTH_RADIUS_M * np.cos(np.radians(place[1]))
        near = np.sort(self.tree.query(point, predicate="dwithin", distance=self.max_distance_m / metres))
        near = near[self._heads_towards(near, bearing)]
        if on_ramp and self.is_ramp[near].any():
            near = near[self.is_ramp[near]]
        if not len(near):
            _, gaps = self.tree.query_nearest(point, return_distance=True)
            return Snap((), float(gaps.min(initial=np.inf) * metres))
        distances = shapely.distance(point, self.tree.geometries[near]) * metres
        best, ambiguous = int(distances.argmin()), False
        steps = self.steps[near]
        oncoming = (distances <= distances[best] + SAME_LINE_M) & (_cosines(steps, steps[best]) < -0.9)
        if np.isnan(bearing) and oncoming.any():
            (dx, dy), (x, y) = steps[best], xy - self.starts[near[best]]
            leftward_m = (dx * y - dy * x) / np.hypot(dx, dy) * metres
            ambiguous = bool(abs(leftward_m) < SAME_LINE_M)
            if leftward_m * self.kerb_side < 0:
                best = int(np.where(oncoming, distances, np.inf).argmin())
        lanes = self.cells[self.carriageways == self.roads[near[best]]]
        to_ramps = np.where(self.is_ramp[near], distances, np.inf)
        rivals = self.is_main_line[near[best]] and to_ramps.min() < _RIVAL_TIMES * distances[best] + _RIVAL_M
        ramp = self.cells[self.roads[near[to_ramps.argmin()]]] if rivals else ""
        return Snap(tuple(lanes), float(distances[best]), ambiguous, ramp)

    def _heads_towards(self, pieces: Ints, bearing: float) -> Flags:
        if np.isnan(bearing):
            return np.ones(len(pieces), dtype=bool)
        heading = np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
        return _cosines(self.steps[pieces], heading) >= np.cos(np.radians(MAX_BEARING_ERROR))


def _cosines(steps: Floats, direction: Floats) -> Floats:
    return steps @ direction / (np.linalg.norm(steps, axis=1) * np.linalg.norm(direction))


def _mercator(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([lon, np.arcsinh(np.tan(lat))])
