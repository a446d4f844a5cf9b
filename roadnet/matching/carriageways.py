"""A network's carriageways on a plane in metres: which lie near a point, and which is whose other half."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from roadnet.editing.plane import Plane, km_per_unit
from roadnet.geometry import point_coordinates
from roadnet.matching.names import name_similarity
from roadnet.network import Network
from roadnet.snapping import carriageways, opposite_pairs
from roadnet.support.arrays import Flags, Floats, Ints

# The widest gap between the two halves of a divided road: a motorway, a road of one name, and any other.
MOTORWAY_GAP_M, NAMED_GAP_M, OTHER_GAP_M = 150.0, 80.0, 40.0
# A heading is taken over this much road to each side, which smooths out the kinks of a drawn line.
_HEADING_M = 12.0
_ONCOMING_DEGREES = 145
_SAME_LINE_M = 2.0
_MOST_NEARBY = 60


@dataclass(frozen=True, eq=False)
class Nearby:
    """Carriageways near a point, nearest first, each with its closest point and its heading there."""

    roads: Ints
    distance_m: Floats
    feet: Floats
    bearing: Floats

    def __len__(self) -> int:
        return len(self.roads)


class Carriageways:
    """A road is a carriageway, known by the position of its first lane."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.road_of = carriageways(network)
        self._lanes = pd.Series(self.road_of).groupby(self.road_of).indices

    def cells(self, *roads: int) -> tuple[str, ...]:
        """The ids of all their lanes."""
        return tuple(cell for road in roads for cell in self.network.cells[self.lanes(road)])

    def lanes(self, road: int) -> Ints:
        return np.asarray(self._lanes[road])

    def label(self, road: int) -> str:
        name, cell = self.network.names[road], self.network.cells[road]
        return f"{name} (cell '{cell}')" if name else f"cell '{cell}'"

    @cached_property
    def scale(self) -> Floats:
        """Metres to a unit of the network's own coordinates."""
        points = shapely.get_coordinates(self.network.geometry)
        x, y = np.median(points, axis=0) if len(points) else (0, 0)
        plane = Plane.around((x, y), geographic=self.network.geographic)
        return plane.scale * km_per_unit(self.network) * 1000

    @cached_property
    def lines(self) -> np.ndarray:
        return shapely.transform(self.network.geometry, lambda points: points * self.scale)

    @cached_property
    def tree(self) -> shapely.STRtree:
        is_road = (self.road_of == np.arange(len(self.network))) & (shapely.length(self.lines) > 0)
        lines = self.lines.copy()
        lines[~is_road] = None
        return shapely.STRtree(lines)

    @cached_property
    def reverse(self) -> Ints:
        """For each road, the one that joins the same junctions the other way; -1 if none does."""
        reverse = np.full(len(self.network), -1)
        for pair in opposite_pairs(self.network):
            one, other = (self.road_of[self.network.index[cell]] for cell in (pair[0], pair[-1]))
            reverse[one], reverse[other] = other, one
        return reverse

    @cached_property
    def junctions(self) -> frozenset[str]:
        """The nodes at which three or more streets meet."""
        ends = np.column_stack([self.network.from_nodes, self.network.to_nodes])
        neighbours = pd.DataFrame(np.vstack([ends, ends[:, ::-1]])).drop_duplicates()[0].value_counts()
        return frozenset(neighbours.index[neighbours >= 3])

    def point_along(self, roads: Ints, metres: Floats | float) -> Floats:
        lines = self.lines[roads]
        points = shapely.line_interpolate_point(lines, np.clip(metres, 0, shapely.length(lines)))
        return point_coordinates(points)

    def to_ends_m(self, roads: Ints, xy: Floats) -> list[Floats]:
        """How far a point is from the roads' starts, and from their ends."""
        return [np.hypot(*(self.point_along(roads, metres) - xy).T) for metres in (0, np.inf)]

    def bearing(self, roads: Ints, metres: Floats | float, reach_m: float = _HEADING_M) -> Floats:
        """The heading so far along each road, in degrees clockwise from north."""
        metres = np.minimum(metres, shapely.length(self.lines[roads]))
        step = self.point_along(roads, metres + reach_m) - self.point_along(roads, metres - reach_m)
        return np.degrees(np.arctan2(*step.T))

    def near(self, xy: Floats, reach_m: float) -> Nearby:
        point = shapely.Point(xy)
        roads = np.sort(self.tree.query(point, predicate="dwithin", distance=reach_m))
        distances = shapely.distance(point, self.lines[roads])
        order = np.argsort(distances, kind="stable")[:_MOST_NEARBY]
        roads, along = roads[order], shapely.line_locate_point(self.lines[roads[order]], point)
        return Nearby(roads, distances[order], self.point_along(roads, along), self.bearing(roads, along))

    def distance_m(self, xy: Floats) -> float:
        """To the nearest road, however far."""
        return float(self.tree.query_nearest(shapely.Point(xy), return_distance=True)[1].min(initial=np.inf))

    def other_halves(self, near: Nearby) -> Ints:
        """For each nearby road, the place in `near` of its opposite direction; -1 if it is one-way.

        That is its reverse, or else the nearest oncoming one-way road that is abreast, of its class, and
        not named differently.
        """
        roads = near.roads
        steps = near.feet[None] - near.feet[:, None]
        gap = np.hypot(steps[..., 0], steps[..., 1])
        oncoming = angle_between(near.bearing[:, None], near.bearing) > _ONCOMING_DEGREES
        is_reverse = self.reverse[roads, None] == roads
        same_line = oncoming & (gap < _SAME_LINE_M)
        one_way = (self.reverse[roads] < 0) & ~same_line.any(axis=1)
        one, other = np.nonzero(oncoming & one_way & one_way[:, None])
        apart = np.full(gap.shape, np.inf)
        apart[one, other] = self._apart_m(roads[one], roads[other], near.bearing[one], steps[one, other])
        same_line &= self.reverse[roads, None] < 0
        rank = np.select([is_reverse, same_line], [-1, gap], apart)
        return np.where(np.isfinite(rank).any(axis=1), rank.argmin(axis=1), -1)

    def divided(self, among: Ints) -> tuple[Ints, Ints]:
        """Those of these roads that are half of a divided road, and the other half of each among them.

        The rule is that of `other_halves`, applied at the middle of each road.
        """
        roads = np.unique(among)
        roads = roads[(self.reverse[roads] < 0) & (shapely.length(self.lines[roads]) > 0)]
        lines = self.lines[roads]
        half = shapely.length(lines) / 2
        middles = self.point_along(roads, half)
        points = np.asarray(shapely.points(middles))
        one, other = shapely.STRtree(lines).query(points, predicate="dwithin", distance=MOTORWAY_GAP_M)
        along = shapely.line_locate_point(lines[other], points[one])
        bearing = self.bearing(roads, half)[one]
        oncoming = angle_between(bearing, self.bearing(roads[other], along)) > _ONCOMING_DEGREES
        one, other, along, bearing = one[oncoming], other[oncoming], along[oncoming], bearing[oncoming]
        steps = self.point_along(roads[other], along) - middles[one]
        apart = self._apart_m(roads[one], roads[other], bearing, steps)
        order = np.argsort(apart, kind="stable")[: np.isfinite(apart).sum()]
        nearest = order[np.unique(one[order], return_index=True)[1]]
        return roads[one[nearest]], roads[other[nearest]]

    def _apart_m(self, one: Ints, other: Ints, bearing: Floats, steps: Floats) -> Floats:
        """How far apart pairs of oncoming roads are, as halves of one road; infinite if they cannot be."""
        classes, names, heading = self.network.road_class, self.network.names, np.radians(bearing)
        gap = np.hypot(*steps.T)
        ahead = np.abs(steps[:, 0] * np.sin(heading) + steps[:, 1] * np.cos(heading))
        fits = (classes[one] == classes[other]) & (ahead < 10 + gap / 2)
        widest = map(_widest_gap_m, classes[one[fits]], names[one[fits]], names[other[fits]])
        fits[fits] = gap[fits] <= list(widest)
        return np.where(fits, gap + ahead, np.inf)

    def share_a_node(self, road: int, others: Ints) -> Flags:
        ends = [self.network.from_nodes[road], self.network.to_nodes[road]]
        return np.isin(self.network.from_nodes[others], ends) | np.isin(self.network.to_nodes[others], ends)


def angle_between(one: Floats | float, other: Floats | float) -> Floats:
    """In degrees, from 0 to 180."""
    return np.abs((np.subtract(one, other) + 180) % 360 - 180)


def _widest_gap_m(road_class: str, name: str, other_name: str) -> float:
    if road_class.endswith("_link") or (name and other_name and name_similarity(name, other_name) < 0.5):
        return 0.0
    if road_class in ("motorway", "trunk"):
        return MOTORWAY_GAP_M
    return NAMED_GAP_M if name and other_name else OTHER_GAP_M
