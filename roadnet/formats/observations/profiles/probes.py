"""Has moved."""

from roadnet.formats.observations.agencies.inrix import SEGMENT_IDS

__all__ = ["SEGMENT_IDS"]
