"""Put time stamps on one local clock, and then on a grid of slots."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from roadnet.errors import Advice, InputError
from roadnet.support.arrays import Flags, Ints, Times

HOUR = np.timedelta64(3600, "s")
ASSUMED_SLOT_SECONDS = 300
# Only the first gaps decide the slot length, so that later rows cannot change it.
DECIDING_GAPS = 30
# A longer silence of every sensor, such as a night, is skipped instead of filled with empty slots.
LONGEST_FILLED_SECONDS = 3 * 3600
_USUAL_SLOTS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 90, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600])


def local_clock(rows: pd.DataFrame, time_zone: str | None) -> tuple[Times, Flags, list[str]]:
    """Local times, which of them the clock shows for the second time in autumn, and notes."""
    times = rows["time"].to_numpy(dtype="datetime64[s]", copy=True)
    offsets = rows["utc_offset"].to_numpy(dtype=float)
    second_pass = np.zeros(len(times), dtype=bool)
    zone = _zone(time_zone) if time_zone else None
    stated = np.flatnonzero(~np.isnan(offsets))
    if not len(stated):
        return times, second_pass, []
    utc = times[stated] - (offsets[stated] * 3600).astype("timedelta64[s]")
    order = np.argsort(utc, kind="stable")
    stated, utc, notes = stated[order], utc[order], []
    if zone:
        times[stated] = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None)
    elif not _is_one_clock(utc, offsets[stated]):
        times[stated] = utc + (times[stated[0]] - utc[0])
        notes = [f"The times mix time zones, and are all shown at UTC{offsets[stated[0]]:+g}."]
    elif not offsets[stated].any():
        note = "The times are in UTC and are shown so. Give the road's time zone for local hours."
        notes = [Advice(note, "time_zone")]
    latest = np.maximum.accumulate(times[stated])
    first_at_instant = np.searchsorted(utc, utc)
    second_pass[stated] = (first_at_instant > 0) & (times[stated] <= latest[first_at_instant - 1])
    return times, second_pass, notes


def may_be_clock_change(times: Times) -> Flags:
    """The small hours of a Sunday in the months when clocks are moved."""
    index = pd.DatetimeIndex(times)
    return np.asarray((index.day_of_week == 6) & index.month.isin([3, 4, 9, 10, 11]) & (index.hour < 4))


def first_gaps(times: Times, sensors: Ints) -> pd.DataFrame:
    """Each sensor's first gaps between readings, in `seconds`, earliest first."""
    seen = pd.DataFrame({"sensor": sensors, "at": times.astype(np.int64)}).sort_values("at", kind="stable")
    seen["seconds"] = seen.groupby("sensor")["at"].diff()
    return seen[seen["seconds"] > 0].groupby("sensor").head(DECIDING_GAPS)


def slot_seconds(gaps: pd.DataFrame) -> int | None:
    """The usual gap at the start of the file; None if no sensor has two readings."""
    if gaps.empty:
        return None
    early = gaps["seconds"][gaps["at"] <= gaps["at"].unique()[:DECIDING_GAPS][-1]].to_numpy()
    exact, times_seen = np.unique(early, return_counts=True)
    # Loggers stamp a reading some seconds early or late.
    nearest = _USUAL_SLOTS[np.abs(np.log(exact[:, None] / _USUAL_SLOTS)).argmin(axis=1)]
    steady = 3 * times_seen > 2 * len(early)
    lengths = np.where((np.abs(exact / nearest - 1) <= 0.15) & ~steady, nearest, exact)
    votes = pd.Series(times_seen).groupby(lengths).sum()
    # Where many readings are missing, the slot is a shorter gap that divides the commonest.
    commonest = votes.idxmax()
    divisors = votes[(commonest % votes.index == 0) & (4 * votes >= votes.max())]
    return int(divisors.index[0])


def on_grid(times: Times, slot: int) -> Times:
    """The nearest slot starts. Slots are counted from midnight, unless the first readings say otherwise."""
    seconds = times.astype(np.int64)
    phases = np.unique(seconds)[:DECIDING_GAPS] % slot
    origin = phases[0] if (phases == phases[0]).all() else 0
    return ((seconds - origin + (slot - 1) // 2) // slot * slot + origin).astype("datetime64[s]")


def filled(times: Times, slot: int) -> tuple[Times, Ints, Times]:
    """The distinct slots, how many slots each stands for with the gap after it, and where spring skips."""
    distinct = np.unique(times)
    steps = np.diff(distinct.astype(np.int64), append=distinct[-1].astype(np.int64) + slot)
    after = distinct + np.timedelta64(slot, "s")
    sprung = (steps == slot + 3600) & (after.astype(np.int64) % 3600 == 0) & may_be_clock_change(after)
    return distinct, np.where((steps <= LONGEST_FILLED_SECONDS) & ~sprung, steps // slot, 1), after[sprung]


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f"There is no time zone '{name}'. Name one like Europe/Paris.") from error


def _is_one_clock(utc: Times, offsets: np.ndarray) -> bool:
    """One place's offset moves by an hour at most, seldom, and at night or while nothing is recorded."""
    moved = np.flatnonzero(np.diff(offsets)) + 1
    local_hour = (utc[moved].astype(np.int64) / 3600 + offsets[moved]) % 24
    unnoticed = (local_hour >= 23) | (local_hour <= 4) | (utc[moved] - utc[moved - 1] > HOUR)
    return bool(np.ptp(offsets) <= 1 and unnoticed.all() and (np.diff(utc[moved]) > 24 * HOUR).all())
