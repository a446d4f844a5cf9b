"""Minimise ½ xᵀHx − bᵀx over x ≥ 0, for one sparse positive definite H and many b."""

from functools import lru_cache, partial

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import SuperLU, splu

from roadnet.support.arrays import Flags, Floats, Ints

MOST_INVERSE_VALUES = 10_000_000
_MOST_INVERSE_COLUMNS = 600
_TOLERANCE = 1e-7
_BLOCK_TRIES = 10
_SINGLE_TRIES = 100
_MOST_INTERIOR_STEPS = 200
_CENTRING = 0.1
_SETTLED_GAP = 1e-12


class NonNegativeSolver:
    """Block principal pivoting (Júdice and Pires, 1994), and an interior-point method where that stalls.

    H is factorised once. Variables held at zero are few as a rule, so they are dealt with through their
    columns of H⁻¹, which are kept. Only when they are many is the rest of H factorised afresh.
    """

    def __init__(self, matrix: csc_array) -> None:
        self._matrix, self._factors = matrix, _factorise(matrix)
        size = matrix.shape[0]
        self._room = min(size, _MOST_INVERSE_COLUMNS, MOST_INVERSE_VALUES // size)
        self._inverse_column = lru_cache(self._room)(partial(_inverse_column, self._factors))

    def solve(self, target: Floats, held: Flags) -> tuple[Floats, Flags]:
        """The minimiser for b = `target`, and which variables it holds at zero. `held` is a first guess."""
        unbounded = self._factors.solve(target)
        if not np.count_nonzero(unbounded < -_TOLERANCE):
            return np.maximum(unbounded, 0.0), held
        fewest, tries = len(target) + 1, _BLOCK_TRIES
        while tries > -_SINGLE_TRIES:
            margins = self._margins(target, unbounded, held.nonzero()[0])
            wrong = margins < -_TOLERANCE
            if not (errors := int(np.count_nonzero(wrong))):
                margins[held] = 0
                return np.maximum(margins, 0.0), held
            fewest, tries = (errors, _BLOCK_TRIES) if errors < fewest else (fewest, tries - 1)
            if tries < 0:
                if fewest > _SINGLE_TRIES:
                    break
                # Swapping whole blocks can cycle. Swapping the last one alone cannot, but is slow for many.
                wrong[: np.flatnonzero(wrong)[-1]] = False
            held = held ^ wrong
        return self._from_inside(target, unbounded)

    def _from_inside(self, target: Floats, unbounded: Floats) -> tuple[Floats, Flags]:
        """A primal-dual interior-point method: slower than pivoting, but it cannot cycle."""
        values, multipliers = np.full((2, len(target)), np.abs(unbounded).max())
        for _ in range(_MOST_INTERIOR_STEPS):
            if (gap := values.dot(multipliers) / len(target)) < _SETTLED_GAP:
                break
            stiffness, aim = multipliers / values, _CENTRING * gap / values
            system = csc_array(self._matrix + diags_array(stiffness))
            move = _factorise(system).solve(target - self._matrix @ values + aim)
            multiplier_move = aim - multipliers - stiffness * move
            # The step stops just short of where the first value or multiplier would reach zero.
            shrinking = max((-move / values).max(), (-multiplier_move / multipliers).max())
            step = 0.99 / max(shrinking, 0.99)
            values, multipliers = values + step * move, multipliers + step * multiplier_move
        return values, values < multipliers

    def _margins(self, target: Floats, unbounded: Floats, held: Ints) -> Floats:
        """Each free variable's value and each held one's multiplier. At the optimum none is negative."""
        if not len(held):
            return unbounded.copy()
        if len(held) > self._room:
            return self._margins_afresh(target, held)
        coupling = np.array([self._inverse_column(index)[held] for index in held.tolist()])
        _, multipliers, failed = dposv(coupling, -unbounded[held])
        if failed:
            return self._margins_afresh(target, held)
        pushed = target.copy()
        pushed[held] += multipliers
        margins = self._factors.solve(pushed)
        margins[held] = multipliers
        return margins

    def _margins_afresh(self, target: Floats, held: Ints) -> Floats:
        free, margins = np.delete(np.arange(len(target)), held), np.zeros(len(target))
        if len(free):
            margins[free] = _factorise(self._matrix[:, free][free]).solve(target[free])
        margins[held] = (self._matrix @ margins - target)[held]
        return margins


def _inverse_column(factors: SuperLU, index: int) -> Floats:
    unit = np.zeros(factors.shape[0])
    unit[index] = 1
    return factors.solve(unit)


def _factorise(matrix: csc_array) -> SuperLU:
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
