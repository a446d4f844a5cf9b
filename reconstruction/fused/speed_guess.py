"""A first guess at every cell's speed: the probes', set right by the sensors' own."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from reconstruction.fused.feed import SPEED_RANGE_KMH, Feed, Memory
from reconstruction.fused.fields import arrival_shares, members, road_field, sketch
from reconstruction.fused.kriging import Kriging
from reconstruction.fused.layout import Layout
from reconstruction.neighbours import spread
from roadnet.support.arrays import Floats, filled

_REACH_KM = 2.5
_SWING_REACH_KM = 1.5
# A change in a probe speed of this share is as likely real as noise.
_REAL_CHANGE = 0.15
# How much of a slow spot's effect the mean speed of its segment has already taken up.
_IN_SEGMENT_MEAN = 0.5
_FASTEST = 1.5


@dataclass(frozen=True)
class SpeedSettings:
    """How far each source of speeds is trusted.

    Attributes
    ----------
    blur_km
        The distance over which one probe segment's speed fades into the next's.
    sensor_noise
        The variance of a sensor's speed that is its own, against that which it shares with its neighbours.
    """

    blur_km: float = 0.25
    sensor_noise: float = 1.0


class SpeedGuess:
    """Works in slowdowns: the log of free-flow speed over speed."""

    def __init__(self, layout: Layout, settings: SpeedSettings, noise: Floats) -> None:
        self._layout = layout
        self._blur = _blur(layout, settings.blur_km)
        field = road_field(layout, _REACH_KM)
        spots = np.hstack([field, sketch(members(layout.carriageway))])
        segments = members(layout.segment)
        spots -= _IN_SEGMENT_MEAN * (segments @ (segments.T @ spots / segments.sum(axis=0)[:, None]))
        own = settings.sensor_noise * noise**2
        self._offset = Kriging(layout, spots, level=0.25, nugget=settings.sensor_noise * np.maximum(noise, 1))
        self._swing = Kriging(layout, road_field(layout, _SWING_REACH_KM), level=0, nugget=own / 2)
        self._without_probes = Kriging(layout, field, level=0.5, nugget=own / 10)
        self._memory = Memory(len(layout.network) + len(layout.sensors))
        self._gaps = Memory(len(layout.sensors))

    def update(self, feed: Feed) -> Floats:
        """Take in the next slots, and return their slowdowns, slots by cells."""
        layout, sensors = self._layout, self._layout.sensors
        probed = spread(self._blur, probe_slowdown(layout, feed))
        sensed = np.log(layout.free_speed_kmh[sensors] / feed.speed_kmh(sensors, layout.width[sensors]))
        recent, settled = self._memory.update(feed.hours, np.hstack([probed, sensed]))

        size = probed.shape[1]
        change = probed - settled[:, :size]
        probed -= change * _REAL_CHANGE**2 / (change**2 + _REAL_CHANGE**2)
        recent_gap, settled_gap = self._gaps.update(feed.hours, sensed - probed[:, sensors])
        slowdown = probed + self._offset(settled_gap) + self._swing(recent_gap - settled_gap)
        if np.isnan(slowdown).any():
            slowdown = filled(slowdown, self._without_probes(recent[:, size:]))
        return slowdown.clip(-np.log(_FASTEST), np.log(layout.free_speed_kmh / SPEED_RANGE_KMH[0]))


def probe_slowdown(layout: Layout, feed: Feed) -> Floats:
    return np.log(layout.free_speed_kmh / feed.probe_kmh.clip(*SPEED_RANGE_KMH))


def _blur(layout: Layout, blur_km: float) -> csr_array:
    """Weights on each cell and on those next to it, by distance and by the traffic that they share."""
    network = layout.network
    touching = (arrival_shares(layout).multiply(network.splitting_ratios.T)).tocoo()
    km = (network.length_km[touching.row] + network.length_km[touching.col]) / 2
    upstream = csr_array((touching.data * np.exp(-km / blur_km), touching.coords), touching.shape)
    two_steps = upstream + upstream @ upstream
    return csr_array(eye_array(len(network)) + two_steps + two_steps.T)
