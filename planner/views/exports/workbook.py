"""A plan as an Excel workbook: the bill of quantities, the sites, and a sheet that Loopwise reads back."""

from dataclasses import replace

import pandas as pd

from planner.tasks.ledger import Ledger
from planner.views.plan_tables import bill_table, headed_sites, is_money, sensor_rows, year_table
from planner.views.spreadsheets import TableSheet, workbook
from planner.views.units import Units
from roadnet.errors import by_weight


def plan_workbook(ledger: Ledger, units: Units) -> bytes:
    """The `ledger`'s workbook, with distances in `units`."""
    request, catalogue = ledger.request, ledger.request.constraints.catalogue
    currency = catalogue.currency if catalogue else ""
    opening = [
        ledger.title,
        f"{ledger.action}. {ledger.cost_sentence}",
        ledger.gain_sentence,
        *by_weight(ledger.notes)[0],
        "",
    ]
    bill = _priced(bill_table(ledger), currency)
    sheets = {
        "Bill of quantities": replace(bill, opening=opening, has_total=True),
        "Sites": _priced(headed_sites(ledger, units), currency),
        "Phases": _priced(year_table(ledger), currency),
        "Sensors": TableSheet(sensor_rows(ledger)),
        "Assumptions": TableSheet(pd.DataFrame({"What the figures take for granted": request.assumptions})),
    }
    return workbook({title: sheet for title, sheet in sheets.items() if len(sheet.table.columns)})


def _priced(table: pd.DataFrame, currency: str) -> TableSheet:
    money = {name: f"{name} ({currency})" if currency else name for name in table.columns if is_money(name)}
    return TableSheet(table.rename(columns=money), formats=dict.fromkeys(money.values(), "#,##0.00"))
