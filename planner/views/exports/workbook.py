"""A plan as an Excel workbook: the bill of quantities, the sites, and a sheet that Loopwise reads back."""

import io
import math
from collections.abc import Sequence

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from planner.tasks.place import Assessment, cost_sentence, gain
from planner.tasks.request import PlaceRequest
from planner.views.exports.tables import bill_of_quantities, is_money, phase_table, sensor_table, site_table
from planner.views.text import xml_text
from planner.views.units import Units

_BOLD, _HEADING_FILL = Font(bold=True), PatternFill("solid", fgColor="DDEBEE")
_WIDEST_COLUMN = 60


def sensors_workbook(request: PlaceRequest, assessment: Assessment, units: Units = Units()) -> bytes:
    """The workbook for the `assessment` made for the `request`, with distances in `units`."""
    book, catalogue = Workbook(), request.constraints.catalogue
    book.remove(book.worksheets[0])
    currency = catalogue.currency if catalogue else ""
    opening = [
        f"Sensor plan for {request.network.name}",
        cost_sentence(request, assessment),
        gain(request, assessment).sentence,
        *["The prices are illustrative, not quotes."] * bool(catalogue and catalogue.illustrative),
        "",
    ]
    bill = book.create_sheet("Bill of quantities")
    _fill(bill, bill_of_quantities(request, assessment), currency, opening)
    for cell in (bill["A1"], *bill[bill.max_row]):
        cell.font = _BOLD
    tables = {
        "Sites": site_table(request, assessment, units),
        "Phases": phase_table(request, assessment),
        "Sensors": sensor_table(request, assessment),
        "Assumptions": pd.DataFrame({"What the figures take for granted": request.assumptions}),
    }
    for title, table in tables.items():
        if len(table.columns):
            _fill(book.create_sheet(title), table, currency)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _fill(sheet: Worksheet, table: pd.DataFrame, currency: str, opening: Sequence[str] = ()) -> None:
    for row, line in enumerate(opening, start=1):
        _put(sheet, row, 1, line)
    top = len(opening) + 1
    for column, (name, values) in enumerate(table.items(), start=1):
        money = is_money(str(name))
        heading = f"{name} ({currency})" if money and currency else str(name)
        _put(sheet, top, column, heading)
        sheet.cell(top, column).font, sheet.cell(top, column).fill = _BOLD, _HEADING_FILL
        longest = max([len(heading), *(len(value) for value in values if isinstance(value, str))])
        sheet.column_dimensions[get_column_letter(column)].width = min(max(longest, 9), _WIDEST_COLUMN) + 3
        layout = Alignment(vertical="top", wrap_text=longest > _WIDEST_COLUMN)
        for row, value in enumerate(values, start=top + 1):
            _put(sheet, row, column, value)
            sheet.cell(row, column).alignment = layout
            if money:
                sheet.cell(row, column).number_format = "#,##0.00"
    sheet.freeze_panes = None if opening else "B2"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)


def _put(sheet: Worksheet, row: int, column: int, value: str | float | None) -> None:
    cell = sheet.cell(row, column)
    if isinstance(value, float) and math.isinf(value):
        value = "inf"
    if isinstance(value, str) and value:
        cell.value = xml_text(value)
        # Never a formula or an error code, now or when someone edits the cell.
        cell.data_type, cell.quotePrefix = "s", value[0] in "=+-@#"
    elif not isinstance(value, str) and pd.notna(value):
        cell.value = value
