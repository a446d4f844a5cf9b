"""Seeded days of simulated traffic on any network, and what its sensors and probes would report."""

from reconstruction.simulation.days import Simulation, simulate
from reconstruction.simulation.scenario import Incident

__all__ = ["Incident", "Simulation", "simulate"]
