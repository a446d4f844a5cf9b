"""Counts laid out as days by hours."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Times
from roadnet.typical_traffic import HOUR_SHARES

# An hour counted for less than this is a gap; for more, it is scaled up.
LEAST_MINUTES = 30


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
        return np.nansum(self.hours, axis=1)

    @cached_property
    def weekday(self) -> Ints:
        return weekday_of(self.date)

    @cached_property
    def month(self) -> Ints:
        return self.date.astype("datetime64[M]").astype(np.int64) % 12

    @cached_property
    def year(self) -> Ints:
        return self.date.astype("datetime64[Y]").astype(np.int64) + 1970

    def where(self, rows: Flags | Ints) -> Self:
        return replace(
            self, site=self.site[rows], date=self.date[rows], hours=self.hours[rows], shaped=self.shaped[rows]
        )

    def over_counted_hours(self, hourly: Floats) -> Floats:
        """Each day's sum of `hourly` over the hours that were counted."""
        return np.where(self.counted, hourly, 0).sum(axis=1)


def weekday_of(dates: Times) -> Ints:
    """0 for Monday."""
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) % 7


def lay_out(slots: pd.DataFrame, sites: pd.Index) -> Days:
    """The slots of `CountRecords` as days. A site's number is its position in `sites`."""
    slots = slots[slots["minutes"] >= LEAST_MINUTES]
    spans = np.maximum(np.round(slots["minutes"].to_numpy() / 60), 1).astype(np.int64)
    slot = np.repeat(np.arange(len(slots)), spans)
    within = np.arange(len(slot)) - (np.cumsum(spans) - spans)[slot]
    day, hour = np.divmod(slots["time"].to_numpy(dtype="datetime64[h]").astype(np.int64)[slot] + within, 24)
    usual = HOUR_SHARES[weekday_of(day.astype("datetime64[D]")), hour]
    vehicles = (slots["count"] * 60 * spans / slots["minutes"]).to_numpy()[slot]
    keys = pd.DataFrame({"site": sites.get_indexer(pd.Index(slots["site"]))[slot], "day": day})
    row = keys.groupby(["site", "day"]).ngroup().to_numpy()
    first = np.unique(row, return_index=True)[1]
    hours = np.full((len(first), 24), np.nan)
    hours[row, hour] = vehicles * (usual / np.bincount(slot, usual)[slot])
    return Days(
        site=keys["site"].to_numpy()[first],
        date=day[first].astype("datetime64[D]"),
        hours=hours,
        shaped=np.bincount(row, spans[slot] > 1) == 0,
    )
