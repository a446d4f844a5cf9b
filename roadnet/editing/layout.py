"""A sketch for a network that came with no coordinates, so that it can be seen and drawn on."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from roadnet.arrays import Floats
from roadnet.network import Network

PIVOTS = 30
NOTE = "The sketch is laid out from the roads' lengths. It does not show where they really are."


def lay_out(network: Network) -> Network:
    """Place the junctions so that straight-line distances resemble distances by road.

    This is Brandes and Pich's pivot MDS, whose cost is linear in the number of roads.
    """
    nodes, ids = pd.factorize(np.r_[network.from_nodes, network.to_nodes])
    ends = nodes.reshape(2, -1)
    shortest = pd.Series(network.length_km).groupby(list(ends)).min()
    pairs = (shortest.index.get_level_values(0), shortest.index.get_level_values(1))
    points = _positions(_pivot_distances(csr_array((shortest.to_numpy(), pairs), shape=(len(ids), len(ids)))))
    drawn = np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1).sum()
    points *= network.length_km.sum() / (drawn or 1)
    # Junctions with the same neighbours land on one spot, so nudge them apart.
    points += np.random.default_rng(0).normal(scale=0.03 * np.median(network.length_km), size=points.shape)
    lines = np.asarray(shapely.linestrings(points[ends.T]))
    return replace(network, geometry=lines, geographic=False, notes=(*network.notes, NOTE))


def _pivot_distances(graph: csr_array) -> Floats:
    """Distances by road from a few junctions, each as far as can be from those before it."""
    rows, nearest = [], np.full(graph.shape[0], np.inf)
    for _ in range(min(PIVOTS, graph.shape[0])):
        rows.append(dijkstra(graph, directed=False, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, rows[-1])
    distances = np.column_stack(rows)
    return np.minimum(distances, 1.2 * distances[np.isfinite(distances)].max())


def _positions(distances: Floats) -> Floats:
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((len(distances), 2))
    points[:, : len(weights)] = (axes * np.sqrt(weights))[:, :2]
    return points
