"""Minimise ½ xᵀHx − bᵀx over x ≥ 0, for one sparse positive definite H and many b at once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import SuperLU

from flowmodel.gaussian.sparse_solves import factorised
from roadnet.support.arrays import Flags, Floats, Ints

MOST_INVERSE_VALUES = 12_000_000
_MOST_HELD = 1000
# Up to this many held variables, one call solves all rows sooner than a call for each.
_MOST_HELD_IN_A_BATCH = 24
_TOLERANCE = 1e-7
# Pivoting swaps whole blocks this often with no gain, then single variables, before it counts as stalled.
_BLOCK_TRIES, _SINGLE_TRIES = 10, 100
_SETTLED_GAP = 1e-14
_SPLITTING_STEPS, _SPLITTING_PENALTY, _OVER_RELAXATION = 10, 0.005, 1.7
# Past a few held variables, a first guess pays. Its system serves while it covers this share of the kept.
_FEW_HELD, _DUAL_STEPS, _DUAL_PENALTY, _STILL_COVERED = 12, 50, 0.6, 0.95


class NonNegativeSolver:
    """Block principal pivoting (Júdice and Pires, 1994), and Clarabel where that stalls.

    H is factorised once. The variables held at zero are much the same from one b to the next, so they are
    dealt with through their columns of H⁻¹, which are kept. Only when those would not fit in memory is the
    rest of H factorised afresh.

    `benchmarks.replay_solvers` shows it many times as fast as OSQP, and as SciPy's `nnls` and `lsq_linear`.
    """

    def __init__(self, matrix: csr_array) -> None:
        self._matrix, self._factors = matrix, factorised(matrix)
        self._kept, self._inverse = np.empty(0, dtype=np.int64), np.empty((0, matrix.shape[0]))
        self._coupling = np.empty((0, 0))
        self._dual: _Dual | None = None

    def solve(self, targets: Floats) -> Floats:
        """The minimiser for each row of `targets`."""
        values = self._factors.solve(targets.T).T
        rows = np.flatnonzero((values < -_TOLERANCE).any(axis=1))
        unbounded = values[rows]
        held = self._likely_held(unbounded)
        fewest, tries = np.full(len(rows), targets.shape[1] + 1), np.full(len(rows), _BLOCK_TRIES)
        while len(rows):
            slacks = self._slacks(targets[rows], unbounded, held)
            values[rows] = np.where(held, 0, slacks)
            wrong = slacks < -_TOLERANCE
            errors = wrong.sum(axis=1)
            fewest, tries = np.minimum(errors, fewest), np.where(errors < fewest, _BLOCK_TRIES, tries - 1)
            stalled = (errors > 0) & ((tries <= -_SINGLE_TRIES) | ((tries < 0) & (fewest > _SINGLE_TRIES)))
            for row in np.flatnonzero(stalled):
                values[rows[row]] = self._by_clarabel(unbounded[row])
            for row in np.flatnonzero((errors > 0) & (tries < 0)):
                # Swapping whole blocks can cycle. Swapping the last one alone cannot, but is slow for many.
                wrong[row, : np.flatnonzero(wrong[row])[-1]] = False
            on = (errors > 0) & ~stalled
            rows, unbounded, held = rows[on], unbounded[on], (held ^ wrong)[on]
            fewest, tries = fewest[on], tries[on]
        return np.maximum(values, 0, order="C")

    def approximate(self, targets: Floats) -> Floats:
        """A few steps of Douglas-Rachford splitting, which cost the same however many variables are zero.

        In the same time OSQP comes a little less close: see `benchmarks.replay_solvers`.
        """
        values = self._factors.solve(targets.T)
        bounded = np.flatnonzero((values < -_TOLERANCE).any(axis=0))
        if len(bounded):
            values[:, bounded] = _douglas_rachford(
                self._penalised.solve,
                targets.T[:, bounded],
                values[:, bounded],
                _SPLITTING_PENALTY,
                _SPLITTING_STEPS,
            )
        return np.maximum(values.T, 0, order="C")

    @cached_property
    def _penalised(self) -> SuperLU:
        return factorised(csr_array(self._matrix + _SPLITTING_PENALTY * eye_array(self._matrix.shape[0])))

    def _likely_held(self, unbounded: Floats) -> Flags:
        """A first guess. Where many variables are negative, pivoting from just those would wander."""
        held = unbounded < -_TOLERANCE
        if held.sum(axis=1).max(initial=0) > _FEW_HELD and self._keep(np.flatnonzero(held.any(axis=0))):
            if self._dual is None or np.isin(self._kept, self._dual.variables).mean() < _STILL_COVERED:
                self._dual = _Dual(self._kept, self._coupling)
            held[:, self._dual.variables] = self._dual.positive(unbounded)
        return held

    def _by_clarabel(self, unbounded: Floats) -> Floats:
        """An interior-point method: slower than pivoting, but it cannot cycle."""
        import cvxpy as cp

        # As the least move from the unbounded minimiser, the problem is well scaled whatever b is.
        scale, move = -unbounded.min(), cp.Variable(len(unbounded))
        cost = cp.quad_form(move, self._matrix, assume_PSD=True)
        problem = cp.Problem(cp.Minimize(cost), [move >= -unbounded / scale])
        problem.solve(cp.CLARABEL, tol_gap_abs=_SETTLED_GAP, tol_gap_rel=_SETTLED_GAP)
        return unbounded + scale * np.asarray(move.value)

    def _slacks(self, targets: Floats, unbounded: Floats, held: Flags) -> Floats:
        """Each free variable's value and each held one's multiplier. At the optimum none is negative."""
        if held.sum(axis=1).max() > _MOST_HELD or not self._keep(np.flatnonzero(held.any(axis=0))):
            if len(held) == 1:
                return self._slacks_afresh(targets[0], np.flatnonzero(held))[None]
            halves = (np.array_split(part, 2) for part in (targets, unbounded, held))
            return np.vstack([self._slacks(*half) for half in zip(*halves, strict=True)])
        kept = self._kept
        multipliers = _multipliers(self._coupling, -unbounded[:, kept], held[:, kept])
        slacks = unbounded + multipliers @ self._inverse
        slacks[:, kept] = np.where(held[:, kept], multipliers, slacks[:, kept])
        return slacks

    def _keep(self, needed: Ints) -> bool:
        """Have these columns of H⁻¹ at hand, if there is room."""
        size = self._matrix.shape[0]
        if len(needed) * size > MOST_INVERSE_VALUES:
            return False
        if len(new := np.setdiff1d(needed, self._kept, assume_unique=True)):
            crowded = (len(self._kept) + len(new)) * size > MOST_INVERSE_VALUES
            staying = np.isin(self._kept, needed) if crowded else slice(None)
            units = np.zeros((size, len(new)))
            units[new, np.arange(len(new))] = 1
            self._kept = np.concatenate([self._kept[staying], new])
            self._inverse = np.vstack([self._inverse[staying], self._factors.solve(units).T])
            self._coupling = self._inverse.take(self._kept, axis=1)
        return True

    def _slacks_afresh(self, target: Floats, held: Ints) -> Floats:
        free, slacks = np.delete(np.arange(len(target)), held), np.zeros(len(target))
        if len(free):
            slacks[free] = factorised(self._matrix[:, free][free]).solve(target[free])
        slacks[held] = (self._matrix @ slacks - target)[held]
        return slacks


class _Dual:
    """The problem of the multipliers on some variables, which is small and dense, and is solved roughly."""

    def __init__(self, variables: Ints, coupling: Floats) -> None:
        self.variables, self._scale = variables, np.sqrt(coupling.diagonal())
        system = coupling / np.outer(self._scale, self._scale) + _DUAL_PENALTY * np.eye(len(variables))
        self._inverse = np.linalg.inv(system.astype(np.float32))

    def positive(self, unbounded: Floats) -> Flags:
        """Which multipliers are positive after some steps of Douglas-Rachford splitting."""
        shortfalls = (-unbounded[:, self.variables] / self._scale).astype(np.float32)
        start = np.zeros_like(shortfalls)
        return (
            _douglas_rachford(lambda it: it @ self._inverse, shortfalls, start, _DUAL_PENALTY, _DUAL_STEPS)
            > 0
        )


def _douglas_rachford(
    solve: Callable[[Floats], Floats], target: np.ndarray, state: np.ndarray, penalty: float, steps: int
) -> Floats:
    """Move the `state` on, so that its positive part nears the minimiser. `solve` inverts H + penalty · I."""
    for _ in range(steps):
        state += _OVER_RELAXATION * (solve(target + penalty * np.abs(state)) - np.maximum(state, 0))
    return state


def _multipliers(coupling: Floats, shortfalls: Floats, held: Flags) -> Floats:
    """For each row, the multipliers on its held variables that bring just those to zero."""
    multipliers, most = np.zeros(held.shape), held.sum(axis=1).max()
    if most > _MOST_HELD_IN_A_BATCH:
        for row, own in enumerate(map(np.flatnonzero, held)):
            if len(own):
                system = coupling.take(own, axis=0).take(own, axis=1)
                _, solved, failed = dposv(system.T, shortfalls[row, own])
                multipliers[row, own] = np.linalg.lstsq(system, shortfalls[row, own])[0] if failed else solved
        return multipliers
    # Rows that hold fewer are padded with variables that get none.
    rows, own = np.arange(len(held))[:, None], np.argsort(~held, axis=1, kind="stable")[:, :most]
    real = held[rows, own]
    systems = np.where(
        real[:, :, None] & real[:, None], coupling[own[:, :, None], own[:, None]], np.eye(most)
    )
    multipliers[rows, own] = np.linalg.solve(systems, (shortfalls[rows, own] * real)[..., None])[..., 0]
    return multipliers
