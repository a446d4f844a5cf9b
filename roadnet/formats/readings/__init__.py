"""Detector readings and probe speeds, from our own tables and from agencies' exports."""

from roadnet.formats.observations.mappings import (
    UNITS,
    ColumnMapping,
    Preview,
    UnknownLayoutError,
    column_mapping,
)
from roadnet.formats.readings.detectors import VEHICLE_LENGTH_M, read_detectors
from roadnet.formats.readings.sensor_tables import preview_readings
from roadnet.formats.readings.speeds import read_speeds

__all__ = [
    "UNITS",
    "VEHICLE_LENGTH_M",
    "ColumnMapping",
    "Preview",
    "UnknownLayoutError",
    "column_mapping",
    "preview_readings",
    "read_detectors",
    "read_speeds",
]
