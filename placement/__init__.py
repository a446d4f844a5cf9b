"""From a network and constraints to a sensor plan. `placement.robust` answers further questions."""

import sys

from flowmodel import SensorModel, Uncertainty, flow_model
from placement.baselines import busiest_roads, even_spacing
from placement.gaussian import flow_error
from placement.paper import scoring
from placement.paper.by_count import CountPlan, best_by_count
from placement.paper.optimal import DEFAULT_TIME_LIMIT_S as OPTIMAL_TIME_LIMIT_S
from placement.paper.optimal import place_optimal
from placement.paper.scoring import (
    Score,
    TooLargeError,
    estimate_flows,
    fits_in_memory,
    score,
    variance_after_loss,
)
from placement.paper.virtual_relaxation import VirtualVarianceSettings
from placement.paper.virtual_variance import SweepPoint, place_virtual_variance, sweep_weights
from placement.plan import Method, Plan
from placement.questions import moving
from placement.questions.moving import move_sites
from placement.robust import place_robust
from placement.sites import Constraints
from placement.volume import VolumeErrors, place_for_volumes, random_sites_error, volume_errors

# The first release's manual names functions by these paths.
basis = scoring
sys.modules.update({"placement.basis": basis, "placement.scoring": scoring, "placement.moving": moving})

__all__ = [
    "OPTIMAL_TIME_LIMIT_S",
    "Constraints",
    "CountPlan",
    "Method",
    "Plan",
    "Score",
    "SensorModel",
    "SweepPoint",
    "TooLargeError",
    "Uncertainty",
    "VirtualVarianceSettings",
    "VolumeErrors",
    "best_by_count",
    "busiest_roads",
    "estimate_flows",
    "even_spacing",
    "fits_in_memory",
    "flow_error",
    "flow_model",
    "move_sites",
    "place_for_volumes",
    "place_optimal",
    "place_robust",
    "place_virtual_variance",
    "random_sites_error",
    "score",
    "sweep_weights",
    "variance_after_loss",
    "volume_errors",
]
