"""Line up probe speeds with the detectors' slots: where only the probes ran, and after the fact."""

from dataclasses import replace

import numpy as np

from reconstruction.errors import at_times
from roadnet.readings import ProbeSpeeds, Readings, clock_hours
from roadnet.support.arrays import Times

# Speeds further apart than this say nothing of the time between them.
_LONGEST_PERIOD = np.timedelta64(1, "h")
# A speed file may run on for months after the detectors' ends.
_LONGEST_AFTER = np.timedelta64(7, "D")

_LONGEST_GAP_HOURS = 0.6
_SLOWEST_KMH = 1.0


def with_probed_slots(
    readings: Readings, speeds: ProbeSpeeds | None, since: np.datetime64 | None = None
) -> Readings:
    """The readings, with an empty slot wherever the probe feed ran and no detector reported.

    Parameters
    ----------
    readings, speeds
        The recording. Slots are added up to a week after the last reading.
    since
        None is added before this time, or before the first reading.
    """
    if speeds is None or not len(readings.times):
        return readings
    times, published = readings.times, speeds.times[~np.isnan(speeds.speed_kmh).all(axis=1)]
    if len(published) < 2:
        return readings
    slot = np.timedelta64(round(readings.slot_hours * 3_600_000), "ms")
    # Each gap is filled in step with the reading before it.
    ends = np.r_[times[1:], times[-1] + _LONGEST_AFTER].clip(None, published[-1])
    room = np.maximum(np.ceil((ends - times) / slot - 0.5).astype(np.int64) - 1, 0)
    steps = 1 + np.arange(room.sum()) - np.repeat(room.cumsum() - room, room)
    missing = (np.repeat(times, room) + steps * slot).astype(times.dtype)
    after = np.searchsorted(published, missing, side="right")
    running = (after > 0) & (published[after] - published[after - 1] <= _LONGEST_PERIOD)
    missing = missing[running & (missing >= (times[0] if since is None else since))]
    return at_times(readings, np.union1d(times, missing)) if len(missing) else readings


def speeds_in_hindsight(speeds: ProbeSpeeds, times: Times, slot_hours: float) -> ProbeSpeeds:
    """Give each slot the probe speed of its own time, though that was published later.

    A speed is taken to describe the reporting period that ended as it became available. This reads ahead,
    which a live feed cannot.

    Parameters
    ----------
    speeds
        As they were published.
    times, slot_hours
        The slots' starts, and their length.
    """
    published, middles = clock_hours(speeds.times), clock_hours(times) + slot_hours / 2
    retimed = np.full((len(times), len(speeds.segments)), np.nan)
    for segment, speed in enumerate(speeds.speed_kmh.T):
        given = ~np.isnan(speed)
        if not given.any():
            continue
        hours = published[given]
        period = min(np.median(np.diff(hours)), _LONGEST_GAP_HOURS) if len(hours) > 1 else slot_hours
        hours = hours - period / 2
        ends = np.r_[-np.inf, hours, np.inf]
        after = np.searchsorted(ends, middles)
        since, until = middles - ends[after - 1], ends[after] - middles
        # No line is drawn across a gap in the feed: the slots at its edges take the nearer speed.
        across = since + until > _LONGEST_GAP_HOURS + period
        at = np.where(across, np.where(since < until, ends[after - 1], ends[after]), middles)
        between = np.exp(np.interp(at, hours, np.log(np.maximum(speed[given], _SLOWEST_KMH))))
        retimed[:, segment] = np.where(across & (np.minimum(since, until) > period), np.nan, between)
    return replace(speeds, times=times, speed_kmh=retimed)
