"""Moved to `roadnet.formats.layers.gis_files`."""

from roadnet.formats.layers.gis_files import GIS_KINDS, may_hold, read_layer

__all__ = ["GIS_KINDS", "may_hold", "read_layer"]
