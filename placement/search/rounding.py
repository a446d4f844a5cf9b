"""From relaxed shares to good plans."""

import numpy as np

from placement.search.branching import round_shares
from placement.search.cover import cheap_covers, complete
from placement.search.effort import Effort
from placement.search.information import Information
from placement.search.moves import improve, measure, shed
from placement.search.relaxation import Regions, Spending
from placement.sites import Sites
from roadnet.support.arrays import Flags, Floats

_PATIENCE = 25


def first_choice(
    information: Information, sites: Sites, spending: Spending, root: Regions, effort: Effort
) -> Flags | None:
    """Round the relaxed solution and improve it; None if no observable choice is found within budget."""
    rounded = round_shares(root, spending)[0]
    if _feasible(information, sites, rounded):
        return improve(information, sites, rounded, effort)
    start = within_budget(information, sites, root.shares[0], effort)
    return None if start is None else improve(information, sites, start, effort)


def shake(
    information: Information, sites: Sites, best: Flags, shares: Floats, effort: Effort, *, until: float
) -> Flags:
    """Escape local minima: force in sites that the relaxation likes, improve, and keep what is better."""
    random = np.random.default_rng(0)
    value, failures = measure(information, sites, best), 0
    while failures < _PATIENCE and not effort.used_up(until):
        forced = ~best & (random.random(len(sites)) < random.uniform(0.05, 0.5) * np.sqrt(shares))
        trial = shed(information, sites, best | forced & information.useful, effort, spare=forced)
        failures += 1
        if sites.fits(trial):
            trial = improve(information, sites, trial, effort)
            if (reached := measure(information, sites, trial)) < value * (1 - 1e-9):
                best, value, failures = trial, reached, 0
    return best


def within_budget(information: Information, sites: Sites, shares: Floats, effort: Effort) -> Flags | None:
    """An observable choice that follows `shares`, filled up to the budget; None if none is found."""
    chosen = complete(information, sites.none(), (shares + 1e-3) / sites.size, effort)
    if not _feasible(information, sites, chosen):
        covers = [
            one for one in cheap_covers(information, sites, effort) if _feasible(information, sites, one)
        ]
        if not covers:
            return None
        chosen = covers[0]
    wanted = information.useful & (shares > (0 if sites.has_budget else 0.5))
    sensors, money = sites.room(chosen)
    for site in np.argsort(-shares, kind="stable"):
        if wanted[site] and not chosen[site] and sites.size[site] <= sensors and sites.cost[site] <= money:
            chosen[site] = True
            sensors, money = sensors - sites.size[site], money - sites.cost[site]
    return chosen


def _feasible(information: Information, sites: Sites, chosen: Flags) -> bool:
    return sites.fits(chosen) and bool(np.isfinite(information.variance(chosen)))
