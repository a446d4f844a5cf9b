"""Find the spells of days in which a station counted too few, too many, or the opposite direction.

Traffic changes slowly, and a fault comes or goes overnight. So a mild spell needs a step at one end at least.
Sizes are logarithms: 0.29 is a quarter lost.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter

from flowmodel.health.expectation import OPENING_DAYS, Expectation, median, rolling_median
from flowmodel.health.faults import FaultKind
from flowmodel.hourly_counts import weekday_of
from roadnet.support.arrays import Flags, Floats, Ints, Times

_WEEK, _YEAR = 7, 364
# A day speaks for a fault from this size, plus so many times the station's daily scatter.
_TOLERATED, _SCATTERS, _LEAST_SCATTER = 0.1, 2.5, 0.06
_TOLERATED_ALONE = 0.27
# No one day says more than this, so a spell takes three days.
_MOST_A_DAY, _NEEDED = 2.5, 6.5
# The sizes of a spell that is reported, of one that needs no step, and of that step.
_MILD, _GRAVE, _STEP = 0.135, 0.4, 0.24
# How far a road's own level may move from its peers'; or with the seasons, if it has none.
_TREND, _TREND_ALONE, _TREND_DAYS = 0.1, 0.3, 121
# Steps out and back make a spell even where the trend hides it. Each is this many of the station's usual.
_PAIRED_STEP, _PAIRED_MEAN, _USUAL_STEPS, _PAIRED_DAYS = 0.15, 0.2, 3.0, (5, 75)
# What so many other stations did as well is traffic, up to this size.
_SHARED_BY, _SHARED_SHARE, _MOST_SHARED = 2, 0.08, 0.55
_DRIFT = 0.14
_MAD_TO_SD = 1.48

# A day is evidence of a swap if both fit the other's hours this much better. It takes three.
_SWAP_BETTER, _SWAP_NEEDED = np.log(2), 2.5
_DIRECTION = r"(?i)(:r|[\W_]+(?:[nsew]b?|[ab12]|in|out|(?:north|south|east|west|in|out)(?:bound)?))$"


@dataclass(frozen=True)
class Spell:
    """The `days` in which a `station` counted `factor` times what it should have."""

    station: int
    days: slice
    kind: FaultKind
    factor: float


def slow_trend(expectation: Expectation) -> Floats:
    """The slow change in each road's own traffic, from the days that look sound."""
    residuals, has_peers = expectation.residuals, expectation.has_peers
    sound = abs(rolling_median(residuals, 9)) < np.where(has_peers, 2 * _TREND, _GRAVE)
    most = np.where(has_peers, _TREND, _TREND_ALONE)
    return np.nan_to_num(rolling_median(np.where(sound, residuals, np.nan), _TREND_DAYS, 10)).clip(
        -most, most
    )


def miscounts(expectation: Expectation, trend: Floats) -> Iterator[Spell]:
    """The spells of every station, given its `slow_trend`."""
    residuals = expectation.residuals - trend
    scatter = _MAD_TO_SD * median(abs(residuals - rolling_median(residuals, 15)))[:, None]
    tolerated = np.where(expectation.has_peers, _TOLERATED, _TOLERATED_ALONE) + _SCATTERS * scatter
    with_peers = np.where(expectation.has_peers, expectation.residuals, np.nan)
    paired = np.array([_between_steps(row) for row in with_peers])
    for sign in (-1, 1):
        sizes, flags = sign * residuals, paired == sign
        evidence = ((sizes - tolerated) / np.hypot(scatter, _LEAST_SCATTER)).clip(-_MOST_A_DAY, _MOST_A_DAY)
        for station, start, end in spells_of(likeliest_spells(evidence, _NEEDED)):
            if _stands_out(sizes[station], start, end, scatter[station, 0]):
                flags[station, _onset(sizes[station], start, end) : end] = True
        for station, start, end in spells_of(flags):
            if _is_shared(sizes, station, start, end) or _is_yearly(sizes[station], start, end, expectation):
                continue
            inside = _known(residuals[station, start:end])
            if _growth(sign * inside) > _DRIFT:
                yield Spell(station, slice(start, end), FaultKind.DRIFTING, float(np.exp(inside).mean()))
            else:
                factor = float(np.exp(np.median(inside)))
                yield Spell(
                    station, slice(start, end), FaultKind.LOW if factor < 1 else FaultKind.HIGH, factor
                )


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _stands_out(sizes: Floats, start: int, end: int, scatter: float) -> bool:
    before, inside, after = map(_known, np.split(sizes, [start, end]))
    size, first, last = np.median(inside), np.median(inside[:_WEEK]), np.median(inside[-_WEEK:])
    step = np.fmax(first - median(before[-_WEEK:]), last - median(after[:_WEEK]))
    return bool(size >= _MILD + _SCATTERS * scatter and (max(size, last) >= _GRAVE or step >= _STEP))


def _growth(sizes: Floats) -> float:
    """From the first third of a spell to its last, if the middle lies well between them; else 0."""
    if len(sizes) < _WEEK:
        return 0
    first, middle, last = map(np.median, np.array_split(sizes, 3))
    return float(last - first) if min(middle - first, last - middle) > (last - first) / 6 else 0


def _onset(sizes: Floats, start: int, end: int) -> int:
    """A drift began before it was large enough to notice."""
    if _growth(_known(sizes[start:end])) < _DRIFT / 2:
        return start
    earlier = np.nan_to_num(sizes[max(2 * start - end, 0) : start][::-1] - _MILD / 2)
    return start - int(np.r_[0, earlier.cumsum()].argmax())


def _between_steps(residuals: Floats) -> Ints:
    """For one station: -1 on the days between a step down and a step back, and 1 for the reverse."""
    signs, days = np.zeros(len(residuals), dtype=np.int64), np.flatnonzero(~np.isnan(residuals))
    if len(days) < 3 * _WEEK:
        return signs
    smooth = median_filter(residuals[days], 5, mode="mirror")
    weeks = sliding_window_view(smooth, _WEEK).mean(axis=1)
    steps = np.pad(weeks[_WEEK:] - weeks[:-_WEEK], (_WEEK, _WEEK - 1))
    sizes = abs(steps)
    least = max(_PAIRED_STEP, _USUAL_STEPS * _MAD_TO_SD * float(np.median(sizes)))
    peaks = np.flatnonzero((sizes == maximum_filter1d(sizes, _WEEK)) & (sizes > least))
    for out in peaks:
        sign = np.sign(steps[out])
        for back in peaks[(peaks >= out + _PAIRED_DAYS[0]) & (peaks < out + _PAIRED_DAYS[1])]:
            depth = sign * (smooth[out:back] - np.linspace(weeks[out - _WEEK], weeks[back], back - out))
            if (
                sign * steps[back] < 0
                and min((sizes[out] + sizes[back]) / 2, 1.1 * np.median(depth)) > _PAIRED_MEAN
                and np.quantile(depth, 0.1) > _PAIRED_MEAN / 2
                # The sound days between two faults also lie between two steps.
                and sign * np.median(smooth[out:back]) > _TREND
            ):
                signs[days[out] : days[back - 1] + 1] = sign
    return signs


def _is_shared(sizes: Floats, station: int, start: int, end: int) -> bool:
    """A school break empties some roads more than the rest, and all of those on the same days."""
    inside = median(sizes[:, start:end])
    if inside[station] > _MOST_SHARED:
        return False
    around = np.fmax(median(sizes[:, max(start - _WEEK, 0) : start]), median(sizes[:, end : end + _WEEK]))
    alike: Flags = np.minimum(inside, inside - around) > max(inside[station] / 2, _MILD)
    alike[station] = False
    return bool(alike.sum() >= max(_SHARED_BY, _SHARED_SHARE * (~np.isnan(inside)).sum()))


def _is_yearly(sizes: Floats, start: int, end: int, expectation: Expectation) -> bool:
    """What a road also did a year before or after, and not in between, is its season."""
    dates, size = expectation.dates, median(sizes[start:end])
    for shift in np.array([-_YEAR, _YEAR], dtype="timedelta64[D]"):
        first, last = np.searchsorted(dates, dates[[start, end - 1]] + shift)
        if (last < start or first > end) and 0.6 * size < median(sizes[first:last]) < size / 0.6:
            return True
    return False


def opposite_sites(sites: pd.DataFrame) -> list[tuple[int, int]]:
    """Pairs of rows that may be one road's two directions: by their station, their point or their ids."""
    points = sites["lat"].astype("str") + " " + sites["lon"].astype("str")
    keys = (
        sites["station"].mask(sites["station"] == ""),
        points.mask(sites["lat"].isna()),
        sites["site"].str.replace(_DIRECTION, "", regex=True),
    )
    return [
        (rows[0], rows[1]) for key in keys for rows in key.groupby(key).indices.values() if len(rows) == 2
    ]


def swaps(hours: Floats, dates: Times, pairs: list[tuple[int, int]]) -> Iterator[Spell]:
    """The spells of both sites, where each counted the hours that the other did in their first weeks."""
    weekend = weekday_of(dates) >= 5
    for pair in np.unique(np.sort(np.reshape(pairs, (-1, 2))), axis=0):
        both = hours[pair] + 0 * hours[pair[::-1]]
        counted = ~np.isnan(both[0]).all(axis=1)
        opening = counted & (counted.cumsum() <= OPENING_DAYS)
        kinds = [median(both[:, opening & (weekend == kind)], axis=1) for kind in (False, True)]
        usual = np.stack(kinds, axis=1)[:, weekend.astype(int)]
        # Square roots give every hour the same chance scatter, which is the floor of a misfit.
        own, other = (
            np.nansum((np.sqrt(both) - np.sqrt(it)) ** 2 + 0.25, axis=2) + 1 for it in (usual, usual[::-1])
        )
        # Directions look alike at weekends, so such a day says little either way.
        better = np.log(own / other).min(axis=0)
        evidence = np.where(counted, better / _SWAP_BETTER - np.where(better > 0, 0.25, 0.1), np.nan).clip(
            -1, 1
        )
        for _, start, end in spells_of(likeliest_spells(evidence[None], _SWAP_NEEDED)):
            totals = np.nansum(both[:, start:end], axis=(1, 2))
            if np.median(better[start:end][counted[start:end]]) > _SWAP_BETTER and totals.all():
                for station, factor in zip(pair, totals / totals[::-1], strict=True):
                    yield Spell(station, slice(start, end), FaultKind.SWAPPED, float(factor))


def likeliest_spells(evidence: Floats, needed: float) -> Flags:
    """Flag the days, in stations by days, that gather the most evidence when each spell costs `needed`.

    This is the Viterbi path of two states. A day with NaN joins a spell only between two of its days.
    """
    gains = np.nan_to_num(evidence, nan=-1e-9).T
    # How much better the best path that ends in a spell is than the best that does not.
    lead, leads = np.full(len(evidence), -needed), np.empty(gains.shape)
    for day, gain in enumerate(gains):
        leads[day] = lead = lead.clip(-needed, 0) + gain
    inside, flags = np.zeros(len(evidence), dtype=bool), np.empty(gains.shape, dtype=bool)
    for day in reversed(range(len(gains))):
        flags[day] = inside = leads[day] > np.where(inside, -needed, 0)
    return flags.T


def spells_of(flags: Flags) -> Ints:
    """A row for each unbroken run in stations by days: its station, its first day, and the day after it."""
    station, day = np.nonzero(np.diff(flags, axis=1, prepend=False, append=False))
    return np.column_stack([station[::2], day[::2], day[1::2]])
