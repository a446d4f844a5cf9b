"""A replay as tables: its errors beside the yardsticks', its estimates, and the health of its data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.studies.methods import REPLAY_METHODS
from planner.tasks.days import Day
from planner.tasks.replay import Replay
from reconstruction.baselines import interpolate, oracle
from reconstruction.errors import Errors, errors_by_day, summarise_errors
from reconstruction.observers import Estimates
from roadnet import HealthIssue, Network, Readings
from roadnet.errors import counted
from roadnet.formats.tables import csv_text

UNSENSED, ALL_CELLS = "without a sensor", "all"
INTERPOLATION, ORACLE = "Interpolation", "Oracle"
WHOLE_PERIOD = "all"


@dataclass(frozen=True)
class ErrorRow:
    """The errors of one method, on one set of cells, on one date or over the whole period."""

    method: str
    cells: str
    day: str
    errors: Errors


def error_rows(network: Network, day: Day, result: Replay) -> list[ErrorRow]:
    """The replay beside plain interpolation and the oracle. If it spans days, each day follows the whole."""
    unsensed = set(day.truth.cells).difference(result.sensors)
    rows = []
    for method, estimates in _contenders(network, day, result):
        for label, cells in ((UNSENSED, unsensed), (ALL_CELLS, None)):
            whole = summarise_errors(estimates, day.truth, cells=cells, slots=result.scored_slots)
            if whole == Errors():
                continue
            rows.append(ErrorRow(method, label, WHOLE_PERIOD, whole))
            dates = estimates.times[result.scored_slots].astype("datetime64[D]")
            if dates[0] != dates[-1]:
                by_day = errors_by_day(estimates, day.truth, cells=cells, slots=result.scored_slots)
                rows += [ErrorRow(method, label, date, errors) for date, errors in by_day.items()]
    return sorted(rows, key=lambda row: (row.day != WHOLE_PERIOD, row.day, row.cells != UNSENSED))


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


def _contenders(network: Network, day: Day, result: Replay) -> Iterator[tuple[str, Estimates]]:
    yield REPLAY_METHODS[result.method].title, result.estimates
    # With a sensor on every measured cell, interpolation would only repeat the truth.
    if day.simulated or not set(day.truth.cells) <= set(result.sensors):
        yield INTERPOLATION, interpolate(network, day.readings, result.sensors)
    yield ORACLE, oracle(network, result.calibration.diagrams, day.truth)
