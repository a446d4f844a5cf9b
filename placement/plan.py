"""A sensor plan, with the proof of its quality."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from placement.search import Effort
from placement.sites import Sites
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
    lower_bound: float
    proved: bool = False


def finish_plan(
    sites: Sites,
    solution: Solution,
    effort: Effort,
    *,
    method: Method,
    measure: str,
    notes: Iterable[str] = (),
) -> Plan:
    """Put a solution in the planner's terms, and report that the work is done."""
    extra, network = sites.fixed_cost * sites.limits.priced, sites.network
    plan = Plan(
        method=method,
        sensors=sites.sensors(solution.chosen),
        existing=tuple(network.cells[sites.existing & sites.equipped(solution.chosen)]),
        measure=measure,
        value=solution.value + extra,
        lower_bound=solution.lower_bound + extra,
        proved_optimal=solution.proved,
        notes=(*sites.notes, *notes, *[_CUT_SHORT] * effort.cut_short),
    )
    _log.info(
        "%s: %d sensors, %s %.6g, gap %.2g", network.name, len(plan.sensors), measure, plan.value, plan.gap
    )
    effort.progress(1.0, "Done")
    return plan
