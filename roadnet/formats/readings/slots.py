"""Put rows in time slots and lay them out as times by sensors, listing those that cannot be used."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.readings import clock
from roadnet.formats.readings.health import Defect, issue_at
from roadnet.formats.readings.samples import QUANTITIES, Samples
from roadnet.readings import HealthIssue
from roadnet.support.arrays import Flags, Floats, Ints, Times

MAX_READINGS = 50_000_000
_WITHHELD = {
    "imputed": (Defect.IMPUTED, "the file marks these values as filled in"),
    "partial": (Defect.PARTIAL, "half or more of the slot's samples are missing"),
    "failed": (Defect.FLAGGED, "the file marks the loop as failed"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SensorRows:
    """The rows of wanted sensors, in the file's order. `sensor` holds positions in `sensors` and `cells`."""

    source: str
    sensors: tuple[str, ...]
    cells: tuple[str, ...]
    sensor: Ints
    times: Times
    values: Mapping[str, Floats]
    withheld: Mapping[str, Flags]

    def where(self, keep: Flags | Ints) -> Self:
        return replace(
            self,
            sensor=self.sensor[keep],
            times=self.times[keep],
            values={name: values[keep] for name, values in self.values.items()},
            withheld={name: flags[keep] for name, flags in self.withheld.items()},
        )

    def issues(self, problem: Defect, flagged: Flags, why: str) -> Iterator[HealthIssue]:
        """One issue for each cell with flagged rows."""
        cells = np.array(self.cells, dtype=object)[self.sensor[flagged]]
        for cell, times in pd.Series(self.times[flagged]).groupby(cells, sort=False):
            yield issue_at(str(cell), problem, times.to_numpy(), why)


@dataclass(frozen=True, eq=False)
class SensorGrid:
    """Each quantity as times by sensors. `explained` marks where an issue already accounts for a NaN."""

    times: Times
    values: dict[str, Floats]
    explained: Flags
    issues: list[HealthIssue]


def wanted_rows(
    samples: Samples, wanted: Collection[str], time_zone: str | None
) -> tuple[SensorRows, list[HealthIssue], list[str]]:
    """The rows about `wanted` cells or segments, on the local clock. Their order is that of `wanted`."""
    table = samples.rows
    codes, names = pd.factorize(table["sensor"])
    rank = {cell: position for position, cell in enumerate(wanted)}
    owner = {name: samples.cell_of.get(name, name) for name in names}
    present = set(owner.values())
    # A lane that never reports still belongs to its cell, whose total is then unknown.
    owner |= {loop: cell for loop, cell in samples.cell_of.items() if cell in present}
    sensors = sorted((name for name in owner if owner[name] in rank), key=lambda name: rank[owner[name]])
    sensor = pd.Index(sensors, dtype="str").get_indexer(names)[codes]
    blank = table["time"].isna().to_numpy() | (table["sensor"] == "").to_numpy()
    unknown = ~blank & (sensor < 0)
    issues = []
    if blank.any():
        issues.append(HealthIssue("", Defect.NO_ID.value, int(blank.sum()), "Rows without one are left out."))
    if unknown.any():
        strangers = name_some(dict.fromkeys(owner[name] for name in names[np.unique(codes[unknown])]))
        issues.append(HealthIssue("", Defect.UNKNOWN.value, int(unknown.sum()), f"Left out: {strangers}."))
    table = table[keep := ~blank & ~unknown]
    times, second_pass, notes = clock.local_clock(table, time_zone)
    if second_pass.any():
        why = "the clock went back, and the hour's second pass is left out"
        issues.append(issue_at("", Defect.CLOCK_CHANGE, times[second_pass], why))
    rows = SensorRows(
        source=samples.source,
        sensors=tuple(sensors),
        cells=tuple(owner[name] for name in sensors),
        sensor=sensor[keep].astype(np.int64),
        times=times,
        values={name: table[name].to_numpy(dtype=float) for name in QUANTITIES if name in table},
        withheld={name: table[name].eq(True).to_numpy(dtype=bool) for name in _WITHHELD if name in table},
    )
    return rows.where(~second_pass) if second_pass.any() else rows, issues, notes


def check_extent(times: int, rows: SensorRows) -> None:
    if times * len(rows.sensors) > MAX_READINGS:
        raise InputError(
            f"{rows.source}: {times:,} times by {len(rows.sensors):,} sensors is over the limit of "
            f"{MAX_READINGS:,} readings. Export a shorter period or longer slots."
        )


def lay_out(rows: SensorRows, times: Times) -> SensorGrid:
    """Of rows with the same sensor and time, the first that has a value is kept."""
    shape = (len(times), len(rows.sensors))
    place = np.searchsorted(times, rows.times) * shape[1] + rows.sensor
    explained = np.zeros(shape, dtype=bool)
    usable = np.ones(len(place), dtype=bool)
    issues = [*_unsorted(rows)]
    for name, flagged in rows.withheld.items():
        issues += rows.issues(_WITHHELD[name][0], flagged, _WITHHELD[name][1])
        explained.flat[place[flagged]] = True
        usable &= ~flagged
    values, differs = {}, np.zeros(len(place), dtype=bool)
    repeats = usable & (np.bincount(place[usable], minlength=explained.size)[place] > 1)
    for name, column in rows.values.items():
        values[name] = np.full(shape, np.nan)
        given = usable & ~np.isnan(column)
        given[given & repeats] = ~pd.Index(place[given & repeats]).duplicated()
        values[name].flat[place[given]] = column[given]
        differs |= ~np.isnan(column) & (values[name].flat[place] != column)
    repeats[repeats] = pd.Index(place[repeats]).duplicated()
    return SensorGrid(times, values, explained, [*issues, *_repeated(rows, repeats, differs)])


def _unsorted(rows: SensorRows) -> Iterator[HealthIssue]:
    seconds = pd.Series(rows.times.astype(np.int64))
    back = (seconds.groupby(rows.sensor).diff() < 0).to_numpy(copy=True)
    back[back] = ~clock.may_be_clock_change(rows.times[back])
    if back.any():
        yield HealthIssue("", Defect.UNSORTED.value, int(back.sum()), "They were put in order; none is lost.")


def _repeated(rows: SensorRows, repeats: Flags, differs: Flags) -> Iterator[HealthIssue]:
    conflicts = repeats & differs
    autumn = conflicts.copy()
    autumn[conflicts] = clock.may_be_clock_change(rows.times[conflicts])
    if autumn.any():
        why = "the clock went back, and the hour's second pass is left out"
        yield issue_at("", Defect.CLOCK_CHANGE, rows.times[autumn], why)
    yield from rows.issues(Defect.REPEATED, repeats & ~differs, "copies of an earlier row are left out")
    yield from rows.issues(Defect.CONFLICTING, conflicts & ~autumn, "of two values, the first is kept")


def in_slots(
    samples: Samples, rows: SensorRows, issues: list[HealthIssue], notes: list[str]
) -> tuple[SensorRows, Times, int]:
    """The rows stamped with their slots' starts, every slot, and the slots' length in seconds."""
    slot = _slot_seconds(samples, rows, notes)
    rows = replace(rows, times=clock.on_grid(rows.times, slot) - slot * samples.stamped_at_end)
    return rows, _slots(rows, slot, issues), slot


def _slot_seconds(samples: Samples, rows: SensorRows, notes: list[str]) -> int:
    if samples.slot_seconds:
        return samples.slot_seconds
    gaps = clock.first_gaps(rows.times, rows.sensor)
    slot = clock.slot_seconds(gaps)
    if slot is None and "count" in rows.values and "flow_vph" not in rows.values:
        raise InputError(
            f"{rows.source}: no cell has two times, so the period of a count is unknown. Give flow_vph."
        )
    if slot is None:
        notes.append("No cell has two times, so a slot is taken to last 5 minutes.")
        return clock.ASSUMED_SLOT_SECONDS
    # Counts over a longer period would pass for heavier traffic.
    shortest = gaps.groupby("sensor")["seconds"].agg(["min", "size"])
    slower = shortest.index[(shortest["min"] > 1.5 * slot) & (shortest["size"] >= 6)]
    if "count" in rows.values and len(slower):
        raise InputError(
            f"{rows.source}: {name_some(rows.sensors[at] for at in slower)} report less often than every "
            f"{slot} s, as the others do. Give flow_vph instead of counts, or use one slot length."
        )
    _refuse_faster(rows, slot)
    return slot


def _refuse_faster(rows: SensorRows, slot: int) -> None:
    """Several readings in most slots of a sensor cannot be put down to a late clock."""
    stamps = np.unique(rows.times)
    if not (np.diff(stamps).astype(np.int64) < slot / 2 + 1).any():
        return
    order = np.lexsort((rows.times, rows.sensor))
    gaps = np.diff(rows.times[order]).astype(np.int64)
    quick = (gaps > 0) & (gaps <= slot / 2) & (np.diff(rows.sensor[order]) == 0)
    if (runs := np.convolve(quick, np.ones(6), mode="valid") >= 6).any():
        first = order[runs.argmax()]
        raise InputError(
            f"{rows.source}: slots last {slot} s, but '{rows.sensors[rows.sensor[first]]}' reports every "
            f"{gaps[runs.argmax()]} s from {rows.times[first]}. Give each slot length a file of its own."
        )


def _slots(rows: SensorRows, slot: int, issues: list[HealthIssue]) -> Times:
    distinct, spans, skipped = clock.filled(rows.times, slot)
    check_extent(int(spans.sum()), rows)
    for start in skipped:
        hour = np.arange(start, start + clock.HOUR, slot)
        issues.append(issue_at("", Defect.CLOCK_CHANGE, hour, "the clock went forward, so no slots exist"))
    return np.repeat(distinct - (np.cumsum(spans) - spans) * slot, spans) + np.arange(spans.sum()) * slot
