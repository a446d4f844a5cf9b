"""A replay's errors beside those of the yardsticks."""

from collections.abc import Iterator
from dataclasses import dataclass

from planner.tasks.days import Day
from planner.tasks.replay import Replay
from reconstruction.baselines import interpolate, oracle
from reconstruction.errors import Errors, errors_by_day, summarise_errors
from reconstruction.observers import Estimates
from roadnet import Network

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


def _contenders(network: Network, day: Day, result: Replay) -> Iterator[tuple[str, Estimates]]:
    yield result.label, result.estimates
    # With a sensor on every measured cell, interpolation would only repeat the truth.
    if day.simulated or not set(day.truth.cells) <= set(result.sensors):
        yield INTERPOLATION, interpolate(network, day.readings, result.sensors)
    yield ORACLE, oracle(network, result.calibration.diagrams, day.truth)
