"""Minimise ½ xᵀHx − bᵀx over x ≥ 0, for one sparse positive definite H and many b."""

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from roadnet.arrays import Flags, Floats, Ints

MOST_INVERSE_VALUES = 10_000_000
_MOST_INVERSE_COLUMNS = 1500
_TOLERANCE = 1e-7
_BLOCK_TRIES = 10


class NonNegativeSolver:
    """Block principal pivoting (Júdice and Pires, 1994).

    H is factorised once. Variables held at zero are few as a rule, so they are dealt with through their
    columns of H⁻¹, which are kept. Only when they are many is the rest of H factorised afresh.
    """

    def __init__(self, matrix: csc_array) -> None:
        self._matrix, self._factors = matrix, _factorise(matrix)
        size = matrix.shape[0]
        self._room = min(size, _MOST_INVERSE_COLUMNS, MOST_INVERSE_VALUES // size)
        self._inverse, self._kept = np.empty((0, size)), 0
        self._row_of = np.full(size, -1)

    def solve(self, target: Floats, held: Flags) -> tuple[Floats, Flags]:
        """The minimiser for b = `target`, and which variables it holds at zero. `held` is a first guess."""
        unbounded = self._factors.solve(target)
        if not np.count_nonzero(unbounded < -_TOLERANCE):
            return np.maximum(unbounded, 0.0), held
        fewest, tries = len(target) + 1, _BLOCK_TRIES
        visited: set[bytes] = set()
        while True:
            margins = self._margins(target, unbounded, held.nonzero()[0])
            wrong = margins < -_TOLERANCE
            if not (errors := np.count_nonzero(wrong)) or held.tobytes() in visited:
                margins[held] = 0
                return np.maximum(margins, 0.0), held
            if errors < fewest:
                fewest, tries, visited = int(errors), _BLOCK_TRIES, set()
            elif (tries := tries - 1) < 0:
                # Swapping whole blocks can cycle. Swapping the last one alone does only on rounding noise.
                visited.add(held.tobytes())
                wrong[: np.flatnonzero(wrong)[-1]] = False
            held = held ^ wrong

    def _margins(self, target: Floats, unbounded: Floats, held: Ints) -> Floats:
        """Each free variable's value and each held one's multiplier. At the optimum none is negative."""
        if not len(held):
            return unbounded.copy()
        if len(held) > self._room:
            return self._margins_afresh(target, held)
        columns = self._inverse_columns(held)
        _, multipliers, failed = dposv(columns.take(held, axis=1), -unbounded[held])
        if failed:
            return self._margins_afresh(target, held)
        margins = unbounded + multipliers.dot(columns)
        margins[held] = multipliers
        return margins

    def _margins_afresh(self, target: Floats, held: Ints) -> Floats:
        free, margins = np.delete(np.arange(len(target)), held), np.zeros(len(target))
        if len(free):
            margins[free] = _factorise(self._matrix[:, free][free]).solve(target[free])
        margins[held] = (self._matrix @ margins - target)[held]
        return margins

    def _inverse_columns(self, wanted: Ints) -> Floats:
        """Columns of H⁻¹, as rows."""
        rows = self._row_of[wanted]
        if np.count_nonzero(rows < 0):
            if self._kept + np.count_nonzero(rows < 0) > self._room:
                self._kept, self._row_of = 0, np.full_like(self._row_of, -1)
            self._keep(wanted[self._row_of[wanted] < 0])
            rows = self._row_of[wanted]
        return self._inverse.take(rows, axis=0)

    def _keep(self, missing: Ints) -> None:
        size, rows = len(self._row_of), self._kept + np.arange(len(missing))
        self._kept += len(missing)
        if self._kept > len(self._inverse):
            self._inverse = np.pad(
                self._inverse, ((0, min(2 * self._kept, self._room) - len(self._inverse)), (0, 0))
            )
        units = np.zeros((size, len(missing)), order="F")
        units[missing, np.arange(len(missing))] = 1
        self._inverse[rows], self._row_of[missing] = self._factors.solve(units).T, rows


def _factorise(matrix: csc_array) -> SuperLU:
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
