"""Where each cell is drawn: its line, and its place beside the other lanes of its road."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, Shapes

PIVOTS = 30


def drawn_lines(network: Network) -> Shapes:
    """One line a cell: its own, else a straight one between its junctions, else None.

    A network with no coordinates at all is laid out as a schematic, from its lengths.
    """
    missing = shapely.is_missing(network.geometry)
    if not missing.any():
        return network.geometry
    start, end = junction_numbers(network)
    if missing.all():
        places = _schematic(start, end, network.length_km)
    else:
        places = _known_junctions(network.geometry[~missing], start[~missing], end[~missing], 2 * len(start))
        places = _beside_their_neighbours(places, start, end)
    ends = np.stack([places[start], places[end]], axis=1)
    straight = missing & np.isfinite(ends).all(axis=(1, 2))
    lines = network.geometry.copy()
    lines[straight] = shapely.linestrings(ends[straight])
    return lines


def lane_slots(lines: Shapes, lane: Ints) -> Floats:
    """How many lane widths to the right of its line each cell is drawn.

    Cells that share both ends lie side by side, the slow lane outermost. A one-way road is centred
    on its line; each direction of a two-way road keeps to the right.
    """
    start, end = (_tip(lines, index) @ np.array([1, 1j]) for index in (0, -1))
    tips, _ = pd.factorize(np.concatenate([start, end]), use_na_sentinel=False)
    first, last = np.split(tips, 2)
    road, reverse = first * len(tips) + last, last * len(tips) + first
    lanes_of_road = pd.Series(lane).groupby(road)
    from_left = lanes_of_road.rank(method="first", ascending=False).to_numpy() - 1
    centred = from_left - (lanes_of_road.transform("size").to_numpy() - 1) / 2
    return np.where(np.isin(reverse, road) & (first != last), from_left + 0.5, centred)


def junction_numbers(network: Network) -> tuple[Ints, Ints]:
    """Each cell's first and last junction, numbered from 0."""
    numbers, _ = pd.factorize(np.concatenate([network.from_nodes, network.to_nodes]))
    return numbers[: len(network)], numbers[len(network) :]


def _tip(lines: Shapes, index: int) -> Floats:
    points = shapely.get_point(lines, index)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def _known_junctions(lines: Shapes, start: Ints, end: Ints, count: int) -> Floats:
    places = np.full((count, 2), np.nan)
    places[start], places[end] = _tip(lines, 0), _tip(lines, -1)
    return places


def _beside_their_neighbours(places: Floats, start: Ints, end: Ints) -> Floats:
    """Give the loose end of a cell, such as a zone's entry, a place a short way from its known end."""
    lengths = np.hypot(*(places[end] - places[start]).T)
    stub = np.nanmedian(lengths) / 4
    placed = places.copy()
    for loose, known, side in ((start, end, -1), (end, start, 1)):
        stubs = np.isnan(places[loose, 0]) & np.isfinite(places[known, 0])
        placed[loose[stubs]] = places[known[stubs]] + stub * np.array([side, 1])
    return placed


def _schematic(start: Ints, end: Ints, length_km: Floats) -> Floats:
    """Lay each connected part out by itself, one below another."""
    roads = pd.DataFrame({"start": start, "end": end, "km": length_km}).groupby(["start", "end"])["km"].min()
    count = int(max(start.max(), end.max())) + 1
    pairs = roads.index.get_level_values(0), roads.index.get_level_values(1)
    graph = coo_array((roads.to_numpy(), pairs), shape=(count, count)).tocsr()
    _, part = connected_components(graph, directed=False)
    places, top = np.zeros((count, 2)), 0.0
    for members in pd.Series(part).groupby(part).indices.values():
        shape = _pivot_scaling(graph[members][:, members])
        places[members] = shape - [shape[:, 0].min(), shape[:, 1].max() - top]
        top = places[members, 1].min() - float(np.median(length_km))
    return places


def _pivot_scaling(graph: csr_array) -> Floats:
    """Points whose distances resemble the road distances: Brandes and Pich's pivot MDS."""
    distances = [dijkstra(graph, directed=False, indices=[0])[0]]
    nearest = distances[0]
    while len(distances) < min(PIVOTS, graph.shape[0]):
        distances.append(dijkstra(graph, directed=False, indices=[int(nearest.argmax())])[0])
        nearest = np.minimum(nearest, distances[-1])
    squared = np.square(distances).T
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    axes, strength, _ = np.linalg.svd(centred, full_matrices=False)
    shape = np.zeros((graph.shape[0], 2))
    shape[:, : len(strength[:2])] = axes[:, :2] * np.sqrt(strength[:2])
    # The first junction goes to the left, so that a corridor reads from left to right.
    shape *= np.where(shape[0] > 0, -1, 1)
    return shape * np.max(distances) / (np.ptp(shape[:, 0]) or 1)
