"""Placement for the least expected flow error, when demand, turns and side roads are uncertain."""

from flowmodel.variation.model import FlowModel, flow_model
from placement.robust.error import FlowError, flow_error
from placement.robust.gaussian import GaussianModel, place_gaussian
from placement.robust.moving import move_sites
from placement.robust.ordering import Step, installation_order, retirement_order, site_benefit
from placement.robust.place import place_robust, plan_sensors
from placement.robust.sizing import CurvePoint, error_by_count, sensors_for_error

__all__ = [
    "CurvePoint",
    "FlowError",
    "FlowModel",
    "GaussianModel",
    "Step",
    "error_by_count",
    "flow_error",
    "flow_model",
    "installation_order",
    "move_sites",
    "place_gaussian",
    "place_robust",
    "plan_sensors",
    "retirement_order",
    "sensors_for_error",
    "site_benefit",
]
