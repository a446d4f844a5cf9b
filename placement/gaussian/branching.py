"""Branch and bound from the full set of sites downward, for plans that hold a large share of them.

Dropping a site never lowers the loss, and dropping several raises it by at least the sum of their own
rises over the largest eigenvalue of their normalised precision. The search is best-first, so even when it
is stopped, the least bound still waiting holds for every plan.
It is faster and tighter than cutting planes in SciPy's `milp` (`benchmarks.placement_solvers`).
"""

import heapq
from itertools import count

import numpy as np
from scipy.linalg import eigh

from placement.gaussian.problem import GaussianSelection, Problem
from placement.search import Effort, Search
from placement.search.enumeration import TIE
from placement.sites import Limits
from roadnet.support.arrays import Flags

MOST_READINGS = 100
MOST_NODES = 1500
LEAST_SHARE = 0.5


def close_gap(problem: Problem, limits: Limits, known: Flags, effort: Effort) -> tuple[Flags, float]:
    """The best plan met, starting from a `known` one, and a bound. They agree if the search finished."""
    if len(problem.noise) > MOST_READINGS or known.sum() < LEAST_SHARE * len(problem) or limits.counts_moves:
        return known, 0.0
    value = Search(problem, limits).value
    best = value(problem.select(known))
    order = count()
    waiting = [(0.0, next(order), problem.select(np.ones(len(problem), dtype=bool)), limits.kept)]
    for node in range(MOST_NODES):
        if not waiting or waiting[0][0] >= best or not effort.allows(node / MOST_NODES, "Ruling out plans"):
            break
        floor, _, selection, staying = heapq.heappop(waiting)
        if limits.allows(selection.chosen) and value(selection) * TIE < best:
            known, best = selection.chosen, value(selection)
        if not (undecided := selection.chosen & ~staying).any():
            continue
        site = int(np.where(undecided, selection.rises / limits.burden, -1).argmax())
        with_site = staying | (np.arange(len(problem)) == site)
        for child, stays in ((selection.drop(site), staying), (selection, with_site)):
            if (bound := max(floor, _least_value(child, stays, limits))) < best:
                heapq.heappush(waiting, (bound, next(order), child, stays))
    return known, min(waiting[0][0], best) if waiting else best


def _least_value(selection: GaussianSelection, staying: Flags, limits: Limits) -> float:
    """A bound on the plans between `staying` and the selection, over each number of further drops."""
    if not limits.allows(staying):
        return np.inf
    undecided = selection.chosen & ~staying
    rises = np.r_[0, np.sort(selection.rises[undecided])]
    losses = selection.loss + np.maximum(rises, np.cumsum(rises) / _coupling(selection, undecided))
    if limits.survive_failure:
        # A failure is one more drop, or that of a site that stays.
        losses = np.maximum(np.r_[losses[1:], losses[-1]], selection.loss + selection.rises.max(initial=0))
    freed = np.cumsum(np.pad(-np.sort(-limits.usage[:, undecided]), ((0, 0), (1, 0))), axis=1)
    left = freed * (1 + 1e-12) + limits.room(selection.chosen)[:, None]
    fits = np.r_[left[:, :-1].min(axis=0) >= 0, True]
    spent = (limits.cost @ selection.chosen - freed[1]) * limits.priced
    return float((np.sqrt(np.maximum(losses, 0)) + spent)[fits].min())


def _coupling(selection: GaussianSelection, undecided: Flags) -> float:
    sites = selection.problem.site_of[selection.read]
    if not (among := undecided[sites]).any():
        return 1.0
    precision = selection.precision[among][:, among]
    own = precision * (sites[among, None] == sites[among])
    return float(eigh(precision, own, eigvals_only=True, check_finite=False)[-1])
