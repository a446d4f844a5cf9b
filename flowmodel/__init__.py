"""What is believed about the traffic before any new sensor goes in."""

from flowmodel.variation.model import FlowModel, flow_model
from flowmodel.variation.ratios import calibrate_ratios
from flowmodel.variation.settings import SensorModel, Uncertainty

__all__ = ["FlowModel", "SensorModel", "Uncertainty", "calibrate_ratios", "flow_model"]
