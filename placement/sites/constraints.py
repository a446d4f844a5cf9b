"""What a planner asks of every plan, whatever the method."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from placement.sites.catalogue import Catalogue, SensorType, TypeRule
from placement.sites.installations import Installation
from roadnet.support.limits import check_setting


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
    required, required_types
        The cells that must have a sensor, which the plan pays for; and more, as pairs of a cell and a type.
        With no type named, a cell gets the cheapest that the method can use.
    keep
        The most existing sensors to keep. They are chosen together with the new ones, and the rest retired.
    retired
        Existing sensors that are to go in any case, each by its `Installation.key`.
    affordable_in
        Each year's money, if there are yearly budgets. A site that no year could buy and keep is not offered.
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
    required: frozenset[str] = frozenset()
    required_types: tuple[tuple[str, str], ...] = ()
    keep: int | None = None
    retired: frozenset[tuple[str, str]] = frozenset()
    affordable_in: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_setting("The budget", self.budget, "budget", whole=True)
        check_setting("The number of sensors to keep", self.keep, "keep", whole=True)
        check_setting("The most to spend", self.max_cost, "max_cost")
        check_setting("The number of years", self.years, "years")

    @property
    def required_cells(self) -> frozenset[str]:
        """Those that must have a sensor, of a named type or of any."""
        return frozenset(self.required).union(dict(self.required_types))

    @property
    def temporary_types(self) -> list[SensorType]:
        """The catalogue's short counts."""
        return [kind for kind in self.catalogue.types if kind.temporary] if self.catalogue else []

    def without_budgets(self) -> Self:
        """The same constraints, with no limit on the sensors, new or kept, or on the money."""
        return replace(self, budget=None, max_cost=None, keep=None, affordable_in=())

    def retiring(self, sensors: Iterable[Installation]) -> Self:
        """The same constraints, once it is settled that these existing `sensors` go and the others stay."""
        return replace(self, keep=None, retired=self.retired.union(one.key for one in sensors))

    def is_standard(self, kind: SensorType) -> bool:
        """Whether this is the type for a method that cannot mix them."""
        return self.catalogue is not None and kind == self.catalogue.standard

    def money(self, amount: float) -> str:
        """An amount for a message, in the catalogue's currency if there is one."""
        return f"{amount:,.10g}" if self.catalogue is None else self.catalogue.money(amount)
