"""Plans and networks, as files for other programs."""

from planner.views.exports.files import (
    SENSOR_FORMATS,
    Format,
    format_named,
    formats_for,
    write_sensors,
)
from planner.views.exports.plan_tables import bill_of_quantities, sensor_table
from planner.views.network_files import write_network

__all__ = [
    "SENSOR_FORMATS",
    "Format",
    "bill_of_quantities",
    "format_named",
    "formats_for",
    "sensor_table",
    "write_network",
    "write_sensors",
]
