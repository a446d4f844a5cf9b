"""From a network and constraints to a sensor plan. Also the questions that a planner asks of it."""

from flowmodel import SensorModel, Uncertainty, flow_model
from placement import basis, moving, scoring  # noqa: F401  Released paths: see `old_names`.
from placement.backtest import Backtest, backtest_plan
from placement.baselines import busiest_roads, even_spacing
from placement.gaussian import FlowError, flow_error, plan_sensors
from placement.gaussian.own_model import GaussianModel, place_gaussian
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
from placement.questions.alternatives import Alternative, next_best_places
from placement.questions.changing import add_sites, move_sites, reject_site
from placement.questions.ordering import Step, installation_order, retirement_order, site_benefit
from placement.questions.sizing import (
    CurvePoint,
    cost_for_error,
    error_by_cost,
    error_by_count,
    sensors_for_error,
)
from placement.questions.years import Phase, split_into_phases
from placement.robust import place_robust
from placement.sites import (
    DEFAULT_CATALOGUE,
    Catalogue,
    Constraints,
    Installation,
    SensorType,
    TypeRule,
    catalogue_from_table,
    cost_of,
    installations_of,
    read_catalogue,
    read_type_rules,
)
from placement.volume import VolumeErrors, place_for_volumes, random_sites_error, volume_errors

__all__ = [
    "DEFAULT_CATALOGUE",
    "OPTIMAL_TIME_LIMIT_S",
    "Alternative",
    "Backtest",
    "Catalogue",
    "Constraints",
    "CountPlan",
    "CurvePoint",
    "FlowError",
    "GaussianModel",
    "Installation",
    "Method",
    "Phase",
    "Plan",
    "Score",
    "SensorModel",
    "SensorType",
    "Step",
    "SweepPoint",
    "TooLargeError",
    "TypeRule",
    "Uncertainty",
    "VirtualVarianceSettings",
    "VolumeErrors",
    "add_sites",
    "backtest_plan",
    "best_by_count",
    "busiest_roads",
    "catalogue_from_table",
    "cost_for_error",
    "cost_of",
    "error_by_cost",
    "error_by_count",
    "estimate_flows",
    "even_spacing",
    "fits_in_memory",
    "flow_error",
    "flow_model",
    "installation_order",
    "installations_of",
    "move_sites",
    "next_best_places",
    "place_for_volumes",
    "place_gaussian",
    "place_optimal",
    "place_robust",
    "place_virtual_variance",
    "plan_sensors",
    "random_sites_error",
    "read_catalogue",
    "read_type_rules",
    "reject_site",
    "retirement_order",
    "score",
    "sensors_for_error",
    "site_benefit",
    "split_into_phases",
    "sweep_weights",
    "variance_after_loss",
    "volume_errors",
]
