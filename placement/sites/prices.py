"""The sensors that are possible on a network: those that a list means, those that exist, and their prices."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowmodel import SensorModel
from placement.sites.catalogue import SensorType, TypeRule
from placement.sites.constraints import Constraints
from placement.sites.installations import Installation, Sensors, cells_of, footprints, junctions_meant
from placement.sites.rules import forbidden_cells
from roadnet.network import Network
from roadnet.support.arrays import Floats, filled


def installations_of(
    network: Network,
    sensors: Sensors,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
) -> tuple[Installation, ...]:
    """Find what each listed sensor covers and costs. Existing sensors that are not listed are not added.

    Parameters
    ----------
    network, sensors
        A cell with a type stands for the whole sensor that covers it. A bare cell has its existing sensor,
        or else a new one of the catalogue's `standard` type.
    constraints
        Gives the catalogue, the roads' own prices and the existing sensors. With no catalogue, types are
        ignored.
    sensor_model
        The price of a sensor when there is no catalogue.
    """
    return PriceList(network, constraints, sensor_model).identify(sensors)


def cell_costs(network: Network, sensor_model: SensorModel) -> Floats:
    """The price of a new sensor on each cell, when there is no catalogue.

    Parameters
    ----------
    network, sensor_model
        A cell's own cost comes first, then the standard sensor's.
    """
    return filled(network.cost, sensor_model.cost)


@dataclass(frozen=True, eq=False)
class PriceList:
    """The installations that are possible on a network. A type of None is the standard sensor of one cell."""

    network: Network
    constraints: Constraints
    sensor_model: SensorModel

    def everywhere(self, kind: SensorType | None) -> list[Installation]:
        """A new sensor at each place that the type fits, allowed or not."""
        if kind is None:
            return self._standard(self.network.cells.tolist())
        return [self._at(kind, where) for where in footprints(self.network, kind.covers)]

    def forbids(self, installation: Installation) -> bool:
        """Whether a road that it covers is closed to its type."""
        return not self.closed.get(installation.type, frozenset()).isdisjoint(installation.cells)

    @cached_property
    def closed(self) -> dict[str, frozenset[str]]:
        """For each type's name, the cells that the sensor rules forbid. A road's own `TypeRule` overrules."""
        catalogue, network = self.constraints.catalogue, self.network
        kinds: Mapping[str, SensorType | None] = (
            {kind.type: kind for kind in catalogue.types} if catalogue else {"": None}
        )
        closed = {name: set(network.cells[forbidden_cells(network, kind)]) for name, kind in kinds.items()}
        for (name, cell), rule in self._rules.items() if catalogue else ():
            (closed[name].discard if rule.allowed else closed[name].add)(cell)
        return {name: frozenset(cells) for name, cells in closed.items()}

    @cached_property
    def existing(self) -> tuple[Installation, ...]:
        """Those `installed` that the constraints do not retire."""
        return tuple(one for one in self.installed if one.key not in self.constraints.retired)

    @cached_property
    def installed(self) -> tuple[Installation, ...]:
        """The sensors that are there today."""
        network, given = self.network, self.constraints
        bare = network.existing | network.mask(sorted(given.existing), source="The existing sensors")
        network.positions((cell for cell, _ in given.existing_types), source="The existing sensors")
        typed, untyped = self._typed(given.existing_types)
        standard = self._standard({*network.cells[bare], *untyped}.difference(cells_of(typed)))
        return self.in_order(
            replace(one, purchase=0.0, upkeep=0.0, existing=True) for one in (*typed, *standard)
        )

    def identify(self, sensors: Sensors) -> tuple[Installation, ...]:
        """See `installations_of`."""
        typed, bare = self._sorted_out(list(sensors))
        there = {one.key: one for one in self.existing}
        found = [self._as_it_stands(one, there) for one in typed]
        # A bare cell means its existing sensor; one of some type only if no listed sensor reads the cell.
        unread = bare.difference(cells_of(one for one in found if one.existing))
        found += [one for one in self.existing if not (unread if one.type else bare).isdisjoint(one.cells)]
        if new := sorted(bare.difference(cells_of(found))):
            catalogue = self.constraints.catalogue
            found += self.covering(catalogue.standard if catalogue else None, new)
        return self.in_order(found)

    def in_order(self, installations: Iterable[Installation]) -> tuple[Installation, ...]:
        """Each once, in network order."""
        index = self.network.index
        return tuple(sorted(set(installations), key=lambda one: (index[one.cells[0]], one.type, one.where)))

    def covering(self, kind: SensorType | None, cells: Iterable[str]) -> list[Installation]:
        """The new sensors of one type that these cells stand for."""
        if kind is None:
            return self._standard(cells)
        if kind.covers == "junction":
            return [self._at(kind, node) for node in junctions_meant(self.network, kind, Counter(cells))]
        places, wanted = footprints(self.network, kind.covers), set(cells)
        return [self._at(kind, where) for where, covered in places.items() if not wanted.isdisjoint(covered)]

    def _sorted_out(
        self, listed: list[str | tuple[str, str] | Installation]
    ) -> tuple[list[Installation], set[str]]:
        """`_typed`, for sensors in any form. Installations are priced afresh."""
        whole = [one for one in listed if isinstance(one, Installation)]
        pairs = [
            (one, "") if isinstance(one, str) else one for one in listed if not isinstance(one, Installation)
        ]
        self.network.positions([*(cell for cell, _ in pairs), *cells_of(whole)], source="The sensors")
        catalogue, priced = self.constraints.catalogue, []
        for one in whole:
            if catalogue and one.type and one.where in footprints(self.network, catalogue[one.type].covers):
                priced.append(self._at(catalogue[one.type], one.where))
            else:
                pairs += [(cell, one.type) for cell in one.cells]
        typed, bare = self._typed(pairs)
        return priced + typed, bare

    def _typed(self, pairs: Iterable[tuple[str, str]]) -> tuple[list[Installation], set[str]]:
        """The installations that pairs of cell and type stand for, and the cells that have no type."""
        catalogue, by_type = self.constraints.catalogue, defaultdict(list)
        for cell, name in pairs:
            by_type[catalogue[name] if catalogue and name else None].append(cell)
        bare = set(by_type.pop(None, ()))
        return [one for kind, cells in by_type.items() for one in self.covering(kind, cells)], bare

    @staticmethod
    def _as_it_stands(new: Installation, there: dict[tuple[str, str], Installation]) -> Installation:
        """The existing sensor that this one is, perhaps with its type only now made known."""
        if new.roadside and new.days is None and all(("", cell) in there for cell in new.cells):
            return replace(new, purchase=0.0, upkeep=0.0, existing=True)
        return there.get(new.key, new)

    def _standard(self, cells: Iterable[str]) -> list[Installation]:
        costs, index = cell_costs(self.network, self.sensor_model).tolist(), self.network.index
        return [Installation("", (cell,), cell, "direction", 1, costs[index[cell]]) for cell in cells]

    def _at(self, kind: SensorType, where: str) -> Installation:
        cells = footprints(self.network, kind.covers)[where]
        quantity = max(int(self.network.lanes[self.network.index[where]]), 1) if kind.covers == "lane" else 1
        purchase, upkeep = self._purchase(kind, cells, quantity), kind.yearly_cost * quantity
        return Installation(
            kind.type, cells, where, kind.covers, quantity, float(purchase), float(upkeep), False, kind.days
        )

    def _purchase(self, kind: SensorType, cells: tuple[str, ...], quantity: int) -> float:
        """The highest price that a rule sets on these cells; else their own cost; else the catalogue's."""
        rules = [self._rules[kind.type, cell] for cell in cells if (kind.type, cell) in self._rules]
        if ruled := [rule.cost for rule in rules if rule.cost is not None]:
            return max(ruled) * quantity
        if own := [self._own_costs[cell] for cell in cells if cell in self._own_costs]:
            # One arm's low price says nothing of a camera's.
            return max(*own, kind.cost if kind.covers == "junction" else 0)
        return kind.cost * quantity

    @cached_property
    def _rules(self) -> dict[tuple[str, str], TypeRule]:
        catalogue, rules = self.constraints.catalogue, self.constraints.type_rules
        self.network.positions((rule.cell for rule in rules), source="The rules for types")
        return {(catalogue[rule.type].type, rule.cell): rule for rule in rules} if catalogue else {}

    @cached_property
    def _own_costs(self) -> dict[str, float]:
        own = ~np.isnan(self.network.cost)
        return dict(zip(self.network.cells[own], self.network.cost[own].tolist(), strict=True))
