"""From a network and its readings to flows and densities on every cell."""

from flowmodel.variation.ratios import calibrate_ratios
from reconstruction.accuracy import Errors, ErrorSummary, summarise_errors
from reconstruction.calibration import Calibration, calibrate
from reconstruction.diagram import Diagrams
from reconstruction.estimates import Estimates, SlotEstimate
from reconstruction.fused.observer import FusedObserver
from reconstruction.paper_observer import PaperObserver
from reconstruction.simulation import Incident, Simulation, simulate
from reconstruction.stepping import Observer, Slot, observe, slots

__all__ = [
    "Calibration",
    "Diagrams",
    "ErrorSummary",
    "Errors",
    "Estimates",
    "FusedObserver",
    "Incident",
    "Observer",
    "PaperObserver",
    "Simulation",
    "Slot",
    "SlotEstimate",
    "calibrate",
    "calibrate_ratios",
    "observe",
    "simulate",
    "slots",
    "summarise_errors",
]
