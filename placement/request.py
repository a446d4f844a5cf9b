"""What a planner asks for: the constraints on a plan, and the settings of each method."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from roadnet.errors import InputError
from roadnet.evidence import STATED_SAMPLES

Method = Literal["virtual-variance", "optimal", "robust"]

# Squares and products of settings must stay finite.
_SMALLEST, _LARGEST = 1e-30, 1e30


def check_setting(name: str, value: float | None, *, positive: bool = False, whole: bool = False) -> None:
    """Refuse a setting that is given but is not a finite number, zero or more."""
    if value is None:
        return
    wanted = f"a {'whole ' if whole else ''}number{' above zero' if positive else ', zero or more'}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} is {value!r}. Give {wanted}.")
    if not 0 <= value < math.inf or (positive and value == 0) or (whole and value != int(value)):
        raise InputError(f"{name} is {value}. Give {wanted}.")
    if value and not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"{name} is {value}, too extreme to compute with. Give it in other units.")


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Limits on a plan, on top of the network's own `allowed`, `existing` and `groups`.

    Attributes
    ----------
    budget, max_cost
        The most new sensors, and the most money for them. Existing sensors are kept and free.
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
        check_setting("The budget (--budget)", self.budget, whole=True)
        check_setting("The most to spend (--max-cost)", self.max_cost)


@dataclass(frozen=True, kw_only=True)
class SensorModel:
    """A sensor's cost (c) and noise variance (σ²), for the cells that give none of their own."""

    cost: float = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        check_setting("The cost of a sensor (--cost)", self.cost)
        check_setting("The sensor variance (--variance)", self.variance, positive=True)


@dataclass(frozen=True, kw_only=True)
class VirtualVarianceSettings:
    """The weights of the paper's relaxation.

    Attributes
    ----------
    sparsity_weight
        γ; c·σ² if None.
    discrepancy_weight
        κ.
    threshold
        Cells whose virtual variance is above it get no sensor.
    pairing_tolerance
        ε: how far apart the inverse variances within a group may be.
    """

    sparsity_weight: float | None = None
    discrepancy_weight: float = 20.0
    threshold: float = 100.0
    pairing_tolerance: float = 0.0

    def __post_init__(self) -> None:
        check_setting("The sparsity weight γ (--gamma)", self.sparsity_weight)
        check_setting("The discrepancy weight κ (--kappa)", self.discrepancy_weight)
        check_setting("The threshold (--threshold)", self.threshold, positive=True)
        check_setting("The pairing tolerance ε", self.pairing_tolerance)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """How much real flows differ from the model's, for the robust method and the error in veh/h.

    Attributes
    ----------
    demand_cv
        Day-to-day spread of each entry's inflow, as a share of it.
    turn_samples
        The splitting ratios are as good as if measured on this many vehicles.
    side_flow
        Spread of the traffic on uncounted side roads, as a share of the flow, over one km.
    sensor_error
        A sensor's relative error.
    """

    demand_cv: float = 0.2
    turn_samples: float = STATED_SAMPLES
    side_flow: float = 0.05
    sensor_error: float = 0.02

    def __post_init__(self) -> None:
        check_setting("The spread of demand (--demand-cv)", self.demand_cv)
        check_setting("The turn sample size (--turn-samples)", self.turn_samples)
        check_setting("The side flow (--side-flow)", self.side_flow)
        check_setting("The sensor error (--sensor-error)", self.sensor_error)
