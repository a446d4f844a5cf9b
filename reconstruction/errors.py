"""How far estimates are from the truth, as the paper reports it: percentiles of the absolute error."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from reconstruction.observers import Estimates
from roadnet.readings import Readings, clock_hours
from roadnet.support.arrays import Flags, Floats, Times

DAYTIME_HOURS = (7, 19)


@dataclass(frozen=True)
class ErrorSummary:
    """The mean absolute error, and the errors that 75%, 90% and 95% of the (cell, slot) pairs stay within."""

    mean: float
    p75: float
    p90: float
    p95: float


@dataclass(frozen=True)
class Errors:
    """In veh/km and veh/h, all lanes of a cell together; None where there is no truth.

    `band_coverage` is the share of true densities inside the 90% band, if the estimates have one.
    """

    density: ErrorSummary | None = None
    flow: ErrorSummary | None = None
    band_coverage: float | None = None


def daytime(times: Times) -> Flags:
    """The slots that start from 07:00 to before 19:00."""
    hours = clock_hours(times) % 24
    return (hours >= DAYTIME_HOURS[0]) & (hours < DAYTIME_HOURS[1])


def reported(readings: Readings) -> Flags:
    """Slots by cells: where the `readings` have a flow or a density."""
    return ~(np.isnan(readings.flow_vph) & np.isnan(readings.density_vpkm))


def has_daytime(truth: Readings) -> bool:
    """Whether any cell of the `truth` has a reading in a `daytime` slot."""
    return bool((daytime(truth.times) & reported(truth).any(axis=1)).any())


def scored_slots(truth: Readings) -> Flags:
    """The `daytime` slots; or all, if the `truth` has no reading by day."""
    return daytime(truth.times) | (not has_daytime(truth))


def at_times(readings: Readings, times: Times) -> Readings:
    """The `readings` at exactly these `times`; NaN at those that they lack."""
    flow, density = np.full((2, len(times), len(readings.cells)), np.nan)
    rows = np.searchsorted(readings.times, times)
    found = np.searchsorted(readings.times, times, side="right") > rows
    flow[found], density[found] = readings.flow_vph[rows[found]], readings.density_vpkm[rows[found]]
    return replace(readings, times=times, flow_vph=flow, density_vpkm=density)


def absolute_errors(estimates: Estimates, truth: Readings) -> Readings:
    """The paper's a(t, e), on the estimates' slots and cells; NaN where there is no truth."""
    true = at_times(truth, estimates.times).on(estimates.cells)
    return replace(
        true,
        flow_vph=np.abs(estimates.flow_vph - true.flow_vph),
        density_vpkm=np.abs(estimates.density_vpkm - true.density_vpkm),
    )


def summarise_errors(
    estimates: Estimates, truth: Readings, *, cells: Iterable[str] | None = None, slots: Flags | None = None
) -> Errors:
    """The mean and percentiles of the absolute errors.

    Parameters
    ----------
    estimates, truth
        They are compared where their times and cells match.
    cells
        The cells to score; all by default.
    slots
        Flags on the estimates' slots to score; 07:00 to 19:00 by default.
    """
    rows = np.flatnonzero(daytime(estimates.times) if slots is None else slots)
    wanted = set(truth.cells if cells is None else cells)
    columns = [column for column, cell in enumerate(estimates.cells) if cell in wanted]
    true = at_times(truth, estimates.times[rows]).on(estimates.cells[column] for column in columns)
    scored, known = np.ix_(rows, np.array(columns, dtype=np.int64)), ~np.isnan(true.density_vpkm)
    coverage = None
    if estimates.density_low is not None and estimates.density_high is not None and known.any():
        low, high = estimates.density_low[scored], estimates.density_high[scored]
        coverage = float(((low <= true.density_vpkm) & (true.density_vpkm <= high))[known].mean())
    return Errors(
        density=_summary(estimates.density_vpkm[scored] - true.density_vpkm),
        flow=_summary(estimates.flow_vph[scored] - true.flow_vph),
        band_coverage=coverage,
    )


def errors_by_day(
    estimates: Estimates, truth: Readings, *, cells: Collection[str] | None, slots: Flags
) -> dict[str, Errors]:
    """`summarise_errors` for each date that has some truth."""
    dates = estimates.times.astype("datetime64[D]")
    by_day = {
        str(date): summarise_errors(estimates, truth, cells=cells, slots=slots & (dates == date))
        for date in np.unique(dates[slots])
    }
    return {date: errors for date, errors in by_day.items() if errors != Errors()}


def _summary(misses: Floats) -> ErrorSummary | None:
    errors = np.abs(misses[~np.isnan(misses)])
    if not errors.size:
        return None
    return ErrorSummary(float(errors.mean()), *np.percentile(errors, [75, 90, 95]).tolist())
