"""Judge a site by its own counts alone: days that are dead, stuck or doubled, and hours far too high."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from flowmodel.hourly_counts import Days
from roadnet.errors import Caution, counted
from roadnet.support.arrays import Flags, Floats, Texts
from roadnet.typical_traffic import HOUR_SHARES, WEEKDAY_LEVELS

DEAD, STUCK, DOUBLED = "dead", "stuck", "doubled"
# No vehicle at all, in an hour that usually has this many, is no chance.
_DEAD_HOUR_VEHICLES = 30
DEAD_DAY_SHARE = 0.15
_STUCK_HOURS, _STUCK_VEHICLES = 6, 5
DOUBLED_RATIO = 1.65
# A day is compared with the days around it, so that a busy season is no fault.
_NEIGHBOURING_DAYS = "71D"
_LEAST_DAYS = 3
_LEAST_VEHICLES = 100

# A spike is this many times what its hour should have, and so many vehicles more.
_SPIKE_FACTOR, _SPIKE_VEHICLES = 10, 50
# It also towers over the day's peaks, which New Year's night does not.
_OVER_PEAK = 1.5
_NAMED = 3


@dataclass(frozen=True, eq=False)
class Screening:
    """For each of the `days`: why it is to be set aside, or "", and the vehicles `usual` in its hours.

    A day is `broken` if its hours show the fault. Otherwise only its total is odd, which may be traffic.
    """

    days: Days
    reasons: Texts
    broken: Flags
    usual: Floats


def screen_days(days: Days) -> Screening:
    """Judge each day by the site's own days alone."""
    reasons, broken, usual = map(np.concatenate, zip(*map(_faults, days.batches()), strict=True))
    # A tube laid at noon and lifted the next noon may be filed with zeros before and after.
    always_dead = pd.Series(reasons == DEAD).groupby(days.site).transform("all").to_numpy(dtype=bool)
    if (padded := always_dead & (days.total > 0)).any():
        days = replace(days, hours=np.where(padded[:, None] & (days.hours == 0), np.nan, days.hours))
    return Screening(days, np.where(padded, "", reasons), broken & ~padded, usual)


def _faults(days: Days) -> tuple[Texts, Flags, Floats]:
    stuck = is_stuck(days)
    # A site that looks stuck on every day has no sound day to go by. The caller warns of it.
    stuck &= pd.Series(stuck).groupby(days.site).transform("mean").to_numpy() < 0.9
    alive = (days.total > 0) & ~stuck
    usual = _usual_hours(days, alive)
    expected = days.over_counted_hours(usual)
    level = np.divide(days.total, expected, out=np.full(len(days), np.nan), where=alive & (expected > 0))
    ratio = np.where(expected >= _LEAST_VEHICLES, level / _level_around(days, level), np.nan)
    daytime = (np.arange(24) >= 6) & (np.arange(24) < 22)
    silent = (days.hours == 0) & (usual >= _DEAD_HOUR_VEHICLES * np.where(daytime, 1, 3))
    # The hour that the clocks skip in spring is often filed as a zero.
    silent[:, 1:4] &= (days.weekday != 6)[:, None]
    nothing = (days.total == 0) & ~((expected > 0) & (expected < _DEAD_HOUR_VEHICLES))
    dead = nothing | silent.any(axis=1) | (ratio < DEAD_DAY_SHARE)
    # The first sound days after a long fault are far above their neighbours, but not above the usual.
    doubled = (ratio > DOUBLED_RATIO) & (level > 1)
    reasons = np.select([stuck, dead, doubled], [STUCK, DEAD, DOUBLED], "").astype(object)
    return reasons, stuck | nothing | silent.any(axis=1), expected


def is_stuck(days: Days) -> Flags:
    """Flag the days that show the same count for many hours running."""
    repeats = (days.hours[:, 1:] == days.hours[:, :-1]) & (days.hours[:, 1:] >= _STUCK_VEHICLES)
    return np.any(np.all(sliding_window_view(repeats, _STUCK_HOURS - 1, axis=1), axis=2), axis=1)


def _level_around(days: Days, level: Floats) -> Floats:
    """The median of the site's nearby days. Weekends are kept apart: on some roads they are the busy days."""
    group = 2 * days.site + (days.weekday >= 5)
    order = np.argsort(group, kind="stable")
    levels = pd.Series(level[order], index=pd.DatetimeIndex(days.date[order]))
    windows = levels.groupby(group[order]).rolling(_NEIGHBOURING_DAYS, center=True, min_periods=_LEAST_DAYS)
    return np.asarray(windows.median(), dtype=np.float64)[np.argsort(order)]


def _usual_hours(days: Days, alive: Flags) -> Floats:
    """The site's median for that weekday and hour, or the default profile at its level if it has few days."""
    hours = pd.DataFrame(np.where(alive[:, None], days.hours, np.nan))
    alike = hours.groupby(days.site * 7 + days.weekday)
    default = HOUR_SHARES[days.weekday] * WEEKDAY_LEVELS[days.weekday, None]
    levels = pd.Series(days.total / days.over_counted_hours(default)).where(alive)
    level = levels.groupby(days.site).transform("median").fillna(0).to_numpy()
    enough = alike.transform("count").to_numpy() >= _LEAST_DAYS
    return np.where(enough, alike.transform("median").to_numpy(), default * level[:, None])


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
    high = (days.hours > _SPIKE_FACTOR * level * shares + _SPIKE_VEHICLES) & days.shaped[:, None]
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
    return (days.hours > _SPIKE_FACTOR * usual) & (days.hours > _OVER_PEAK * peak)
