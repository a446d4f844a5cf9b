"""Moved to `screening`."""

from flowmodel.health.screening import without_spikes

__all__ = ["without_spikes"]
