"""What each permanent station should have counted: its own usual hours, moved as the others moved."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowmodel.hourly_counts import weekday_of
from roadnet.support.arrays import Flags, Floats, Ints, Times, filled

# With fewer stations than this, the median cannot tell which of them is wrong.
LEAST_PEERS = 3
# A station's own past is its first so many days.
OPENING_DAYS = 56
_LEAST_OF_A_WEEKDAY, _LEAST_HOURS = 3, 4
# An hour with fewer vehicles is mostly chance.
_BUSY_VEHICLES = 10
# On a day when all traffic moves by this much, as on a holiday or in snow, each road moves in its own way.
_UNUSUAL_DAY, _BEYOND_DOUBT = 0.2, 0.55
_LASTING_FALL = np.log(1.5)
_FORTNIGHT, _TWO_MONTHS = 15, 61


@dataclass(frozen=True, eq=False, kw_only=True)
class Expectation:
    """Stations by `dates`.

    Attributes
    ----------
    hours
        The vehicles to expect in each hour.
    residuals
        The logarithm of what was counted over that, in the day's median hour. A queue or a school run
        changes a few hours, and a fault changes them all. NaN on a day that cannot be judged.
    has_peers
        For each date, whether enough stations counted to say what traffic did.
    """

    dates: Times
    hours: Floats
    residuals: Floats
    has_peers: Flags


def expect(hours: Floats, dates: Times, stations: Ints) -> Expectation:
    """Compare the vehicles in `hours`, sites by dates by 24. Two directions have one of the `stations`."""
    weekday, logs = weekday_of(dates), np.log1p(hours)
    counting = ~np.isnan(hours).all(axis=2)
    has_peers = pd.DataFrame(np.asarray(counting)).groupby(stations).any().sum().to_numpy() >= LEAST_PEERS
    # `common` is what all stations did in an hour, against their usual.
    usual, common, sound = _usual_hours(logs, weekday), np.zeros(logs.shape[1:], logs.dtype), logs
    # The faults that a first round shows would pull on the usual hours and on the peers' median.
    for is_first in (True, False):
        common = np.where(has_peers[:, None], filled(median(sound - usual, axis=0), common), 0)
        expected = np.expm1(usual + common).clip(0)
        residuals = _daily_residuals(hours, expected)
        # The median of a weekday is unsteady where a fault lasted half the time.
        offset = _by_weekday(residuals - rolling_median(residuals, _FORTNIGHT), weekday)
        offset += _sound_level(residuals - offset)[:, None]
        if is_first:
            sound = np.where((abs(residuals - offset) < _UNUSUAL_DAY)[..., None], logs, np.nan)
            shifted = usual + offset[..., None].astype(logs.dtype)
            usual = filled(_usual_hours(sound - common, weekday), shifted)
    all_traffic = median(common[None, :, 6:22], axis=2)
    departure = abs(all_traffic - rolling_median(all_traffic, _TWO_MONTHS))
    unusual = (departure > _UNUSUAL_DAY) & (abs(residuals - offset) < np.maximum(departure, _BEYOND_DOUBT))
    unusual |= ~has_peers & _is_christmas(dates)
    return Expectation(
        dates=dates,
        hours=expected * np.exp(offset, dtype=expected.dtype)[..., None],
        residuals=np.where(unusual, np.nan, residuals - offset),
        has_peers=has_peers,
    )


def median(values: Floats, axis: int = -1) -> Floats:
    """That of the values that are there, or NaN. `np.nanmedian` is ten times slower, and warns."""
    if not values.shape[axis]:
        return values.sum(axis=axis) * np.nan
    ranked = np.sort(np.moveaxis(values, axis, -1))
    known = (~np.isnan(ranked)).sum(axis=-1, keepdims=True)
    middles = np.concatenate([np.maximum(known - 1, 0) // 2, known // 2], axis=-1)
    return np.take_along_axis(ranked, middles, axis=-1).mean(axis=-1)


def rolling_median(values: Floats, days: int, least: int = 1) -> Floats:
    return pd.DataFrame(values.T).rolling(days, center=True, min_periods=least).median().to_numpy().T


def _usual_hours(logs: Floats, weekday: Ints) -> Floats:
    """Each weekday's median; or that of all working days, or of the weekend, while it has few."""
    usual = np.empty((len(logs), 7, 24), dtype=logs.dtype)
    pooled = [median(logs[:, (weekday >= 5) == weekend], axis=1) for weekend in (False, True)]
    for day in range(7):
        own = logs[:, weekday == day]
        enough = (~np.isnan(own)).sum(axis=1) >= _LEAST_OF_A_WEEKDAY
        usual[:, day] = np.where(enough, median(own, axis=1), pooled[day >= 5])
    return usual[:, weekday]


def _by_weekday(values: Floats, weekday: Ints) -> Floats:
    days = (values[:, weekday == day] for day in range(7))
    medians = [np.where((~np.isnan(day)).sum(axis=1) >= _LEAST_OF_A_WEEKDAY, median(day), 0) for day in days]
    return np.column_stack(medians)[:, weekday]


def _daily_residuals(hours: Floats, expected: Floats) -> Floats:
    """That of the median hour. A quiet road has too few busy hours, and is judged by its total."""
    both = ~np.isnan(hours + expected)
    busy = both & (expected >= _BUSY_VEHICLES)
    by_hour = median(np.where(busy, np.log((hours + 0.5) / (expected + 0.5)), np.nan))
    counted, due = hours.sum(axis=2, where=both), expected.sum(axis=2, where=both)
    enough = (both.sum(axis=2) >= _LEAST_HOURS) & (due >= _LEAST_HOURS * _BUSY_VEHICLES)
    by_total = np.where(enough, np.log((counted + 0.5) / (due + 0.5)), np.nan)
    return np.where(busy.sum(axis=2) >= _LEAST_HOURS, by_hour, by_total).astype(float)


def _sound_level(residuals: Floats) -> Floats:
    """The level of most days. But a station that fell and stayed down was right before, however long ago."""
    is_early = np.cumsum(~np.isnan(residuals), axis=1) <= OPENING_DAYS
    first_days, later_days = np.where(is_early, residuals, np.nan), np.where(is_early, np.nan, residuals)
    # The mean of the two middle days may lie between two levels, and make both of them wrong.
    usual = pd.DataFrame(residuals.T).quantile(0.5, interpolation="lower").fillna(0).to_numpy()
    opening = median(first_days)
    fall = opening - np.fmin(usual, median(later_days))
    steady = median(abs(first_days - opening[:, None])) < fall / 4
    return np.where(steady & (fall > _LASTING_FALL), opening, usual)


def _is_christmas(dates: Times) -> Flags:
    day = pd.DatetimeIndex(dates).day_of_year.to_numpy()
    return (day >= 357) | (day <= 2)
