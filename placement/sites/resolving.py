"""Constraints, resolved into what every method chooses from: sites, each bought whole or not at all."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import connected_components

from flowmodel.variation.settings import SensorModel, cell_variances
from placement.sites.constraints import Constraints
from placement.sites.limits import MONEY_TOLERANCE, Limits
from roadnet.errors import Advice, InfeasibleError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints

_UNPAIRED = "no_pairing"


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    """The kept sites, then the open ones, each in network order.

    Attributes
    ----------
    members
        Sites by cells, 1 where the site equips the cell. `members @ x` sums a per-cell value by site.
    limits
        Their budgets are what is left once `fixed` is paid for.
    existing
        The cells that already have a sensor.
    fixed
        The cells in every plan: the existing ones, and the rest of their groups.
    """

    network: Network
    constraints: Constraints
    sensor_model: SensorModel
    members: csr_array
    limits: Limits
    existing: Flags
    fixed: Flags
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.members.shape[0]

    @cached_property
    def widths(self) -> Ints:
        """Each site's number of cells."""
        return np.diff(self.members.indptr).astype(np.int64)

    @cached_property
    def cell_cost(self) -> Floats:
        return cell_costs(self.network, self.sensor_model)

    @cached_property
    def variance(self) -> Floats:
        """The noise variance of a sensor on each cell, in the paper's model."""
        return cell_variances(self.network, self.sensor_model)

    @property
    def fixed_count(self) -> int:
        """The new sensors that complete groups with an existing one."""
        return int((self.fixed & ~self.existing).sum())

    @property
    def fixed_cost(self) -> float:
        """The price of those sensors."""
        return float(self.cell_cost[self.fixed & ~self.existing].sum())

    def cells(self, site: int) -> Ints:
        """Positions of one site's cells."""
        start, end = self.members.indptr[site : site + 2]
        return self.members.indices[start:end].astype(np.int64)

    def equipped(self, chosen: Flags) -> Flags:
        """One flag a cell: the fixed cells and those of the chosen sites."""
        equipped = self.fixed.copy()
        equipped[self.members.indices[np.repeat(chosen, self.widths)]] = True
        return equipped

    def sensors(self, chosen: Flags) -> tuple[str, ...]:
        """The ids of those cells."""
        return tuple(self.network.cells[self.equipped(chosen)])

    def cost(self, chosen: Flags) -> float:
        """The price of the new sensors among them."""
        return float(self.limits.cost @ chosen) + self.fixed_cost

    def choice(self, sensors: Iterable[str]) -> Flags:
        """The kept sites and those that these cells make up. Raises `InfeasibleError` for any other cell."""
        equipped = self.network.mask(sensors, source="The sensors")
        chosen = (self.members @ equipped == self.widths) | self.limits.kept
        if (stray := equipped & ~self.equipped(chosen)).any():
            message = (
                f"{self.network.name}: {name_some(self.network.cells[stray])} cannot stay or move, being "
                "excluded or only part of an all-or-none group. Allow the cell, complete the group, or "
                "break up the groups."
            )
            raise InfeasibleError(Advice(message, _UNPAIRED))
        return chosen

    def leaves_room(self, sensors: Iterable[str]) -> bool:
        """Whether there is a budget, and it would pay for another site beside these sensors."""
        chosen = self.members @ self.network.mask(sensors, source="The sensors") > 0
        return not self.limits.priced and bool(self.limits.affordable(chosen | self.limits.kept).any())

    def only(self, sites: Flags) -> Self:
        return replace(self, members=self.members[sites], limits=self.limits.on(sites))

    def under(self, limits: Limits) -> Self:
        return replace(self, limits=limits)

    def released(self) -> Self:
        """With the kept sites open to be given up. An existing sensor costs nothing where it stands."""
        usage = np.array([self.widths, self.members @ (self.cell_cost * ~self.existing)])
        limits = replace(self.limits, usage=usage, kept=np.zeros(len(self), dtype=bool))
        return replace(self, limits=limits, fixed=np.zeros_like(self.fixed))


def resolve_sites(
    network: Network,
    constraints: Constraints = Constraints(),
    sensor_model: SensorModel = SensorModel(),
    *,
    survive_failure: bool = False,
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

    Raises
    ------
    InputError
        If a constraint names a cell that the network lacks.
    InfeasibleError
        If the constraints contradict each other, or no sensor at all can be placed.
    """
    existing = existing_cells(network, constraints)
    excluded = ~network.allowed | network.mask(sorted(constraints.excluded), source="The excluded cells")
    labels = group_labels(network, constraints)
    fixed, barred = np.isin(labels, labels[existing]), np.isin(labels, labels[excluded])
    _check_existing(network, existing, excluded, fixed)
    costs, added = cell_costs(network, sensor_model), fixed & ~existing
    held, members = membership(labels, fixed), membership(labels, ~fixed & ~barred)
    sensors, money = (np.inf if most is None else most for most in (constraints.budget, constraints.max_cost))
    limits = Limits(
        usage=np.pad([members.sum(axis=1), members @ costs], ((0, 0), (held.shape[0], 0))),
        most=np.array([sensors - added.sum(), money * (1 + MONEY_TOLERANCE) - costs[added].sum()]),
        kept=np.repeat([True, False], [held.shape[0], members.shape[0]]),
        priced=constraints.budget is None and constraints.max_cost is None,
        survive_failure=survive_failure,
    )
    sites = Sites(
        network=network,
        constraints=constraints,
        sensor_model=sensor_model,
        members=csr_array(vstack([held, members])),
        limits=limits,
        existing=existing,
        fixed=fixed,
        notes=_group_notes(network, added, barred & ~excluded),
    )
    _check_room(sites)
    return sites


def existing_cells(network: Network, constraints: Constraints) -> Flags:
    """One flag a cell, set where there is a sensor already.

    Parameters
    ----------
    network, constraints
        Both may list existing sensors.
    """
    return network.existing | network.mask(sorted(constraints.existing), source="The existing sensors")


def group_labels(network: Network, constraints: Constraints = Constraints()) -> Ints:
    """One label a cell, shared by the cells that get sensors together, and numbered in network order.

    Parameters
    ----------
    network, constraints
        Both may name groups.
    """
    groups = [network.positions(group, source="The groups") for group in constraints.groups if group]
    cells = [np.empty(0, dtype=np.int64), *groups]
    leaders = [cells[0], *(np.full(len(group), group[0]) for group in groups)]
    if constraints.pair_lanes:
        named = np.flatnonzero(network.groups != "")
        _, first, which = np.unique(network.groups[named], return_index=True, return_inverse=True)
        cells.append(named)
        leaders.append(named[first][which])
    ends = np.concatenate(cells), np.concatenate(leaders)
    links = coo_array((np.ones(len(ends[0])), ends), shape=(len(network), len(network)))
    return connected_components(links, directed=False)[1].astype(np.int64)


def membership(labels: Ints, included: Flags) -> csr_array:
    """Groups by cells, for the groups that have an included cell: 1 on each included cell.

    Parameters
    ----------
    labels, included
        Each cell's group, and whether the cell is wanted.
    """
    cells = np.flatnonzero(included)
    kept, rows = np.unique(labels[cells], return_inverse=True)
    return csr_array((np.ones(len(cells)), (rows, cells)), shape=(len(kept), len(labels)))


def cell_costs(network: Network, sensor_model: SensorModel) -> Floats:
    """The price of a new sensor on each cell.

    Parameters
    ----------
    network, sensor_model
        A cell's own cost comes first, then the standard sensor's.
    """
    return np.where(np.isnan(network.cost), sensor_model.cost, network.cost)


def _check_existing(network: Network, existing: Flags, excluded: Flags, fixed: Flags) -> None:
    if (clash := existing & excluded).any():
        raise InfeasibleError(
            f"{network.name}: there is an existing sensor on excluded cell "
            f"{name_some(network.cells[clash])}. Existing sensors are always kept: allow the cell, or take "
            "it off the existing sensors."
        )
    if (clash := fixed & excluded).any():
        message = (
            f"{network.name}: excluded cell {name_some(network.cells[clash])} is in an all-or-none group "
            "with an existing sensor. Allow the cell, or break up the group."
        )
        raise InfeasibleError(Advice(message, _UNPAIRED))


def _check_room(sites: Sites) -> None:
    network, limits = sites.network, sites.limits
    if not limits.allows(limits.none()):
        message = (
            f"{network.name}: completing the all-or-none groups that have an existing sensor takes "
            f"{counted(sites.fixed_count, 'new sensor')} costing {sites.fixed_cost:g} "
            f"({name_some(network.cells[sites.fixed & ~sites.existing])}), which is over the budget. "
            "Raise the budget to that, or break up the groups."
        )
        raise InfeasibleError(Advice(message, _UNPAIRED))
    # A budget of zero is no slip: it asks what the error is with nothing new.
    if sites.fixed.any() or limits.most[0] == 0 or limits.affordable(limits.none()).any():
        return
    if not len(sites):
        raise InfeasibleError(
            f"{network.name}: every cell is excluded, or grouped with an excluded cell. Allow some cells."
        )
    size, cost = limits.size, limits.cost
    smallest = int(np.lexsort((cost, size) if size.min() > limits.most[0] else (cost,))[0])
    grouped = size[smallest] > 1
    message = (
        f"{network.name}: the budget buys nothing. "
        f"The smallest {'all-or-none group' if grouped else 'site'}, "
        f"{name_some(network.cells[sites.cells(smallest)])}, takes {counted(int(size[smallest]), 'sensor')} "
        f"costing {cost[smallest]:g}. Raise the budget to at least that"
    )
    raise InfeasibleError(
        Advice(f"{message}, or break up the groups.", _UNPAIRED) if grouped else f"{message}."
    )


def _group_notes(network: Network, added: Flags, barred: Flags) -> tuple[str, ...]:
    notes = []
    if added.any():
        notes.append(
            f"New sensors on {name_some(network.cells[added])} complete all-or-none groups "
            "that already have one."
        )
    if barred.any():
        notes.append(
            f"No sensor can go on {name_some(network.cells[barred])}: grouped with an excluded cell."
        )
    return tuple(notes)
