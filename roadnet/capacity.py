"""Moved to `roadnet.flows`."""

from roadnet.flows import BUSY_HOURS, most_vph

__all__ = ["BUSY_HOURS", "most_vph"]
