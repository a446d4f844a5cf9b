"""Branch and bound from the full set of sites downward, for plans that hold a large share of them.

Dropping a site never lowers the loss, and dropping several raises it by at least the sum of their own
rises over the largest eigenvalue of their normalised precision. The search is best-first, so even when it
is stopped, the least bound still waiting holds for every plan.
"""

import heapq
from itertools import count

import numpy as np
from scipy.linalg import eigh

from placement.robust.clock import Clock
from placement.robust.problem import Problem, Rules
from placement.robust.search import Search
from placement.robust.selection import Selection
from roadnet.support.arrays import Flags

MOST_READINGS = 100
MOST_NODES = 1500
LEAST_SHARE = 0.5


def close_gap(problem: Problem, rules: Rules, known: Flags, clock: Clock) -> tuple[Flags, float]:
    """The best plan met, starting from a `known` one, and a bound. They agree if the search finished."""
    if len(problem.noise) > MOST_READINGS or known.sum() < LEAST_SHARE * len(problem) or rules.limits_moves:
        return known, 0.0
    value = Search(problem, rules).value
    best = value(Selection.of(problem, known))
    order = count()
    waiting = [(0.0, next(order), Selection.of(problem, np.ones(len(problem), dtype=bool)), problem.kept)]
    for node in range(MOST_NODES):
        if not waiting or waiting[0][0] >= best or not clock.allows(node / MOST_NODES, "Ruling out plans"):
            break
        floor, _, selection, staying = heapq.heappop(waiting)
        if rules.allows(selection.chosen) and value(selection) < best:
            known, best = selection.chosen, value(selection)
        if not (undecided := selection.chosen & ~staying).any():
            continue
        site = int(np.where(undecided, selection.rises / rules.burden, -1).argmax())
        with_site = staying | (np.arange(len(problem)) == site)
        for child, stays in ((selection.drop(site), staying), (selection, with_site)):
            if (bound := max(floor, _least_value(child, stays, rules))) < best:
                heapq.heappush(waiting, (bound, next(order), child, stays))
    return known, min(waiting[0][0], best) if waiting else best


def _least_value(selection: Selection, staying: Flags, rules: Rules) -> float:
    """A bound on the plans between `staying` and the selection, over each number of further drops."""
    if not rules.allows(staying):
        return np.inf
    undecided = selection.chosen & ~staying
    rises = np.r_[0, np.sort(selection.rises[undecided])]
    losses = selection.loss + np.maximum(rises, np.cumsum(rises) / _coupling(selection, undecided))
    if rules.survive_failure:
        # A failure is one more drop, or that of a site that stays.
        losses = np.maximum(np.r_[losses[1:], losses[-1]], selection.loss + selection.rises.max(initial=0))
    freed = np.cumsum(np.pad(-np.sort(-rules.usage[:, undecided]), ((0, 0), (1, 0))), axis=1)
    left = freed * (1 + 1e-12) + rules.room(selection.chosen)[:, None]
    fits = np.r_[left[:, :-1].min(axis=0) >= 0, True]
    spent = (rules.cost @ selection.chosen - freed[1]) * rules.priced
    return float((np.sqrt(np.maximum(losses, 0)) + spent)[fits].min())


def _coupling(selection: Selection, undecided: Flags) -> float:
    sites = selection.problem.site_of[selection.read]
    if not (among := undecided[sites]).any():
        return 1.0
    precision = selection.precision[among][:, among]
    own = precision * (sites[among, None] == sites[among])
    return float(eigh(precision, own, eigvals_only=True, check_finite=False)[-1])
