"""What a planner asks for: the constraints on a plan, and the settings of each method."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["virtual-variance", "optimal", "robust"]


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


@dataclass(frozen=True, kw_only=True)
class SensorModel:
    """A sensor's cost (c) and noise variance (σ²), for the cells that give none of their own."""

    cost: float = 1.0
    variance: float = 1.0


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
    turn_samples: float = 50.0
    side_flow: float = 0.05
    sensor_error: float = 0.02
