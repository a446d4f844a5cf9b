"""From a network and constraints to a sensor plan. `placement.robust` answers further questions."""

from placement.baselines import busiest_roads, even_spacing
from placement.basis import TooLargeError
from placement.by_count import CountPlan, best_by_count
from placement.optimal import place_optimal
from placement.plan import Plan, Score
from placement.request import Constraints, SensorModel, Uncertainty, VirtualVarianceSettings
from placement.robust import flow_error, flow_model, place_robust
from placement.scoring import estimate_flows, score
from placement.sweep import SweepPoint, sweep_weights
from placement.virtual_variance import place_virtual_variance

__all__ = [
    "Constraints",
    "CountPlan",
    "Plan",
    "Score",
    "SensorModel",
    "SweepPoint",
    "TooLargeError",
    "Uncertainty",
    "VirtualVarianceSettings",
    "best_by_count",
    "busiest_roads",
    "estimate_flows",
    "even_spacing",
    "flow_error",
    "flow_model",
    "place_optimal",
    "place_robust",
    "place_virtual_variance",
    "score",
    "sweep_weights",
]
