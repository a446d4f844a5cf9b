"""Whole stations: their annual averages, and what they say of each date and hour."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flowmodel.hourly_counts import Days
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, known_mean
from roadnet.typical_traffic import HOUR_SHARES, MONTH_LEVELS, WEEKDAY_LEVELS

# A year is whole if so many of its months have counts, on so many days, in nearly every hour of the week.
WHOLE_MONTHS, WHOLE_DAYS, WHOLE_WEEK_HOURS = 9, 60, 160
# One station can move a date's factor by no more than this, divided by the number of stations.
_MOST_PULL = 0.08
# The month's usual level counts for as much as this many stations on the date itself.
_USUAL_WEIGHT = 0.3
# New Year's Day and Christmas Day, as month and day, for where no station counted them.
_LIKE_SUNDAYS = (1_01, 12_25)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pattern(ReadOnlyArrays):
    """The traffic of a typical road, as a share of its annual average day.

    Attributes
    ----------
    week
        By weekday and hour.
    seasons
        A multiplier by month and weekday.
    dates
        For each date that stations counted, the multiplier of each hour in place of `seasons`.
    stations
        How many whole stations it rests on. With none it is the default profile.
    """

    week: Floats
    seasons: Floats
    dates: pd.DataFrame
    stations: int = 0

    def expected(self, days: Days) -> Floats:
        """The share of the annual average in each hour of these days."""
        on_the_date = self.dates.reindex(days.date.astype(np.int64)).to_numpy(dtype=float)
        day_of_month = (days.date - days.date.astype("datetime64[M]")).astype(np.int64) + 1
        is_holiday = np.isin(100 * (days.month + 1) + day_of_month, _LIKE_SUNDAYS) & np.isnan(
            on_the_date[:, 0]
        )
        weekday = np.where(is_holiday, 6, days.weekday)
        usual = self.seasons[days.month, weekday, None]
        return self.week[weekday] * np.where(np.isnan(on_the_date), usual, on_the_date)


DEFAULT_PATTERN = Pattern(
    week=HOUR_SHARES * WEEKDAY_LEVELS[:, None],
    seasons=np.tile(MONTH_LEVELS[:, None], 7),
    dates=pd.DataFrame(columns=range(24)),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stations(ReadOnlyArrays):
    """Whole years of counts. In `days`, the site is a position in the other arrays."""

    days: Days
    site: Ints
    year: Ints
    aadt: Floats
    relative_error: Floats
    pattern: Pattern


def whole_years(days: Days) -> Ints:
    """The whole year that each day belongs to, or 0. It is a calendar year, or a site's last 365 days."""
    whole = _is_whole(days, days.site * 10_000 + days.year)
    years = np.where(whole, days.year, 0)
    numbers = pd.Series(days.date.astype(np.int64))
    last = numbers.groupby(days.site).transform("max").to_numpy()
    recent = (last - numbers.to_numpy() < 365) & ~np.isin(days.site, days.site[whole])
    spans = np.zeros(len(days), dtype=bool)
    spans[recent] = _is_whole(days.where(recent), days.site[recent])
    middle = (last - 182).astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970
    return np.where(spans, middle, years)


def average_stations(days: Days, years: Ints) -> Stations:
    """Average each hour by month and weekday first, so that a gap weighs on neither.

    An hour that a month lacks altogether is the station's own usual one, at the level of that month here
    or, failing that, at the other stations.
    """
    keys, station = np.unique(days.site * 10_000 + years, return_inverse=True)
    days = replace(days, site=station)
    cell = (station * 12 + days.month) * 7 + days.weekday
    means = pd.DataFrame(days.hours, copy=False).groupby(cell).mean().reindex(range(len(keys) * 84))
    seen = means.to_numpy().reshape(len(keys), 12, 7, 24)
    pattern = DEFAULT_PATTERN
    cells = _filled(seen, pattern)
    # The stations' gaps are filled by the pattern, and the pattern comes from the filled stations.
    for _ in range(3 if len(keys) else 0):
        pattern = _usual_pattern(seen, cells)
        cells = _filled(seen, pattern)
    if len(keys):
        dates = _date_factors(days, cells.mean(axis=1), pattern.seasons)
        pattern = replace(pattern, dates=dates, stations=len(np.unique(keys // 10_000)))
    days_counted = np.bincount(station, days.counted.mean(axis=1), len(keys))
    months_missing = np.isnan(seen).all(axis=(2, 3)).sum(axis=1)
    # A counter's own error, the days not seen, and the months not seen.
    variance = 0.02**2 + 0.1**2 * np.clip(1 / days_counted - 1 / 365, 0, None) + (0.01 * months_missing) ** 2
    return Stations(
        days=days,
        site=keys // 10_000,
        year=keys % 10_000,
        aadt=cells.sum(axis=3).mean(axis=(1, 2)),
        relative_error=np.sqrt(variance),
        pattern=pattern,
    )


def week_hours(days: Days, groups: Ints) -> Ints:
    """For each day, how many of the week's 168 hours its group has counted."""
    seen = pd.DataFrame(days.counted).groupby([groups, days.weekday]).any().sum(axis=1)
    return seen.groupby(level=0).sum().reindex(groups).to_numpy(dtype=np.int64)


def _is_whole(days: Days, groups: Ints) -> Flags:
    months = pd.Series(days.month).groupby(groups)
    long_enough = (months.transform("nunique") >= WHOLE_MONTHS) & (months.transform("size") >= WHOLE_DAYS)
    return long_enough.to_numpy() & (week_hours(days, groups) >= WHOLE_WEEK_HOURS)


def _ratio(seen: Floats, expected: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Seen over expected, summed where there is a count; NaN where there is none."""
    below = np.where(np.isnan(seen), 0, expected).sum(axis=axis, keepdims=True)
    above = np.nansum(seen, axis=axis, keepdims=True)
    return np.divide(above, below, out=np.full(below.shape, np.nan), where=below > 0)


def _filled(seen: Floats, pattern: Pattern) -> Floats:
    """Stations by month, weekday and hour, with the gaps filled."""
    usual = (
        pattern.seasons[:, :, None]
        * pattern.week
        * np.nan_to_num(_ratio(seen, pattern.seasons[:, :, None] * pattern.week, (1, 2, 3)))
    )
    months = np.ones((len(seen), 12, 1, 1))
    for _ in range(4):
        week = np.nan_to_num(_ratio(seen, usual * months, 1), nan=1)
        months = np.nan_to_num(_ratio(seen, usual * week, (2, 3)), nan=1)
    return np.where(np.isnan(seen), usual * week * months, seen)


def _usual_pattern(seen: Floats, cells: Floats) -> Pattern:
    own_weeks = cells.mean(axis=1)
    shares = own_weeks / own_weeks.sum(axis=2).mean(axis=1)[:, None, None]
    # A trace of the default keeps an hour that no station ever sees traffic in from dividing by zero.
    week = 0.999 * shares.mean(axis=0) + 0.001 * DEFAULT_PATTERN.week
    levels = _ratio(seen, own_weeks[:, None], 3)[..., 0]
    seasons = known_mean(levels)
    seasons = np.where(np.isnan(seasons), known_mean(seasons.T)[:, None], seasons)
    seasons = np.where(seasons > 0, seasons, DEFAULT_PATTERN.seasons)
    return replace(DEFAULT_PATTERN, week=week, seasons=seasons)


def _date_factors(days: Days, own_weeks: Floats, seasons: Floats) -> pd.DataFrame:
    """Each station is compared with its own week, so that the factors do not jump when one drops out."""
    dates, date = np.unique(days.date.astype(np.int64), return_inverse=True)
    by_date = pd.CategoricalIndex(pd.Categorical.from_codes(date, pd.Index(dates)))
    usual = pd.Series(seasons[days.month, days.weekday]).groupby(by_date).first()
    factors = {}
    for hour in range(24):
        own = own_weeks[days.site, days.weekday, hour]
        ratios = pd.Series(np.divide(days.hours[:, hour], own, out=np.full(own.shape, np.nan), where=own > 0))
        middle = ratios.groupby(by_date).median()
        for _ in range(2):
            middle += (ratios - middle.to_numpy()[date]).clip(-_MOST_PULL, _MOST_PULL).groupby(by_date).mean()
        stations = ratios.groupby(by_date).count()
        factors[hour] = (stations * middle.fillna(0) + _USUAL_WEIGHT * usual) / (stations + _USUAL_WEIGHT)
    return pd.DataFrame(factors).set_axis(pd.Index(dates))
