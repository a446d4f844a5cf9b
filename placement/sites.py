"""Constraints, resolved into what every method chooses from: sites, each bought whole or not at all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from flowmodel.variation.settings import cell_variances
from placement.request import Constraints, SensorModel
from roadnet.errors import InfeasibleError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints

# Three sensors at 0.1 must fit in 0.3.
MONEY_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    """The open choices, in network order. A choice is one flag a site.

    Attributes
    ----------
    members
        Sites by cells, 1 where the site equips the cell. `members @ x` sums a per-cell value by site.
    cell_cost, variance
        One value a cell: the network's own, else the sensor model's.
    existing
        The cells that already have a sensor.
    fixed
        The cells in every plan: the existing ones, and the rest of their groups. They are in no site.
    budget, max_cost
        What is left for the sites once `fixed` is paid for; infinite if there is no limit.
    """

    members: csr_array
    cell_cost: Floats
    variance: Floats
    existing: Flags
    fixed: Flags
    budget: float
    max_cost: float
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.members.shape[0]

    @cached_property
    def size(self) -> Ints:
        """Each site's number of sensors."""
        return np.diff(self.members.indptr).astype(np.int64)

    @cached_property
    def cost(self) -> Floats:
        """Each site's price."""
        return self.members @ self.cell_cost

    @property
    def fixed_count(self) -> int:
        """The new sensors that complete groups with an existing one."""
        return int((self.fixed & ~self.existing).sum())

    @property
    def fixed_cost(self) -> float:
        """The price of those sensors."""
        return float(self.cell_cost[self.fixed & ~self.existing].sum())

    @property
    def has_budget(self) -> bool:
        return bool(np.isfinite(self.budget) or np.isfinite(self.max_cost))

    def cells(self, site: int) -> Ints:
        """Positions of one site's cells."""
        return self.members.indices[self.members.indptr[site] : self.members.indptr[site + 1]].astype(
            np.int64
        )

    def equipped(self, chosen: Flags) -> Flags:
        """One flag a cell: the fixed cells and those of the chosen sites."""
        equipped = self.fixed.copy()
        equipped[self.members.indices[np.repeat(chosen, self.size)]] = True
        return equipped

    def room(self, chosen: Flags) -> tuple[float, float]:
        """The sensors and the money left after a choice; negative if it is over budget."""
        money = self.max_cost + MONEY_TOLERANCE * max(self.max_cost, self.fixed_cost)
        return self.budget - float(self.size[chosen].sum()), money - float(self.cost[chosen].sum())

    def fits(self, chosen: Flags) -> bool:
        """Whether a choice is within both budgets."""
        return min(self.room(chosen)) >= 0

    def affordable(self, chosen: Flags) -> Flags:
        """The sites that could each be added to a choice."""
        sensors, money = self.room(chosen)
        return ~chosen & (self.size <= sensors) & (self.cost <= money)

    def none(self) -> Flags:
        """The empty choice."""
        return np.zeros(len(self), dtype=bool)


def resolve_sites(
    network: Network, constraints: Constraints = Constraints(), sensor_model: SensorModel = SensorModel()
) -> Sites:
    """Merge the network's own columns with the constraints.

    All-or-none is taken strictly. A group with an excluded cell gets no sensors, and a group with an
    existing sensor is completed in every plan, out of the budget.

    Raises
    ------
    InputError
        If a constraint names a cell that the network lacks.
    InfeasibleError
        If the constraints contradict each other, or no sensor at all can be placed.
    """
    existing = network.existing | network.mask(sorted(constraints.existing), source="The existing sensors")
    excluded = ~network.allowed | network.mask(sorted(constraints.excluded), source="The excluded cells")
    labels = group_labels(network, constraints)
    fixed, barred = np.isin(labels, labels[existing]), np.isin(labels, labels[excluded])
    _check_existing(network, existing, excluded, fixed)
    cell_cost, added = cell_costs(network, sensor_model), fixed & ~existing
    sites = Sites(
        members=membership(labels, ~fixed & ~barred),
        cell_cost=cell_cost,
        variance=cell_variances(network, sensor_model),
        existing=existing,
        fixed=fixed,
        budget=_limit(constraints.budget) - int(added.sum()),
        max_cost=_limit(constraints.max_cost) - float(cell_cost[added].sum()),
        notes=_group_notes(network, added, barred & ~excluded),
    )
    _check_room(network, sites)
    return sites


def group_labels(network: Network, constraints: Constraints = Constraints()) -> Ints:
    """One label a cell, shared by the cells that get sensors together, and numbered in network order."""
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
    """Groups by cells, for the groups that have an included cell: 1 on each included cell."""
    cells = np.flatnonzero(included)
    kept, rows = np.unique(labels[cells], return_inverse=True)
    return csr_array((np.ones(len(cells)), (rows, cells)), shape=(len(kept), len(labels)))


def cell_costs(network: Network, sensor_model: SensorModel) -> Floats:
    """The price of a new sensor on each cell."""
    return np.where(np.isnan(network.cost), sensor_model.cost, network.cost)


def _limit(limit: float | None) -> float:
    return np.inf if limit is None else float(limit)


def _check_existing(network: Network, existing: Flags, excluded: Flags, fixed: Flags) -> None:
    if (clash := existing & excluded).any():
        raise InfeasibleError(
            f"{network.name}: there is an existing sensor on excluded cell "
            f"{name_some(network.cells[clash])}. Existing sensors are always kept: allow the cell, or take "
            "it off the existing sensors."
        )
    if (clash := fixed & excluded).any():
        raise InfeasibleError(
            f"{network.name}: excluded cell {name_some(network.cells[clash])} is in an all-or-none group "
            "with an existing sensor. Allow the cell, or break up the group (--no-pairing, for lanes)."
        )


def _check_room(network: Network, sites: Sites) -> None:
    if not sites.fits(sites.none()):
        raise InfeasibleError(
            f"{network.name}: completing the all-or-none groups that have an existing sensor takes "
            f"{counted(sites.fixed_count, 'new sensor')} costing {sites.fixed_cost:g} "
            f"({name_some(network.cells[sites.fixed & ~sites.existing])}), which is over the budget. "
            "Raise the budget to that, or break up the groups (--no-pairing, for lanes)."
        )
    # A budget of zero is no slip: it asks what the error is with nothing new.
    if sites.fixed.any() or sites.budget == 0 or sites.affordable(sites.none()).any():
        return
    if not len(sites):
        raise InfeasibleError(
            f"{network.name}: every cell is excluded, or grouped with an excluded cell. Allow some cells."
        )
    smallest = int(
        np.lexsort((sites.cost, sites.size) if sites.size.min() > sites.budget else (sites.cost,))[0]
    )
    grouped = ", or break up the groups (--no-pairing, for lanes)" if sites.size[smallest] > 1 else ""
    raise InfeasibleError(
        f"{network.name}: the budget buys nothing. "
        f"The smallest {'all-or-none group' if grouped else 'site'}, "
        f"{name_some(network.cells[sites.cells(smallest)])}, takes {counted(sites.size[smallest], 'sensor')} "
        f"costing {sites.cost[smallest]:g}. Raise the budget to at least that{grouped}."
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
