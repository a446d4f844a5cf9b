"""What history teaches about each counted cell: how it differs from the first guess, and when."""

from dataclasses import dataclass

import numpy as np

from reconstruction.fused import regression
from reconstruction.fused.feed import Feed, Memory
from reconstruction.fused.first_guess import Guess, probe_slowdown, to_levels
from reconstruction.fused.layout import SEGMENT_REACH_KM, SENSOR_REACH_KM, Layout
from roadnet.support.arrays import Floats, Ints, filled
from roadnet.support.progress import Progress

_SENSORS_USED = 4
_SPANS = 3
_HARMONICS = 6
_WAVES = 64
_KNOTS = np.array([-0.1, 0.05, 0.2, 0.4, 0.7, 1.2, 1.9])
# A queue is taken to begin at three quarters of the free-flow speed, and to be whole at under half.
_QUEUE_SLOWDOWNS = (0.3, 0.8)
# One penalty serves all features, so each one's scale says how much it is expected to matter.
_OWN_SCALE, _FREE_FLOW_SCALE, _CURVE_SCALE, _CLOCK_SCALE = 3.0, 2.0, 0.5, 0.1

# A survey of this length is half trusted.
_HALF_TRUSTED_HOURS = 1.0
# So are its lessons this far beyond what it saw, on each of the three measures of the regime.
_REGIME_REACH = np.array([0.5, 0.5, 1.0])
# The largest miss in level that an hour's survey may teach. A larger one was more likely an incident.
_LARGEST_LESSON = 0.3
_SEEN_QUANTILES = (0.01, 0.99)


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


class Correction:
    """A ridge regression for each cell, of the first guess's misses in flow and density level.

    It fades out in traffic unlike any that the cell was counted in, which leaves the first guess.

    Attributes
    ----------
    held_out
        The misses that remain, slots by cells by the two levels, in stretches that the fit did not see.
    """

    def __init__(
        self, layout: Layout, past: Signals, misses: Floats, slot_hours: float, progress: Progress
    ) -> None:
        size = len(layout.network)
        known = ~np.isnan(misses[..., 0])
        counted = [regression.spread_out(np.flatnonzero(known[:, cell])) for cell in range(size)]
        self._cells = np.flatnonzero([len(slots) for slots in counted])
        self._features = Features(layout, past, counted)
        hours = known[:, self._cells].sum(axis=0) * slot_hours
        self._most_trust = hours**2 / (hours**2 + _HALF_TRUSTED_HOURS**2)
        self.held_out = np.full(misses.shape, np.nan)

        coefficients, seen = [], []
        for done, cell in enumerate(self._cells):
            if done % 20 == 0:
                progress(done / len(self._cells), "Learning from the history")
            slots = counted[cell]
            # Where only flow was counted, density is taken to follow it; its level moves half as much.
            targets = filled(misses[slots, cell], misses[slots, cell, :1] / 2)
            largest = _LARGEST_LESSON * np.sqrt(hours[done])
            targets = targets.clip(-largest, largest)
            weights = regression.row_weights(past.guess.levels[slots, cell, 1], hours[done] / len(slots))
            features, regimes = self._features(past, slots, np.array([cell]))
            fitted, predicted = regression.fit(features, targets, weights)
            coefficients.append(fitted)
            self.held_out[slots, cell] = misses[slots, cell] - predicted
            seen.append(np.quantile(regimes, _SEEN_QUANTILES, axis=0))
        self._coefficients = np.array(coefficients)
        self._seen = np.reshape(seen, (-1, 2, len(_REGIME_REACH)))

    def __call__(self, now: Signals) -> tuple[Floats, Floats]:
        """For one slot: each cell's corrected levels, and how far the correction was trusted, from 0 to 1."""
        levels, cells = now.guess.levels[0].copy(), self._cells
        trust = np.zeros(len(levels))
        if len(cells):
            features, regime = self._features(now, np.array([0]), cells)
            beyond = (regime - regime.clip(self._seen[:, 0], self._seen[:, 1])) / _REGIME_REACH
            trust[cells] = self._most_trust * 0.5 ** (beyond**2).sum(axis=1)
            levels[cells] += trust[cells, None] * (features[:, None] @ self._coefficients)[:, 0]
        return levels, trust
