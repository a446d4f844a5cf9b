"""The whole search: relax, round, improve, then branch to prove the plan or tighten its bound."""

from dataclasses import dataclass

import numpy as np

from placement.search.branching import Tree, round_shares
from placement.search.cover import cheap_covers, complete
from placement.search.effort import Effort
from placement.search.information import Information
from placement.search.moves import improve
from placement.search.relaxation import Regions, Spending, relax
from placement.search.spending import whole_problem
from placement.sites import Sites
from roadnet.arrays import Flags, Floats

_FIRST_GOAL = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Solution:
    """The best choice found, if any, and a value of the measure that no choice can beat."""

    chosen: Flags | None
    bound: float


def solve(information: Information, sites: Sites, effort: Effort, *, known: Flags | None = None) -> Solution:
    """Minimise the measure, leaving out the cost of the fixed sensors.

    With a `known` choice the effort goes into the bound alone.
    """
    if not (sites.affordable(sites.none()) & information.useful).any():
        value = float(information.variance(sites.none()))
        return Solution(sites.none() if np.isfinite(value) else None, value)
    effort.step = "Bounding the best possible plan"
    spending, root = whole_problem(information, sites, effort)
    rounds, tolerance = (40, 1e-4) if known is None else (12, 1e-3)
    root = relax(
        information, spending, root, effort, cutoff=np.array([np.inf]), rounds=rounds, tolerance=tolerance
    ).regions
    tree = Tree(information, sites, spending, root, effort)
    if known is None:
        effort.step = "Adding, dropping and swapping sites"
        known = _good_choice(information, sites, spending, root, effort)
    if known is not None:
        tree.offer(known[None], _FIRST_GOAL)
    effort.step = "Ruling out better plans"
    outcome = tree.explore()
    return Solution(outcome.choices[0] if np.isfinite(outcome.values[0]) else known, float(outcome.bounds[0]))


def within_budget(information: Information, sites: Sites, shares: Floats, effort: Effort) -> Flags | None:
    """An observable choice that follows `shares`, filled up to the budget; None if none is found."""
    chosen = complete(information, sites.none(), (shares + 1e-3) / sites.size, effort)
    if not _feasible(information, sites, chosen):
        covers = (cover for cover in cheap_covers(information, sites, effort))
        if (cover := next((one for one in covers if _feasible(information, sites, one)), None)) is None:
            return None
        chosen = cover
    wanted = information.useful & (shares > (0 if sites.has_budget else 0.5))
    sensors, money = sites.room(chosen)
    for site in np.argsort(-shares, kind="stable"):
        if wanted[site] and not chosen[site] and sites.size[site] <= sensors and sites.cost[site] <= money:
            chosen[site] = True
            sensors, money = sensors - sites.size[site], money - sites.cost[site]
    return chosen


def _feasible(information: Information, sites: Sites, chosen: Flags) -> bool:
    return sites.fits(chosen) and bool(np.isfinite(information.variance(chosen)))


def _good_choice(
    information: Information, sites: Sites, spending: Spending, root: Regions, effort: Effort
) -> Flags | None:
    start: Flags | None = round_shares(root, spending)[0]
    if not _feasible(information, sites, start):
        start = within_budget(information, sites, root.shares[0], effort)
    return None if start is None else improve(information, sites, start, effort)
