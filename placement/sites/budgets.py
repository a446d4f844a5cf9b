"""Put sites under the budgets in sensors and in money, or say which budget cannot be met."""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.sparse import csr_array, diags_array, triu

from placement.sites.installations import Installation, cost_of
from placement.sites.limits import MONEY, MONEY_TOLERANCE, SENSORS
from placement.sites.sites import Sites
from roadnet.errors import Advice, InfeasibleError, counted, name_some


def with_budgets(sites: Sites, survive_failure: bool) -> Sites:
    """What the kept sites leave of the budgets, and which sites exclude each other."""
    budget, max_cost, kept = sites.constraints.budget, sites.constraints.max_cost, sites.limits.kept
    sensors, money = (np.inf if most is None else most for most in (budget, max_cost))
    rivals = None
    if len({one.type for site in compress(sites.contents, ~kept) for one in site}) > 1:
        # A road gets one new sensor of its own. A camera may look down it as well.
        places = diags_array((sites.roadside & ~kept) * 1.0) @ sites.members
        pairs = triu(places @ places.T, 1)
        rivals = csr_array(pairs + pairs.T)
    most = np.array([sensors - sites.fixed_count, money * (1 + MONEY_TOLERANCE) - sites.fixed_cost])
    priced = budget is None and max_cost is None
    return sites.under(
        replace(sites.limits, most=most, priced=priced, survive_failure=survive_failure, rivals=rivals)
    )


def open_to_retirement(sites: Sites, staying: frozenset[str]) -> Sites:
    """Let the existing sites compete for the number to keep, but for those on the `staying` cells."""
    limits, constraints = sites.limits, sites.constraints
    if constraints.keep is None:
        return sites
    old = np.array([sum(one.existing and one.days is None for one in site) for site in sites.contents])
    if old.sum() <= constraints.keep:
        return sites
    released = (old > 0) & ~sites.reading(sites.network.mask(staying))
    if (room := constraints.keep - old @ ~released) < 0:
        message = (
            f"{sites.network.name}: the required cells and their groups have {old @ ~released:,} existing "
            f"sensors, and only {constraints.keep:,} may be kept. Keep more, or require fewer."
        )
        raise InfeasibleError(Advice(message, "keep", "require"))
    usage, kept = np.vstack([limits.usage, old * released]), limits.kept & ~released
    for site in np.flatnonzero(released):
        # Its group is completed only if it stays.
        new = [one for one in sites.contents[site] if not one.existing]
        usage[:2, site] = len(new), cost_of(new, constraints.years)
    most = np.r_[limits.most + usage[:2] @ released, room]
    return sites.holding_only(replace(limits, usage=usage, most=most, kept=kept))


def affordable_in_some_year(sites: Sites) -> Sites:
    """Without the sites that no year could buy, or that a later year could not keep."""
    constraints, open_sites = sites.constraints, sites.limits.size > 0
    budgets = np.array(constraints.affordable_in) * (1 + MONEY_TOLERANCE)
    later = np.r_[np.minimum.accumulate(budgets[:0:-1])[::-1], np.inf]
    first_year = np.array([cost_of(site, 1) for site in sites.contents])
    upkeep = first_year - [cost_of(site, 0) for site in sites.contents]
    fits = ((first_year[:, None] <= budgets) & (upkeep[:, None] <= later)).any(axis=1) | ~open_sites
    if len(sites) and not fits.any():
        cheapest, year, money = first_year.argmin(), budgets.argmax(), constraints.money
        cause = (
            f"costs {money(first_year[cheapest])} in its first year, and the most money, in year {year + 1},"
        )
        if first_year[cheapest] <= budgets[year]:
            year += budgets[year:].argmin()
            cause = f"costs {money(upkeep[cheapest])} a year to keep, and the money in year {year + 1}"
        message = (
            f"{sites.network.name}: no year can pay for a site. The cheapest {cause} is "
            f"{money(constraints.affordable_in[year])}. Raise that year's budget."
        )
        raise InfeasibleError(Advice(message, "yearly_budgets"))
    return sites.only(fits)


def check_room(sites: Sites, held: Collection[Installation], required: list[Installation]) -> None:
    """Refuse budgets that the kept sites overspend, or that buy nothing where there is nothing yet."""
    limits = sites.limits
    if not limits.allows(limits.none()):
        raise _overspent(sites, held, required)
    # A budget of zero is no slip: it asks what the error is with nothing new.
    meant = sites.held or sites.prices.installed or limits.most[SENSORS] == 0
    if not (meant or limits.affordable(limits.none()).any()):
        raise _nothing_to_buy(sites)


def _overspent(sites: Sites, held: Collection[Installation], required: list[Installation]) -> InfeasibleError:
    network, limits, constraints = sites.network, sites.limits, sites.constraints
    new = [one for one in sites.held if not one.existing]
    takes = f"{counted(len(new), 'new sensor')} costing {constraints.money(cost_of(new, constraints.years))}"
    limit = "max_cost" if limits.most[MONEY] < 0 else "budget"
    if required:
        message = (
            f"{network.name}: the sites that are required or held take {takes}, which is over the "
            "budget. Raise the budget to that, or require fewer."
        )
        return InfeasibleError(Advice(message, limit, "require"))
    if set(held).issuperset(new):
        message = (
            f"{network.name}: this plan already has {takes}, which is over the budget. Raise the budget, "
            "or mark the sensors that are already installed as existing."
        )
        return InfeasibleError(Advice(message, limit))
    message = (
        f"{network.name}: completing the all-or-none groups that have an existing sensor takes {takes} "
        f"({name_some(one.where for one in new if one not in held)}), which is over the budget. "
        "Raise the budget to that, or break up the groups."
    )
    return InfeasibleError(Advice(message, "no_pairing"))


def _nothing_to_buy(sites: Sites) -> InfeasibleError:
    network, limits, constraints = sites.network, sites.limits, sites.constraints
    if not len(sites) and constraints.catalogue is not None:
        return InfeasibleError(
            f"{network.name}: no type in the catalogue has a place. Each is excluded, forbidden, or covers "
            "a junction where there is none. Allow some cells, or add a type that stands by a road."
        )
    if not len(sites):
        return InfeasibleError(
            f"{network.name}: every cell is excluded, or grouped with an excluded cell. Allow some cells."
        )
    size, cost = limits.size, limits.cost
    smallest = int(np.lexsort((cost, size) if size.min() > limits.most[SENSORS] else (cost,))[0])
    grouped, kind = size[smallest] > 1, f"{sites.types[smallest]} sensor".strip()
    message = (
        f"{network.name}: the budget buys nothing. "
        f"The smallest {'all-or-none group' if grouped else 'site'}, "
        f"{name_some(sites.sensors_of(smallest))}, takes {counted(int(size[smallest]), kind)} "
        f"costing {constraints.money(cost[smallest])}. Raise the budget to at least that"
    )
    return InfeasibleError(
        Advice(f"{message}, or break up the groups.", "no_pairing") if grouped else f"{message}."
    )
