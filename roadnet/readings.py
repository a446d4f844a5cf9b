"""What the road reports: detector readings by time slot, and probe speeds by segment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from roadnet.receipt import Receipt
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays, Times

# Two measures of one road's speed differ by less than this factor, whatever the vehicles' true length.
_AGREEING = 1.4
_LEAST_PAIRS = 10
# The traffic of a whole corridor is faster than this at some time of the day.
_CRAWL_KMH = 20


@dataclass(frozen=True)
class HealthIssue:
    """Readings that were left out or are missing, and why. `cell` is "" when the whole file is meant.

    `days` are those on which a loop was dead or stuck, such as "2024-04-22".
    """

    cell: str
    problem: str
    readings: int
    detail: str = ""
    days: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings(ReadOnlyArrays):
    """Flow and density, slots by cells, all lanes of a cell together. NaN marks no reading.

    `times` are the slots' starts on the local clock, ascending. They may skip slots, such as nights.
    """

    times: Times
    slot_hours: float
    cells: tuple[str, ...]
    flow_vph: Floats
    density_vpkm: Floats
    simulated: bool = False
    health: tuple[HealthIssue, ...] = ()
    notes: tuple[str, ...] = ()
    receipt: Receipt = ()

    def day_profile(self) -> Floats:
        """The mean flow on a cell, in veh/h, in each hour from midnight; NaN where there is no reading."""
        hour = self.times.astype("datetime64[h]").astype(np.int64) % 24
        readings = np.bincount(hour, (~np.isnan(self.flow_vph)).sum(axis=1), 24)
        return np.bincount(hour, np.nansum(self.flow_vph, axis=1), 24) / np.where(readings, readings, np.nan)

    def at(self, slots: Flags | slice) -> Self:
        return replace(
            self,
            times=self.times[slots],
            flow_vph=self.flow_vph[slots],
            density_vpkm=self.density_vpkm[slots],
        )

    def before(self, time: np.datetime64) -> Self:
        return self.at(self.times < time)

    def since(self, time: np.datetime64) -> Self:
        return self.at(self.times >= time)

    def on(self, cells: Iterable[str]) -> Self:
        """The readings of exactly these cells, in this order; NaN for those that have none."""
        wanted = tuple(cells)
        return replace(
            self,
            cells=wanted,
            flow_vph=_columns(self.flow_vph, self.cells, wanted),
            density_vpkm=_columns(self.density_vpkm, self.cells, wanted),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ProbeSpeeds(ReadOnlyArrays):
    """Mean speeds, times by segments. NaN marks no new value.

    `times` ascend, and say when each value became available. `segment_of` maps cells to segments;
    a file that gives speeds by cell has one segment a cell.
    """

    times: Times
    segments: tuple[str, ...]
    speed_kmh: Floats
    segment_of: Mapping[str, str]
    simulated: bool = False
    health: tuple[HealthIssue, ...] = ()
    notes: tuple[str, ...] = ()
    receipt: Receipt = ()

    def before(self, time: np.datetime64) -> Self:
        earlier = self.times < time
        return replace(self, times=self.times[earlier], speed_kmh=self.speed_kmh[earlier])

    def held(self, times: Times, cells: Iterable[str], *, max_age_hours: float = np.inf) -> Floats:
        """The latest speed available at each time on each cell; NaN if there is none, or it is too old."""
        speed, age = LatestSpeeds(self, cells).at(times)
        return np.where(age <= max_age_hours + 1e-9, speed, np.nan)


class LatestSpeeds:
    """Looks up the latest of the probe `speeds` that was available on each of some `cells` at a time."""

    def __init__(self, speeds: ProbeSpeeds, cells: Iterable[str]) -> None:
        # An extra first row and last column stay NaN, for the times and the cells that have no speed.
        self._speed = np.pad(speeds.speed_kmh.astype(float), ((1, 0), (0, 1)), constant_values=np.nan)
        self._times, self._hours = speeds.times, np.append(np.nan, clock_hours(speeds.times))
        rows = np.arange(len(self._speed), dtype=np.int32)[:, None]
        self._last_given = np.maximum.accumulate(np.isfinite(self._speed) * rows, axis=0)
        column_of = {segment: column for column, segment in enumerate(speeds.segments)}
        self._columns = np.array([column_of.get(speeds.segment_of.get(cell, ""), -1) for cell in cells], int)

    def at(self, times: Times) -> tuple[Floats, Floats]:
        """The speeds and their ages in hours, `times` by cells. NaN where there is none."""
        rows = self._last_given[np.searchsorted(self._times, times, side="right")]
        speed = np.take_along_axis(self._speed, rows, axis=0)
        age = clock_hours(times)[:, None] - self._hours[rows]
        return speed.take(self._columns, axis=1), age.take(self._columns, axis=1)


def clock_hours(times: Times) -> Floats:
    """Hours on the local clock since a Monday's midnight."""
    return (times - np.datetime64("2000-01-03")) / np.timedelta64(1, "h")


def unit_doubts(readings: Readings, speeds: ProbeSpeeds | None = None) -> tuple[str, ...]:
    """A note if the detectors' flow over density is no believable speed, as when a heading has a wrong unit.

    Parameters
    ----------
    readings
        Those with both a flow and a density are judged.
    speeds
        Probe speeds on the same cells, to hold them against.
    """
    readings = readings.at(slice(None, None, 1 + readings.flow_vph.size // 500_000))
    moving = (readings.flow_vph > 0) & (readings.density_vpkm > 0)
    if moving.sum() < _LEAST_PAIRS:
        return ()
    own = readings.flow_vph / np.where(moving, readings.density_vpkm, np.nan)
    as_counts = f"If the flows are counts of {60 * readings.slot_hours:g} minutes, call their column count."
    ends = readings.times + np.timedelta64(round(3600 * readings.slot_hours), "s")
    ratios = np.array([]) if speeds is None else speeds.held(ends, readings.cells, max_age_hours=1) / own
    if len(ratios := ratios[ratios > 0]) < _LEAST_PAIRS:
        if (fast := np.percentile(own[moving], 90)) > _CRAWL_KMH:
            return ()
        return (f"The detectors' flow over density is only {fast:.0f} km/h. Check their units. {as_counts}",)
    ratio = float(np.median(ratios))
    if 1 / _AGREEING < ratio < _AGREEING:
        return ()
    if ratio * readings.slot_hours > 1 / _AGREEING and ratio > 2:
        cause = as_counts
    elif 0.5 < ratio < 2:
        whose = "probes'" if ratio < 1 else "detectors'"
        cause = f"If the {whose} speeds are in mph, call them speed_mph. If not, check the vehicle length."
    else:
        cause = "Check the units of both."
    factor = max(ratio, 1 / ratio)
    times, pace = f"{factor:.{int(factor < 5)}f} times", "faster" if ratio > 1 else "slower"
    return (f"Detectors and probes disagree by {times}: the probes are {pace}. {cause}",)


def _columns(values: Floats, labels: tuple[str, ...], wanted: Iterable[str]) -> Floats:
    column_of = {label: column for column, label in enumerate(labels)}
    source = np.array([column_of.get(label, -1) for label in wanted], dtype=np.int64)
    picked = np.full((len(values), len(source)), np.nan)
    picked[:, source >= 0] = values[:, source[source >= 0]]
    return picked
