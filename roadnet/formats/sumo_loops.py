"""Has moved."""

from roadnet.formats.observations.agencies.sumo import read_sumo_loops

__all__ = ["read_sumo_loops"]
