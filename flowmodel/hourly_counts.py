"""Counts laid out as days by hours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Times
from roadnet.typical_traffic import HOUR_SHARES

# An hour counted for less than this is a gap; for more, it is scaled up.
LEAST_MINUTES = 30
# Working on so many at a time keeps a country's counts within memory.
_BATCH_SLOTS, _BATCH_DAYS = 500_000, 20_000
_FARTHEST_DAY = 1 << 22


@dataclass(frozen=True, eq=False, kw_only=True)
class Days(ReadOnlyArrays):
    """One row a site and date, in that order. `hours` has the vehicles in each hour, NaN if not counted.

    `shaped` is False where longer slots were spread over their hours, so that only the total is a count.
    """

    site: Ints
    date: Times
    hours: Floats
    shaped: Flags

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def counted(self) -> Flags:
        return ~np.isnan(self.hours)

    @cached_property
    def total(self) -> Floats:
        return self.hours.sum(axis=1, where=self.counted)

    @cached_property
    def weekday(self) -> Ints:
        return weekday_of(self.date)

    @cached_property
    def month(self) -> Ints:
        return self.date.astype("datetime64[M]").astype(np.int64) % 12

    @cached_property
    def year(self) -> Ints:
        return self.date.astype("datetime64[Y]").astype(np.int64) + 1970

    def where(self, rows: Flags | Ints | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return replace(
            self, site=self.site[rows], date=self.date[rows], hours=self.hours[rows], shaped=self.shaped[rows]
        )

    def batches(self) -> Iterator[Self]:
        """The days in order, a few whole sites at a time; at least one batch."""
        starts = np.unique(np.r_[0, np.searchsorted(self.site, self.site[::_BATCH_DAYS])])
        return (self.where(slice(*ends)) for ends in pairwise([*starts, len(self)]))

    def over_counted_hours(self, hourly: Floats) -> Floats:
        """Each day's sum of `hourly` over the hours that were counted."""
        return hourly.sum(axis=1, where=self.counted)


def weekday_of(dates: Times) -> Ints:
    """0 for Monday."""
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) % 7


def lay_out(slots: pd.DataFrame, sites: pd.Index) -> Days:
    """The slots of `CountRecords` as days. A site's number is its position in `sites`."""
    batches = [slots.iloc[start : start + _BATCH_SLOTS] for start in range(0, len(slots), _BATCH_SLOTS)]
    keys = np.unique(
        np.concatenate([np.zeros(0, np.int64), *(pd.unique(_hours(it, sites)[0]) for it in batches)])
    )
    hours, shaped = np.full((len(keys), 24), np.nan), np.ones(len(keys), dtype=bool)
    for batch in batches:
        key, hour, vehicles, spread = _hours(batch, sites)
        row = np.searchsorted(keys, key)
        hours[row, hour], shaped[row[spread]] = vehicles, False
    site, day = np.divmod(keys, 2 * _FARTHEST_DAY)
    return Days(site=site, date=(day - _FARTHEST_DAY).astype("datetime64[D]"), hours=hours, shaped=shaped)


def _hours(slots: pd.DataFrame, sites: pd.Index) -> tuple[Ints, Ints, Floats, Flags]:
    """For each hour of the slots: a key of site and day, the hour, its vehicles, and whether it is spread."""
    slots = slots[slots["minutes"] >= LEAST_MINUTES]
    spans = np.maximum(np.round(slots["minutes"].to_numpy() / 60), 1).astype(np.int64)
    slot = np.repeat(np.arange(len(slots)), spans)
    within = np.arange(len(slot)) - (np.cumsum(spans) - spans)[slot]
    day, hour = np.divmod(slots["time"].to_numpy(dtype="datetime64[h]").astype(np.int64)[slot] + within, 24)
    usual = HOUR_SHARES[weekday_of(day.astype("datetime64[D]")), hour]
    vehicles = (slots["count"] * 60 * spans / slots["minutes"]).to_numpy()[slot]
    codes, names = pd.factorize(slots["site"])
    key = sites.get_indexer(names)[codes[slot]] * 2 * _FARTHEST_DAY + day + _FARTHEST_DAY
    return key, hour, vehicles * (usual / np.bincount(slot, usual)[slot]), spans[slot] > 1
