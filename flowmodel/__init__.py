"""What is believed about the traffic before any new sensor goes in."""

from flowmodel.annual import AnnualAverages, annual_averages
from flowmodel.variation.model import FlowModel, flow_model
from flowmodel.variation.ratios import calibrate_ratios
from flowmodel.variation.settings import SensorModel, Uncertainty

__all__ = [
    "AnnualAverages",
    "FlowModel",
    "SensorModel",
    "Uncertainty",
    "annual_averages",
    "calibrate_ratios",
    "flow_model",
]
