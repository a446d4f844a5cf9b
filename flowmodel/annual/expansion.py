"""Expand short counts by what the whole stations saw in the very same hours.

A road's own hours say what kind of road it is: one with sharp peaks and empty evenings has quiet weekends
too. The stations teach that, by a regression on their days cut down to the same hours. Its errors, at
stations left out of it, give the band.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from flowmodel.annual.days import Days
from flowmodel.annual.stations import WHOLE_WEEK_HOURS, Stations, week_hours
from roadnet.counts import BAND_Z
from roadnet.support.arrays import Flags, Floats, Ints
from roadnet.typical_traffic import expansion_error

# The ridge penalty on the regression is this, divided by the number of stations.
_PENALTY = 0.1
# Days further off than this, such as days of road works, weigh less (Huber's loss).
_USUAL_MISS = 0.05
_VOLUME_SCALE = 0.15
_FOLDS = 5
_MOST_STATIONS = 120
# 52 weeks: counting days round this circle keeps their weekday.
_CIRCLE = 364
# The default error counts for as much as this many stations; whole stations shrink it to this share.
_DEFAULT_WEIGHT, _DEFAULT_SHARE = 2, 0.9


def expand(days: Days, groups: Ints, stations: Stations) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's `aadt` and `relative_error`; and each day's `road_factor` and `weight` in its group."""
    expected = stations.pattern.expected(days)
    share = days.over_counted_hours(expected)
    hours = days.counted @ (1 << np.arange(24))
    teacher = _Teacher(stations)
    correction, oddness = np.zeros(len(days)), np.zeros(len(days))
    # A count of a whole week shows its own weekend and nights.
    learns = (
        (week_hours(days, groups) < WHOLE_WEEK_HOURS) & days.shaped & (days.total > 0) & teacher.can_teach
    )
    weekend = days.weekday >= 5
    for mask, on_weekend in set(zip(hours[learns].tolist(), weekend[learns].tolist(), strict=True)):
        at = learns & (hours == mask) & (weekend == on_weekend)
        if lesson := teacher.lesson(mask, on_weekend):
            correction[at], oddness[at] = lesson.applied(days.hours[at], expected[at], days.date[at])
    weight = share / (1 + oddness)
    weight /= np.bincount(groups, weight)[groups]
    estimates = days.total / share * np.exp(correction)
    aadt = np.bincount(groups, weight * estimates)
    discord = np.bincount(groups, (weight * (estimates / np.maximum(aadt, 1)[groups] - 1)) ** 2)
    of_the_day = share / expected.sum(axis=1)
    order = pd.Series(groups).groupby(groups).indices
    errors = [
        teacher.error(days.date[at], np.where(learns[at], hours[at], 0), weight[at], of_the_day[at])
        for at in order.values()
    ]
    unmatched = np.bincount(groups, weight * ~np.isin(days.date, stations.days.date)) * teacher.date_variance
    chance = 1 / np.maximum(np.bincount(groups, days.total), 1)
    # The stations' errors already hold the usual discord between days; a larger one leaves more doubt.
    variance = np.maximum(np.square(errors), 2 * discord) + unmatched + chance
    return (
        pd.DataFrame({"aadt": aadt, "relative_error": np.sqrt(variance)}),
        pd.DataFrame({"road_factor": np.exp(correction), "weight": weight}),
    )


@dataclass(frozen=True, eq=False)
class _Lesson:
    """A regression of the log error of the plain factor on a day's shape, for one set of hours.

    `features`, `dates` and `surprises` are of the stations' days. `misses` is by station and day of
    the circle.
    """

    hours: Flags
    centre: Floats
    offset: float
    slopes: Floats
    precision: np.ndarray
    features: Floats
    dates: np.ndarray
    surprises: Floats
    misses: Floats

    def applied(self, counts: Floats, expected: Floats, dates: np.ndarray) -> tuple[Floats, Floats]:
        """The log correction for each day, and how odd its shape is: about 1 for a usual one."""
        features = _features(counts[:, self.hours], expected[:, self.hours]) - self.centre
        oddness = ((features[:, :-1] @ self.precision) * features[:, :-1]).mean(axis=1)
        # Nothing is known of roads beyond those of the stations.
        features = features.clip(self.features.min(axis=0), self.features.max(axis=0))
        correction = self.offset + features @ self.slopes
        # On a school holiday, commuters' roads lose more than others. Only that date's counts show it.
        for date in np.intersect1d(dates, self.dates):
            seen, that_day = self.features[self.dates == date], dates == date
            slopes = np.linalg.solve(
                seen.T @ seen + np.eye(seen.shape[1]), seen.T @ self.surprises[self.dates == date]
            )
            correction[that_day] += features[that_day] @ slopes
        return correction, oddness


class _Teacher:
    """Treats the whole stations' days as short counts whose answer is known."""

    def __init__(self, stations: Stations) -> None:
        self.count = min(stations.pattern.stations, _MOST_STATIONS)
        self.can_teach = self.count >= 3
        chosen = np.unique(
            np.linspace(0, len(stations.aadt) - 1, min(len(stations.aadt), _MOST_STATIONS)).astype(int)
        )
        self.days = stations.days.where(np.isin(stations.days.site, chosen))
        self.station = np.searchsorted(chosen, self.days.site)
        self.fold = np.unique(stations.site[self.days.site], return_inverse=True)[1] % _FOLDS
        self.aadt, self.expected = stations.aadt[self.days.site], stations.pattern.expected(self.days)
        self.shape = (len(chosen), _CIRCLE)
        usual = stations.pattern.week[self.days.weekday].sum(axis=1)
        usual *= stations.pattern.seasons[self.days.month, self.days.weekday]
        self.date_variance = float(np.var(np.log(self.expected.sum(axis=1) / usual))) if self.count else 0.0
        seen = self.days.total > 0
        plain = self.aadt * self.days.over_counted_hours(self.expected) / np.maximum(self.days.total, 1)
        self.plain_misses = self._by_station(seen, np.log(plain[seen]))
        self.lesson = lru_cache(maxsize=128)(self._lesson)
        self._spread = lru_cache(maxsize=None)(self._spread_of)

    def error(self, dates: np.ndarray, masks: Ints, weights: Floats, of_the_day: Floats) -> float:
        """The relative error of a count on these days, from the same count made at each station each week."""
        whole_days = len(dates) if of_the_day.sum() < 1 else of_the_day.sum()
        covered = min(of_the_day.sum(), 1) if len(dates) <= 2 and of_the_day.max() < 0.7 else of_the_day.max()
        default = float(expansion_error(np.array(covered), whole_days))
        if not self.count:
            return default
        days = dates.astype(np.int64)
        start = days[0] // 7 * 7
        spread = self._spread(
            tuple(days - start), tuple(masks), tuple(np.round(weights * len(days), 1) + 0.01)
        )
        evidence = 0 if np.isnan(spread) else self.count - 1
        blend = evidence * np.nan_to_num(spread) ** 2 + _DEFAULT_WEIGHT * (_DEFAULT_SHARE * default) ** 2
        # Where the stations could not be cut down to the same hours, the hours not counted add their own.
        unseen = 0 if masks.any() else default**2 - float(expansion_error(np.array(1.0), whole_days)) ** 2
        return float(
            np.sqrt(blend / (evidence + _DEFAULT_WEIGHT) + unseen * evidence / (evidence + _DEFAULT_WEIGHT))
        )

    def _spread_of(self, days: tuple[int, ...], masks: tuple[int, ...], weights: tuple[float, ...]) -> float:
        total, weight = np.zeros((2, self.shape[0], _CIRCLE // 7))
        for day, mask, share in zip(days, masks, weights, strict=True):
            lesson = self.lesson(mask, bool((day + 3) % 7 >= 5)) if mask else None
            misses = (lesson.misses if lesson else self.plain_misses)[
                :, (day + np.arange(0, _CIRCLE, 7)) % _CIRCLE
            ]
            total += share * np.nan_to_num(misses)
            weight += share * ~np.isnan(misses)
        enough = weight > 0.6 * sum(weights)
        if self.count < 2 or not enough.any():
            return np.nan
        # Each station had its own part in the factors that it is checked against.
        own_part = self.count / (self.count - 1)
        return float(np.quantile(np.abs(total[enough] / weight[enough]), 0.9)) * own_part / BAND_Z

    def _lesson(self, mask: int, weekend: bool) -> _Lesson | None:
        hours = (mask >> np.arange(24) & 1).astype(bool)
        totals = self.days.hours[:, hours].sum(axis=1)
        rows = (totals > 0) & self.days.shaped & ((self.days.weekday >= 5) == weekend)
        fold = self.fold[rows]
        if len(np.unique(fold)) < 3:
            return None
        expected = self.expected[rows][:, hours]
        features = _features(self.days.hours[rows][:, hours], expected)
        wanted = np.log(self.aadt[rows] * expected.sum(axis=1) / totals[rows])
        centre = features.mean(axis=0)
        features -= centre
        fitted, misses = _robust_ridge(features, wanted, fold, _PENALTY / self.count)
        lasting = pd.Series(misses).groupby(self.station[rows]).transform("median").to_numpy()
        shapes = features[:, :-1]
        return _Lesson(
            hours=hours,
            centre=centre,
            offset=fitted[0],
            slopes=fitted[1:],
            precision=np.linalg.inv(shapes.T @ shapes / len(shapes) + 1e-3 * np.eye(shapes.shape[1])),
            features=features,
            dates=self.days.date[rows],
            surprises=(misses - lasting).clip(-2 * _USUAL_MISS, 2 * _USUAL_MISS),
            misses=self._by_station(rows, misses),
        )

    def _by_station(self, rows: Flags, values: Floats) -> Floats:
        table = np.full(self.shape, np.nan)
        table[self.station[rows], self.days.date[rows].astype(np.int64) % _CIRCLE] = values
        return table


def _features(counts: Floats, expected: Floats) -> Floats:
    """How the hours' shares differ from the typical road's, and last how busy the road is.

    Square roots even out the noise of quiet and busy hours.
    """
    totals, typical = counts.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True)
    shape = 7 * (np.sqrt(counts / totals) - np.sqrt(expected / typical))
    return np.hstack([shape, _VOLUME_SCALE * np.log(totals / typical)])


def _robust_ridge(features: Floats, wanted: Floats, fold: Ints, penalty: float) -> tuple[Floats, Floats]:
    """The intercept and slopes, and each row's error when its fold is left out."""
    design = np.column_stack([np.ones(len(features)), features])
    ridge = penalty * np.diag(np.arange(design.shape[1]) > 0)

    def fit(rows: Flags | slice) -> Floats:
        weighted = design[rows].T * (weights[rows] / weights[rows].sum())
        return np.linalg.solve(weighted @ design[rows] + ridge, weighted @ wanted[rows])

    weights = np.ones(len(wanted))
    for _ in range(4):
        weights = _USUAL_MISS / np.maximum(np.abs(wanted - design @ fit(slice(None))), _USUAL_MISS)
    misses = np.empty(len(wanted))
    for left_out in (fold == number for number in np.unique(fold)):
        misses[left_out] = wanted[left_out] - design[left_out] @ fit(~left_out)
    return fit(slice(None)), misses
