"""Caltrans PeMS: contour reports, with one workbook a quantity and day, and five-minute station files."""

from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.units import PER_SLOT
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import Table, peek, read_table, sheet_called, tables_near

CONTOUR_COLUMNS = ("Time", "Postmile (Abs)", "VDS", "# Lane Points", "% Observed")
_STATION = ("Timestamp", "Station", *[""] * 6, "% Observed", "Total Flow", "Avg Occupancy", "Avg Speed")
_UNITS = {"flow_unit": PER_SLOT, "density_unit": "occupancy, 0 to 1", "speed_unit": "mph"}
_COMMON = {**_UNITS, "stamped_at_end": False}


def is_contour(head: Table) -> bool:
    return all(name in head for name in CONTOUR_COLUMNS[:3])


def contour_description(path: Path) -> dict[str, str]:
    """The report's parameters, such as "Segment Name" and "Start Date"; none if the sheet is gone."""
    try:
        if not (sheet := sheet_called(path, "PeMS Report Description")):
            return {}
        rows = read_table(path, sheet=sheet, header=False).frame.to_numpy()
    except InputError:
        return {}
    filled = ([value for value in row if value] for row in rows)
    return {row[0]: row[1] for row in filled if len(row) > 1}


def same_report(path: Path) -> list[Path]:
    """The workbooks beside a contour report that are for the same road and day."""
    report = _report(path)
    alike = (file for file in tables_near(path) if report[1] and _report(file) == report)
    return [file for file in alike if (head := peek(file, CONTOUR_COLUMNS)) and is_contour(head)]


def _report(path: Path) -> tuple[str, str]:
    about = contour_description(path)
    return about.get("Segment Name", ""), about.get("Start Date", "").split(" ")[0].split("T")[0]


def _contour_date(path: Path, head: Table) -> dict[str, str]:
    if not head.text("Time").str.fullmatch(r"\d\d?:\d\d(:\d\d)?").any():
        return {}
    if not (date := _report(path)[1]):
        raise InputError(
            f"{head.source}: the times have no date, which PeMS puts in the sheet 'PeMS Report "
            "Description'. Give the workbook as it was exported, or add the date to the times."
        )
    return {"date": date}


def _prepare_station(sheet: Sheet) -> None:
    """The hourly files have the same columns."""
    stamps = sheet["Timestamp"].texts
    stamps = stamps[stamps.str.contains(":")]
    hourly = len(stamps) > 1 and stamps.str.contains(r"[ T]\d\d?:00").all()
    sheet.respell("", sheet[""].texts + ("60" if hourly else "5"), to="slot_minutes")


CONTOUR = AgencyFormat(
    name="PeMS contour report",
    purpose="detectors",
    marks="time postmile_abs vds",
    mapping={"flow": "AggFlow", "density": "AggOccupancy", "speed": "AggSpeed", **_COMMON},
    day_first=False,
    facts=_contour_date,
)
FORMATS = (
    CONTOUR,
    AgencyFormat(
        name="PeMS station file",
        purpose="detectors",
        marks="timestamp station total_flow",
        first_row=r"\d[^,]*:[^,]*,[\d.,]+,[NSEW],[A-Z]{2},",
        headings=lambda _: _STATION,
        mapping={"flow": "Total Flow", "density": "Avg Occupancy", "speed": "Avg Speed", **_COMMON},
        day_first=False,
        prepare=_prepare_station,
    ),
)
