"""Which format a file's name asks for, and writing it."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from planner.tasks.assessment import Assessment
from planner.tasks.ledger import as_ledger
from planner.tasks.request import PlaceRequest
from planner.views.exports.kml import sensors_kml
from planner.views.exports.plan_tables import sensor_table
from planner.views.palette import EXISTING_SITE, GREY, NEW_SITE
from planner.views.qgis_styles import points_by_word
from planner.views.sumo_files import OTHER_SUMO_FILES, induction_loops, is_from_sumo
from planner.views.units import Units
from roadnet import InputError, Network
from roadnet.formats.layers.geopackages import GEOPACKAGE_MIME, StyledLayer, geopackage, points_of
from roadnet.formats.tables import csv_text
from roadnet.support.saving import write_atomically

_NEVER_WRITTEN = (".gz", ".zip", ".parquet", ".shp", ".kmz", ".xls", ".ods", ".pdf", ".docx")


@dataclass(frozen=True)
class Format:
    """A kind of file for a plan. `write(request, assessment, units)` gives its bytes, by default in km."""

    suffix: str
    mime: str
    write: Callable[..., bytes]
    purpose: str
    needs_coordinates: bool = False
    needs_sumo: bool = False


def _csv(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    return csv_text(sensor_table(request, assessment)).encode()


def _geojson(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    """One point a row; its geometry is null where the network has no longitude and latitude."""
    rows = json.loads(sensor_table(request, assessment).to_json(orient="records"))
    features = [
        {
            "type": "Feature",
            "geometry": None
            if row["lat"] is None
            else {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
            "properties": row,
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode()


def _kml(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    return sensors_kml(as_ledger(request, assessment), units)


def _excel(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    from planner.views.exports.workbook import sensors_workbook

    return sensors_workbook(as_ledger(request, assessment), units)


def _geopackage(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    table = sensor_table(request, assessment)
    looks = {
        "new": ("circle", NEW_SITE),
        "existing": ("square", EXISTING_SITE),
        "retired": ("triangle", GREY),
    }
    styles = {"Status": points_by_word("status", looks)}
    layer = StyledLayer(
        table, points_of(table), "Point", "A row for each cell that each sensor reads", styles
    )
    return geopackage({"sensors": layer}, request.network)


def _sumo(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    sites = as_ledger(request, assessment).sites
    return induction_loops(request.network, [(site.number, cell) for site in sites for cell in site.cells])


def _calendar(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    from planner.views.exports.count_calendar import count_calendar

    return count_calendar(as_ledger(request, assessment))


CALENDAR = Format(".ics", "text/calendar", _calendar, "the counts' dates, for any calendar")
SENSOR_FORMATS = {
    "CSV": Format(".csv", "text/csv", _csv, "a row for each sensor"),
    "GeoJSON": Format(".geojson", "application/geo+json", _geojson, "points for a GIS"),
    "KML": Format(
        ".kml",
        "application/vnd.google-earth.kml+xml",
        _kml,
        "for Google Earth and phones",
        needs_coordinates=True,
    ),
    "Excel": Format(
        ".xlsx",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        _excel,
        "the sites and the bill of quantities",
    ),
    "GeoPackage": Format(
        ".gpkg", GEOPACKAGE_MIME, _geopackage, "points, styled for QGIS", needs_coordinates=True
    ),
    "SUMO": Format(".add.xml", "application/xml", _sumo, "a detector on each lane", needs_sumo=True),
}


def formats_for(network: Network) -> dict[str, Format]:
    """Those of the `SENSOR_FORMATS` that can hold a plan on this `network`."""
    placed, simulated = network.geographic and network.has_geometry, is_from_sumo(network)
    return {
        title: kind
        for title, kind in SENSOR_FORMATS.items()
        if (placed or not kind.needs_coordinates) and (simulated or not kind.needs_sumo)
    }


def format_named(path: Path, network: Network) -> Format:
    """The format that the `path` ends in, or CSV; refused if it cannot hold a plan on the `network`."""
    suffix = {".json": ".geojson", ".xml": ".add.xml"}.get(path.suffix.lower(), path.suffix.lower())
    if suffix == CALENDAR.suffix:
        return CALENDAR
    if suffix in _NEVER_WRITTEN or path.name.lower().endswith(OTHER_SUMO_FILES):
        raise InputError(
            f"{path}: a plan cannot be written in this format. "
            "End the name in .csv, .geojson, .kml or .xlsx, in .gpkg, in .add.xml for SUMO, "
            "or in .html for the report."
        )
    kind = next((kind for kind in SENSOR_FORMATS.values() if kind.suffix == suffix), SENSOR_FORMATS["CSV"])
    if kind not in formats_for(network).values():
        problem = (
            f"detectors need a SUMO network, and {network.name} was not read from one"
            if kind.needs_sumo
            else f"this format needs longitude and latitude, and {network.name} has none"
        )
        raise InputError(f"{path}: {problem}. End the name in .csv or .xlsx.")
    return kind


def write_sensors(request: PlaceRequest, assessment: Assessment, path: Path, *, miles: bool = False) -> None:
    """Write the `assessment` made for the `request` in the format that `path` names, maybe in `miles`."""
    write_atomically(path, format_named(path, request.network).write(request, assessment, Units(miles)))
