"""Interpolate along the roads, from the cells that have a value to all, and find each cell's nearest."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays


def interpolation_weights(network: Network, known: Flags, *, any_class: bool = False) -> csr_array:
    """Weights, cells by cells, that interpolate linearly between the nearest known cells up and downstream.

    A cell draws on its own lane and road class if it can, else on its class; on the nearest in any
    direction if none lies up or downstream; and on other classes only with `any_class`. A row sums
    to 1, or is empty if the cell has nothing to draw on.
    """
    size = len(network)
    downstream = road_distances(network)
    upstream = csr_array(downstream.T)
    weights = csr_array((np.ones(known.sum()), (np.flatnonzero(known),) * 2), shape=(size, size))
    waiting = ~known
    for alike in _alike_cells(network, any_class):
        sources = np.flatnonzero(known & alike)
        for graphs in ((downstream, upstream), (csr_array(downstream.maximum(upstream)),)):
            if len(sources) and (waiting & alike).any():
                weights = weights + _inverse_distance_weights(
                    graphs, sources, np.flatnonzero(waiting & alike)
                )
                waiting = np.diff(weights.indptr) == 0
    return weights


def weighted_means(weights: csr_array, values: Floats) -> Floats:
    """Apply the weights along the last axis, passing over NaN. The result is NaN where nothing is left."""
    given = ~np.isnan(values)
    total, weight = weights @ np.where(given, values, 0).T, weights @ given.T
    return np.divide(total, weight, out=np.full(total.shape, np.nan), where=weight > 0).T


def road_distances(network: Network) -> csr_array:
    """From the middle of each cell to the middle of those that follow it."""
    turns = network.splitting_ratios.tocoo()
    km = (network.length_km[turns.row] + network.length_km[turns.col]) / 2
    return csr_array((km, (turns.row, turns.col)), shape=turns.shape)


def main_turns(turning: csr_array) -> Ints:
    """For each row of the `turning` flows, the column that takes the most; its own where the road ends."""
    return np.where(np.diff(turning.indptr) > 0, turning.argmax(axis=1), np.arange(turning.shape[0]))


def _alike_cells(network: Network, any_class: bool) -> Iterator[Flags]:
    """Sets of cells that may lend each other values, the most alike first."""
    road_class = pd.factorize(network.road_class)[0]
    by_lane = road_class * (network.lane.max() + 1) + network.lane
    for labels in (by_lane, road_class):
        yield from (labels == label for label in np.unique(labels))
    if any_class:
        yield np.ones(len(network), dtype=bool)


def _inverse_distance_weights(graphs: tuple[csr_array, ...], sources: Ints, cells: Ints) -> csr_array:
    """Inverse-distance weights on the nearest source in each graph."""
    found = [dijkstra(graph, indices=sources, min_only=True, return_predecessors=True) for graph in graphs]
    nearness = np.array([1 / np.maximum(km[cells], 1e-9) for km, _, _ in found])
    nearest = np.array([source[cells] for _, _, source in found])
    side, reached = np.nonzero(nearness)
    shares = nearness[side, reached] / nearness.sum(axis=0)[reached]
    return csr_array((shares, (cells[reached], nearest[side, reached])), shape=graphs[0].shape)


@dataclass(frozen=True, eq=False)
class Neighbours(ReadOnlyArrays):
    """Cells by sources, the nearest first. Where they run out, the index is -1 and the distance infinite."""

    index: Ints
    km: Floats

    def matrix(self, weights: Floats, sources: int) -> csr_array:
        """The `weights`, one for each neighbour, as a matrix of cells by all the `sources`."""
        cells, ranks = np.nonzero(self.index >= 0)
        return csr_array((weights[cells, ranks], (cells, self.index[cells, ranks])), (len(weights), sources))


def nearest(roads: csr_array, starts: Ints, labels: Ints, count: int) -> Neighbours:
    """Each cell's `count` nearest `labels` along the `roads`, where `starts` are the cells that carry them.

    This is Dijkstra's search from all starts at once. SciPy's must measure from each start to every cell,
    which is slower on a region (`benchmarks.replay_solvers`) and fills the memory.
    """
    ends, steps = roads.indices.tolist(), roads.data.tolist()
    links = [list(zip(ends[a:b], steps[a:b], strict=True)) for a, b in pairwise(roads.indptr)]
    found: list[dict[int, float]] = [{} for _ in links]
    queue = sorted((0.0, label, cell) for label, cell in zip(labels.tolist(), starts.tolist(), strict=True))
    while queue:
        km, label, cell = heapq.heappop(queue)
        if len(found[cell]) < count and label not in found[cell]:
            found[cell][label] = km
            for other, step in links[cell]:
                if len(found[other]) < count and label not in found[other]:
                    heapq.heappush(queue, (km + step, label, other))

    index, distance = np.full((len(links), count), -1), np.full((len(links), count), np.inf)
    for cell, met in enumerate(found):
        index[cell, : len(met)], distance[cell, : len(met)] = list(met), list(met.values())
    return Neighbours(index, distance)
