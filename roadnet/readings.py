"""What the road reports: detector readings by time slot, and probe speeds by segment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays, Times


@dataclass(frozen=True)
class HealthIssue:
    """Readings that were left out or are missing, and why. `cell` is "" when the whole file is meant."""

    cell: str
    problem: str
    readings: int
    detail: str = ""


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

    def before(self, time: np.datetime64) -> Self:
        earlier = self.times < time
        return replace(self, times=self.times[earlier], speed_kmh=self.speed_kmh[earlier])

    def held(self, times: Times, cells: Iterable[str], *, max_age_hours: float = np.inf) -> Floats:
        """The latest speed available at each time on each cell; NaN if there is none, or it is too old."""
        segments = [self.segment_of.get(cell) for cell in cells]
        if not len(self.times):
            return np.full((len(times), len(segments)), np.nan)
        rows = np.arange(len(self.times), dtype=np.int32)[:, None]
        last_given = np.maximum.accumulate(np.where(np.isnan(self.speed_kmh), -1, rows), axis=0)
        latest = np.searchsorted(self.times, times, side="right") - 1
        source = np.where(latest[:, None] >= 0, last_given[latest], -1)
        fresh = (source >= 0) & (
            (times[:, None] - self.times[source]) / np.timedelta64(1, "h") <= max_age_hours
        )
        speeds = np.where(fresh, np.take_along_axis(self.speed_kmh, source, axis=0), np.nan)
        return _columns(speeds, self.segments, segments)


def _columns(values: Floats, labels: tuple[str, ...], wanted: Iterable[str | None]) -> Floats:
    column_of: dict[str | None, int] = {label: column for column, label in enumerate(labels)}
    source = np.array([column_of.get(label, -1) for label in wanted], dtype=np.int64)
    picked = np.full((len(values), len(source)), np.nan)
    picked[:, source >= 0] = values[:, source[source >= 0]]
    return picked
