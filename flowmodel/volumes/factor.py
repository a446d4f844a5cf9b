"""A covariance held as F Fᵀ, before and after some sums of its variables are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from flowmodel.layout import labels
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays, sum_by

# Few enough for a product's working numbers to stay in the processor's cache.
VECTORS_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class Factor(ReadOnlyArrays):
    """F, as a few `dense` columns and many `sparse` ones. A row is a cell or a count."""

    dense: Floats
    sparse: csr_array

    @cached_property
    def variance(self) -> Floats:
        return np.square(self.dense).sum(axis=1) + self.sparse.power(2).sum(axis=1)

    def rows(self, which: Ints) -> "Factor":
        return Factor(self.dense[which], self.sparse[which])

    def combined(self, shares: csr_array) -> "Factor":
        """The factor of these weighted sums of the rows."""
        return Factor(shares @ self.dense, csr_array(shares @ self.sparse))

    def between(self, other: "Factor") -> Floats:
        """The covariance of each row with each of the other's."""
        return self.dense @ other.dense.T + (self.sparse @ other._by_column).toarray()

    def compacted(self) -> "Factor":
        """The same covariance, with the sparse columns that are multiples of each other made one."""
        norms = np.sqrt(self.sparse.power(2).sum(axis=0))
        unit = csr_array(self.sparse[:, norms > 0] @ diags_array(1 / norms[norms > 0]))
        signatures = unit.T @ np.random.default_rng(0).random((unit.shape[0], 2))
        kind = labels(*signatures.round(11).T)
        one_of_each = unit[:, np.unique(kind, return_index=True)[1]]
        sizes = np.sqrt(sum_by(kind, norms[norms > 0] ** 2, 0))
        return Factor(self.dense, csr_array(one_of_each @ diags_array(sizes)))

    @cached_property
    def _by_column(self) -> csr_array:
        return csr_array(self.sparse.T)


@dataclass(frozen=True, eq=False, kw_only=True)
class Remaining(ReadOnlyArrays):
    """The covariance of the `cells` once the `counts` are known, by its diagonal and its products.

    `precision` is the inverse covariance of the counts, with their noise.
    """

    cells: Factor
    counts: Factor
    precision: Floats
    variance: Floats

    def times(self, vectors: Floats) -> Floats:
        if vectors.ndim > 1 and vectors.shape[1] > VECTORS_AT_ONCE:
            starts = range(0, vectors.shape[1], VECTORS_AT_ONCE)
            return np.hstack([self.times(vectors[:, at : at + VECTORS_AT_ONCE]) for at in starts])
        given, counts = self.cells, self.counts
        # Most often a few cells' columns are wanted, and then most rows need no visit.
        if 4 * np.count_nonzero(vectors) < len(vectors):
            used = np.unique(vectors.nonzero()[0])
            given, vectors = given.rows(used), vectors[used]
        dense, sparse = given.dense.T @ vectors, given.sparse.T @ vectors
        if len(self.precision):
            told = self.precision @ (counts.dense @ dense + counts.sparse @ sparse)
            dense -= counts.dense.T @ told
            sparse -= counts.sparse.T @ told
        product = self.cells.sparse @ sparse
        product += self.cells.dense @ dense
        return product
