"""Caltrans PeMS contour reports: one workbook a quantity and day, the date in a second sheet."""

from pathlib import Path
from typing import NamedTuple

from roadnet.errors import InputError
from roadnet.formats.pems import CONTOUR_COLUMNS, contour_description, is_contour
from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.readings.samples import ReadingOptions, Samples, is_imputed, side_by_side
from roadnet.formats.readings.spreadsheets import as_known, without_totals
from roadnet.formats.tables import Table, peek, read_table, tables_near

NAME = "PeMS contour report"

_QUANTITIES = {
    "AggFlow": ("count", 1),
    "AggOccupancy": ("occupancy", 1),
    "AggSpeed": ("speed_kmh", KM_A_MILE),
}


class _Report(NamedTuple):
    road: str
    date: str


def recognises(head: Table, options: ReadingOptions) -> bool:
    return is_contour(head)


def read(path: Path, options: ReadingOptions) -> Samples:
    return side_by_side([_read_one(file, options) for file in siblings(path)])


def siblings(path: Path) -> list[Path]:
    """The workbook, and those beside it for the same road and day."""
    report = _report(path)
    if not report.date:
        return [path]
    alike = (file for file in tables_near(path) if _report(file) == report)
    return [path, *(file for file in alike if (head := peek(file, CONTOUR_COLUMNS)) and is_contour(head))]


def _report(path: Path) -> _Report:
    about = contour_description(path)
    return _Report(about.get("Segment Name", ""), about.get("Start Date", "").split(" ")[0].split("T")[0])


def _read_one(path: Path, options: ReadingOptions) -> Samples:
    table = without_totals(read_table(path, expect=CONTOUR_COLUMNS), "Time")
    if table.text("Time").str.fullmatch(r"\d\d?:\d\d(:\d\d)?").any():
        if not (date := _report(path).date):
            raise InputError(
                f"{table.source}: the times have no date, which PeMS puts in the sheet 'PeMS Report "
                "Description'. Give the workbook as it was exported, or add the date to the times."
            )
        rows = table.adding("report date", date).times("Time", date="report date", american=True)
    else:
        rows = table.times("Time", american=True)
    rows["sensor"] = as_known(table.text("VDS"), options.network.index)
    rows["imputed"] = is_imputed(table.numbers("% Observed"))
    for column, (quantity, factor) in _QUANTITIES.items():
        if column in table:
            rows[quantity] = table.numbers(column, counts=quantity == "count") * factor
    return Samples(source=path.name, rows=rows, notes=table.notes)
