"""The exact problem over some of a network's sites."""

import numpy as np
from scipy.sparse import csr_array

from flowmodel.variation.covariance import batches, columns
from flowmodel.variation.model import FlowModel
from placement.robust.clock import Clock
from placement.robust.problem import Problem
from roadnet.support.arrays import Flags

MOST_POOL_CELLS = 5500


class Pool:
    """Cells whose exact covariances are known. Each new problem solves only for the cells that are new."""

    def __init__(self, model: FlowModel) -> None:
        self._model = model
        self._cells = np.empty(0, dtype=np.int64)
        self._matrices = np.empty((0, 0)), np.empty((0, 0))

    def problem(self, members: csr_array, kept: Flags, clock: Clock) -> Problem:
        """`members` is sites by cells."""
        model, cells = self._model, members.indices.astype(np.int64)
        place = np.full(len(model.noise), -1)
        place[self._cells] = np.arange(len(self._cells))
        known, new = np.flatnonzero(place[cells] >= 0), np.flatnonzero(place[cells] < 0)
        covariance, relevance = matrices = np.empty((len(cells),) * 2), np.empty((len(cells),) * 2)
        for matrix, old in zip(matrices, self._matrices, strict=True):
            matrix[np.ix_(known, known)] = old[np.ix_(place[cells[known]], place[cells[known]])]
        self._cells, self._matrices = cells, matrices
        for batch in batches(len(new)):
            clock.progress(batch.start / len(new), "Relating the roads")
            rows = new[batch]
            once = columns(model.covariance, cells[rows])
            twice = model.covariance.times(model.weights[:, None] * once)
            for matrix, product in ((covariance, once[cells]), (relevance, twice[cells])):
                matrix[:, rows], matrix[rows] = product, product.T
        covariance[new, new] += model.noise[cells[new]]
        return Problem(
            covariance=covariance,
            noise=model.noise[cells],
            relevance=relevance,
            prior=float(model.weights @ model.covariance.variance),
            widths=np.diff(members.indptr).astype(np.int64),
            kept=kept,
        )
