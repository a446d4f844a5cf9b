"""What a planner asks of every plan, whatever the method."""

from dataclasses import dataclass, replace
from typing import Self

from placement.sites.catalogue import Catalogue, SensorType, TypeRule
from roadnet.support.settings import check_setting


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Limits on a plan, on top of the network's own `allowed`, `existing` and `groups`.

    Attributes
    ----------
    budget, max_cost
        The most new sensors, and the most money for buying them and keeping them for `years`.
    excluded, existing
        The cells that may get no sensor, and those that have one. Existing sensors are kept and free.
    groups
        More all-or-none groups. Groups that share a cell merge.
    pair_lanes
        Whether the network's own groups hold.
    catalogue
        The types to choose from. Without one, every sensor is the standard one and reads one cell.
    existing_types
        More existing sensors, as pairs of a cell and a type.
    type_rules
        The cells where a type is forbidden, or has its own price.
    """

    budget: int | None = None
    max_cost: float | None = None
    excluded: frozenset[str] = frozenset()
    existing: frozenset[str] = frozenset()
    groups: tuple[tuple[str, ...], ...] = ()
    pair_lanes: bool = True
    catalogue: Catalogue | None = None
    years: float = 1
    existing_types: tuple[tuple[str, str], ...] = ()
    type_rules: tuple[TypeRule, ...] = ()

    def __post_init__(self) -> None:
        check_setting("The budget", self.budget, "budget", whole=True)
        check_setting("The most to spend", self.max_cost, "max_cost")
        check_setting("The number of years", self.years, "years")

    def without_budgets(self) -> Self:
        """The same constraints, with no limit on the sensors or the money."""
        return replace(self, budget=None, max_cost=None)

    def is_standard(self, kind: SensorType) -> bool:
        """Whether this is the type for a method that cannot mix them."""
        return self.catalogue is not None and kind == self.catalogue.standard

    def money(self, amount: float) -> str:
        """An amount for a message, in the catalogue's currency if there is one."""
        return f"{amount:,.10g}" if self.catalogue is None else self.catalogue.money(amount)
