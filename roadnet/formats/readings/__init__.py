"""Detector readings and probe speeds, from our own tables and from agencies' exports."""

from roadnet.formats.readings.detectors import VEHICLE_LENGTH_M, read_detectors
from roadnet.formats.readings.discovery import Preview, preview_readings
from roadnet.formats.readings.mapping import UNITS, ColumnMapping, UnknownLayoutError
from roadnet.formats.readings.speeds import read_speeds

__all__ = [
    "UNITS",
    "VEHICLE_LENGTH_M",
    "ColumnMapping",
    "Preview",
    "UnknownLayoutError",
    "preview_readings",
    "read_detectors",
    "read_speeds",
]
