"""Choices that see every entry: completing one, finding a cheap one, and why a budget has none."""

from itertools import product

import numpy as np

from placement.paper.information import BLIND, RIDGE, Information
from placement.search import Effort
from placement.sites import Limits, Sites
from placement.sites.limits import MONEY
from roadnet.errors import Advice, InfeasibleError, InputError, counted
from roadnet.support.arrays import Flags, Floats

# From a clear view of each flow pattern down to the faintest that still counts.
_CLARITIES = (1e-3, 1e-8)


def make_observable(
    information: Information, start: Flags, priority: Floats, effort: Effort, *, clarity: float = 1.0
) -> Flags:
    """Add sites until every flow is observable: each time, the most new patterns seen times `priority`.

    A pattern counts in full once the site's information on it is well above `clarity`.
    Pivoted QR is faster (`benchmarks.placement_solvers`), but cannot take a group's rows together.
    """
    chosen = start.copy()
    strength, patterns = np.linalg.eigh(information.matrix(chosen))
    rows = information.rows @ patterns[:, strength < BLIND * information.width + RIDGE]
    runs = information.layout.runs
    grams = [rows[numbers] @ rows[numbers].mT for _, numbers, _ in runs]
    seen = np.empty((0, rows.shape[1]))
    while len(seen) < rows.shape[1]:
        newly_seen = np.zeros(len(chosen))
        for (sites, *_), gram in zip(runs, grams, strict=True):
            sight = gram[:, 0] if gram.shape[1] == 1 else np.linalg.eigvalsh(gram)
            newly_seen[sites] = np.where(sight > BLIND, sight / (np.abs(sight) + clarity), 0).sum(axis=1)
        if not newly_seen[~chosen].any():
            break
        site = int(np.argmax(np.where(chosen, -1, newly_seen * priority)))
        chosen[site] = True
        fresh = _new_patterns(rows[information.starts[site] : information.starts[site + 1]], seen)
        seen = np.vstack([seen, fresh])
        overlap = rows @ fresh.T
        for (_, numbers, _), gram in zip(runs, grams, strict=True):
            gram -= overlap[numbers] @ overlap[numbers].mT
        effort.spend(steps=1 + len(runs), values=rows.size / 8 + 20 * len(rows))
    return chosen


def cheap_covers(information: Information, limits: Limits, effort: Effort) -> list[Flags]:
    """Some observable choices that take few sensors or little money, whether or not they fit the budget.

    Without groups, they include one with the fewest sensors possible.
    """
    prices = [limits.size]
    if np.isfinite(limits.most[MONEY]) and np.ptp(limits.cost / limits.size) > 0:
        relative = limits.cost / limits.cost.mean()
        prices += [relative + 1e-6, relative + limits.size / limits.size.mean()]
    covers = []
    for price, clarity in product(prices, _CLARITIES):
        cover = make_observable(information, limits.none(), 1 / price, effort, clarity=clarity)
        covers.append(_without_spares(information, cover, price, effort))
    return covers


def within_budget(information: Information, limits: Limits, shares: Floats, effort: Effort) -> Flags | None:
    """An observable choice that follows `shares`, filled up to the budget; None if none is found."""
    chosen = make_observable(information, limits.none(), (shares + 1e-3) / limits.size, effort)
    if not is_feasible(information, limits, chosen):
        covers = cheap_covers(information, limits, effort)
        if not (covers := [cover for cover in covers if is_feasible(information, limits, cover)]):
            return None
        chosen = covers[0]
    wanted, order = information.useful & (shares > 0.5 * limits.priced), np.argsort(-shares, kind="stable")
    return limits.filled(chosen, order[wanted[order]])


def is_feasible(information: Information, limits: Limits, chosen: Flags) -> bool:
    return limits.allows(chosen) and bool(np.isfinite(information.variance(chosen)))


def require_enough_budget(information: Information, sites: Sites, effort: Effort) -> None:
    """Refuse early a budget that is short even if each cheapest sensor showed one more entry."""
    if sites.limits.may_retire.any():
        raise InputError(
            "The paper's searches only add sensors. To keep some existing ones, use `loopwise.place`, which "
            "settles that first."
        )
    needed = int(information.unseen_patterns(sites.limits.none()))
    sensors, money = sites.limits.most
    if needed > sensors or np.sort(sites.cell_cost[sites.members.indices])[:needed].sum() > money:
        raise budget_too_small(information, sites, effort, proved=True)


def budget_too_small(
    information: Information, sites: Sites, effort: Effort, *, proved: bool
) -> InfeasibleError:
    """The error for a budget within which no observable plan exists, or, unless `proved`, none was found."""
    limits, budget, max_cost = sites.limits, sites.constraints.budget, sites.constraints.max_cost
    covers = [one for one in cheap_covers(information, limits, effort) if information.variance(one) < np.inf]
    cover = min(
        [*covers, ~limits.none()], key=lambda one: (limits.size if max_cost is None else limits.cost) @ one
    )
    given, enough = [], []
    if budget is not None:
        given.append(counted(int(budget), "new sensor"))
        enough.append(counted(int(limits.size @ cover) + sites.fixed_count, "sensor"))
    if max_cost is not None:
        given.append(f"a cost of {max_cost:.12g}")
        enough.append(f"a cost of {sites.cost(cover):.12g}")
    needed = int(information.unseen_patterns(limits.none())) + sites.fixed_count
    message = (
        f"{sites.network.name}: {'there is no plan' if proved else 'no plan was found'} within the budget of "
        f"{' and '.join(given)} that sees every flow. "
        f"With {counted(information.width, 'entry', 'entries')}, this method needs at least "
        f"{counted(needed, 'new sensor')}, in the right places. "
        f"Raise the budget to {' and '.join(enough)}, or use the robust method, which plans for any budget."
    )
    return InfeasibleError(Advice(message, "method=robust"))


def _new_patterns(block: Floats, seen: Floats) -> Floats:
    for _ in range(2):  # Once is not enough to stay orthogonal in floating point.
        block = block - (block @ seen.T) @ seen
    _, strength, patterns = np.linalg.svd(block, full_matrices=False)
    return patterns[strength**2 > BLIND].astype(float, copy=False)


def _without_spares(information: Information, chosen: Flags, price: Floats, effort: Effort) -> Flags:
    """Drop the sites that groups chosen after them made redundant, dearest first."""
    if information.heights[chosen].sum() <= information.unseen_patterns(np.zeros_like(chosen)):
        return chosen
    covariance = information.covariance(chosen)
    for site in np.flatnonzero(chosen)[np.argsort(-price[chosen], kind="stable")]:
        block = information.rows_of(site)
        reach = block @ covariance
        left = np.eye(len(block)) - reach @ block.T
        if np.linalg.eigvalsh(left)[0] > 1e-4:
            chosen[site] = False
            covariance += reach.T @ np.linalg.solve(left, reach)
        effort.spend(values=covariance.size)
    return chosen
