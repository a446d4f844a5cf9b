"""Each cell's few nearest sources along the roads, in time that grows with the network alone."""

import heapq
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from roadnet.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Cells by sources, the nearest first. Where they run out, the index is -1 and the distance infinite."""

    index: Ints
    km: Floats


def nearest(roads: csr_array, starts: Ints, labels: Ints, count: int) -> Neighbours:
    """Spread each label from the `starts` that carry it, until every cell has met `count` labels."""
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
