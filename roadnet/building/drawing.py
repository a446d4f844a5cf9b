"""Where each cell is drawn: its line, and its place beside the other lanes of its road."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from roadnet.geometry import vertices
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, Shapes

LANDMARKS = 12


def drawn_lines(network: Network) -> Shapes:
    """One line a cell: its own, else a straight one between its junctions, else None.

    A network with no coordinates at all is laid out as a schematic, from its lengths.
    """
    missing = shapely.is_missing(network.geometry)
    if not missing.any():
        return network.geometry
    start, end = network.junctions
    if missing.all():
        places = _schematic(start, end, network.length_km)
    else:
        places, drawn = np.full((2 * len(network), 2), np.nan), network.geometry[~missing]
        places[start[~missing]], places[end[~missing]] = vertices(drawn, 0), vertices(drawn, -1)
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
    start, end = (vertices(lines, index) @ np.array([1, 1j]) for index in (0, -1))
    tips, _ = pd.factorize(np.concatenate([start, end]), use_na_sentinel=False)
    first, last = np.split(tips, 2)
    road, reverse = first * len(tips) + last, last * len(tips) + first
    lanes_of_road = pd.Series(lane).groupby(road)
    from_left = lanes_of_road.rank(method="first", ascending=False).to_numpy() - 1
    centred = from_left - (lanes_of_road.transform("size").to_numpy() - 1) / 2
    return np.where(np.isin(reverse, road) & (first != last), from_left + 0.5, centred)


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
        alone = len(members) == 1
        shape = np.zeros((1, 2)) if alone else points_by_distance(graph[members][:, members])[:, ::-1]
        # The first junction goes to the left, so that a corridor reads from left to right.
        shape *= np.where(shape[0] > shape.mean(axis=0), -1, 1)
        places[members] = shape - [shape[:, 0].min(), shape[:, 1].max() - top]
        top = places[members, 1].min() - float(np.median(length_km))
    return places


def points_by_distance(graph: csr_array) -> Floats:
    """Points whose distances are near those along a connected graph. Its longest extent lies along y.

    This is de Silva and Tenenbaum's landmark multidimensional scaling.
    """
    landmarks, rows = [0], [dijkstra(graph, directed=False, indices=[0])[0]]
    while len(landmarks) < min(LANDMARKS, graph.shape[0]):
        landmarks.append(int(np.min(rows, axis=0).argmax()))
        rows.append(dijkstra(graph, directed=False, indices=landmarks[-1:])[0])
    squares = np.square(rows)
    centred = squares - squares[:, landmarks].mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    values, vectors = np.linalg.eigh(-centred[:, landmarks] / 2)
    spread = np.sqrt(np.maximum(values[-2:], 1e-3 * values[-1]))
    return -centred.T @ (vectors[:, -2:] / spread) / 2
