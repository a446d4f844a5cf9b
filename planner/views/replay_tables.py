"""A replay as tables: its errors beside the yardsticks', its estimates, and the health of its data."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from planner.tasks.replay_errors import ErrorRow
from reconstruction.observers import Estimates
from roadnet import HealthIssue, Readings
from roadnet.errors import counted
from roadnet.formats.tables import csv_text


def error_table(rows: Iterable[ErrorRow]) -> pd.DataFrame:
    """One line a row, with densities in veh/km and flows in veh/h; NaN where there is no truth."""
    levels = {"mean": "mean", "75%": "p75", "90%": "p90", "95%": "p95"}
    return pd.DataFrame(
        {"Day": row.day, "Cells": row.cells, "Method": row.method}
        | {
            f"{quantity} {heading}": getattr(summary, level, float("nan"))
            for quantity, summary in (("Density", row.errors.density), ("Flow", row.errors.flow))
            for heading, level in levels.items()
        }
        for row in rows
    )


def health_table(issues: Iterable[HealthIssue]) -> pd.DataFrame:
    return pd.DataFrame(
        [(issue.cell or "(whole file)", issue.problem, issue.readings, issue.detail) for issue in issues],
        columns=["Cell", "Problem", "Readings", "Detail"],
    )


def period_text(readings: Readings) -> str:
    """Such as "2019-04-22 10:00 to 20:55, 132 slots of 5 min"."""
    first, last = (
        time.replace("T", " ") for time in np.datetime_as_string(readings.times[[0, -1]], unit="m")
    )
    seconds = readings.slot_hours * 3600
    length = f"{seconds:g} s" if round(seconds) % 60 else f"{seconds / 60:g} min"
    span = f"{first} to {last.removeprefix(first[:11])}, {counted(len(readings.times), 'slot')} of {length}"
    return f"{span} (simulated)" if readings.simulated else span


def estimates_csv(estimates: Estimates) -> bytes:
    table = estimates.table()
    numbers = table.select_dtypes("float").columns
    table[numbers] = table[numbers].round(3)
    return csv_text(table).encode()
