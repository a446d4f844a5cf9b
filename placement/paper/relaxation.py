"""Lower bounds, from letting each site hold any share of a sensor between none and a whole one.

The relaxation is solved by the multiplicative update of optimal experimental design, with momentum. Every
iterate yields a bound by convexity, so stopping early loses tightness and never validity.
On many branches at once it beats L-BFGS-B, and its projection beats OSQP (`benchmarks.placement_solvers`).
"""

from dataclasses import dataclass, replace

import numpy as np

from placement.paper.information import RIDGE, Information
from placement.paper.subproblems import Spending, Subproblems
from placement.search import Effort
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats

_LEAST_SHARE = 1e-7
_FRESH_SHARE = 1e-3
_CLOSE_ENOUGH = 0.1
_MOMENTUM = 0.75
_STEPS_A_BOUND = 4
_BLEND_STEPS = 5


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Subproblems with better shares and bounds.

    Attributes
    ----------
    flipped_bound
        The bound if a site is forced away from `favoured`.
    slopes
        How fast Vp falls with each share.
    rate
        What one more unit of spending is worth.
    """

    branches: Subproblems
    favoured: Flags
    flipped_bound: Floats
    slopes: Floats
    rate: Floats


def relax(
    information: Information,
    spending: Spending,
    branches: Subproblems,
    effort: Effort,
    *,
    rounds: int,
    cutoff: Floats | float = np.inf,
    tolerance: float = 0.0,
) -> Relaxed:
    """Raise each bound until it meets `cutoff`, plainly never will, or is within `tolerance` of its best."""
    cutoff = np.broadcast_to(cutoff, len(branches))
    # A share near zero would take many steps to grow back.
    shares = np.where(branches.undecided, np.maximum(branches.shares, _FRESH_SHARE), branches.taken)
    previous, bound = shares.copy(), branches.bound.copy()
    favoured, flipped, slopes = np.zeros_like(branches.taken), np.zeros_like(shares), np.zeros_like(shares)
    weight = np.where(spending.weight > 0, spending.weight, 1)
    active, rates = np.arange(len(branches)), np.zeros(len(branches))
    for _ in range(rounds):
        part, now, before = branches[active], shares[active], previous[active]
        for _ in range(_STEPS_A_BOUND):
            variance, slope, fixed_slope = information.slopes(now)
            information.charge(effort, len(active))
            pace = np.clip(now / np.maximum(before, _LEAST_SHARE), 0.3, 3) ** _MOMENTUM
            before, now = now, capped_shares(now * np.sqrt(slope / weight) * pace, spending, part)
        reached, margins, rates[active] = _bound(variance, slope, fixed_slope, spending, part)
        shares[active], previous[active], slopes[active] = now, before, slope
        favoured[active], flipped[active] = margins > 0, reached[:, None] + np.abs(margins)
        bound[active] = np.fmax(bound[active], reached)
        value = variance + spending.price * (before @ spending.weight)
        shortfall = np.where(np.isfinite(cutoff[active]), cutoff[active] - value, 0)
        slack = np.maximum(tolerance * value, _CLOSE_ENOUGH * shortfall)
        active = active[bound[active] < np.minimum(cutoff[active], value - slack)]
        if not len(active) or effort.out_of_time():
            break
    return Relaxed(replace(branches, shares=shares, bound=bound), favoured, flipped, slopes, rates)


def capped_shares(proposed: Floats, spending: Spending, branches: Subproblems) -> Floats:
    """Shares in proportion to `proposed`, capped at one, scaled to the price or else to a spending limit."""
    undecided, weight = branches.undecided, spending.weight
    proposed = np.where(undecided, np.maximum(proposed, 1e-100), 0)
    spent = branches.taken @ weight
    if spending.price:
        wanted = np.minimum(proposed / np.sqrt(spending.price), 1) @ weight
    else:
        wanted = undecided @ weight
    total = np.minimum(np.maximum(wanted, branches.least - spent), branches.most - spent)
    full = np.zeros_like(undecided)
    while True:
        rest = np.where(full, 0, proposed) @ weight
        factor = np.maximum(total - full @ weight, 0) / np.where(rest > 0, rest, 1)
        shares = np.where(full, 1, proposed * factor[:, None])
        if not (over := shares > 1 + 1e-9).any():
            return np.where(undecided, np.clip(shares, _LEAST_SHARE, 1), branches.taken)
        full |= over


def _bound(
    variance: Floats, slopes: Floats, fixed_slope: Floats, spending: Spending, branches: Subproblems
) -> tuple[Floats, Floats, Floats]:
    """The least value over each branch of a plane below Vp, each site's reduced cost, and the rate.

    For any t, a plan x has `Vp ≥ 2t·variance − t²·(fixed_slope + slopes·x)`. With t = 1 this is the tangent
    plane, and the bound is that of Frank and Wolfe.
    """
    undecided, price, line = branches.undecided, spending.price, np.arange(len(branches))
    weight = np.where(undecided, spending.weight, 0)
    yields = np.where(weight > 0, slopes / np.where(weight > 0, weight, 1), -1)
    spent = branches.taken @ spending.weight
    wanted = np.where(yields > price, weight, 0).sum(axis=1)
    total = np.minimum(np.maximum(wanted, branches.least - spent), branches.most - spent)
    # The yield of the last site that fits prices the limit, as in a fractional knapsack.
    order = np.argsort(-yields, axis=1)
    filled = np.cumsum(np.take_along_axis(weight, order, axis=1), axis=1)
    last = np.argmax(filled >= np.minimum(total, filled[:, -1])[:, None], axis=1)
    rate = np.where(total == wanted, price, np.maximum(yields[line, order[line, last]], 0))
    margins = np.where(undecided, slopes - rate[:, None] * weight, 0)
    decided = fixed_slope + (slopes * branches.taken).sum(axis=1)
    fall = decided + np.maximum(margins, 0).sum(axis=1) + rate * total
    free_scale = (price == 0) | (branches.least == branches.most)
    t = np.where(free_scale, variance / np.maximum(fall, RIDGE * variance), 1)
    return 2 * t * variance - t**2 * fall + price * (spent + total), margins * (t**2)[:, None], rate


def whole_problem(information: Information, limits: Limits, effort: Effort) -> tuple[Spending, Subproblems]:
    """Costs and budgets as one sum, and the branch that holds every plan worth having."""
    possible = limits.affordable(limits.none()) & information.useful
    sensors, money = limits.most[:2]
    size, each = limits.size, limits.cost / limits.size
    even = np.ptp(each) <= 1e-12 * each.max()
    if limits.priced:
        weight, price, most = (size, float(each[0]), np.inf) if even else (limits.cost, 1.0, np.inf)
    elif limits.cost[possible].sum() <= money:
        weight, price, most = size, 0.0, sensors
    elif even:
        weight, price, most = size, 0.0, min(sensors, money / each[0])
    elif size[possible].sum() <= sensors:
        weight, price, most = limits.cost, 0.0, money
    else:
        return _blend(information, limits, possible, effort)
    return _problem(weight, price, most, possible)


def _problem(weight: Floats, price: float, most: float, possible: Flags) -> tuple[Spending, Subproblems]:
    if whole := bool((weight == weight.round()).all() and weight.max() < 1e6):
        unit = int(np.gcd.reduce(weight.astype(np.int64)))
        weight, price, most = weight / unit, price * unit, np.floor(most / unit)
    free = possible & (weight == 0)
    branch = replace(Subproblems.of_all(possible), taken=free[None], most=np.array([most]))
    return Spending(weight, price, whole), branch


def _blend(
    information: Information, limits: Limits, possible: Flags, effort: Effort
) -> tuple[Spending, Subproblems]:
    """One limit that both budgets imply. Any mix of them is valid; bisection looks for the tightest."""
    sensors, money = limits.most[:2]
    by_count, by_money = limits.size / sensors, limits.cost / money
    low, high, tried = 0.0, 1.0, []
    for _ in range(_BLEND_STEPS):
        mix = (low + high) / 2
        spending, branch = _problem(mix * by_count + (1 - mix) * by_money, 0.0, 1 + 1e-12, possible)
        branch = relax(information, spending, branch, effort, rounds=4).branches
        tried.append((spending, branch))
        low, high = (mix, high) if branch.shares[0] @ (by_count - by_money) > 0 else (low, mix)
    return max(tried, key=lambda problem: problem[1].bound[0])
