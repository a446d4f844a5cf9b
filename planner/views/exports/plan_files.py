"""The formats that a plan can be written in, and the writers of the short ones."""

import json
from pathlib import Path

from planner.tasks.ledger import Ledger
from planner.views.file_formats import CSV_SUFFIXES, FileFormat, FileFormats, Needs
from planner.views.palette import EXISTING_SITE, GREY, NEW_SITE
from planner.views.plan_tables import sensor_rows
from planner.views.qgis_styles import points_by_word
from planner.views.sumo_files import induction_loops
from planner.views.units import Units
from roadnet import Network
from roadnet.formats.layers.geopackages import StyledLayer, geopackage, points_of
from roadnet.formats.tables import csv_text

_CSV = FileFormat("CSV", CSV_SUFFIXES, f"{__name__}:plan_csv", "a row for each sensor")
PLAN_FORMATS = FileFormats(
    [
        _CSV,
        FileFormat("GeoJSON", ".geojson .json", f"{__name__}:plan_geojson", "points for a GIS"),
        FileFormat(
            "KML", ".kml", f"{__package__}.kml:plan_kml", "for Google Earth and phones", Needs.COORDINATES
        ),
        FileFormat(
            "Excel", ".xlsx", f"{__package__}.workbook:plan_workbook", "the sites and the bill of quantities"
        ),
        FileFormat(
            "GeoPackage", ".gpkg", f"{__name__}:plan_geopackage", "points, styled for QGIS", Needs.COORDINATES
        ),
        FileFormat("SUMO", ".add.xml .xml", f"{__name__}:plan_loops", "a detector on each lane", Needs.SUMO),
        FileFormat(
            "Calendar",
            ".ics",
            f"{__name__}:plan_calendar",
            "the counts' dates, for any calendar",
            Needs.DATES,
        ),
        FileFormat(
            "Report",
            ".html .htm",
            "planner.views.report.document:ledger_report",
            "to print, with a sheet for each site",
            label="-report",
        ),
    ],
    "a plan cannot be written in this format. End the name in .csv, .geojson, .kml or .xlsx, in .gpkg, "
    "in .add.xml for SUMO, in .ics for the counts' dates, or in .html for the report.",
    default=_CSV,
)
CREW_LIST = FileFormat("Crew's list", ".html", "planner.views.report.crew_list:crew_list", needs=Needs.DATES)


def plan_format(path: Path | str, network: Network, *, dated: bool = False) -> FileFormat:
    """The format that the `path` asks for, if it can hold a plan on this `network`, `dated` or not."""
    kind = PLAN_FORMATS.named(path)
    kind.require(path, network, dated=dated)
    return kind


def write_plan(ledger: Ledger, path: Path | str, *, miles: bool = False) -> None:
    """Write a plan, or the report on it.

    Parameters
    ----------
    ledger
        The plan, from `place` or `score`.
    path
        Its ending chooses the format: .csv, .geojson, .gpkg, .kml, .xlsx, .ics, .add.xml or .html.
    miles
        For all that people read. Columns for programs keep their kilometres.
    """
    dated = ledger.request.settings.calendar is not None
    plan_format(path, ledger.request.network, dated=dated).save(ledger, path, Units(miles))


def write_crew_list(ledger: Ledger, path: Path | str, *, miles: bool = False) -> None:
    """Write each week of the `ledger`'s dated counts at `path`, as HTML with a map, maybe in `miles`."""
    CREW_LIST.require(path, ledger.request.network, dated=ledger.request.settings.calendar is not None)
    CREW_LIST.save(ledger, path, Units(miles))


def plan_csv(ledger: Ledger, units: Units) -> str:
    return csv_text(sensor_rows(ledger))


def plan_geojson(ledger: Ledger, units: Units) -> str:
    """One point a row; its geometry is null where the network has no longitude and latitude."""
    features = []
    for row in json.loads(sensor_rows(ledger).to_json(orient="records")):
        point = None if row["lat"] is None else {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
        features.append({"type": "Feature", "geometry": point, "properties": row})
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def plan_geopackage(ledger: Ledger, units: Units) -> bytes:
    table, about = sensor_rows(ledger), "A row for each cell that each sensor reads"
    looks = {
        "new": ("circle", NEW_SITE),
        "existing": ("square", EXISTING_SITE),
        "retired": ("triangle", GREY),
    }
    layer = StyledLayer(table, points_of(table), "Point", about, {"Status": points_by_word("status", looks)})
    return geopackage({"sensors": layer}, ledger.request.network)


def plan_loops(ledger: Ledger, units: Units) -> bytes:
    cells = [(site.number, cell) for site in ledger.sites for cell in site.cells]
    return induction_loops(ledger.request.network, cells)


def plan_calendar(ledger: Ledger, units: Units) -> bytes:
    from planner.views.exports.count_calendar import count_calendar

    return count_calendar(ledger)
