"""What every method chooses from: sites, each one or more sensors that are bought together or not at all."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from flowmodel.variation.settings import SensorModel, cell_variances
from placement.sites.constraints import Constraints
from placement.sites.groups import as_sites, group_labels, incidence
from placement.sites.installations import Installation, Sensors, Site, cost_of, read_by
from placement.sites.limits import Limits
from placement.sites.prices import PriceList, cell_costs
from roadnet.errors import Advice, InfeasibleError, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    """The kept sites, then the open ones of each type, in an order that a file's rows do not decide.

    Attributes
    ----------
    contents, members
        Each site's installations; and sites by cells, 1 where the site reads the cell.
    held
        The installations in every plan: the existing ones, any others asked for, and their groups.
    limits
        Their budgets are what is left once those are paid for.
    exhaustive
        Whether every way to equip a group is among them. If not, their best plan may not be the best of all.
    """

    prices: PriceList
    contents: tuple[Site, ...]
    members: csr_array
    limits: Limits
    held: tuple[Installation, ...] = ()
    notes: tuple[str, ...] = ()
    exhaustive: bool = True

    @classmethod
    def of(cls, prices: PriceList, contents: Sequence[Site], kept: Flags | None = None) -> Self:
        """Sites under no budget. By default none is kept."""
        kept = np.zeros(len(contents), dtype=bool) if kept is None else kept
        years, index = prices.constraints.years, prices.network.index
        usage = np.array([[len(site) for site in contents], [cost_of(site, years) for site in contents]])
        cells = [sorted({index[cell] for one in site for cell in one.cells}) for site in contents]
        return cls(
            prices=prices,
            contents=tuple(contents),
            members=incidence(cells, len(prices.network)),
            limits=Limits(usage=usage * ~kept * 1.0, most=np.full(2, np.inf), kept=kept),
            held=tuple(chain.from_iterable(compress(contents, kept))),
        )

    def __len__(self) -> int:
        return len(self.contents)

    @property
    def network(self) -> Network:
        return self.prices.network

    @property
    def constraints(self) -> Constraints:
        return self.prices.constraints

    @property
    def sensor_model(self) -> SensorModel:
        return self.prices.sensor_model

    @cached_property
    def widths(self) -> Ints:
        """Each site's number of cells."""
        return np.diff(self.members.indptr).astype(np.int64)

    @cached_property
    def types(self) -> np.ndarray:
        """The name of each site's type, or those of its types with " + " between them."""
        names = (sorted({one.type for one in site} - {""}) for site in self.contents)
        return np.array(list(map(" + ".join, names)), dtype=str)

    @cached_property
    def reading_types(self) -> np.ndarray:
        """The name of the type that takes each site's reading of each of its cells, as in `members`."""
        types, starts = np.repeat(self.types, self.widths), self.members.indptr
        for at, site in enumerate(self.contents):
            if any(one.type != site[0].type for one in site):
                by_cell = {cell: one.type for one in site for cell in one.cells}
                types[starts[at] : starts[at + 1]] = list(map(by_cell.get, self.sensors_of(at)))
        return types

    @cached_property
    def roadside(self) -> Flags:
        """Whether each site stands by a road, and not at a junction."""
        return self.where(lambda site: site[0].roadside)

    @cached_property
    def cell_cost(self) -> Floats:
        return cell_costs(self.network, self.sensor_model)

    @cached_property
    def variance(self) -> Floats:
        """The noise variance of a sensor on each cell, in the paper's model."""
        return cell_variances(self.network, self.sensor_model)

    @cached_property
    def fixed(self) -> Flags:
        """The cells of the `held` installations."""
        return read_by(self.network, self.held)

    @property
    def fixed_count(self) -> int:
        """How many of those installations are new."""
        return sum(not one.existing for one in self.held)

    @cached_property
    def fixed_cost(self) -> float:
        return cost_of(self.held, self.constraints.years)

    def cells(self, site: int) -> Ints:
        """Positions of one site's cells."""
        start, end = self.members.indptr[site : site + 2]
        return self.members.indices[start:end].astype(np.int64)

    def sensors_of(self, site: int) -> tuple[str, ...]:
        """Their ids."""
        return tuple(self.network.cells[self.cells(site)])

    def where(self, test: Callable[[Site], bool]) -> Flags:
        """The sites whose installations pass a test."""
        return np.fromiter(map(test, self.contents), dtype=bool, count=len(self))

    def reading(self, cells: Flags) -> Flags:
        """The sites that read any of these cells."""
        return self.members @ cells > 0

    def equipped(self, chosen: Flags) -> Flags:
        """One flag a cell: the fixed cells and those of the chosen sites."""
        equipped = self.fixed.copy()
        equipped[self.members.indices[np.repeat(chosen, self.widths)]] = True
        return equipped

    def sensors(self, chosen: Flags) -> tuple[str, ...]:
        """The ids of those cells."""
        return tuple(self.network.cells[self.equipped(chosen)])

    def installations(self, chosen: Flags) -> tuple[Installation, ...]:
        return self.prices.in_order(
            chain(self.held, *(self.contents[site] for site in np.flatnonzero(chosen)))
        )

    def cost(self, chosen: Flags) -> float:
        """The cost of the new sensors among them."""
        return float(self.limits.cost @ chosen) + self.fixed_cost

    def choice(self, installations: Iterable[Installation]) -> Flags:
        """The kept sites and those that these make up. Raises `InfeasibleError` for any other sensor."""
        listed = set(installations)
        chosen = self.where(listed.issuperset) | self.limits.kept
        unplaced = listed.difference(self.installations(chosen))
        if stray := self.prices.in_order(one for one in unplaced if not one.existing):
            message = (
                f"{self.network.name}: {name_some(one.where for one in stray)} cannot stay or move, being "
                "excluded or only part of an all-or-none group. Allow the cell, complete the group, or "
                "break up the groups."
            )
            raise InfeasibleError(Advice(message, "no_pairing"))
        if (clash := chosen & self.limits.blocked(chosen)).any():
            raise InfeasibleError(
                f"{self.network.name}: the plan has two new sensors by the road at "
                f"'{self.contents[clash.argmax()][0].where}'. Take one of them out."
            )
        return chosen

    def leaves_room(self, sensors: Sensors) -> bool:
        """Whether there is a budget, and it would pay for another site beside these sensors."""
        listed = set(self.prices.identify(sensors))
        chosen = ~self.where(listed.isdisjoint)
        return not self.limits.priced and bool(self.limits.affordable(chosen | self.limits.kept).any())

    def limits_around(self, chosen: Flags, budget: int | None, max_cost: float | None) -> Limits:
        """Limits for changing a choice: these budgets, or what it uses already if that is more."""
        sensors = np.inf if budget is None else budget - self.fixed_count
        money = np.inf if max_cost is None else max_cost - self.fixed_cost
        return self.limits.within(*np.maximum([sensors, money], self.limits.usage[:2] @ chosen))

    def only(self, sites: Flags | Ints) -> Self:
        """Some of the sites, by flags or in a new order."""
        contents = tuple(self.contents[site] for site in np.arange(len(self))[sites].tolist())
        return replace(self, contents=contents, members=self.members[sites], limits=self.limits.on(sites))

    def under(self, limits: Limits) -> Self:
        return replace(self, limits=limits)

    def released(self) -> Self:
        """With the kept sites free to go, but for required ones. An existing one is free where it is."""
        required = self.reading(self.network.mask(self.constraints.required_cells))
        usage, kept = self.limits.usage.copy(), self.limits.kept & required
        for site in np.flatnonzero(self.limits.kept & ~kept):
            usage[:, site] = len(self.contents[site]), cost_of(self.contents[site], self.constraints.years)
        return self.holding_only(replace(self.limits, usage=usage, kept=kept))

    def holding_only(self, limits: Limits) -> Self:
        """Under limits that keep fewer sites, so that fewer installations are `held`."""
        return replace(self, limits=limits, held=tuple(chain(*compress(self.contents, limits.kept))))


def given_sites(
    network: Network, sensors: Sensors, constraints: Constraints, sensor_model: SensorModel
) -> Sites:
    """Just these sensors as sites, none of them kept."""
    prices = PriceList(network, constraints, sensor_model)
    return Sites.of(prices, as_sites(network, group_labels(network, constraints), prices.identify(sensors)))
