"""The least expected error under any Gaussian model of the cells: of flows, daily volumes or densities."""

from placement.gaussian.error import ErrorModel, FlowError, flow_error
from placement.gaussian.solving import plan_sensors

__all__ = ["ErrorModel", "FlowError", "flow_error", "plan_sensors"]
