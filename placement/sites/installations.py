"""A sensor of some type at some place: the cells that it covers, and the places where it can stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from placement.sites.catalogue import Covers, SensorType
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.snapping import carriageways, opposite_pairs
from roadnet.support.arrays import Flags

_LEAST_LEGS = 3
_footprints: WeakKeyDictionary[Network, dict[Covers, dict[str, tuple[str, ...]]]] = WeakKeyDictionary()


@dataclass(frozen=True, slots=True)
class Installation:
    """One sensor in a plan. Without a catalogue there is one a cell, and its `type` is empty.

    Attributes
    ----------
    cells, where
        What it reads, in network order; and its junction's id, or else the first of those cells.
    quantity
        How many are bought: one for each lane if the type covers a lane, else 1.
    purchase, upkeep
        To buy it, and to keep it for a year. Both are zero for an `existing` one.
    days
        How long it counts, if it is temporary.
    """

    type: str
    cells: tuple[str, ...]
    where: str
    covers: Covers = "direction"
    quantity: int = 1
    purchase: float = 0.0
    upkeep: float = 0.0
    existing: bool = False
    days: float | None = None

    @property
    def key(self) -> tuple[str, str]:
        """Its type and its place, which tell it from any other whatever its price."""
        return self.type, self.where

    @property
    def roadside(self) -> bool:
        """Whether it stands by a road, and not at a junction."""
        return self.covers != "junction"

    def cost(self, years: float = 1) -> float:
        """To buy it and keep it for so many years."""
        return self.purchase + years * self.upkeep


Installations = tuple[Installation, ...]
Site = tuple[Installation, ...]
"""Sensors that are bought together or not at all, and that fail together."""
Sensors = Iterable[str | tuple[str, str] | Installation]
"""Cell ids, pairs of a cell and a type, or installations, in any mix."""


def cost_of(installations: Iterable[Installation], years: float = 1) -> float:
    """The cost of a plan: buying its new sensors, and keeping them.

    Parameters
    ----------
    installations, years
        The sensors, and for how long they are kept.
    """
    return float(sum(one.cost(years) for one in installations))


def live_cells(cells: tuple[str, ...], installations: Installations) -> tuple[str, ...]:
    """The `cells` that a permanent one of the `installations` reads; all of them if none is given."""
    permanent = {cell for one in installations if one.days is None for cell in one.cells}
    return tuple(cell for cell in cells if cell in permanent or not installations)


def cells_of(installations: Iterable[Installation]) -> tuple[str, ...]:
    """The cells that some `installations` read, each once."""
    return tuple(dict.fromkeys(cell for one in installations for cell in one.cells))


def read_by(network: Network, installations: Iterable[Installation]) -> Flags:
    """Which of the `network`'s cells some `installations` read."""
    return network.mask(cells_of(installations))


def footprints(network: Network, covers: Covers) -> dict[str, tuple[str, ...]]:
    """Each place where such a sensor can stand, with the cells that it reads."""
    known = _footprints.setdefault(network, {})
    if covers not in known:
        known[covers] = _junctions(network) if covers == "junction" else _roadsides(network, covers)
    return known[covers]


def _roadsides(network: Network, covers: Covers) -> dict[str, tuple[str, ...]]:
    first = np.arange(len(network)) if covers == "lane" else carriageways(network).copy()
    for pair in opposite_pairs(network) if covers == "road" else ():
        first[network.positions(pair)] = network.index[pair[0]]
    places = defaultdict(list)
    for cell, label in zip(network.cells, first.tolist(), strict=True):
        places[label].append(cell)
    return {cells[0]: tuple(cells) for cells in places.values()}


def _junctions(network: Network) -> dict[str, tuple[str, ...]]:
    """Where three or more roads meet, and traffic turns."""
    arms, legs = defaultdict(list), defaultdict(set)
    roads = (column[~network.connector] for column in (network.cells, network.from_nodes, network.to_nodes))
    for cell, start, end in zip(*roads, strict=True):
        for node, other in {start: end, end: start}.items():
            arms[node].append(cell)
            legs[node].add(other)
    turning = set(network.to_nodes[np.diff(network.splitting_ratios.indptr) > 0])
    return {
        node: tuple(cells)
        for node, cells in arms.items()
        if len(legs[node]) >= _LEAST_LEGS and node in turning
    }


def junctions_meant(network: Network, kind: SensorType, listed: Counter[str]) -> list[str]:
    """The fewest junctions that explain the listed arms. A cell that is listed twice has one at each end."""
    arms, ends = footprints(network, "junction"), {}
    for cell in listed:
        at = network.index[cell]
        ends[cell] = [node for node in (network.to_nodes[at], network.from_nodes[at]) if node in arms]
        if not ends[cell]:
            raise InputError(
                f"{network.name}: '{kind.type}' covers a junction, but no three roads meet at either end of "
                f"'{cell}'. List an arm of the junction, or give that sensor another type."
            )
    whole = {node for nodes in ends.values() for node in nodes if all(arm in listed for arm in arms[node])}
    choices = {cell: [node for node in nodes if node in whole] or nodes for cell, nodes in ends.items()}
    meant = {
        node
        for cell, nodes in choices.items()
        if len(nodes) <= listed[cell]
        for node in nodes
        if node in whole
    }
    for nodes in choices.values():
        if meant.isdisjoint(nodes):
            meant.add(max(nodes, key=lambda node: sum(arm in listed for arm in arms[node])))
    return sorted(meant)
