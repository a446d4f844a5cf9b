"""A sensor plan, with the proof of its quality."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from placement.search import Effort
from placement.sites import Installation, Sites, cost_of
from placement.sites.installations import live_cells, read_by
from roadnet.errors import Advice
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays

Method = Literal["virtual-variance", "optimal", "robust", "volume"]

_CUT_SHORT = Advice(
    "The time limit cut the work short, so another run may differ. More time may give a better plan or a "
    "tighter bound.",
    "time_limit_s",
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(ReadOnlyArrays):
    """The sensors that a method chose.

    Attributes
    ----------
    sensors
        Cell ids in network order, the `existing` ones included.
    measure, value, lower_bound
        What the method minimised, in words; this plan's value of it; and a value that no plan
        within the same constraints can beat.
    proved_optimal
        True only if the search was exhaustive or the bound is met.
    installations, years, currency
        The sensors one by one, the existing ones included; and the terms in which they are costed.
    retired
        The existing sensors that the plan does without.
    buys_nothing
        With no budget, no sensor was worth its cost. Such a plan claims nothing about the best possible.
    virtual_variances, sparsity_weight
        From the virtual-variance method alone: one value a cell, and the γ finally used.
    """

    method: Method
    sensors: tuple[str, ...]
    existing: tuple[str, ...]
    measure: str
    value: float
    lower_bound: float
    proved_optimal: bool = False
    virtual_variances: Floats | None = None
    sparsity_weight: float | None = None
    notes: tuple[str, ...] = ()
    installations: tuple[Installation, ...] = ()
    years: float = 1
    currency: str = ""
    buys_nothing: bool = False
    retired: tuple[Installation, ...] = ()

    @property
    def purchase(self) -> float:
        """What the new sensors cost to buy."""
        return cost_of(self.installations, 0)

    @property
    def upkeep(self) -> float:
        """What they cost to keep for a year."""
        return float(sum(one.upkeep for one in self.installations))

    @property
    def cost(self) -> float:
        """The purchase, and the upkeep over `years`: what the budget in money limits."""
        return cost_of(self.installations, self.years)

    @property
    def live_sensors(self) -> tuple[str, ...]:
        """The `sensors` without the cells that have only a temporary count."""
        return live_cells(self.sensors, self.installations)

    @property
    def gap(self) -> float:
        """How far above the best possible the plan may be, as a share of the bound."""
        if self.value <= self.lower_bound:
            return 0.0
        return self.value / self.lower_bound - 1 if self.lower_bound > 0 else float("inf")


@dataclass(frozen=True, eq=False)
class Solution:
    """A choice of sites, its value, and a value that no choice beats. Both omit the fixed cells' cost."""

    chosen: Flags
    value: float
    lower_bound: float = 0.0
    proved: bool = False


def plan_of(
    sites: Sites, solution: Solution, *, method: Method, measure: str, notes: Iterable[str] = ()
) -> Plan:
    """Put a solution in the planner's terms."""
    network, catalogue = sites.network, sites.constraints.catalogue
    extra = sites.fixed_cost * sites.limits.priced
    installations = sites.installations(solution.chosen)
    existing = read_by(network, (one for one in installations if one.existing))
    return Plan(
        method=method,
        sensors=sites.sensors(solution.chosen),
        existing=tuple(network.cells[existing]),
        measure=measure,
        value=solution.value + extra,
        lower_bound=(solution.lower_bound + extra) * sites.exhaustive,
        proved_optimal=solution.proved and sites.exhaustive,
        notes=(*sites.notes, *notes),
        installations=installations,
        retired=sites.prices.in_order(set(sites.prices.installed) - set(installations)),
        years=sites.constraints.years,
        currency=catalogue.currency if catalogue else "",
    )


def finished(plan: Plan, effort: Effort) -> Plan:
    """Report that the work is done, and note if the clock ended it."""
    _log.info("%d sensors, %s %.6g, gap %.2g", len(plan.sensors), plan.measure, plan.value, plan.gap)
    effort.progress(1.0, "Done")
    return replace(plan, notes=(*plan.notes, _CUT_SHORT)) if effort.cut_short else plan
