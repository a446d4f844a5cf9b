"""The whole search: relax, round, improve, then prove the plan or tighten its bound."""

from dataclasses import dataclass, replace

import numpy as np

from placement.search.branching import Tree, least_spending
from placement.search.decomposition import CLUSTER_SIZES, Decomposition
from placement.search.effort import Effort
from placement.search.information import Information
from placement.search.relaxation import relax
from placement.search.rounding import first_choice, shake
from placement.search.spending import whole_problem
from placement.sites import Sites
from roadnet.support.arrays import Flags

# Sites by entries. Past this, one search tree barely moves the bound.
_MOST_VALUES_TO_BRANCH = 20_000


@dataclass(frozen=True, eq=False)
class Solution:
    """The best choice found, if any, and a value of the measure that no choice can beat."""

    chosen: Flags | None
    bound: float


def solve(information: Information, sites: Sites, effort: Effort, *, known: Flags | None = None) -> Solution:
    """Minimise the measure, leaving out the cost of the fixed sensors.

    With a `known` choice within budget, the effort goes into the bound alone.
    """
    if not (sites.affordable(sites.none()) & information.useful).any():
        value = float(information.variance(sites.none()))
        return Solution(sites.none() if np.isfinite(value) else None, value)
    effort.step = "Bounding the best possible plan"
    spending, root = whole_problem(information, sites, effort)
    root = replace(
        root, least=np.minimum(least_spending(information, sites, spending, root.taken), root.most)
    )
    rounds, tolerance = (40, 1e-4) if known is None else (12, 1e-3)
    relaxed = relax(information, spending, root, effort, rounds=rounds, tolerance=tolerance)
    root, tree = relaxed.regions, Tree(information, sites, spending, relaxed.regions, effort)
    small = information.rows.size <= _MOST_VALUES_TO_BRANCH

    effort.step = "Adding, dropping and swapping sites"
    best = first_choice(information, sites, spending, root, effort) if known is None else known
    if best is not None:
        tree.offer(best[None], root.goal)
    outcome, bound = tree.explore(0.3 if small else 0), 0.0
    if best is not None and not outcome.proved[0]:
        best = outcome.choices[0] if np.isfinite(outcome.values[0]) else best
        if known is None:
            best = shake(information, sites, best, root.shares[0], effort, until=0.4 if small else 0.3)
            tree.offer(best[None], root.goal)
        effort.step, until = "Tightening the bound", 0.7 if small else 1.0
        if information.width > CLUSTER_SIZES[0] and not effort.used_up(until):
            bound = Decomposition(information, sites, spending, relaxed, effort).bound(best, until=until)

    effort.step = "Ruling out better plans"
    outcome = tree.explore(1.0 if small or best is None else 0)
    best = outcome.choices[0] if np.isfinite(outcome.values[0]) else best
    bound = max(bound, float(outcome.bounds[0]))
    return Solution(best, bound if best is None else min(bound, information.horizon))
