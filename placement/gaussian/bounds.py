"""Values that no allowed plan can beat.

In the eigenbasis of the targets' covariance, a plan explains a share of each direction, at most 1, and
the shares sum to at most its number of readings. That gives the eigenvalue bound. Where the problem is
small enough to hold, the `relaxation` caps each share lower still.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array

from placement.gaussian.dense import ExactCovariances
from placement.gaussian.error import (
    ErrorModel,
    can_score,
    posterior,
    reading_precision,
    rmse_given,
    scored,
)
from placement.gaussian.problem import Problem
from placement.gaussian.relaxation import knapsack_bound, tangent_planes
from placement.gaussian.spectrum import largest_eigenvalues
from placement.plan import Solution
from placement.search import Effort
from placement.sites import Limits, Sites
from placement.sites.limits import MONEY
from roadnet.support.arrays import Floats, Ints

# Covers round-off, as a share of the loss with no new sensor.
SAFETY = 1e-9
# With near-perfect sensors, round-off can pass this share of the loss; nothing is then proved from it.
TRUSTED_SHARE = 1e-4
LANCZOS_WORK = 6e9
SPENDING_STEPS = 4000


def with_bound(
    model: ErrorModel,
    sites: Sites,
    solution: Solution,
    problem: Problem | None,
    effort: Effort,
    *,
    dense: bool,
) -> Solution:
    """The same plan with the best bound that can be afforded.

    `problem` is that over all the sites, if it was formed; `dense` is whether one over all the cells can be.
    """
    if problem is None:
        solution = (_with_bound_by_cell if dense else _with_sparse_bound)(model, sites, solution, effort)
    elif not _is_trusted(problem, sites.limits, solution):
        solution = scored(model, sites, solution.chosen)
    elif sites.members.sum(axis=0).max(initial=0) > 1 and not solution.proved:
        solution = _with_bound_by_cell(model, sites, solution, effort)
    else:
        solution = with_dense_bound(problem, sites.limits, solution, effort)
    if solution.lower_bound < solution.value / 2 and can_score(model, sites):
        # No plan does better than a sensor everywhere, which is all that is left to say of a very large one.
        return _raised(solution, rmse_given(model, sites))
    return solution


def with_dense_bound(problem: Problem, limits: Limits, solution: Solution, effort: Effort) -> Solution:
    """The same plan with the best bound that the whole problem gives."""
    if solution.proved:
        return solution
    limits = limits.relaxed()
    problem = problem.settled(limits.kept)
    readings = len(problem.noise)
    takes = csr_array((problem.noise, np.arange(readings), problem.starts), shape=(len(problem), readings))
    return _raised(solution, _dense_bound(problem, takes, limits, solution, effort))


def _with_bound_by_cell(model: ErrorModel, sites: Sites, solution: Solution, effort: Effort) -> Solution:
    """Where sites overlap, the problem is bounded cell by cell, each read as well as all its sites could."""
    limits = sites.limits.relaxed()
    free = sites.only(~limits.kept)
    cells = np.flatnonzero(precision := reading_precision(model, free))
    given = ExactCovariances(replace(model, covariance=posterior(model, sites.only(limits.kept))[0]))
    problem = given.of_readings(cells, 1 / precision[cells], np.ones_like(cells), effort.quiet(0))
    if not _is_trusted(problem, limits, solution):
        return solution
    takes = free.members.copy()
    takes.data = model.reading_noise(free)
    return _raised(solution, _dense_bound(problem, takes[:, cells], limits, solution, effort))


def _with_sparse_bound(model: ErrorModel, sites: Sites, solution: Solution, effort: Effort) -> Solution:
    """The eigenvalue bound by Lanczos iteration, from the covariance that the kept sensors leave."""
    limits = sites.limits.relaxed()
    left, free = posterior(model, sites.only(limits.kept))[0], ~limits.kept
    cells, root = len(model.weights), np.sqrt(model.weights)[:, None]
    prior = float(model.weights @ left.variance)
    count = int(sites.widths[free] @ solution.chosen[free]) * (2 if limits.priced else 1) + 1
    wanted = max(min(count, int(np.sqrt(LANCZOS_WORK / cells)), cells // 2), 1)

    def times(vectors: Floats) -> Floats:
        return root * left.times(root * vectors) / prior

    affordable = prior and effort.allows(0, "Bounding the best plan")
    eigenvalues = prior * (largest_eigenvalues(times, cells, wanted, effort) if affordable else np.ones(1))
    bound = _LossBound(prior, sites.widths[free], eigenvalues)
    return _raised(solution, bound.least_value(limits.on(free), solution.value))


def _is_trusted(problem: Problem, limits: Limits, solution: Solution) -> bool:
    """Whether round-off is small beside the plan's loss."""
    return problem.round_off <= TRUSTED_SHARE * float(solution.value - limits.price @ solution.chosen) ** 2


def _raised(solution: Solution, bound: float) -> Solution:
    return replace(solution, lower_bound=min(max(bound, solution.lower_bound), solution.value))


@dataclass(frozen=True, eq=False)
class _LossBound:
    """What is known of the least loss.

    Attributes
    ----------
    eigenvalues
        The largest, falling. Those that are not listed are at most the last.
    tangents
        Pairs (a, g): no plan explains more than a plus the sum of g over its sites.
    """

    prior: float
    widths: Ints
    eigenvalues: Floats
    tangents: tuple[tuple[float, Floats], ...] = ()

    def least_value(self, limits: Limits, known_value: float) -> float:
        """A bound on the value of every plan that the limits allow; `known_value` is that of one."""
        if not len(self.widths):
            return float(np.sqrt(self.prior))
        most = np.tile(limits.most[:, None], SPENDING_STEPS if limits.priced else 1)
        spent = np.zeros(1)
        if limits.priced:
            # A plan that spends between two steps pays at least the lower, and buys at most the higher.
            steps = np.linspace(0, known_value, SPENDING_STEPS + 1)
            spent, most[MONEY] = steps[:-1], steps[1:]
        return float((np.sqrt(self._least_loss(limits.usage, _after_failure(limits, most))) + spent).min())

    def _least_loss(self, usage: Floats, most: Floats) -> Floats:
        count = np.floor(knapsack_bound(self.widths.astype(float), usage, most) + 1e-6).astype(int)
        listed = np.minimum(count, len(self.eigenvalues))
        explained = np.r_[0, np.cumsum(self.eigenvalues)][listed] + (count - listed) * self.eigenvalues[-1]
        for base, slopes in self.tangents:
            explained = np.minimum(explained, base + knapsack_bound(slopes, usage, most))
        return np.maximum(self.prior * (1 - SAFETY) - explained, 0)


def _dense_bound(
    problem: Problem, takes: csr_array, limits: Limits, known: Solution, effort: Effort
) -> float:
    """Both bounds, for a problem over the open sites. The `known` plan aims the tangents.

    `takes` is sites by the problem's readings, and holds each site's own noise variance. That is the
    problem's unless several sites take one reading.
    """
    limits, plan = limits.on(~limits.kept), known.chosen[~limits.kept]
    widths, readings = np.diff(takes.indptr).astype(np.int64), len(problem.noise)
    if not readings:
        return float(np.sqrt(problem.prior))
    most = limits.most.copy()
    if limits.priced:
        most[MONEY] = max(limits.cost @ plan, limits.cost.min())
    most = _after_failure(limits, most[:, None])
    count = knapsack_bound(widths.astype(float), limits.usage, most)[0]
    wanted = readings if readings <= 300 else min(readings, int(2 * min(count, 2 * widths @ plan)) + 50)
    effort.report(0, "Bounding the best plan")
    largest = None if 4 * wanted > readings else (readings - wanted, readings - 1)
    values, vectors = eigh(problem.relevance, problem.covariance, subset_by_index=largest)
    values, directions = (
        np.maximum(values[::-1][:wanted], 0),
        problem.covariance @ vectors[:, ::-1][:, :wanted],
    )
    tangents = tangent_planes(problem, takes, values, directions, limits.usage, most[:, 0], effort)
    return _LossBound(problem.prior, widths, values, tuple(tangents)).least_value(limits, known.value)


def _after_failure(limits: Limits, most: Floats) -> Floats:
    """What survives a failure is a plan within the budgets less one site."""
    if not limits.survive_failure:
        return most
    return np.maximum(most - limits.usage.min(axis=1, keepdims=True), 0)
