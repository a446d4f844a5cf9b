"""What a planner asks of every plan, whatever the method."""

from dataclasses import dataclass, replace
from typing import Self

from roadnet.support.settings import check_setting


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Limits on a plan, on top of the network's own `allowed`, `existing` and `groups`.

    Attributes
    ----------
    budget, max_cost
        The most new sensors, and the most money for them.
    excluded, existing
        The cells that may get no sensor, and those that have one. Existing sensors are kept and free.
    groups
        More all-or-none groups. Groups that share a cell merge.
    pair_lanes
        Whether the network's own groups hold.
    """

    budget: int | None = None
    max_cost: float | None = None
    excluded: frozenset[str] = frozenset()
    existing: frozenset[str] = frozenset()
    groups: tuple[tuple[str, ...], ...] = ()
    pair_lanes: bool = True

    def __post_init__(self) -> None:
        check_setting("The budget", self.budget, "budget", whole=True)
        check_setting("The most to spend", self.max_cost, "max_cost")

    def without_budgets(self) -> Self:
        """The same constraints, with no limit on the sensors or the money."""
        return replace(self, budget=None, max_cost=None)
