"""The paper's convex problem, `min Vp(Ω) + γ·1ᵀΩ1 + κ·exp(−1ᵀWᵀΩ1)`, and its two solvers.

The unknowns are shares of a sensor, `ω·σ²`, so that every one lies between 0 and 1.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array, diags_array, hstack

from placement.paper.information import Information, gather_information
from placement.search import Effort
from placement.sites import Sites
from placement.sites.road_order import cell_order
from roadnet.support.arrays import Floats, Ints
from roadnet.support.limits import check_setting

# A conic solver's time grows with about the sixth power of the entries.
_CONIC_ENTRIES, _CONIC_ENTRIES_IF_LOOSE, _CONIC_CELLS = 6, 16, 120
_CERTIFIED_GAP = 1e-3
_CHEAP_VALUES = 2_000
_RESTARTS = 4
# Neither cvxpy nor the warning filters are safe across threads.
_conic_lock = Lock()


@dataclass(frozen=True, kw_only=True)
class VirtualVarianceSettings:
    """The weights of the paper's relaxation.

    Attributes
    ----------
    sparsity_weight
        γ. If None, c·σ²; or σ² under a budget.
    discrepancy_weight
        κ.
    threshold
        Cells whose virtual variance is above it get no sensor.
    pairing_tolerance
        ε: how far apart the inverse variances within a group may be.
    """

    sparsity_weight: float | None = None
    discrepancy_weight: float = 20.0
    threshold: float = 100.0
    pairing_tolerance: float = 0.0

    def __post_init__(self) -> None:
        check_setting("The sparsity weight γ", self.sparsity_weight, "sparsity_weight")
        check_setting("The discrepancy weight κ", self.discrepancy_weight, "discrepancy_weight")
        check_setting("The threshold", self.threshold, "threshold", positive=True)
        check_setting("The pairing tolerance ε", self.pairing_tolerance)


@dataclass(frozen=True, eq=False, kw_only=True)
class VirtualProblem:
    """The problem for any γ. Arrays have one value for each open cell, in `cell_order`.

    Attributes
    ----------
    cells
        The positions of the open cells: those that are allowed and not fixed.
    outlay
        A whole sensor's part of `1ᵀΩ1`, weighted by its relative cost.
    contrast
        Its part of `1ᵀWᵀΩ1`.
    tying
        Maps free variables between 0 and 1 onto all the shares that respect the groups.
    natural_sparsity
        The γ at which the second term is the sensors' cost, c·σ². Under a budget, a cost is only a price
        in some currency, and this is σ².
    """

    information: Information
    cells: Ints
    outlay: Floats
    contrast: Floats
    tying: csr_array
    discrepancy_weight: float
    natural_sparsity: float

    def objective(self, shares: Floats, sparsity: float) -> float:
        return float(np.exp(self._log_objective(shares, sparsity)[0]))

    def solve(self, sparsity: float, effort: Effort) -> Floats:
        """The best shares: by cvxpy where that is quick, else by the first-order solver."""
        loose = self.tying.shape[1] > len(self.cells)
        entries = _CONIC_ENTRIES_IF_LOOSE if loose else _CONIC_ENTRIES
        if self.information.width <= entries and len(self.cells) <= _CONIC_CELLS:
            effort.spend(steps=200)
            if (shares := self.solve_conic(sparsity)) is not None:
                return shares
        return self.solve_first_order(sparsity, effort)

    def solve_conic(self, sparsity: float) -> Floats | None:
        """Solve with cvxpy and Clarabel; None if they fail, or the Frank-Wolfe gap shows a poor answer."""
        import cvxpy as cp

        information, width = self.information, self.information.width
        free = cp.Variable(self.tying.shape[1])
        shares = self.tying @ free
        outer = np.einsum("ij,ik->jki", information.rows, information.rows).reshape(width**2, -1)
        matrix = information.base + cp.reshape(outer @ shares, (width, width), order="C")
        objective = (
            cp.matrix_frac(np.diag(np.sqrt(information.scale)), matrix) + sparsity * self.outlay @ shares
        )
        if self.discrepancy_weight:
            objective += self.discrepancy_weight * cp.exp(-self.contrast @ shares)
        problem = cp.Problem(cp.Minimize(objective), [free >= 0, free <= 1])
        try:
            with _conic_lock, warnings.catch_warnings(action="ignore", category=UserWarning):
                problem.solve(solver=cp.CLARABEL, accept_unknown=True)
        except cp.SolverError:
            return None
        if free.value is None:
            return None
        solution = np.clip(free.value, 0, 1)
        return self.tying @ solution if self._gap(solution, sparsity) < _CERTIFIED_GAP else None

    def solve_first_order(self, sparsity: float, effort: Effort) -> Floats:
        """Solve with L-BFGS-B, restarting it until the Frank-Wolfe gap is small or stops falling."""
        total = sparsity * self.outlay.sum()
        unit = min(1.0, np.sqrt(self.information.scale.sum() / total)) if total else 1.0

        def evaluate(scaled: Floats) -> tuple[float, Floats]:
            value, gradient = self._log_objective(self.tying @ (unit * scaled), sparsity)
            self.information.charge(effort)
            return value, unit * (self._tying_transposed @ gradient)

        # The optimum can lie in a long, flat valley. Where steps are cheap, follow it to the end.
        stall = 1e-15 if self.information.rows.size <= _CHEAP_VALUES else 1e-10
        scaled, best = np.ones(self.tying.shape[1]), np.inf
        for _ in range(_RESTARTS):
            result = minimize(
                evaluate,
                scaled,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(0, 1 / unit),
                options={"ftol": stall, "gtol": 0, "maxiter": 500, "maxls": 40},
            )
            scaled, gain, best = result.x, best - result.fun, result.fun
            if gain < 1e-7 or self._gap(unit * scaled, sparsity) < _CERTIFIED_GAP:
                break
        return self.tying @ np.minimum(unit * scaled, 1)

    @cached_property
    def _tying_transposed(self) -> csr_array:
        return self.tying.T.tocsr()

    def _log_objective(self, shares: Floats, sparsity: float) -> tuple[float, Floats]:
        """The logarithm and its gradient: the minimiser is the same, and nothing can overflow."""
        variance, slopes, _ = self.information.slopes(shares)
        kappa = self.discrepancy_weight
        log_penalty = np.log(kappa) - self.contrast @ shares if kappa else -np.inf
        value = float(np.logaddexp(np.log(abs(variance) + sparsity * self.outlay @ shares), log_penalty))
        smooth = (sparsity * self.outlay - slopes) * np.exp(-value)
        return value, smooth - np.exp(log_penalty - value) * self.contrast

    def _gap(self, free: Floats, sparsity: float) -> float:
        """The most by which the objective can exceed its minimum, as a share of it."""
        gradient = self._tying_transposed @ self._log_objective(self.tying @ free, sparsity)[1]
        return float(gradient @ (free - (gradient < 0)))


def virtual_problem(
    sites: Sites, information: Information, settings: VirtualVarianceSettings
) -> VirtualProblem:
    """Set the problem up."""
    is_open, sensor_model = sites.equipped(~sites.limits.none()) & ~sites.fixed, sites.sensor_model
    order = cell_order(sites.network)
    cells = order[is_open[order]]
    if len(cells) > len(sites):
        singles = [(one,) for one in sites.prices.covering(None, sites.network.cells[cells])]
        information = gather_information(replace(Sites.of(sites.prices, singles), held=sites.held))[1]
    costs = sites.cell_cost[cells]
    usual_cost = float(np.median(costs[costs > 0])) if costs.any() else 0.0
    if priced := sites.limits.priced:
        usual_cost = sensor_model.cost or usual_cost
    return VirtualProblem(
        information=information,
        cells=cells,
        outlay=(costs / usual_cost if usual_cost else np.ones(len(cells))) / sensor_model.variance,
        contrast=helmert_sums(len(cells))[: len(cells)] / sites.variance[cells],
        tying=_tying(sites, cells, settings.pairing_tolerance),
        discrepancy_weight=settings.discrepancy_weight,
        natural_sparsity=(usual_cost if priced else float(usual_cost > 0)) * sensor_model.variance,
    )


def helmert_sums(size: int) -> Floats:
    """`W·1` for the Helmert basis, whose k-th vector is k ones, then −k, then zeros, normalised."""
    k = np.arange(1.0, size)
    entry = 1 / np.sqrt(k * (k + 1))
    return np.append(np.cumsum(entry[::-1])[::-1], 0) - np.append(0, k * entry)


def _tying(sites: Sites, cells: Ints, tolerance: float) -> csr_array:
    """A share is its site's level plus up to the tolerance, which turns the pairs' limits into a box."""
    site_of = sites.members[:, cells].T.tocsr()
    if not tolerance or len(cells) == len(sites):
        return site_of
    least_variance = np.minimum.reduceat(sites.variance[sites.members.indices], sites.members.indptr[:-1])
    play = site_of @ np.minimum(tolerance * least_variance, 1)
    return csr_array(hstack([diags_array(1 - play) @ site_of, diags_array(play)]))
