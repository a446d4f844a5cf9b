"""A request as the solver sees it: every site, kept or open, with the rules; and the way back to a plan."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array, vstack

from placement.plan import Plan
from placement.request import Constraints, SensorModel
from placement.robust.clock import Clock
from placement.robust.problem import Rules
from placement.robust.solver import Solution
from placement.sites import Sites, group_labels, membership, resolve_sites
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Choices:
    """`members` is sites by cells. The `kept` sites hold the fixed cells, and use up no budget."""

    network: Network
    sites: Sites
    members: csr_array
    kept: Flags
    rules: Rules

    @classmethod
    def of(
        cls,
        network: Network,
        constraints: Constraints,
        sensor_model: SensorModel,
        *,
        survive_failure: bool = False,
    ) -> Self:
        sites = resolve_sites(network, constraints, sensor_model)
        fixed = membership(group_labels(network, constraints), sites.fixed)
        limits = np.array(sites.room(sites.none()))
        usable = sites.affordable(sites.none())
        usage = np.pad([sites.size[usable], sites.cost[usable]], ((0, 0), (fixed.shape[0], 0))).astype(float)
        rules = Rules(
            usage=usage, limits=limits, priced=not sites.has_budget, survive_failure=survive_failure
        )
        members = csr_array(vstack([fixed, sites.members[usable]]))
        return cls(network, sites, members, np.arange(members.shape[0]) < fixed.shape[0], rules)

    def __len__(self) -> int:
        return len(self.kept)

    @property
    def widths(self) -> Ints:
        return np.diff(self.members.indptr).astype(np.int64)

    def only(self, sites: Flags) -> Self:
        return replace(self, members=self.members[sites], kept=self.kept[sites], rules=self.rules.on(sites))

    def with_budget(self, sensors: int) -> Self:
        """The same sites with a number of sensors to spend, and no limit in money."""
        return replace(self, rules=replace(self.rules, limits=np.array([sensors, np.inf]), priced=False))

    def touching(self, cells: Flags) -> Flags:
        """The sites that hold any of these cells."""
        return self.members @ cells > 0

    def equipped(self, chosen: Flags) -> Flags:
        """One flag a cell."""
        return self.members.T @ chosen > 0

    def _leaves_budget(self, chosen: Flags) -> bool:
        return not (self.rules.priced or self.rules.limits_moves) and bool(
            self.rules.affordable(chosen).any()
        )

    def plan(self, solution: Solution, clock: Clock, *, measure: str, notes: tuple[str, ...] = ()) -> Plan:
        extra = self.sites.fixed_cost * self.rules.priced
        if self.rules.survive_failure:
            measure += ", after the worst failure of one site"
        if self.rules.priced:
            measure += ", plus cost"
        if clock.cut_short:
            notes += (
                "The time limit cut the work short. More time may give a better plan or a tighter bound.",
            )
        elif self._leaves_budget(solution.chosen):
            notes += ("Some of the budget is left, since no further sensor would lower the error.",)
        clock.progress(1, "Done")
        cells = self.network.cells
        return Plan(
            method="robust",
            sensors=tuple(cells[self.equipped(solution.chosen) | self.sites.fixed]),
            existing=tuple(cells[self.sites.existing]),
            measure=measure,
            value=solution.value + extra,
            lower_bound=solution.lower_bound + extra,
            proved_optimal=solution.proved,
            notes=(*self.sites.notes, *notes),
        )
