"""What a cell's correction may draw on: its first guess, and the sensors and probes around it."""

from dataclasses import dataclass

import numpy as np

from reconstruction.fused.feed import Feed, Memory
from reconstruction.fused.guess import Guess, to_levels
from reconstruction.fused.layout import SEGMENT_REACH_KM, SENSOR_REACH_KM, Layout
from reconstruction.fused.speed_guess import probe_slowdown
from roadnet.support.arrays import Floats, Ints, filled

_SENSORS_USED = 4
_SPANS = 3
_HARMONICS = 6
_WAVES = 64
_KNOTS = np.array([-0.1, 0.05, 0.2, 0.4, 0.7, 1.2, 1.9])
# A queue is taken to begin at three quarters of the free-flow speed, and to be whole at under half.
_QUEUE_SLOWDOWNS = (0.3, 0.8)
# One penalty serves all features, so each one's scale says how much it is expected to matter.
_OWN_SCALE, _FREE_FLOW_SCALE, _CURVE_SCALE, _CLOCK_SCALE = 3.0, 2.0, 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Signals:
    """All that the features are made of, with no gaps. Each array has one row a slot.

    `unrest` is how much the speeds around each cell differ, in space and from a while ago.
    """

    series: Floats
    clock: Floats
    unrest: Floats
    guess: Guess


class SignalFeed:
    """Follows the sensors' levels and the probes' slowdowns: as they are now, recent, and settled.

    The first guess stands in for what is missing, moved by `usual_miss` (sensors by flow and density).
    A sensor with no usual miss was not there to be learnt from, and is never used.
    """

    def __init__(self, layout: Layout, usual_miss: Floats) -> None:
        self._layout = layout
        self._unlearnt = np.isnan(usual_miss)
        self._usual_miss = filled(usual_miss, 0)
        self._memory = Memory(2 * len(layout.sensors) + len(layout.network))
        near = layout.near_segments.index
        self._next_segment = np.where(near[:, 1] >= 0, near[:, 1], layout.segment)

    def update(self, feed: Feed, guess: Guess) -> Signals:
        layout, slots = self._layout, len(feed.hours)
        read = to_levels(layout, feed.flow_vph, feed.density_vpkm)[:, layout.sensors]
        stand_in = guess.levels[:, layout.sensors] + self._usual_miss
        read = np.where(np.isnan(read) | self._unlearnt, stand_in, read)
        probed = filled(probe_slowdown(layout, feed), guess.slowdown)
        now = np.hstack([read.reshape(slots, -1), probed])
        recent, settled = self._memory.update(feed.hours, now)
        size = len(layout.network)
        return Signals(
            series=np.hstack([guess.levels.reshape(slots, -1), now, recent, settled]),
            clock=clock_terms(feed.hours),
            unrest=np.hypot(probed - settled[:, -size:], probed - probed[:, self._next_segment]),
            guess=guess,
        )


class Features:
    """Each cell's regressors, centred on the slots in which that cell was counted."""

    def __init__(self, layout: Layout, past: Signals, counted: list[Ints]) -> None:
        size, sensors, segments = len(layout.network), layout.near_sensors, layout.near_segments
        near = np.maximum(sensors.index[:, :_SENSORS_USED], 0)
        nearness = np.exp(-sensors.km[:, :_SENSORS_USED] / SENSOR_REACH_KM)
        now = np.hstack([2 * near, 2 * near + 1, 2 * len(layout.sensors) + np.maximum(segments.index, 0)])
        scale = np.hstack([nearness, nearness, np.exp(-segments.km / SEGMENT_REACH_KM)])
        stride = 2 * len(layout.sensors) + size
        own = np.arange(2 * size).reshape(size, 2)
        self._columns = np.hstack([own, *(2 * size + span * stride + now for span in range(_SPANS))])
        self._scale = np.hstack([np.full((size, 2), _OWN_SCALE), np.tile(scale, _SPANS)])
        self._centre = np.zeros(self._columns.shape)
        for cell, slots in enumerate(counted):
            if len(slots):
                self._centre[cell] = past.series[slots[:, None], self._columns[cell]].mean(axis=0)
        random = np.random.default_rng(0)
        self._directions = random.normal(size=(self._columns.shape[1] + 2 * _HARMONICS, _WAVES))
        self._phases = random.uniform(0, 2 * np.pi, _WAVES)

    def __call__(self, signals: Signals, slots: Ints, cells: Ints) -> tuple[Floats, Floats]:
        """One row for each pair of a slot and a cell; either may be a single one for all.

        Returns the features, and the regime: the first guess's flow level and slowdown, and how far
        the cell's surroundings are from their centre.
        """
        around = signals.series[slots[:, None], self._columns[cells]]
        around = (around - self._centre[cells]) * self._scale[cells]
        inputs = np.hstack([around, np.broadcast_to(signals.clock[slots], (len(around), 2 * _HARMONICS))])
        slowdown = signals.guess.slowdown[slots, cells][:, None]
        # Random Fourier features (Rahimi and Recht, 2007) bend the fit where the survey supports it.
        waves = np.cos((inputs @ self._directions + self._phases).astype(np.float32))
        features = np.hstack(
            [
                np.full_like(slowdown, _OWN_SCALE),
                inputs,
                np.interp(slowdown, _QUEUE_SLOWDOWNS, (_FREE_FLOW_SCALE, 0)) * around,
                slowdown_terms(slowdown),
                _CURVE_SCALE * np.sqrt(2 / _WAVES) * waves,
            ]
        )
        return features, np.column_stack(
            [around[:, 0] / _OWN_SCALE, slowdown, np.linalg.norm(around, axis=1)]
        )


def clock_terms(hours: Floats) -> Floats:
    """Slots by terms: harmonics of the day."""
    angles = hours[:, None] * np.arange(1, _HARMONICS + 1) * (2 * np.pi / 24)
    return _CLOCK_SCALE * np.hstack([np.sin(angles), np.cos(angles)])


def slowdown_terms(slowdown: Floats) -> Floats:
    """From a column of slowdowns to the terms of a piecewise-linear curve over them."""
    knots = np.arange(len(_KNOTS))
    return _CURVE_SCALE * np.maximum(1 - np.abs(np.interp(slowdown, _KNOTS, knots) - knots), 0)
