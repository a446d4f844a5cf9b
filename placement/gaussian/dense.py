"""A problem small enough to hold whole: forming its matrices from a model, and finding its best plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flowmodel.gaussian.conditioning import batches, columns
from placement.gaussian.branching import close_gap
from placement.gaussian.error import ErrorModel
from placement.gaussian.problem import Problem
from placement.plan import Solution
from placement.search import Effort, Search, best_of_all
from placement.search.enumeration import TIE
from placement.sites import Limits, Sites
from roadnet.support.arrays import Flags, Floats, Ints


class ExactCovariances:
    """Cells whose exact covariances are known. Each new problem solves only for the cells that are new."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        self._cells, self._variance = np.empty(0, dtype=np.int64), np.empty(len(model.noise))
        self._matrices = np.empty((0, 0)), np.empty((0, 0))

    def problem(self, sites: Sites, effort: Effort) -> Problem:
        """The exact problem over some sites."""
        cells = sites.members.indices.astype(np.int64)
        return self.of_readings(cells, self._model.reading_noise(sites), sites.widths, effort)

    def of_readings(self, cells: Ints, noise: Floats, widths: Ints, effort: Effort) -> Problem:
        model = self._model
        place = np.full(len(model.noise), -1)
        place[self._cells] = np.arange(len(self._cells))
        known = np.flatnonzero(place[cells] >= 0)
        covariance, relevance = matrices = np.empty((len(cells),) * 2), np.empty((len(cells),) * 2)
        for matrix, old in zip(matrices, self._matrices, strict=True):
            matrix[np.ix_(known, known)] = old[np.ix_(place[cells[known]], place[cells[known]])]
        self._cells, self._matrices = cells, matrices
        new = pd.unique(cells[place[cells] < 0])
        for batch in batches(len(new)):
            effort.report(batch.start / len(new), "Relating the roads")
            once = columns(model.covariance, new[batch])
            twice = model.covariance.times(model.weights[:, None] * once)
            rows, which = np.nonzero(cells[:, None] == new[batch])
            for matrix, product in ((covariance, once[cells][:, which]), (relevance, twice[cells][:, which])):
                matrix[:, rows], matrix[rows] = product, product.T
            self._variance[cells[rows]] = covariance[rows, rows]
        # Two readings of one cell share its variance, and not their noise.
        first, second = np.nonzero(cells[:, None] == cells)
        covariance[first, second] = self._variance[cells[first]] + noise[first] * (first == second)
        prior = float(model.weights @ model.covariance.variance)
        return Problem(covariance=covariance, noise=noise, relevance=relevance, prior=prior, widths=widths)


def value_of(problem: Problem, limits: Limits, chosen: Flags) -> float:
    return Search(problem, limits).value(problem.select(chosen))


def search_problem(
    problem: Problem, limits: Limits, effort: Effort, *, start: Flags | None = None, annealing: float = 1.0
) -> Flags:
    """The best set of sites that local search finds."""
    free = ~limits.kept
    chosen = limits.none() if start is None else start | limits.kept
    plain = Search(problem.settled(limits.kept), replace(limits.on(free), survive_failure=False))
    if not limits.survive_failure:
        chosen[free] = plain.run(chosen[free], effort, annealing=annealing).chosen
        return chosen
    # The worst case gives greedy choice little to go on, so it starts from the plan that ignores failures.
    if start is None:
        chosen[free] = plain.run(chosen[free], effort.stage(0, 0.2), annealing=0).chosen
    return Search(problem, limits).run(chosen, effort.stage(0.2, 1), annealing=annealing).chosen


def by_listing(
    problem: Problem, limits: Limits, effort: Effort, *, start: Flags | None = None
) -> Solution | None:
    """The best of all plans, if they are few enough to check. `start` stays unless it is beaten."""
    if (best := best_of_all(problem, limits, effort)) is None:
        return None
    value = value_of(problem, limits, best)
    if start is not None and (before := value_of(problem, limits, start | limits.kept)) <= value * TIE:
        best, value = start | limits.kept, before
    return Solution(best, value, value, proved=True)


def by_searching(problem: Problem, limits: Limits, effort: Effort, *, start: Flags | None = None) -> Solution:
    """Local search, then branch and bound where that can pay."""
    chosen = search_problem(problem, limits, effort.stage(0, 0.85), start=start)
    chosen, bound = close_gap(problem, limits, chosen, effort.stage(0.85, 1))
    value = value_of(problem, limits, chosen)
    return Solution(chosen, value, value if value <= bound * TIE else bound, proved=value <= bound * TIE)
