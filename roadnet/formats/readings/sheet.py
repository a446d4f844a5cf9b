"""Lay rows out as times by sensors, listing those that cannot be used."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.readings.clock import local_clock, may_be_clock_change
from roadnet.formats.readings.health import Problem, issue_at
from roadnet.formats.readings.samples import QUANTITIES, Samples
from roadnet.readings import HealthIssue
from roadnet.support.arrays import Flags, Floats, Ints, Times

MAX_READINGS = 50_000_000
_WITHHELD = {
    "imputed": (Problem.IMPUTED, "the file marks these values as filled in"),
    "failed": (Problem.FLAGGED, "the file marks the loop as failed"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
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

    def issues(self, problem: Problem, flagged: Flags, why: str) -> Iterator[HealthIssue]:
        """One issue for each cell with flagged rows."""
        cells = np.array(self.cells, dtype=object)[self.sensor[flagged]]
        for cell, times in pd.Series(self.times[flagged]).groupby(cells, sort=False):
            yield issue_at(str(cell), problem, times.to_numpy(), why)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Each quantity as times by sensors. `explained` marks where an issue already accounts for a NaN."""

    times: Times
    values: dict[str, Floats]
    explained: Flags
    issues: list[HealthIssue]


def wanted_rows(
    samples: Samples, wanted: Collection[str], time_zone: str | None
) -> tuple[Rows, list[HealthIssue], list[str]]:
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
        issues.append(
            HealthIssue("", Problem.NO_ID.value, int(blank.sum()), "Rows without one are left out.")
        )
    if unknown.any():
        strangers = name_some(dict.fromkeys(owner[name] for name in names[np.unique(codes[unknown])]))
        issues.append(HealthIssue("", Problem.UNKNOWN.value, int(unknown.sum()), f"Left out: {strangers}."))
    table = table[keep := ~blank & ~unknown]
    times, second_pass, notes = local_clock(table, time_zone)
    if second_pass.any():
        why = "the clock went back, and the hour's second pass is left out"
        issues.append(issue_at("", Problem.CLOCK_CHANGE, times[second_pass], why))
    rows = Rows(
        source=samples.source,
        sensors=tuple(sensors),
        cells=tuple(owner[name] for name in sensors),
        sensor=sensor[keep].astype(np.int64),
        times=times,
        values={name: table[name].to_numpy(dtype=float) for name in QUANTITIES if name in table},
        withheld={name: table[name].eq(True).to_numpy(dtype=bool) for name in _WITHHELD if name in table},
    )
    return rows.where(~second_pass) if second_pass.any() else rows, issues, notes


def check_extent(times: int, rows: Rows) -> None:
    if times * len(rows.sensors) > MAX_READINGS:
        raise InputError(
            f"{rows.source}: {times:,} times by {len(rows.sensors):,} sensors is over the limit of "
            f"{MAX_READINGS:,} readings. Export a shorter period or longer slots."
        )


def lay_out(rows: Rows, times: Times) -> Sheet:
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
    return Sheet(times, values, explained, [*issues, *_repeated(rows, repeats, differs)])


def _unsorted(rows: Rows) -> Iterator[HealthIssue]:
    seconds = pd.Series(rows.times.astype(np.int64))
    back = (seconds.groupby(rows.sensor).diff() < 0).to_numpy(copy=True)
    back[back] = ~may_be_clock_change(rows.times[back])
    if back.any():
        yield HealthIssue(
            "", Problem.UNSORTED.value, int(back.sum()), "They were put in order; none is lost."
        )


def _repeated(rows: Rows, repeats: Flags, differs: Flags) -> Iterator[HealthIssue]:
    conflicts = repeats & differs
    autumn = conflicts.copy()
    autumn[conflicts] = may_be_clock_change(rows.times[conflicts])
    if autumn.any():
        why = "the clock went back, and the hour's second pass is left out"
        yield issue_at("", Problem.CLOCK_CHANGE, rows.times[autumn], why)
    yield from rows.issues(Problem.REPEATED, repeats & ~differs, "copies of an earlier row are left out")
    yield from rows.issues(Problem.CONFLICTING, conflicts & ~autumn, "of two values, the first is kept")
