"""What every table is turned into: values by series and time, each of which knows its row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
import pandas as pd

from roadnet.formats.observations.sheet import narrowed
from roadnet.support.arrays import Flags, Floats, Ints, Times

# From the widest to the narrowest. Within a place, "" is the total of all turns, lanes or classes.
PARTS = ("turn", "lane", "vehicle_class")
CLASS_PREFIX = "class "
_BLOCK = 1_000_000
_ARRAYS = ("series", "time", "row", "seconds", "flaw")


class Flaw(IntEnum):
    """Why a value is withheld."""

    NONE = 0
    UNREADABLE = 1
    FAULT_CODE = 2
    FLAGGED = 3
    IMPUTED = 4
    PARTIAL = 5
    REPEATED = 6
    CONFLICTING = 7
    CLOCK_CHANGE = 8


PROBLEMS = {
    Flaw.UNREADABLE: "is not a number",
    Flaw.FAULT_CODE: "recurs far above all other values, and is taken for a fault code",
    Flaw.FLAGGED: "is flagged as faulty or missing",
    Flaw.IMPUTED: "is flagged as filled in",
    Flaw.PARTIAL: "lacks half or more of its samples",
    Flaw.REPEATED: "repeats another row",
    Flaw.CONFLICTING: "differs from another row for the same place and time",
    Flaw.CLOCK_CHANGE: "is in the second pass of the hour when the clock went back",
}


@dataclass(eq=False, kw_only=True)
class Observations:
    """One entry for each series and time. There may be millions, so they are changed in place.

    A series is what one file says of one turn, lane and class at a place. A stream joins it across files.

    Attributes
    ----------
    labels
        One row a series: the texts of its `LABELS`, its `file` and first `row` in the log, and the
        `place` that the reader knows it by.
    series, row
        Each entry's position in `labels`, and its row's id in the log.
    seconds
        The length of its slot; 0 until that is known.
    values
        By quantity; NaN where there is none. That of a class of vehicles starts with `CLASS_PREFIX`.
    """

    labels: pd.DataFrame
    series: np.ndarray
    time: Times
    row: np.ndarray
    seconds: np.ndarray
    flaw: np.ndarray
    values: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.series)

    @property
    def has_value(self) -> Flags:
        given = np.zeros(len(self), dtype=bool)
        for name, values in self.values.items():
            if not name.startswith(CLASS_PREFIX):
                given |= ~np.isnan(values)
        return given

    def keep(self, entries: Flags | Ints | slice) -> None:
        """One array at a time, so that memory holds only one twice. A constant takes none."""
        for name in _ARRAYS:
            setattr(self, name, _taken(getattr(self, name), entries))
        for name in self.values:
            self.values[name] = self.values[name][entries]

    def withhold(self, quantity: str, bad: Flags) -> tuple[Ints, str]:
        """Make the flagged values NaN. Returns their rows in order, and the first one's value as text."""
        values, entries = self.values[quantity], np.flatnonzero(bad)
        entries = entries[np.argsort(self.row[entries], kind="stable")]
        example = f"{values[entries[0]]:.10g}" if len(entries) else ""
        values[entries] = np.nan
        return self.row[entries], example

    def part(self, entries: Flags | Ints | slice) -> Self:
        part = replace(self, values=dict(self.values))
        part.keep(entries)
        return part

    def numbered(self, *columns: str) -> np.ndarray:
        """For each series, a number for its labels in these columns. The first column counts most."""
        codes = [pd.factorize(self.labels[column])[0] for column in columns]
        order = np.lexsort(codes[::-1])
        numbers = np.empty(len(order), dtype=np.int64)
        numbers[order] = runs(*(code[order] for code in codes))
        return narrowed(numbers)

    def sort(self, groups: np.ndarray, ranks: np.ndarray | None = None) -> None:
        """Order by the `groups` of the series, then by time. Of equals, the lower of `ranks` goes first."""
        ranked = groups if ranks is None else narrowed(np.argsort(np.lexsort((ranks, groups))))
        if not _ascends(first := ranked[self.series]):
            self.keep(np.argsort(first, kind="stable"))
        group = groups[self.series]
        if ((self.time[1:] < self.time[:-1]) & (group[1:] == group[:-1])).any():
            key = (self.time - self.time.min()).view(np.int64)
            key += group * (key.max() + 1)
            key = np.argsort(key, kind="stable")
            self.keep(key)

    def sort_by_stream(self, *, later_files_first: bool = False) -> np.ndarray:
        """Order by stream, time and file. Returns each series' stream."""
        streams, files = self.numbered("place", *PARTS), self.labels["file"].to_numpy()
        self.sort(streams, -files if later_files_first else files)
        return streams

    def blocks(self, groups: np.ndarray, size: int = _BLOCK) -> Iterator[Self]:
        """Views of about `size` entries that split no group. The entries must be in the groups' order."""
        starts = run_starts(groups[self.series])
        cuts = starts[np.unique(starts // size, return_index=True)[1]]
        for start, end in zip(cuts, [*cuts[1:], len(self)], strict=False):
            yield self.part(slice(start, end))


def joined(parts: Sequence[Observations]) -> Observations:
    """End to end. A quantity that a part lacks is NaN there."""
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part.labels) for part in parts)])
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS}
    arrays["series"] = narrowed(arrays["series"] + np.repeat(firsts[:-1], [len(part) for part in parts]))
    values = {
        name: np.concatenate([part.values.pop(name, np.broadcast_to(np.nan, len(part))) for part in parts])
        for name in list(dict.fromkeys(name for part in parts for name in part.values))
    }
    labels = pd.concat([part.labels for part in parts], ignore_index=True)
    return Observations(labels=labels, values=values, **arrays)


def changes(*keys: np.ndarray) -> Flags:
    """Where any key differs from the entry before, and at the first."""
    changed = np.zeros(len(keys[0]), dtype=bool)
    changed[:1] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return changed


def run_starts(*keys: np.ndarray) -> Ints:
    return np.flatnonzero(changes(*keys))


def runs(*keys: np.ndarray) -> Ints:
    """For each entry, the number of its run of equal keys."""
    return np.cumsum(changes(*keys)) - 1


def firsts_of(groups: np.ndarray, most: int) -> Ints:
    """The positions of the first so many entries of each run."""
    starts = run_starts(groups)
    sizes = np.minimum(np.diff(starts, append=len(groups)), most)
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


def is_constant(array: np.ndarray) -> bool:
    """Whether it is one value broadcast, which takes no memory."""
    return array.strides == (0,)


def _ascends(values: np.ndarray) -> bool:
    return bool((values[1:] >= values[:-1]).all())


def _taken(array: np.ndarray, entries: Flags | Ints | slice) -> np.ndarray:
    if is_constant(array) and len(array) and isinstance(entries, np.ndarray):
        return np.broadcast_to(array[0], entries.sum() if entries.dtype == bool else len(entries))
    return array[entries]
