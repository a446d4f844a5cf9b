"""Set aside an hour that is far too high, without losing the rest of its day."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flowmodel.hourly_counts import Days
from roadnet.errors import Caution, counted
from roadnet.support.arrays import Flags
from roadnet.typical_traffic import HOUR_SHARES

# A spike is this many times what its hour should have, and so many vehicles more.
SPIKE_FACTOR, SPIKE_VEHICLES = 10, 50
# It also towers over the day's peaks, which New Year's night does not.
_OVER_PEAK = 1.5
_NAMED = 3


def without_spikes(days: Days, sites: pd.Index) -> tuple[Days, list[str]]:
    """The days with a gap in place of each hour that is far too high, and a note that names them."""
    hours, high = days.hours, np.concatenate([_spikes(batch) for batch in days.batches()])
    if not high.any():
        return days, []
    row, hour = np.nonzero(high)
    named = [
        f"'{sites[days.site[at]]}' has {hours[at, when]:,.0f} on {days.date[at]} at {when:02}:00"
        for at, when in zip(row[:_NAMED], hour, strict=False)
    ]
    note = Caution(
        f"{counted(len(row), 'hour is', 'hours are')} set aside as far too high: {'; '.join(named)}.",
        sites=sites[np.unique(days.site[row])],
    )
    return replace(days, hours=np.where(high, np.nan, hours)), [note]


def _spikes(days: Days) -> Flags:
    shares = HOUR_SHARES[days.weekday]
    # The upper quartile of the hours' levels, which neither a spike nor an empty night moves.
    quartile = np.maximum(days.counted.sum(axis=1, keepdims=True) - 1, 0) * 3 // 4
    level = np.take_along_axis(np.sort(days.hours / shares, axis=1), quartile, axis=1)
    high = (days.hours > SPIKE_FACTOR * level * shares + SPIKE_VEHICLES) & days.shaped[:, None]
    if (rows := np.isin(days.site, days.site[high.any(axis=1)])).any():
        high[rows] &= _is_unusual(days.where(rows))
    return high


def _is_unusual(days: Days) -> Flags:
    """A factory's change of shift is as sharp as a spike, but comes again on other days."""
    hours = pd.DataFrame(days.hours)
    usual, seen_again = np.zeros(hours.shape), np.zeros(hours.shape, dtype=bool)
    for groups in (days.site, days.site * 7 + days.weekday):
        alike = hours.groupby(groups)
        repeated = alike.transform("count").to_numpy() > 1
        median = alike.transform("quantile", interpolation="lower").to_numpy()
        usual, seen_again = np.fmax(usual, np.where(repeated, median, 0)), seen_again | repeated
    busiest = -np.sort(-np.nan_to_num(days.hours), axis=1)
    # With other days to go by, a day may have up to three spikes.
    peak = np.where(seen_again, busiest[:, [3]], busiest[:, [1]])
    return (days.hours > SPIKE_FACTOR * usual) & (days.hours > _OVER_PEAK * peak)
