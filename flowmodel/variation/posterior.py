"""What is still unknown about the flows once some cells are read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dtrtri
from scipy.sparse import csr_array

from flowmodel.variation.covariance import BATCH, Covariance, among, batches, columns, scatter
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays

HELD_NUMBERS = 30_000_000


@dataclass(frozen=True, eq=False)
class Posterior(ReadOnlyArrays):
    """The covariance left after reading `cells`, each with its `noise` variance. A cell may be read twice."""

    prior: Covariance
    cells: Ints
    noise: Floats

    @cached_property
    def _held(self) -> Floats | None:
        """The sensors' columns of the prior, if they fit in memory; else each use solves for them again."""
        total = len(self.prior.variance)
        if total * len(self.cells) > HELD_NUMBERS:
            return None
        held = np.empty((total, len(self.cells)))
        for batch in batches(len(self.cells)):
            held[:, batch] = columns(self.prior, self.cells[batch])
        return held

    @cached_property
    def whitening(self) -> Floats:
        """The matrix that turns the readings into independent ones of unit variance."""
        if not len(self.cells):
            return np.empty((0, 0))
        readings = among(self.prior, self.cells) if self._held is None else self._held[self.cells]
        readings[np.diag_indices_from(readings)] += self.noise
        return dtrtri(cholesky(readings.T, lower=True, overwrite_a=True), lower=1, overwrite_c=1)[0]

    def weigh(self, readings: Floats) -> Floats:
        """Multiply by the inverse covariance of the readings."""
        return self.whitening.T @ (self.whitening @ readings)

    def spread(self, weights: Floats) -> Floats:
        """Every cell's covariance with these combinations of the readings."""
        if self._held is not None:
            return self._held @ weights
        return self.prior.times(scatter(weights, self.cells, len(self.prior.variance)))

    def times(self, vectors: Floats) -> Floats:
        product = self.prior.times(vectors)
        return product - self.spread(self.weigh(product[self.cells]))

    @cached_property
    def variance(self) -> Floats:
        left = self.prior.variance.copy()
        for batch in batches(len(self.cells)):
            left -= np.square(self.spread(self.whitening[batch].T)).sum(axis=1)
        return np.maximum(left, 0)

    def contributions(self, own: csr_array) -> Iterator[tuple[Floats, Floats]]:
        """What each site (`own` is sites by readings) tells that the others do not.

        Yields the combinations of readings that hold it, and their `spread` X. Losing the site adds
        X Xᵀ to the covariance.
        """
        pending: list[Floats] = []
        for site in range(own.shape[0]):
            readings = own.indices[own.indptr[site] : own.indptr[site + 1]]
            precision = self.whitening.T @ self.whitening[:, readings]
            root = cholesky(precision[readings], lower=True)
            pending.append(solve_triangular(root, precision.T, lower=True).T)
            widths = np.cumsum([weights.shape[1] for weights in pending])
            if widths[-1] >= BATCH or site == own.shape[0] - 1:
                yield from zip(pending, np.hsplit(self.spread(np.hstack(pending)), widths[:-1]), strict=True)
                pending = []
