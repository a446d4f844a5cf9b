"""A sensor plan, with its score and the proof of its quality."""

from dataclasses import dataclass

from placement.request import Method
from roadnet.support.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Score:
    """A sensor set under the paper's model.

    Attributes
    ----------
    variance
        The paper's Vp; None if some flow is unobservable.
    cost
        Of the new sensors: existing ones are free.
    standard_error
        One value a cell; infinite where the flow is unobservable.
    """

    variance: float | None
    cost: float
    standard_error: Floats
    unseen_entries: tuple[str, ...] = ()
    unseen_cells: tuple[str, ...] = ()

    @property
    def total(self) -> float | None:
        return None if self.variance is None else self.variance + self.cost


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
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
