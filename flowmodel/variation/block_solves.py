"""Solve with one sparse LU for many right-hand sides at once."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, diags_array, tril
from scipy.sparse.linalg import SuperLU

from roadnet.support.arrays import Floats, Ints

_Sweep = list[tuple[slice, csr_array]]


class BlockSolver:
    """Substitutes level by level, a level being rows that do not depend on each other.

    Each level is one sparse product over all the right-hand sides. On a region that is several times as
    quick as SuperLU's own solve, whose inner loops take them one at a time.
    """

    def __init__(self, factors: SuperLU) -> None:
        pivots = factors.U.diagonal()
        lower = csr_array(tril(factors.L, -1))
        upper_turned = csr_array(tril((diags_array(1 / pivots) @ factors.U).T, -1))
        level = _levels(csr_array(abs(lower) + abs(upper_turned)))
        order = np.argsort(level, kind="stable")
        spans = [slice(*ends) for ends in pairwise(np.searchsorted(level[order], range(level.max() + 2)))]
        lower, upper_turned = lower[order][:, order], upper_turned[order][:, order]

        def sweeps(first: csr_array, second: csr_array) -> tuple[_Sweep, _Sweep]:
            back = csr_array(second.T)
            return [(span, first[span]) for span in spans], [(span, back[span]) for span in spans[::-1]]

        place = np.argsort(order)
        self._pivots, self._rows, self._columns = (
            pivots[order, None],
            place[factors.perm_r],
            place[factors.perm_c],
        )
        self._plain, self._transposed = sweeps(lower, upper_turned), sweeps(upper_turned, lower)

    def solve(self, vectors: Floats, *, transposed: bool = False) -> Floats:
        forward, backward = self._transposed if transposed else self._plain
        way_in, way_out = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        values = np.empty(vectors.shape)
        values[way_in] = vectors
        for span, block in forward:
            values[span] -= block @ values
        values /= self._pivots
        for span, block in backward:
            values[span] -= block @ values
        return values[way_out]


def _levels(strictly_lower: csr_array) -> Ints:
    """For each row, the length of the longest chain of rows that it waits for."""
    level = np.zeros(strictly_lower.shape[0], dtype=np.int64)
    for row, (start, end) in enumerate(pairwise(strictly_lower.indptr.tolist())):
        if end > start:
            level[row] = level[strictly_lower.indices[start:end]].max() + 1
    return level
