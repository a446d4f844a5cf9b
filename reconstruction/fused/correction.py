"""What history teaches about each counted cell: how it differs from the first guess, and when."""

from dataclasses import dataclass

import numpy as np

from reconstruction.fused import regression
from reconstruction.fused.feed import Feed, memory
from reconstruction.fused.first_guess import Guess, probe_slowdown, sensor_levels
from reconstruction.fused.layout import SEGMENT_REACH_KM, SENSOR_REACH_KM, SensorLayout
from reconstruction.fused.regression import Terms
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
_FLOW_SCALE, _PROBE_SCALE, _FREE_FLOW_SCALE, _CURVE_SCALE, _CLOCK_SCALE = 1.5, 0.5, 2.0, 0.5, 0.1
# Of the guess on the cell itself: flow, density and slowdown.
_OWN_SCALES = (3.0, 3.0, 2.0)
_RIM_SHARE, _BEYOND_SEEN = 0.005, 1.1
_MOST_SENSOR_ROWS = 500
_PAIRS_AT_ONCE = 1000

# A survey of this length is half trusted.
_HALF_TRUSTED_HOURS = 1.0
# So are its lessons this far beyond what it saw, on each of the three measures of the regime.
_REGIME_REACH = np.array([0.5, 0.5, 1.0])
# The largest miss in level that an hour's survey may teach. A larger one was more likely an incident.
_LARGEST_LESSON = 0.3
_SEEN_QUANTILES = (0.01, 0.99)


@dataclass(frozen=True, eq=False)
class Signals:
    """What the features are made of, with no gaps. `series` has one column a slot; the rest, one row.

    `unrest` is how much the speeds around each cell differ, in space and from a while ago.
    """

    series: Terms
    clock: Floats
    unrest: Floats
    guess: Guess


class SignalFeed:
    """Follows the sensors' levels and the probes' slowdowns: as they are now, recent, and settled.

    The first guess stands in for what is missing, moved by `usual_miss` (sensors by flow and density).
    A sensor with no usual miss was not there to be learnt from, and is never used.
    """

    def __init__(self, layout: SensorLayout, usual_miss: Floats) -> None:
        self._layout = layout
        self._unlearnt = np.isnan(usual_miss)
        self._usual_miss = filled(usual_miss, 0)
        self._memory = memory()
        near = layout.near_segments.index
        self._next_segment = np.where(near[:, 1] >= 0, near[:, 1], layout.segment)

    def update(self, feed: Feed, guess: Guess) -> Signals:
        layout, slots = self._layout, len(feed.hours)
        read = sensor_levels(layout, feed)
        stand_in = guess.levels[:, layout.sensors] + self._usual_miss
        read = np.where(np.isnan(read) | self._unlearnt, stand_in, read)
        probed = filled(probe_slowdown(layout, feed), guess.slowdown)
        now = np.hstack([read.reshape(slots, -1), probed])
        recent, settled = self._memory(feed.hours, now)
        size = len(layout.network)
        return Signals(
            series=np.vstack(
                [guess.levels.reshape(slots, -1).T, guess.slowdown.T, now.T, recent.T, settled.T],
                dtype=np.float32,
            ),
            clock=clock_terms(feed.hours),
            unrest=np.hypot(probed - settled[:, -size:], probed - probed[:, self._next_segment]),
            guess=guess,
        )


class Features:
    """Each cell's regressors, centred on the slots in which that cell was counted."""

    def __init__(self, layout: SensorLayout) -> None:
        size, sensors, segments = len(layout.network), layout.near_sensors, layout.near_segments
        near = np.maximum(sensors.index[:, :_SENSORS_USED], 0)
        nearness = np.exp(-sensors.km[:, :_SENSORS_USED] / SENSOR_REACH_KM)
        now = np.hstack([2 * near, 2 * near + 1, 2 * len(layout.sensors) + np.maximum(segments.index, 0)])
        scale = np.hstack(
            [_FLOW_SCALE * nearness, nearness, _PROBE_SCALE * np.exp(-segments.km / SEGMENT_REACH_KM)]
        )
        stride = 2 * len(layout.sensors) + size
        own = np.c_[np.arange(2 * size).reshape(size, 2), 2 * size + np.arange(size)]
        self._series = np.hstack([own, *(3 * size + span * stride + now for span in range(_SPANS))])
        self._scale = np.hstack([np.tile(_OWN_SCALES, (size, 1)), np.tile(scale, _SPANS)], dtype=np.float32)[
            ..., None
        ]
        self._centre, self._least, self._most = np.zeros((3, *self._scale.shape), dtype=np.float32)
        random = np.random.default_rng(0)
        self._directions = random.normal(size=(_WAVES, self._series.shape[1] + 2 * _HARMONICS)).astype(
            np.float32
        )
        self._phases = random.uniform(0, 2 * np.pi, (_WAVES, 1)).astype(np.float32)

    def learn(self, past: Signals, slots: Ints, cell: int) -> tuple[Terms, Terms]:
        """Note the middle and the range of a cell's surroundings in some slots, and return as a call does."""
        around = past.series[self._series[cell]].take(slots, axis=1)
        self._centre[cell] = centre = around.mean(axis=1, keepdims=True)
        ordered, rim = np.sort(around - centre) * self._scale[cell], int(_RIM_SHARE * around.shape[1])
        self._least[cell], self._most[cell] = _BEYOND_SEEN * ordered[:, [rim, -rim - 1]].T[..., None]
        features, regime = self._terms(around[None], past.clock[slots], np.array([cell]))
        return features[0], regime[0]

    def __call__(self, signals: Signals, cells: Ints) -> tuple[Terms, Terms]:
        """Return the features and the regime, each as cells by terms by slots.

        The regime is the first guess's flow level and slowdown, and how far the cell's surroundings are
        from their centre.
        """
        return self._terms(signals.series[self._series[cells]], signals.clock, cells)

    def _terms(self, series: Terms, clock: Floats, cells: Ints) -> tuple[Terms, Terms]:
        around, slowdown = (series - self._centre[cells]) * self._scale[cells], series[:, 2]
        regime = np.stack(
            [around[:, 0] / _OWN_SCALES[0], slowdown, np.sqrt(np.einsum("cts,cts->cs", around, around))],
            axis=1,
        )
        # A straight line fitted to the history is not followed far beyond it.
        around = np.minimum(np.maximum(around, self._least[cells]), self._most[cells])
        clock = np.broadcast_to(clock.T, (len(cells), *clock.T.shape))
        inputs = np.concatenate([around, clock], axis=1, dtype=np.float32)
        # Random Fourier features (Rahimi and Recht, 2007) bend the fit where the survey supports it.
        waves = np.cos(self._directions @ inputs + self._phases)
        free = np.interp(slowdown, _QUEUE_SLOWDOWNS, (_FREE_FLOW_SCALE, 0)).astype(np.float32)[:, None]
        terms = [
            np.full_like(free, _OWN_SCALES[0]),
            inputs,
            free * around,
            slowdown_terms(slowdown).swapaxes(0, 1),
            _CURVE_SCALE * (2 / _WAVES) ** 0.5 * waves,
        ]
        return np.concatenate(terms, axis=1), regime


def clock_terms(hours: Floats) -> Floats:
    """Slots by terms: harmonics of the day."""
    angles = hours[:, None] * np.arange(1, _HARMONICS + 1) * (2 * np.pi / 24)
    return _CLOCK_SCALE * np.hstack([np.sin(angles), np.cos(angles)])


def slowdown_terms(slowdown: Terms) -> Terms:
    """The terms of a piecewise-linear curve over slowdowns, along a new first axis."""
    return _CURVE_SCALE * regression.hats(slowdown, _KNOTS)


class Correction:
    """A ridge regression for each cell, of the first guess's misses in flow and density level.

    It fades out in traffic unlike any that the cell was counted in, which leaves the first guess.

    Attributes
    ----------
    held_out
        The misses that remain, slots by cells by the two levels, in stretches that the fit did not see.
    """

    def __init__(
        self, layout: SensorLayout, past: Signals, misses: Floats, slot_hours: float, progress: Progress
    ) -> None:
        known = ~np.isnan(misses[..., 0])
        self._cells = np.flatnonzero(known.sum(axis=0) >= regression.FEWEST_ROWS)
        self._features = Features(layout)
        hours = known[:, self._cells].sum(axis=0) * slot_hours
        self._most_trust = hours**2 / (hours**2 + _HALF_TRUSTED_HOURS**2)
        self.held_out = np.full(misses.shape, np.nan)

        coefficients, seen = [], []
        for done, cell in enumerate(self._cells.tolist()):
            if done % 20 == 0:
                progress(done / len(self._cells), "Learning from the history")
            # A sensor's own correction serves only while it is silent.
            most = _MOST_SENSOR_ROWS if cell in layout.sensors else regression.MOST_ROWS
            slots = regression.spread_out(np.flatnonzero(known[:, cell]), most)
            largest = _LARGEST_LESSON * np.sqrt(hours[done])
            targets = regression.with_density(misses[slots, cell]).clip(-largest, largest)
            weights = regression.row_weights(past.guess.levels[slots, cell, 1], hours[done] / len(slots))
            features, regimes = self._features.learn(past, slots, cell)
            fitted, predicted = regression.fit(features.T, targets, weights)
            coefficients.append(fitted.T)
            self.held_out[slots, cell] = misses[slots, cell] - predicted
            seen.append(np.quantile(regimes, _SEEN_QUANTILES, axis=1))
        self._coefficients = np.array(coefficients, dtype=np.float32)
        self._seen = np.reshape(seen, (-1, 2, len(_REGIME_REACH), 1))

    def __call__(self, now: Signals) -> tuple[Floats, Floats]:
        """Each cell's corrected levels in each slot, and how far the correction was trusted, from 0 to 1."""
        levels, trust = now.guess.levels.copy(), np.zeros(now.unrest.shape)
        at_once = _PAIRS_AT_ONCE // len(levels) + 1
        for first in range(0, len(self._cells), at_once):
            part = slice(first, first + at_once)
            cells, seen = self._cells[part], self._seen[part]
            features, regime = self._features(now, cells)
            beyond = (regime - regime.clip(seen[:, 0], seen[:, 1])) / _REGIME_REACH[:, None]
            trust[:, cells] = self._most_trust[part] * np.exp2(-(beyond**2).sum(axis=1)).T
            levels[:, cells] += trust[:, cells, None] * (self._coefficients[part] @ features).transpose(
                2, 0, 1
            )
        return levels, trust
