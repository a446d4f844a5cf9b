"""Has moved."""

from roadnet.formats.observations.agencies.matsim import read_matsim_counts

__all__ = ["read_matsim_counts"]
