"""A network pulled straight: how far along the road each cell lies, and what a planner calls that place."""

import heapq
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from planner.views.units import Units
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, Texts, filled


def is_corridor(network: Network) -> bool:
    """Whether it is one road, its lanes and its ramps: a chain of junctions once the loose ends are cut."""
    roads = np.unique(np.sort(network.junctions.T, axis=1), axis=0)
    degree = np.bincount(roads.ravel())
    spine = roads[(degree[roads] > 1).all(axis=1)]
    return len(roads) == len(degree) - 1 and np.bincount(spine.ravel(), minlength=1).max() <= 2


def lane_layout(network: Network) -> tuple[Floats, Ints]:
    """Each cell's start in km, and its row. Bars in one row never overlap."""
    start_km = _start_km(network)
    end_km = start_km + network.length_km
    lanes, rows, height = _lane_numbers(network), np.zeros(len(network), dtype=np.int64), 0
    # Lanes keep their order, the slow one lowest. Ramps go below it, as they lie on the road.
    for lane in np.unique(lanes[lanes > 0]):
        cells = lanes == lane
        rows[cells] = height + _packed(start_km[cells], end_km[cells])
        height = rows[cells].max() + 1
    rows[lanes == 0] = -1 - _packed(start_km[lanes == 0], end_km[lanes == 0])
    return start_km, rows


@lru_cache(maxsize=4)
def place_names(network: Network, units: Units) -> dict[str, str]:
    """By cell: its name, on a corridor its post or distance, and last its id in the planner's files."""
    places = corridor_places(network, units) if is_corridor(network) else network.names
    pairs = zip(network.cells, places, strict=True)
    return {cell: f"{place} ({cell})" if place else cell for cell, place in pairs}


def corridor_places(network: Network, units: Units) -> Texts:
    """Each cell's name and distance, such as "Meylan, 0.2 km"."""
    # A station is known by its own kilometre post, which is seldom at the middle of its cell.
    posts = filled(network.position_km, along_corridor(network)[0])
    pairs = zip(network.names, (distance_text(km, units) for km in posts), strict=True)
    return np.array([f"{name}, {distance}" if name else distance for name, distance in pairs], dtype=object)


def along_corridor(network: Network) -> tuple[Floats, Flags, Flags]:
    """How far its traffic has come by each cell's middle, whether it runs the first way, and is no ramp."""
    start_km, row = lane_layout(network)
    middle_km, (start, end) = start_km + network.length_km / 2, network.junctions
    main = row >= 0 if (row >= 0).any() else row < 0
    # A junction lies among the middles of the main line's cells that meet there.
    junction_km = pd.Series(np.tile(middle_km[main], 2)).groupby(np.r_[start[main], end[main]]).mean()
    onward = ~(main & (junction_km.reindex(end).to_numpy() < junction_km.reindex(start).to_numpy()))
    return np.where(onward, middle_km, (start_km + network.length_km)[main].max() - middle_km), onward, main


def distance_text(km: float, units: Units) -> str:
    return f"{units.lengths(km):,.1f} {units.length_unit}"


def _lane_numbers(network: Network) -> Ints:
    """0 for a ramp. Where lanes are not told apart, a whole carriageway counts as lane 1."""
    if network.lane.any():
        return network.lane
    return np.array([not kind.endswith("_link") for kind in network.road_class], dtype=np.int64)


def _start_km(network: Network) -> Floats:
    start, end = network.junctions
    count = int(max(start.max(), end.max())) + 1
    _, first = np.unique(start * count + end, return_index=True)
    graph = coo_array((network.length_km[first], (start[first], end[first])), shape=(count, count)).tocsr()
    if not is_corridor(network) or connected_components(graph, directed=False)[0] > 1:
        origins = np.unique(start[network.entries]) if network.entries.size else [0]
        return np.nan_to_num(dijkstra(graph, indices=origins, min_only=True), posinf=0)[start]
    # Walking against the traffic too puts each on-ramp where it joins.
    # From an end, since a two-way road runs onward to both sides of any other junction.
    end_junction = breadth_first_order(graph, 0, directed=False)[0][-1]
    order, parent = breadth_first_order(graph, end_junction, directed=False)
    onward, back = graph[parent[order[1:]], order[1:]], graph[order[1:], parent[order[1:]]]
    km = np.zeros(count)
    for junction, step in zip(order[1:], np.where(onward > 0, onward, -back), strict=True):
        km[junction] = km[parent[junction]] + step
    return np.minimum(km[start], km[end]) - km.min()


def _packed(start_km: Floats, end_km: Floats) -> Ints:
    """The lowest free row for each bar, taken from left to right."""
    rows = np.zeros(len(start_km), dtype=np.int64)
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for bar in np.lexsort((-end_km, start_km.round(6))):
        while busy and busy[0][0] <= start_km[bar] + 1e-6:
            heapq.heappush(free, heapq.heappop(busy)[1])
        rows[bar] = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (end_km[bar], rows[bar]))
    return rows
