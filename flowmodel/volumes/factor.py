"""The covariance of log volumes: F Fᵀ for the groups of like roads, and what balancing makes of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from flowmodel.gaussian.conditioning import NoisyReadings
from flowmodel.gaussian.selected_inverse import selected_inverse
from flowmodel.gaussian.sparse_solves import Precision, SparseSolver
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays, sum_by

# Few enough for a product's working numbers to stay in the processor's cache.
VECTORS_AT_ONCE = 32
# A cell that moves a count by less than this share is left out of its reach.
LEAST_REACH = 3e-3


@dataclass(frozen=True, eq=False)
class Factor(ReadOnlyArrays):
    """F, as a few `dense` columns and many `sparse` ones. Rows are cells or counts; columns, causes."""

    dense: Floats
    sparse: csr_array

    @cached_property
    def variance(self) -> Floats:
        return np.square(self.dense).sum(axis=1) + self.sparse.power(2).sum(axis=1)

    def rows(self, which: Ints) -> "Factor":
        return Factor(self.dense[which], self.sparse[which])

    def columns(self, sparse: Ints) -> "Factor":
        """With only these of the `sparse` columns."""
        return Factor(self.dense, self.sparse[:, sparse])

    def combined(self, shares: csr_array) -> "Factor":
        """The factor of these weighted sums of the rows."""
        return Factor(shares @ self.dense, csr_array(shares @ self.sparse))

    def between(self, other: "Factor") -> Floats:
        """The covariance of each row with each of the other's."""
        return self.dense @ other.dense.T + (self.sparse @ other.sparse.T).toarray()

    def effects(self, causes: Floats) -> Floats:
        """F times the causes, in their precision."""
        dense, sparse = self._parts(causes)
        product = sparse @ causes[dense.shape[1] :]
        product += dense @ causes[: dense.shape[1]]
        return product

    def causes(self, effects: Floats) -> Floats:
        """Fᵀ times the effects, in their precision."""
        return np.concatenate([part.T @ effects for part in self._parts(effects)])

    def compacted(self, rank: Ints) -> "Factor":
        """The same covariance, with the sparse columns that are multiples of each other made one.

        Their order depends on the `rank` of the rows, and not on the rows' own order.
        """
        norms = np.sqrt(self.sparse.power(2).sum(axis=0))
        unit = csr_array(self.sparse[:, norms > 0] @ diags_array(1 / norms[norms > 0]))
        signatures = unit.T @ np.random.default_rng(0).random(len(rank))[rank]
        kind = np.unique(signatures.round(11), return_inverse=True)[1]
        one_of_each = unit[:, np.unique(kind, return_index=True)[1]]
        sizes = np.sqrt(sum_by(kind, norms[norms > 0] ** 2, 0))
        return Factor(self.dense, csr_array(one_of_each @ diags_array(sizes)))

    def _parts(self, like: Floats) -> tuple[Floats, csr_array]:
        return self._single if like.dtype == np.float32 else (self.dense, self.sparse)

    @cached_property
    def _single(self) -> tuple[Floats, csr_array]:
        return self.dense.astype(np.float32), csr_array(self.sparse.astype(np.float32))


@dataclass(frozen=True, eq=False)
class Balancing(ReadOnlyArrays):
    """How small changes of the guessed log volumes carry over to the balanced ones.

    With D⁻¹ the `trust` in the guess and P that plus the `coupling`, a change g becomes P⁻¹ D⁻¹ g. The
    balanced volumes also scatter about that with covariance P⁻¹.
    """

    trust: csr_array
    coupling: csr_array

    @cached_property
    def solver(self) -> SparseSolver:
        return SparseSolver(csr_array(self.trust + self.coupling))

    def given(self, shares: csr_array, noise: Floats) -> "Balancing":
        """The same once these blends of the log volumes are counted, with this much `noise`."""
        if not len(noise):
            return self
        return Balancing(self.trust, csr_array(self.coupling + shares.T @ diags_array(1 / noise) @ shares))

    def carried(self, changes: Floats) -> Floats:
        return self.solver.solve(self.trust.astype(changes.dtype) @ changes, changes.dtype.type)

    def scatter(self) -> Floats:
        """The diagonal of P⁻¹."""
        diagonal = csr_array(eye_array(self.trust.shape[0]))
        return selected_inverse([[csr_array(self.trust + self.coupling)]], diagonal).diagonal()

    def reach(self, shares: csr_array) -> tuple[csr_array, csr_array]:
        """For blends of the balanced volumes: the blends of the guess that they follow, and their scatter."""
        one_each, order = csr_array(eye_array(shares.shape[1])), [np.zeros(0, dtype=np.int64)]
        reaches, scatters = [shares[:0]], [csr_array((0, shares.shape[0]))]
        for rows, cells, columns in self.solver.near(shares):
            order.append(rows)
            scatters.append(_above(shares[:, cells] @ columns, 1e-7))
            reaches.append(_above(self.trust[cells][:, cells] @ columns, LEAST_REACH) @ one_each[cells])
        back = np.argsort(np.concatenate(order))
        reach, scatter = csr_array(vstack(reaches))[back], csr_array(vstack(scatters))[back]
        # If all the guesses rise together, so does the count. Dropping small shares must not spoil that.
        return csr_array(diags_array(1 / reach.sum(axis=1)) @ reach), csr_array((scatter + scatter.T) / 2)


@dataclass(frozen=True, eq=False)
class SampledErrors(ReadOnlyArrays):
    """The covariance of the balanced log volumes' errors: `scale`² (E Eᵀ + P⁻¹), for `errors` E."""

    errors: Floats
    balancing: Balancing
    scale: float

    @cached_property
    def variance(self) -> Floats:
        return self.scale**2 * (np.einsum("ij,ij->i", self.errors, self.errors) + self.balancing.scatter())

    def times(self, vectors: Floats) -> Floats:
        return self.scale**2 * (
            self.errors @ (self.errors.T @ vectors) + self.balancing.solver.solve(vectors)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorCovariance(ReadOnlyArrays):
    """The covariance of the balanced log volumes, each times its `scale`, once the counts are known.

    `cells` and `counts` are the factors of the guess and of the counts, and `balancing` is given the counts.
    """

    cells: Factor
    counts: Factor
    observed: NoisyReadings
    balancing: Balancing
    scale: Floats
    variance: Floats

    def times(self, vectors: Floats, precision: Precision = np.float64) -> Floats:
        """A `precision` of float32 is twice as quick on a large network, and good to five digits."""
        scale, solve = self.scale[:, None], self.balancing.solver.solve
        local = solve(scale * vectors.reshape(len(scale), -1), precision)
        trust = self.balancing.trust.astype(local.dtype)
        starts = range(0, local.shape[1], VECTORS_AT_ONCE)
        guessed = np.hstack([self._of_guess(trust @ local[:, at : at + VECTORS_AT_ONCE]) for at in starts])
        local += solve(trust @ guessed, precision)
        return (scale * local).reshape(vectors.shape)

    def _of_guess(self, vectors: Floats) -> Floats:
        causes = self.cells.causes(vectors)
        if len(self.counts.dense):
            causes -= self.counts.causes(self.observed.weigh(self.counts.effects(causes)))
        return self.cells.effects(causes)


def _above(columns: Floats, least: float) -> csr_array:
    """The transpose, without its small entries."""
    at = np.flatnonzero(np.abs(columns) > least)
    rows, which = np.divmod(at, columns.shape[1])
    return csr_array((columns.ravel()[at], (which, rows)), shape=columns.shape[::-1])
