"""From the constraints to the sites that a plan may hold, or to why there are none."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import chain, filterfalse

import numpy as np

from flowmodel import SensorModel
from placement.sites.budgets import affordable_in_some_year, check_room, open_to_retirement, with_budgets
from placement.sites.catalogue import SensorType
from placement.sites.commitments import completing_sensors, required_sensors
from placement.sites.constraints import Constraints
from placement.sites.groups import as_sites, group_labels, membership, mixed_sites
from placement.sites.installations import Installation, cells_of, read_by
from placement.sites.prices import PriceList
from placement.sites.road_order import in_road_order
from placement.sites.rules import sensor_rules
from placement.sites.sites import Sites
from roadnet.errors import Caution, InfeasibleError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints

ILLUSTRATIVE_PRICES = Caution(
    "The catalogue's prices and errors are illustrative. Put in your own before you decide.", "catalogue"
)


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
    existing or required sensor is completed in every plan that has it, out of the budget.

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
    excluded = _excluded_cells(prices, [*held, *standing])
    kinds = [None] if constraints.catalogue is None else list(filter(offers, constraints.catalogue.types))

    # The sensors that are in every plan.
    given = [*prices.existing, *(one for one in held if not one.existing)]
    required = required_sensors(prices, kinds, given, standing, excluded)
    completing = completing_sensors(prices, kinds, labels, given + required, excluded)
    committed = given + required + completing

    # The sites to choose from.
    barred = excluded | np.isin(labels, labels[excluded]) & ~read_by(network, committed)
    sites = _every_site(prices, kinds, labels, committed, barred)
    possible, splits_a_group = _possible(sites, labels, barred)
    if len(kinds) > 1 and (completing or (splits_a_group & ~sites.roadside).any()):
        # Another type might complete a group better, or complete the one that a camera splits.
        sites = replace(sites, exhaustive=False)
    possible, rules_notes = _after_rules(sites, possible, ~barred, read_by(network, standing), see_entries)
    notes = *_group_notes(prices, completing, barred & ~excluded), *rules_notes, *_price_notes(prices)

    # The budgets.
    sites = with_budgets(replace(sites, notes=notes).only(possible), survive_failure)
    sites = open_to_retirement(sites, constraints.required_cells.union(cells_of(held)))
    check_room(sites, held, required)
    return affordable_in_some_year(sites) if constraints.affordable_in else sites


def _excluded_cells(prices: PriceList, listed: list[Installation]) -> Flags:
    network, constraints = prices.network, prices.constraints
    excluded = ~network.allowed | network.mask(sorted(constraints.excluded), source="The excluded cells")
    existing = sorted(constraints.existing.union(cell for cell, _ in constraints.existing_types))
    if (clash := (network.existing | network.mask(existing, source="The existing sensors")) & excluded).any():
        raise InfeasibleError(
            f"{network.name}: there is an existing sensor on excluded cell "
            f"{name_some(network.cells[clash])}. Existing sensors are always kept: allow the cell, or take "
            "it off the existing sensors."
        )
    # A sensor that is already listed on a zone connector stands for one on the ground, and is kept.
    return excluded | network.connector & ~read_by(network, [*prices.existing, *listed])


def _every_site(
    prices: PriceList,
    kinds: Collection[SensorType | None],
    labels: Ints,
    committed: list[Installation],
    barred: Flags,
) -> Sites:
    """The kept sites, then those of each type, then those that mix types within a group."""
    network, by_type = prices.network, [prices.everywhere(kind) for kind in kinds]
    parts = [as_sites(network, labels, some) for some in (prices.in_order(committed), *by_type)]
    mixes: list[frozenset[Installation]] | None = []
    if len(kinds) > 1 and labels.max() + 1 < len(labels):
        unread = ~read_by(network, [one for one in committed if one.days is None])
        closed = set(network.cells[barred])
        roadside = (one for one in chain(*by_type) if one.roadside and closed.isdisjoint(one.cells))
        mixes = mixed_sites(network, labels, unread, filterfalse(prices.forbids, roadside))
        parts.append([prices.in_order(mix) for mix in mixes or ()])
    contents = [site for part in parts for site in in_road_order(network, part)]
    sites = Sites.of(prices, contents, np.arange(len(contents)) < len(parts[0]))
    return replace(sites, exhaustive=mixes is not None)


def _possible(sites: Sites, labels: Ints, barred: Flags) -> tuple[Flags, Flags]:
    """The sites that a plan may hold; and those that would be allowed, but that they split a group."""
    network, members, prices = sites.network, sites.members, sites.prices
    # A sensor is not retired for a new one to take its place.
    there = *sites.held, *prices.installed
    read = read_by(network, [one for one in there if one.days is None])
    possible = ~sites.reading(barred) & sites.reading(~read)
    if prices.constraints.retired:
        read_today = set(network.cells[read])
        possible &= ~sites.where(lambda site: any(read_today.issuperset(one.cells) for one in site))
    if any(prices.closed.values()):
        possible &= ~sites.where(lambda site: any(map(prices.forbids, site)))
    if prices.constraints.catalogue is None:
        return possible | sites.limits.kept, np.zeros(len(sites), dtype=bool)
    keys = {one.key for one in there}
    possible &= sites.where(lambda site: keys.isdisjoint(one.key for one in site))
    taken = read_by(network, [one for one in sites.held if one.roadside and not one.existing])
    possible &= ~(sites.roadside & sites.reading(taken))
    groups = membership(labels, ~read)
    whole = (members @ groups.T > 0) @ groups.sum(axis=1) == members @ ~read
    return possible & whole | sites.limits.kept, possible & ~whole


def _after_rules(
    sites: Sites, possible: Flags, allowed: Flags, standing: Flags, see_entries: bool
) -> tuple[Flags, list[str]]:
    """The possible sites, less those by the road whose cells a rule all passes over; and the rules' notes."""
    network, notes = sites.network, []
    for rule in sensor_rules():
        cells = rule.passes_over(network, allowed, see_entries=see_entries) & ~standing
        passed_over = possible & ~sites.limits.kept & sites.roadside & ~sites.reading(~cells)
        notes += rule.notes(network, sites.constraints.catalogue, sites.members.T @ passed_over > 0)
        possible, allowed = possible & ~passed_over, allowed & ~cells
    return possible, notes


def _group_notes(prices: PriceList, completing: list[Installation], barred: Flags) -> Iterator[str]:
    network = prices.network
    if completing:
        cells = name_some(network.cells[read_by(network, completing)])
        yield f"New sensors on {cells} complete all-or-none groups that already have one."
    if there := sorted(prices.constraints.required.intersection(cells_of(prices.existing))):
        yield f"The required {name_some(there)} has a sensor already, which is kept."
    if barred.any():
        yield f"No sensor can go on {name_some(network.cells[barred])}: grouped with an excluded cell."


def _price_notes(prices: PriceList) -> Iterator[str]:
    catalogue = prices.constraints.catalogue
    if catalogue and catalogue.illustrative:
        yield ILLUSTRATIVE_PRICES
    if catalogue and (own := int((~np.isnan(prices.network.cost)).sum())):
        yield f"On {counted(own, 'cell')}, the road's own cost replaces the catalogue's price."
