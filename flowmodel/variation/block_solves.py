"""Products with M⁻¹ Q M⁻ᵀ for many vectors at once, from one sparse LU of M."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.sparse import csr_array, diags_array, tril
from scipy.sparse.linalg import SuperLU

from roadnet.support.arrays import Floats, Ints

# The last rows to be eliminated all depend on each other, so up to this many are inverted as a dense block.
MOST_DENSE_ROWS = 2000

# np.float32 or np.float64. The stubs of SciPy cannot follow a union of the two.
Precision = type[Any]
_Sweep = list[tuple[slice, csr_array]]


class BlockSolver:
    """Substitutes level by level, a level being rows that do not depend on each other.

    Each level is one sparse product over all the vectors. On a region that is several times as quick as
    SuperLU's own solve, whose inner loops take them one at a time.
    """

    def __init__(self, factors: SuperLU, middle: csr_array) -> None:
        pivots = factors.U.diagonal()
        lower = csr_array(tril(factors.L, -1))
        upper_turned = csr_array(tril((diags_array(1 / pivots) @ factors.U).T, -1))
        level = _levels(csr_array(abs(lower) + abs(upper_turned)))
        order = np.argsort(level, kind="stable")
        starts = np.searchsorted(level[order], range(level.max() + 2))
        starts = starts[: np.searchsorted(starts, len(order) - min(MOST_DENSE_ROWS, len(order) // 4)) + 1]
        self._spans, self._top = [slice(*ends) for ends in pairwise(starts)], slice(starts[-1], len(order))
        self._factors = lower[order][:, order], upper_turned[order][:, order]
        self._pivots, top = pivots[order], self._top
        first, second = (
            dtrtri(part[top, top].toarray(order="F") + np.eye(top.stop - top.start), lower=1)[0]
            if starts[-1] < len(order)
            else np.eye(0)
            for part in self._factors
        )
        self._top_inverse = second.T @ (first / self._pivots[top, None])
        self._pivots[top] = 1
        place = np.argsort(order)
        rows, self._places = np.argsort(place[factors.perm_r]), place[factors.perm_c]
        self._cells, self._middle = np.argsort(self._places), csr_array(middle[rows][:, rows])
        self._prepared: dict[Precision, tuple[list[_Sweep], Floats, Floats, csr_array]] = {}

    def times(self, vectors: Floats, precision: Precision = np.float64) -> Floats:
        """M⁻¹ Q M⁻ᵀ times the vectors. In single precision it is twice as quick, and good to five digits."""
        if precision not in self._prepared:
            self._prepared[precision] = self._prepare(precision)
        (lower, lower_back, upper_turned, upper_back), top_inverse, pivots, middle = self._prepared[precision]
        values = np.ascontiguousarray(vectors, dtype=precision).take(self._cells, axis=0)
        if precision is np.float32:
            # Far from a lone cell its effect would fade into subnormal numbers, which are very slow.
            values += 1e-15 * max(values.max(), -values.min())
        self._solve(values, upper_turned, top_inverse.T, pivots, lower_back)
        values = middle @ values
        self._solve(values, lower, top_inverse, pivots, upper_back)
        return values.take(self._places, axis=0).astype(float, copy=False)

    def _solve(
        self, values: Floats, forward: _Sweep, top_inverse: Floats, pivots: Floats, back: _Sweep
    ) -> None:
        for span, block in forward:
            values[span] -= block @ values
        values[self._top] = top_inverse @ values[self._top]
        values /= pivots
        for span, block in back:
            values[span] -= block @ values

    def _prepare(self, precision: Precision) -> tuple[list[_Sweep], Floats, Floats, csr_array]:
        sweeps, negligible = [], 2 * np.finfo(precision).eps
        for factor in self._factors:
            part = csr_array(factor.astype(precision))
            part.data[(np.abs(part.data) < negligible) | (part.indices >= self._top.start)] = 0
            part.eliminate_zeros()
            turned = csr_array(part.T)
            sweeps.append([(span, part[span]) for span in (*self._spans[1:], self._top)])
            sweeps.append([(span, turned[span]) for span in self._spans[::-1]])
        top_inverse = np.where(np.abs(self._top_inverse) < negligible**2, 0, self._top_inverse)
        return (
            sweeps,
            top_inverse.astype(precision),
            self._pivots[:, None].astype(precision),
            csr_array(self._middle.astype(precision)),
        )


def _levels(strictly_lower: csr_array) -> Ints:
    """For each row, the length of the longest chain of rows that it waits for."""
    level = np.zeros(strictly_lower.shape[0], dtype=np.int64)
    waits_for, ends = strictly_lower.indices, strictly_lower.indptr.tolist()
    for row in np.flatnonzero(np.diff(ends)).tolist():
        level[row] = max(level.take(waits_for[ends[row] : ends[row + 1]]).tolist()) + 1
    return level
