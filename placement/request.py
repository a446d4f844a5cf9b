"""What a planner asks for: the constraints on a plan, and the settings of each method."""

from dataclasses import dataclass
from typing import Literal

from flowmodel.variation.settings import SensorModel as SensorModel
from flowmodel.variation.settings import Uncertainty as Uncertainty
from roadnet.support.settings import check_setting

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

    def __post_init__(self) -> None:
        check_setting("The budget (--budget)", self.budget, whole=True)
        check_setting("The most to spend (--max-cost)", self.max_cost)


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
