"""Has moved."""

from roadnet.formats.observations.agencies.pems import CONTOUR_COLUMNS, contour_description, is_contour

__all__ = ["CONTOUR_COLUMNS", "contour_description", "is_contour"]
