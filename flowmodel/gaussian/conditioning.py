"""What is still unknown of Gaussian variables once some of them, or sums of them, are observed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dlauum, dtrtri
from scipy.sparse import csr_array

from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays

BATCH = 64
HELD_NUMBERS = 30_000_000


class Covariance(Protocol):
    """A cells-by-cells covariance, known by its diagonal and its products."""

    @property
    def variance(self) -> Floats: ...

    def times(self, vectors: Floats) -> Floats: ...


class NoisyReadings:
    """Noisy observations, known by their `covariance` with the noise in it."""

    def __init__(self, covariance: Floats) -> None:
        root = cholesky(covariance.T, lower=True, check_finite=False)
        self.log_determinant = 2 * float(np.log(root.diagonal()).sum())
        # Turns the observations into independent ones of unit variance.
        self.whitening: Floats = dtrtri(root, lower=1, overwrite_c=1)[0] if len(root) else root

    def weigh(self, values: Floats) -> Floats:
        """Multiply by the inverse covariance."""
        return self.whitening.T @ (self.whitening @ values)

    def precision(self) -> Floats:
        """The inverse covariance."""
        lower = dlauum(self.whitening, lower=1)[0] if len(self.whitening) else self.whitening
        return lower + np.tril(lower, -1).T

    def left_out(self, residual: Floats, groups: Ints | None = None) -> tuple[Floats, Floats]:
        """How far each observation lies above its estimate from the others, and the variance of that.

        Parameters
        ----------
        residual
            Each observation less its mean.
        groups
            Observations of one label are left out together.
        """
        pull, variance = self.weigh(residual), 1 / np.square(self.whitening).sum(axis=0)
        miss = pull * variance
        for label in () if groups is None else np.flatnonzero(np.bincount(groups) > 1):
            together = np.flatnonzero(groups == label)
            covariance = np.linalg.inv(self.whitening[:, together].T @ self.whitening[:, together])
            miss[together], variance[together] = covariance @ pull[together], covariance.diagonal()
        return miss, variance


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
    def readings(self) -> NoisyReadings:
        covariance = among(self.prior, self.cells) if self._held is None else self._held[self.cells]
        covariance[np.diag_indices_from(covariance)] += self.noise
        return NoisyReadings(covariance)

    def weigh(self, readings: Floats) -> Floats:
        """Multiply by the inverse covariance of the readings."""
        return self.readings.weigh(readings)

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
            left -= np.square(self.spread(self.readings.whitening[batch].T)).sum(axis=1)
        return np.maximum(left, 0)

    def contributions(self, own: csr_array) -> Iterator[tuple[Floats, Floats]]:
        """What each site (`own` is sites by readings) tells that the others do not.

        Yields the combinations of readings that hold it, and their `spread` X. Losing the site adds
        X Xᵀ to the covariance.
        """
        pending: list[Floats] = []
        whitening = self.readings.whitening
        for site in range(own.shape[0]):
            readings = own.indices[own.indptr[site] : own.indptr[site + 1]]
            precision = whitening.T @ whitening[:, readings]
            root = cholesky(precision[readings], lower=True)
            pending.append(solve_triangular(root, precision.T, lower=True).T)
            widths = np.cumsum([weights.shape[1] for weights in pending])
            if widths[-1] >= BATCH or site == own.shape[0] - 1:
                yield from zip(pending, np.hsplit(self.spread(np.hstack(pending)), widths[:-1]), strict=True)
                pending = []


def batches(count: int) -> Iterator[slice]:
    """Cut a range into runs short enough to hold one vector over all cells for each item."""
    return (slice(start, min(start + BATCH, count)) for start in range(0, count, BATCH))


def scatter(values: Floats, cells: Ints, total: int) -> Floats:
    """Rows given for some cells, as rows for all cells. Those of a repeated cell add up."""
    vectors = np.zeros((total, values.shape[1]))
    if len(np.unique(cells)) == len(cells):
        vectors[cells] = values
    else:
        np.add.at(vectors, cells, values)
    return vectors


def columns(covariance: Covariance, cells: Ints) -> Floats:
    """The covariance of every cell with each of a few."""
    return covariance.times(scatter(np.eye(len(cells)), cells, len(covariance.variance)))


def among(covariance: Covariance, cells: Ints) -> Floats:
    """The covariance of some cells with each other."""
    block = np.empty((len(cells), len(cells)))
    for batch in batches(len(cells)):
        block[batch] = columns(covariance, cells[batch])[cells].T
    return block
