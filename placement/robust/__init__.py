"""Placement for the least expected flow error, when demand, turns and side roads are uncertain."""

from placement.robust.error import FlowError, flow_error
from placement.robust.gaussian import GaussianModel, place_gaussian
from placement.robust.model import FlowModel, flow_model
from placement.robust.place import place_robust, plan_sensors

__all__ = [
    "FlowError",
    "FlowModel",
    "GaussianModel",
    "flow_error",
    "flow_model",
    "place_gaussian",
    "place_robust",
    "plan_sensors",
]
