"""The new sensors that every plan has: those required, and those that complete a group."""

from collections.abc import Collection

import numpy as np

from placement.sites.catalogue import SensorType
from placement.sites.installations import Installation, read_by
from placement.sites.prices import PriceList
from roadnet.errors import Advice, InfeasibleError, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints


def required_sensors(
    prices: PriceList,
    kinds: Collection[SensorType | None],
    given: list[Installation],
    standing: Collection[Installation],
    excluded: Flags,
) -> list[Installation]:
    """The new sensors for the required cells that are not read yet: as named, else the cheapest."""
    network, constraints = prices.network, prices.constraints
    wanted = network.mask(sorted(constraints.required_cells), source="The required sensors")
    if not wanted.any():
        return []
    there = read_by(network, given)
    if (imaginary := wanted & ~there & excluded & network.connector).any():
        message = (
            f"{network.name}: {name_some(network.cells[imaginary])} is a zone connector, not a road, so it "
            "can have no sensor. Require a road beside it."
        )
        raise InfeasibleError(Advice(message, "require"))
    named = [
        *(one for one in standing if not constraints.required_cells.isdisjoint(one.cells)),
        *prices.identify(constraints.required_types if constraints.catalogue else ()),
    ]
    added = _allowed(prices, [one for one in dict.fromkeys(named) if one not in given], excluded)
    options = _options(prices, kinds, wanted & ~there, excluded)
    options.sort(key=lambda one: one.cost(constraints.years) / wanted[network.positions(one.cells)].sum())
    added += _first_to_read(network, options, wanted & ~read_by(network, given + added))
    if (unread := wanted & ~read_by(network, given + added)).any():
        message = (
            f"{network.name}: {name_some(network.cells[unread])} must have a sensor, but is excluded or "
            "takes no type. Allow the cell, or do not require it."
        )
        raise InfeasibleError(Advice(message, "require"))
    return added


def completing_sensors(
    prices: PriceList,
    kinds: Collection[SensorType | None],
    labels: Ints,
    given: list[Installation],
    excluded: Flags,
) -> list[Installation]:
    """The new sensors for the rest of each group that has one: of its type, else the cheapest permanent one.

    A temporary count that is over binds no group.
    """
    network, years = prices.network, prices.constraints.years
    binding, added = [one for one in given if one.days is None or not one.existing], list[Installation]()
    beside = {(one.type, labels[network.index[cell]]) for one in binding for cell in one.cells}

    def is_unlike(one: Installation) -> bool:
        return beside.isdisjoint((one.type, label) for label in labels[network.positions(one.cells)])

    # A sensor that completes one group may reach into another.
    while (missing := np.isin(labels, labels[read := read_by(network, binding + added)]) & ~read).any():
        options = [it for it in _options(prices, kinds, missing, excluded) if not (it.days and is_unlike(it))]
        options.sort(key=lambda one: (is_unlike(one), one.cost(years)))
        added += _first_to_read(network, options, missing)
        if (missing := missing & ~read_by(network, added)).any():
            message = (
                f"{network.name}: {name_some(network.cells[missing])} is in an all-or-none group with an "
                "existing or required sensor, but is excluded or takes no type. Allow the cell, or break "
                "up the group."
            )
            raise InfeasibleError(Advice(message, "no_pairing"))
    return added


def _options(
    prices: PriceList, kinds: Collection[SensorType | None], cells: Flags, excluded: Flags
) -> list[Installation]:
    """The allowed roadside sensors that would read any of these cells."""
    roadside, ids = [it for it in kinds if it is None or it.covers != "junction"], prices.network.cells[cells]
    return _allowed(prices, [one for kind in roadside for one in prices.covering(kind, ids)], excluded)


def _allowed(prices: PriceList, sensors: list[Installation], excluded: Flags) -> list[Installation]:
    return [
        one
        for one in sensors
        if not (one.existing or excluded[prices.network.positions(one.cells)].any() or prices.forbids(one))
    ]


def _first_to_read(network: Network, options: list[Installation], cells: Flags) -> list[Installation]:
    """The options that each read one of the cells that none before them does."""
    unread, taken = set(network.cells[cells]), []
    for one in options:
        if not unread.isdisjoint(one.cells):
            taken.append(one)
            unread.difference_update(one.cells)
    return taken
