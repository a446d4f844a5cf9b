"""Where roads lie and how they belong together, for any network: a map, a sketch or a bare table."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from roadnet.building.drawing import points_by_distance
from roadnet.editing.plane import km_per_unit
from roadnet.geometry import points_along
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, linked_groups, sum_by

CIRCUIT_ROADS = 30
# Roads are a selection, not a map, if they fall into so many pieces and none has this share of them.
MANY_PIECES, MAIN_PIECE_SHARE = 5, 0.8

_LAYOUTS: WeakKeyDictionary[Network, "Layout"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(ReadOnlyArrays):
    """Every array has one value or row a cell. Labels are numbered from 0.

    Attributes
    ----------
    rank
        The cell's place in the order of the ids. Random draws go by it, so that the order of rows is moot.
    start, end
        Labels of the cell's junctions.
    middle_km
        The point halfway along it, on a plane in km. Without a line, it follows from distances by road.
    leaving, arriving
        The direction of travel at its start and at its end, in radians; NaN without a line.
    carriageway
        A label shared by the lane cells of one direction of a road.
    road
        A label shared by all cells between the same two junctions.
    street
        A label shared by the cells of one name; -1 without a name.
    stretch
        A label shared by a run of carriageway that no road joins or leaves.
    on_through_route
        Whether the cell's piece of the network is whole enough for trips on it to mean something.
    has_unmapped_joins
        Whether roads that are not on the map may join it: in a selection of roads, and between stations.
    """

    rank: Ints
    start: Ints
    end: Ints
    middle_km: Floats
    leaving: Floats
    arriving: Floats
    carriageway: Ints
    road: Ints
    street: Ints
    two_way: Flags
    stretch: Ints
    on_through_route: Flags
    has_unmapped_joins: Flags

    @classmethod
    def of(cls, network: Network) -> "Layout":
        if (known := _LAYOUTS.get(network)) is None:
            known = _LAYOUTS[network] = cls._measured(network)
        return known

    @classmethod
    def _measured(cls, network: Network) -> "Layout":
        total = len(network)
        nodes = pd.factorize(np.r_[network.from_nodes, network.to_nodes], sort=True)[0]
        start, end = nodes[:total], nodes[total:]
        lines = _flat_lines(network)
        first, after, middle, before, last = (points_along(lines, share) for share in (0, 0.2, 0.5, 0.8, 1))
        names = pd.Series(network.names, dtype="str").str.casefold().str.strip()
        road = np.unique(np.minimum(start, end) * 2 * total + np.maximum(start, end), return_inverse=True)[1]
        if (undrawn := np.isnan(middle[:, 0])).any():
            one = np.unique(road, return_index=True)[1]
            of_roads = _completed(middle[one], start[one], end[one], network.length_km[one])
            middle[undrawn] = of_roads[road[undrawn]]
        carriageway = labels(start, end, np.where(network.lane > 0, -1, np.arange(total)))
        piece = linked_groups(network.turns[0], network.turns[1], total)
        through = _on_through_routes(network, piece, road)
        sizes = np.bincount(piece)
        selection = len(sizes) >= MANY_PIECES and sizes.max() < MAIN_PIECE_SHARE * total
        return cls(
            rank=id_ranks(network),
            start=start,
            end=end,
            middle_km=middle,
            leaving=_direction(after - first),
            arriving=_direction(last - before),
            carriageway=carriageway,
            road=road,
            street=pd.factorize(names.mask(names == ""))[0],
            two_way=np.isin(end * 2 * total + start, start * 2 * total + end) & (start != end),
            stretch=_stretches(network, carriageway),
            on_through_route=through,
            has_unmapped_joins=(selection & ~through) | np.isfinite(network.position_km),
        )

    @property
    def side_by_side(self) -> Floats:
        """How many cells share each cell's carriageway: 1, but in a lane-level network."""
        return np.bincount(self.carriageway)[self.carriageway].astype(float)

    @property
    def road_share(self) -> Floats:
        """Each cell's part in its road, so that a road weighs the same however many cells it has."""
        return 1 / np.bincount(self.road)[self.road]

    def street_km(self, length_km: Floats) -> Floats:
        """The whole length of each cell's street; NaN without a name."""
        totals = sum_by(self.street + 1, length_km * self.road_share, 1)
        return np.where(self.street < 0, np.nan, totals[self.street + 1])

    def bends(self, origin: Ints, target: Ints) -> Floats:
        """How sharp each turn is, from 0 for straight on to π; NaN without lines."""
        return np.abs((self.leaving[target] - self.arriving[origin] + np.pi) % (2 * np.pi) - np.pi)


def id_ranks(network: Network) -> Ints:
    """Each cell's place in the order of the ids."""
    return pd.factorize(network.cells, sort=True)[0]


def labels(*keys: np.ndarray) -> Ints:
    """Number the different combinations of the keys' values, from 0."""
    combined = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes, values = pd.factorize(key, use_na_sentinel=False)
        combined = pd.factorize(combined * len(values) + codes)[0]
    return combined


def _stretches(network: Network, carriageway: Ints) -> Ints:
    before, after = np.unique(carriageway[network.turns], axis=1)
    plain = (np.bincount(before)[before] == 1) & (np.bincount(after)[after] == 1)
    return linked_groups(before[plain], after[plain], carriageway.max() + 1)[carriageway]


def _on_through_routes(network: Network, piece: Ints, road: Ints) -> Flags:
    """In a layer of counted roads only, pieces are small, or few of their cells lead to each other."""
    circuit = connected_components(network.splitting_ratios, connection="strong")[1].astype(np.int64)
    in_circuit = sum_by(circuit, 1 / np.bincount(road)[road], 0)[circuit] >= CIRCUIT_ROADS
    return (sum_by(piece, in_circuit, 0) / np.bincount(piece) >= 0.5)[piece]


def _flat_lines(network: Network) -> np.ndarray:
    points = shapely.get_coordinates(network.geometry)
    if not len(points):
        return network.geometry.copy()
    centre = np.median(points, axis=0)
    scale = km_per_unit(network) * np.array([np.cos(np.radians(centre[1])) if network.geographic else 1, 1])
    return shapely.transform(network.geometry, lambda xy: (xy - centre) * scale)


def _direction(steps: Floats) -> Floats:
    return np.where(steps.any(axis=1), np.arctan2(steps[:, 1], steps[:, 0]), np.nan)


def _completed(middle: Floats, start: Ints, end: Ints, length_km: Floats) -> Floats:
    """Give a road with no line the place of the nearest that has one, or else lay its piece out."""
    missing = np.isnan(middle[:, 0])
    total, cells = len(middle), np.arange(len(middle))
    size = total + max(start.max(), end.max()) + 1
    halves = (np.r_[length_km, length_km] / 2, (np.r_[cells, cells], total + np.r_[start, end]))
    graph = coo_array(halves, shape=(size, size)).tocsr()
    middle = middle.copy()
    if not missing.all():
        found = dijkstra(
            graph, directed=False, indices=cells[~missing], min_only=True, return_predecessors=True
        )
        nearest = found[2][:total]
        middle[nearest >= 0] = middle[nearest[nearest >= 0]]
    piece = connected_components(graph, directed=False)[1][:total]
    lost = np.isnan(middle[:, 0])
    # Pieces are set far apart, since nothing says that they are near each other.
    middle[lost] = 1000.0 * np.column_stack(np.divmod(piece[lost] + 1, 1000))
    for label in np.flatnonzero(np.bincount(piece[lost], minlength=1) > 2):
        members = cells[piece == label]
        nodes = np.r_[members, total + np.unique(np.r_[start[members], end[members]])]
        middle[members] += points_by_distance(graph[nodes][:, nodes])[: len(members)]
    return middle
