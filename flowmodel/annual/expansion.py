"""Expand short counts by what the whole stations saw in the very same hours.

The band comes from making the same count at each station, in each week of its year.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from flowmodel.annual.shapes import ShapeRegression, fit_shapes
from flowmodel.annual.stations import WHOLE_WEEK_HOURS, Stations, week_hours
from flowmodel.hourly_counts import Days, weekday_of
from roadnet.counts import BAND_Z
from roadnet.support.arrays import Flags, Floats, Ints, Times
from roadnet.typical_traffic import HOUR_SHARES, expansion_error

_LEAST_STATIONS, _MOST_STATIONS = 3, 120
# 52 weeks: counting days round this circle keeps their weekday.
_CIRCLE = 364
# The default profile's error counts for as much as this many stations, and is cut to this share by any.
_DEFAULT_WEIGHT, _DEFAULT_SHARE = 2, 0.9


def expand(days: Days, groups: Ints, stations: Stations) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's `aadt` and `relative_error`; and each day's `road_factor` and `weight` in its group."""
    expected, trials = stations.pattern.expected(days), _StationTrials(stations)
    share = days.over_counted_hours(expected)
    # A count of a whole week shows its own weekend and nights, and needs no regression.
    is_brief = (week_hours(days, groups) < WHOLE_WEEK_HOURS) & days.shaped & (days.total > 0)
    hours = np.where(is_brief, days.counted @ (1 << np.arange(24)), 0)
    correction, doubt, weekend = np.zeros(len(days)), np.ones(len(days)), days.weekday >= 5
    for mask, on_weekend in sorted(set(zip(hours.tolist(), weekend.tolist(), strict=True))):
        at, counted = (hours == mask) & (weekend == on_weekend), _hours_of(mask)
        if regression := trials.regression(mask, on_weekend)[0]:
            correction[at], doubt[at] = regression.applied(
                days.hours[at][:, counted], expected[at][:, counted], days.date[at]
            )
        else:
            hours[at] = 0
    weight = share / doubt**2
    weight /= np.bincount(groups, weight)[groups]
    estimates = days.total / share * np.exp(correction)
    aadt = np.bincount(groups, weight * estimates)

    usual = [
        trials.variance(days.where(at), hours[at], weight[at], float(weight[at] @ doubt[at]))
        for at in map(np.asarray, pd.Series(groups).groupby(groups).indices.values())
    ]
    # The stations' errors hold the usual discord between days. A larger one leaves more doubt.
    discord = 2 * np.bincount(groups, (weight * (estimates / np.maximum(aadt, 1)[groups] - 1)) ** 2)
    other_dates = np.bincount(groups, weight * ~np.isin(days.date, stations.days.date)) * trials.date_variance
    chance = 1 / np.maximum(np.bincount(groups, days.total), 1)
    return (
        pd.DataFrame(
            {"aadt": aadt, "relative_error": np.sqrt(np.maximum(usual, discord) + other_dates + chance)}
        ),
        pd.DataFrame({"road_factor": np.exp(correction), "weight": weight}),
    )


def _hours_of(mask: int) -> Flags:
    """A set of hours is kept as the bits of a number, so that it can be a key."""
    return (mask >> np.arange(24) & 1).astype(bool)


class _StationTrials:
    """Treats the whole stations' days as short counts whose answer is known."""

    def __init__(self, stations: Stations) -> None:
        total = len(stations.aadt)
        chosen = np.unique(np.linspace(0, total - 1, min(total, _MOST_STATIONS)).astype(int))
        days = stations.days.where(np.isin(stations.days.site, chosen) & (stations.days.total > 0))
        self.days, self.row, self.rows = days, np.searchsorted(chosen, days.site), len(chosen)
        self.site, self.aadt = stations.site[days.site], stations.aadt[days.site]
        self.stations, pattern = len(np.unique(self.site)), stations.pattern
        self.expected = pattern.expected(days)
        usual = pattern.week[days.weekday].sum(axis=1) * pattern.seasons[days.month, days.weekday]
        self.date_variance = float(np.var(np.log(self.expected.sum(axis=1) / usual))) if total else 0.0
        self.plain_misses = self._round_the_year(
            np.log(self.aadt * days.over_counted_hours(self.expected) / days.total)
        )
        self.regression = lru_cache(maxsize=128)(self._regression)

    def variance(self, days: Days, masks: Ints, weights: Floats, doubt: float) -> float:
        """Of the log error of one count, made on these days."""
        whole_days = max(days.counted.sum() / 24, 1)
        # Noon to noon is one whole day, but two mornings are still only a morning.
        covered = HOUR_SHARES[0] @ days.counted.any(axis=0)
        default = expansion_error(covered, whole_days) ** 2
        if not self.stations:
            return default
        spread = self._spread(days.date, masks, weights) * doubt
        evidence = 0 if np.isnan(spread) else self.stations - 1
        # Where the stations' days were not cut down to the same hours, the hours not counted add their own.
        uncounted = 0 if masks.any() else default - expansion_error(1.0, whole_days) ** 2
        measured = evidence * (np.nan_to_num(spread) ** 2 + uncounted)
        return float(measured + _DEFAULT_WEIGHT * _DEFAULT_SHARE**2 * default) / (evidence + _DEFAULT_WEIGHT)

    def _spread(self, dates: Times, masks: Ints, weights: Floats) -> float:
        total, weight = np.zeros((2, self.rows, _CIRCLE // 7))
        for date, weekday, mask, share in zip(
            dates.astype(np.int64), weekday_of(dates), masks, weights, strict=True
        ):
            misses = self.regression(int(mask), bool(weekday >= 5))[1][
                :, (date + np.arange(0, _CIRCLE, 7)) % _CIRCLE
            ]
            total += share * np.nan_to_num(misses)
            weight += share * ~np.isnan(misses)
        if self.stations < 2 or not (enough := weight > 0.6).any():
            return np.nan
        # Each station had its own part in the factors that it is checked against.
        own_part = self.stations / (self.stations - 1)
        return float(np.quantile(np.abs(total[enough] / weight[enough]), 0.9)) * own_part / BAND_Z

    def _regression(self, mask: int, weekend: bool) -> tuple[ShapeRegression | None, Floats]:
        """The regression for these hours, if enough stations have them, and the errors that it leaves."""
        if not mask:
            return None, self.plain_misses
        days, hours = self.days, _hours_of(mask)
        rows = np.flatnonzero(
            (days.hours[:, hours].sum(axis=1) > 0) & days.shaped & ((days.weekday >= 5) == weekend)
        )
        if len(np.unique(self.site[rows])) < _LEAST_STATIONS:
            return None, self.plain_misses
        rows = rows[np.lexsort((days.date[rows], self.site[rows]))]
        counts, expected = days.hours[rows][:, hours], self.expected[rows][:, hours]
        regression = fit_shapes(counts, expected, self.aadt[rows], self.site[rows], days.date[rows])
        return regression, self._round_the_year(regression.misses, rows)

    def _round_the_year(self, values: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The values of the stations' days, by station and day of the circle."""
        table = np.full((self.rows, _CIRCLE), np.nan)
        table[self.row[rows], self.days.date[rows].astype(np.int64) % _CIRCLE] = values
        return table
