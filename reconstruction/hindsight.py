"""Read ahead, for studies of past days. Nothing here can be had from a live feed."""

from dataclasses import replace

import numpy as np

from reconstruction.observers import clock_hours
from roadnet.readings import ProbeSpeeds
from roadnet.support.arrays import Times

_LONGEST_GAP_HOURS = 0.6
_SLOWEST_KMH = 1.0


def speeds_in_hindsight(speeds: ProbeSpeeds, times: Times, slot_hours: float) -> ProbeSpeeds:
    """Give each slot the probe speed of its own time, though that was published later.

    A speed is taken to describe the reporting period that ended as it became available.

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
