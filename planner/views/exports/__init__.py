"""A plan as files for other programs: see `plan_files`.

The names here are the released ones, which take a request and an assessment where the others take a ledger.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from planner.tasks.assessment import Assessment
from planner.tasks.ledger import as_ledger
from planner.tasks.request import PlaceRequest
from planner.views.exports.plan_files import PLAN_FORMATS, plan_format, write_plan
from planner.views.file_formats import FileFormat, Needs
from planner.views.network_files import write_network
from planner.views.plan_tables import bill_table, sensor_rows
from planner.views.units import Units
from roadnet import Network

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


@dataclass(frozen=True)
class Format:
    """A kind of file for a plan. `write(request, assessment, units)` gives its bytes, by default in km."""

    suffix: str
    mime: str
    write: Callable[..., bytes]
    purpose: str
    needs_coordinates: bool = False


def _as_released(kind: FileFormat) -> Format:
    def write(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
        return kind.write(as_ledger(request, assessment), units)

    return Format(kind.suffix, kind.mime, write, kind.purpose, kind.needs is Needs.COORDINATES)


SENSOR_FORMATS = {
    kind.title: _as_released(kind)
    for kind in PLAN_FORMATS.formats
    if kind.title not in ("Calendar", "Report")
}


def formats_for(network: Network) -> dict[str, Format]:
    """Those of the `SENSOR_FORMATS` that can hold a plan on this `network`."""
    offered = {kind.title for kind in PLAN_FORMATS.offered(network)}
    return {title: kind for title, kind in SENSOR_FORMATS.items() if title in offered}


def format_named(path: Path, network: Network) -> Format:
    """The format that the `path` ends in, or CSV; refused if it cannot hold a plan on the `network`."""
    kind = plan_format(path, network)
    return SENSOR_FORMATS.get(kind.title) or _as_released(kind)


def write_sensors(request: PlaceRequest, assessment: Assessment, path: Path, *, miles: bool = False) -> None:
    """Write the `assessment` made for the `request` in the format that `path` names, maybe in `miles`."""
    write_plan(as_ledger(request, assessment), path, miles=miles)


def sensor_table(request: PlaceRequest, assessment: Assessment) -> pd.DataFrame:
    """One row for each cell that each sensor of the `assessment` reads, under the `request`."""
    return sensor_rows(as_ledger(request, assessment))


def bill_of_quantities(request: PlaceRequest, assessment: Assessment) -> pd.DataFrame:
    """What the `assessment` buys: a row for each type and price, then the total. Money is the `request`'s."""
    return bill_table(as_ledger(request, assessment))
