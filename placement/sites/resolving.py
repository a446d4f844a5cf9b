"""From the constraints to the sites that a plan may hold, or to why there are none."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, triu

from flowmodel import SensorModel
from placement.sites.catalogue import SensorType
from placement.sites.constraints import Constraints
from placement.sites.installations import Installation, PriceList, cost_of
from placement.sites.limits import MONEY_TOLERANCE
from placement.sites.sites import Sites, as_sites, group_labels, membership
from placement.sites.stubs import SHORTEST_KM, needless_stubs
from roadnet.errors import Advice, InfeasibleError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints

_UNPAIRED = "no_pairing"


def resolve_sites(
    network: Network,
    constraints: Constraints = Constraints(),
    sensor_model: SensorModel = SensorModel(),
    *,
    survive_failure: bool = False,
    offers: Callable[[SensorType], bool] = lambda kind: True,
    held: Collection[Installation] = (),
    standing: Collection[Installation] = (),
    see_entries: bool = False,
) -> Sites:
    """List the sites that a plan may hold.

    All-or-none is taken strictly. A group with an excluded cell gets no sensors, and a group with an
    existing sensor is completed in every plan, out of the budget.

    Parameters
    ----------
    network, constraints
        The network's own columns are merged with the constraints.
    sensor_model
        The standard sensor.
    survive_failure
        Whether a plan is judged after the worst loss of one site.
    offers
        Which of the catalogue's types the method can use.
    held, standing
        New sensors that are in every plan, out of the budget; and some that may stay, even on a stub.
    see_entries
        Whether the method has to tell every entry's traffic from the others', if need be on a stub.

    Raises
    ------
    InputError
        If a constraint names a cell that the network lacks, or a type that the catalogue lacks.
    InfeasibleError
        If the constraints contradict each other, or no sensor at all can be placed.
    """
    prices, labels = PriceList(network, constraints, sensor_model), group_labels(network, constraints)
    excluded = ~network.allowed | network.mask(sorted(constraints.excluded), source="The excluded cells")
    kinds = [None] if constraints.catalogue is None else list(filter(offers, constraints.catalogue.types))
    _check_existing(network, constraints, excluded)
    given = [*prices.existing, *(one for one in held if not one.existing)]
    added = _completing(prices, kinds, labels, given, excluded)
    kept = as_sites(network, labels, prices.in_order([*given, *added]))
    contents = kept + [site for kind in kinds for site in as_sites(network, labels, prices.everywhere(kind))]
    sites = Sites.of(prices, contents, np.arange(len(contents)) < len(kept))
    barred = np.isin(labels, labels[excluded]) & ~sites.fixed
    possible = _possible(sites, labels, excluded | barred)
    stubs = needless_stubs(network, ~excluded & ~barred, see_entries=see_entries) & ~_cells(network, standing)
    passed_over = possible & ~sites.limits.kept & _roadside(sites) & (sites.members @ ~stubs == 0)
    notes = _notes(sites, added, barred & ~excluded, sites.members.T @ passed_over > 0)
    sites = _with_limits(replace(sites, notes=notes).only(possible & ~passed_over), survive_failure)
    _check_room(sites, held)
    return sites


def _cells(network: Network, installations: Collection[Installation]) -> Flags:
    return network.mask(cell for one in installations for cell in one.cells)


def _roadside(sites: Sites) -> Flags:
    return np.array([site[0].covers != "junction" for site in sites.contents], dtype=bool)


def _completing(
    prices: PriceList,
    kinds: Collection[SensorType | None],
    labels: Ints,
    given: list[Installation],
    excluded: Flags,
) -> list[Installation]:
    """The new sensors for the rest of each group that has a permanent one: of its type, else the cheapest."""
    network, years = prices.network, prices.constraints.years
    permanent, added = [one for one in given if one.days is None], list[Installation]()
    kinds = [kind for kind in kinds if kind is None or not (kind.temporary or kind.covers == "junction")]
    while (missing := np.isin(labels, labels[read := _cells(network, permanent + added)]) & ~read).any():
        beside = {(one.type, labels[network.index[cell]]) for one in permanent for cell in one.cells}
        options = [
            (not any((one.type, labels[at]) in beside for at in cells), one.cost(years), cells, one)
            for kind in kinds
            for one in prices.covering(kind, network.cells[missing])
            if not (excluded[cells := network.positions(one.cells)].any() or prices.forbids(one))
        ]
        for *_, cells, one in sorted(options, key=lambda option: option[:2]):
            if missing[cells].any():
                added.append(one)
                missing[cells] = False
        if missing.any():
            message = (
                f"{network.name}: {name_some(network.cells[missing])} is in an all-or-none group with an "
                "existing sensor, but is excluded or takes no type. Allow the cell, or break up the group."
            )
            raise InfeasibleError(Advice(message, _UNPAIRED))
    return added


def _possible(sites: Sites, labels: Ints, barred: Flags) -> Flags:
    """The kept sites, and those that are allowed, split no group, and repeat no sensor that is held."""
    network, members, prices = sites.network, sites.members, sites.prices
    read = _cells(network, [one for one in sites.held if one.days is None])
    possible = (members @ barred == 0) & (members @ ~read > 0)
    if prices.constraints.catalogue is not None:
        groups = membership(labels, ~read)
        whole = (members @ groups.T > 0) @ groups.sum(axis=1) == members @ ~read
        taken = _cells(network, [one for one in sites.held if not one.existing and one.covers != "junction"])
        there = {(one.type, one.where) for one in sites.held}
        ruled_out = [
            any(prices.forbids(one) or (one.type, one.where) in there for one in site)
            for site in sites.contents
        ]
        possible &= whole & ~(_roadside(sites) & (members @ taken > 0)) & ~np.array(ruled_out, dtype=bool)
    return possible | sites.limits.kept


def _with_limits(sites: Sites, survive_failure: bool) -> Sites:
    budget, max_cost, kept = sites.constraints.budget, sites.constraints.max_cost, sites.limits.kept
    sensors, money = (np.inf if most is None else most for most in (budget, max_cost))
    rivals = None
    if len(set(sites.types[~kept])) > 1:
        # A road gets one new sensor of its own. A camera may look down it as well.
        places = diags_array((_roadside(sites) & ~kept) * 1.0) @ sites.members
        pairs = triu(places @ places.T, 1)
        rivals = csr_array(pairs + pairs.T)
    most = np.array([sensors - sites.fixed_count, money * (1 + MONEY_TOLERANCE) - sites.fixed_cost])
    priced = budget is None and max_cost is None
    return sites.under(
        replace(sites.limits, most=most, priced=priced, survive_failure=survive_failure, rivals=rivals)
    )


def _check_existing(network: Network, constraints: Constraints, excluded: Flags) -> None:
    listed = sorted(constraints.existing.union(cell for cell, _ in constraints.existing_types))
    if (clash := (network.existing | network.mask(listed, source="The existing sensors")) & excluded).any():
        raise InfeasibleError(
            f"{network.name}: there is an existing sensor on excluded cell "
            f"{name_some(network.cells[clash])}. Existing sensors are always kept: allow the cell, or take "
            "it off the existing sensors."
        )


def _check_room(sites: Sites, held: Collection[Installation]) -> None:
    network, limits, constraints = sites.network, sites.limits, sites.constraints
    if not limits.allows(limits.none()):
        new = [one for one in sites.held if not one.existing]
        takes = (
            f"{counted(len(new), 'new sensor')} costing {constraints.money(cost_of(new, constraints.years))}"
        )
        if set(held).issuperset(new):
            message = (
                f"{network.name}: this plan already has {takes}, which is over the budget. Raise the budget, "
                "or mark the sensors that are already installed as existing."
            )
            raise InfeasibleError(Advice(message, "max_cost" if limits.most[1] < 0 else "budget"))
        message = (
            f"{network.name}: completing the all-or-none groups that have an existing sensor takes {takes} "
            f"({name_some(one.where for one in new if one not in held)}), which is over the budget. "
            "Raise the budget to that, or break up the groups."
        )
        raise InfeasibleError(Advice(message, _UNPAIRED))
    # A budget of zero is no slip: it asks what the error is with nothing new.
    if sites.held or limits.most[0] == 0 or limits.affordable(limits.none()).any():
        return
    if not len(sites) and constraints.catalogue is not None:
        raise InfeasibleError(
            f"{network.name}: no type in the catalogue has a place. Each is excluded, forbidden, or covers "
            "a junction where there is none. Allow some cells, or add a type that stands by a road."
        )
    if not len(sites):
        raise InfeasibleError(
            f"{network.name}: every cell is excluded, or grouped with an excluded cell. Allow some cells."
        )
    size, cost = limits.size, limits.cost
    smallest = int(np.lexsort((cost, size) if size.min() > limits.most[0] else (cost,))[0])
    grouped, kind = size[smallest] > 1, f"{sites.types[smallest]} sensor".strip()
    message = (
        f"{network.name}: the budget buys nothing. "
        f"The smallest {'all-or-none group' if grouped else 'site'}, "
        f"{name_some(network.cells[sites.cells(smallest)])}, takes {counted(int(size[smallest]), kind)} "
        f"costing {constraints.money(cost[smallest])}. Raise the budget to at least that"
    )
    raise InfeasibleError(
        Advice(f"{message}, or break up the groups.", _UNPAIRED) if grouped else f"{message}."
    )


def _notes(sites: Sites, added: list[Installation], barred: Flags, stubs: Flags) -> tuple[str, ...]:
    network, catalogue, notes = sites.network, sites.constraints.catalogue, []
    if added:
        cells = name_some(network.cells[_cells(network, added)])
        notes.append(f"New sensors on {cells} complete all-or-none groups that already have one.")
    if barred.any():
        notes.append(
            f"No sensor can go on {name_some(network.cells[barred])}: grouped with an excluded cell."
        )
    if stubs.any():
        notes.append(
            f"Too short for a detector, at under {1000 * SHORTEST_KM:g} m: "
            f"{counted(int(stubs.sum()), 'cell')}, passed over for the roads that continue them."
        )
    if catalogue and catalogue.illustrative:
        notes.append("The catalogue's prices and errors are illustrative. Put in your own before you decide.")
    if catalogue and (own := int((~np.isnan(network.cost)).sum())):
        notes.append(f"On {counted(own, 'cell')}, the road's own cost replaces the catalogue's price.")
    return tuple(notes)
