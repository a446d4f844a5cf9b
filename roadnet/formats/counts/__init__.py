"""Read traffic counts as agencies export them, and a travel model's forecast."""

from roadnet.formats.counts.averages import read_forecast
from roadnet.formats.counts.reading import holds_counts, preview_counts, read_counts
from roadnet.formats.observations.mappings import (
    COUNT_UNITS,
    CountMapping,
    CountPreview,
    UnknownCountLayoutError,
    count_mapping,
)

__all__ = [
    "COUNT_UNITS",
    "CountMapping",
    "CountPreview",
    "UnknownCountLayoutError",
    "count_mapping",
    "holds_counts",
    "preview_counts",
    "read_counts",
    "read_forecast",
]
