"""Costs and budgets, reduced to the single sum that the relaxation can limit."""

from dataclasses import replace

import numpy as np

from placement.search.effort import Effort
from placement.search.information import Information
from placement.search.relaxation import Regions, Spending, relax
from placement.sites import Sites
from roadnet.support.arrays import Flags, Floats

_BLEND_STEPS = 5


def whole_problem(information: Information, sites: Sites, effort: Effort) -> tuple[Spending, Regions]:
    """The spending, and the region that holds every plan worth having."""
    possible = sites.affordable(sites.none()) & information.useful
    sensors, money = sites.room(sites.none())
    size, each = sites.size.astype(float), sites.cost / sites.size
    even = np.ptp(each) <= 1e-12 * each.max()
    if not sites.has_budget:
        weight, price, most = (size, float(each[0]), np.inf) if even else (sites.cost, 1.0, np.inf)
    elif sites.cost[possible].sum() <= money:
        weight, price, most = size, 0.0, sensors
    elif even:
        weight, price, most = size, 0.0, min(sensors, money / each[0])
    elif size[possible].sum() <= sensors:
        weight, price, most = sites.cost, 0.0, money
    else:
        return _blend(information, sites, possible, effort)
    return _problem(weight, price, most, possible)


def _problem(weight: Floats, price: float, most: float, possible: Flags) -> tuple[Spending, Regions]:
    if whole := bool((weight == weight.round()).all() and weight.max() < 1e6):
        unit = int(np.gcd.reduce(weight.astype(np.int64)))
        weight, price, most = weight / unit, price * unit, np.floor(most / unit)
    region = replace(Regions.of_all(possible), taken=(possible & (weight == 0))[None], most=np.array([most]))
    return Spending(weight, price, whole), region


def _blend(
    information: Information, sites: Sites, possible: Flags, effort: Effort
) -> tuple[Spending, Regions]:
    """One limit that both budgets imply. Any mix of them is valid; bisection looks for the tightest."""
    sensors, money = sites.room(sites.none())
    by_count, by_money = sites.size / sensors, sites.cost / money
    low, high, tried = 0.0, 1.0, []
    for _ in range(_BLEND_STEPS):
        mix = (low + high) / 2
        spending, region = _problem(mix * by_count + (1 - mix) * by_money, 0.0, 1 + 1e-12, possible)
        region = relax(information, spending, region, effort, rounds=4).regions
        tried.append((spending, region))
        low, high = (mix, high) if region.shares[0] @ (by_count - by_money) > 0 else (low, mix)
    return max(tried, key=lambda problem: problem[1].bound[0])
