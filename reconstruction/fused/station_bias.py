"""What a history teaches about each counted cell: how its readings differ from the road's state, and when."""

from dataclasses import dataclass

import numpy as np

from reconstruction.fused import regression
from reconstruction.fused.levels import DENSITY, FLOW, to_levels
from reconstruction.fused.neighbourhoods import SEGMENT_REACH_KM, SENSOR_REACH_KM, SensorLayout
from reconstruction.fused.regression import Terms
from reconstruction.fused.road_state import RoadState
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.signals import NOW, RECENT, SETTLED, Signals
from roadnet.support.arrays import Floats, Ints, filled, known_mean
from roadnet.support.progress import Progress

_SENSORS_USED = 3
_SPANS = [NOW, RECENT, SETTLED]
_HARMONICS = 3
# The work grows as the cube of the terms, so a network of over this many cells has fewer bends.
_BENDS, _FEWER_BENDS, _MANY_CELLS = 128, 32, 300
_KNOTS = np.array([-0.1, 0.05, 0.2, 0.4, 0.7, 1.2, 1.9])
# A queue is taken to begin at three quarters of the free-flow speed, and to be whole at under half.
_QUEUE_SLOWDOWNS = (0.3, 0.8)
# One penalty serves all terms, so each one's scale says how much it is expected to matter.
_OWN_SCALE, _FLOW_SCALE, _PROBE_SCALE, _FREE_FLOW_SCALE, _CURVE_SCALE = 2.0, 1.5, 0.5, 2.0, 0.5
_RIM_SHARE = 0.01
_MOST_SENSOR_ROWS = 500
_PAIRS_AT_ONCE = 1000

# A survey of this length is half trusted.
_HALF_TRUSTED_HOURS = 1.0
# So are its lessons this far beyond what it saw, in flow level or in slowdown.
_REGIME_REACH = 0.7
# The largest miss in level that an hour's survey may teach. A larger one was more likely an incident.
_LARGEST_LESSON = 0.3


class StationBias:
    """A ridge regression for each counted cell, of the road state's misses in flow and density level.

    It fades out in traffic unlike any that the cell was counted in, which leaves the road's state.

    Attributes
    ----------
    held_out
        The misses that remain, slots by cells by the two levels, in stretches that the fit did not see.
    """

    def __init__(
        self,
        layout: SensorLayout,
        past: Signals,
        road: RoadState,
        clues: Terms,
        misses: Floats,
        *,
        settings: FusedSettings,
        slot_hours: float,
        progress: Progress,
    ) -> None:
        known = ~np.isnan(misses[..., FLOW])
        self._cells = np.flatnonzero(known.sum(axis=0) >= regression.FEWEST_ROWS)
        self._features = _Features(layout, settings, known_mean(misses[:, layout.sensors]), len(clues))
        hours = known[:, self._cells].sum(axis=0) * slot_hours
        self._most_trust = hours**2 / (hours**2 + _HALF_TRUSTED_HOURS**2)
        self.held_out = np.full(misses.shape, np.nan)

        inputs, coefficients, seen = self._features.inputs(past, road, clues), [], []
        for done, cell in enumerate(self._cells.tolist()):
            if done % 20 == 0:
                progress(done / len(self._cells), "Learning from the history")
            # A sensor's own bias serves only while it is silent.
            most = _MOST_SENSOR_ROWS if cell in layout.sensors else regression.MOST_ROWS
            slots = regression.spread_out(np.flatnonzero(known[:, cell]), most)
            largest = _LARGEST_LESSON * np.sqrt(hours[done])
            targets = regression.with_density(misses[slots, cell]).clip(-largest, largest)
            weights = regression.row_weights(road.levels[slots, cell, DENSITY], hours[done] / len(slots))
            features, regimes = self._features.learn(inputs, slots, cell)
            fitted, predicted = regression.fit(features.T, targets, settings.bias_size**2 * weights)
            coefficients.append(fitted.T)
            self.held_out[slots, cell] = misses[slots, cell] - predicted
            seen.append(np.quantile(regimes, (_RIM_SHARE, 1 - _RIM_SHARE), axis=1))
        self._coefficients = np.array(coefficients, dtype=np.float32)
        self._seen = np.reshape(seen, (-1, 2, 2, 1))

    def __call__(self, signals: Signals, road: RoadState, clues: Terms) -> tuple[Floats, Floats]:
        """The levels that each cell's detector would read, and the trust in its bias, from 0 to 1."""
        inputs = self._features.inputs(signals, road, clues)
        levels, trust = road.levels.copy(), np.zeros(road.slowdown.shape)
        at_once = _PAIRS_AT_ONCE // len(levels) + 1
        for first in range(0, len(self._cells), at_once):
            part = slice(first, first + at_once)
            cells, seen = self._cells[part], self._seen[part]
            features, regime = self._features(inputs, cells)
            beyond = (regime - regime.clip(seen[:, 0], seen[:, 1])) / _REGIME_REACH
            trust[:, cells] = self._most_trust[part] * np.exp2(-(beyond**2).sum(axis=1)).T
            bias = (self._coefficients[part] @ features).transpose(2, 0, 1)
            levels[:, cells] += trust[:, cells, None] * bias
        return levels, trust


@dataclass(frozen=True, eq=False)
class _Inputs:
    """What the features are made of, with no gaps, and one column a slot."""

    series: Terms
    clock: Terms


class _Features:
    """Each cell's regressors: its state and clues, the sensors and probes near it, and the time of day.

    The road's state stands in for a silent sensor, moved by its `usual_miss` (sensors by the two levels).
    A sensor with no usual miss was not there to be learnt from, and is never used.
    """

    def __init__(self, layout: SensorLayout, settings: FusedSettings, usual_miss: Floats, clues: int) -> None:
        self._layout, self._settings, self._usual_miss = layout, settings, usual_miss
        size, sensors, segments = len(layout.network), layout.near_sensors, layout.near_segments
        near = np.maximum(sensors.index[:, :_SENSORS_USED], 0)
        nearness = np.exp(-sensors.km[:, :_SENSORS_USED] / SENSOR_REACH_KM)
        around = np.hstack([2 * near, 2 * near + 1, 2 * len(layout.sensors) + np.maximum(segments.index, 0)])
        scale = np.hstack(
            [_FLOW_SCALE * nearness, nearness, _PROBE_SCALE * np.exp(-segments.km / SEGMENT_REACH_KM)]
        )
        own, stride = np.arange((3 + clues) * size).reshape(-1, size).T, 2 * len(layout.sensors) + size
        self._rows = np.hstack([own, *(own.size + span * stride + around for span in range(len(_SPANS)))])
        self._scale = np.hstack(
            [np.full((size, 3), _OWN_SCALE), np.ones((size, clues)), *[scale] * len(_SPANS)], dtype=np.float32
        )[..., None]
        self._centre, self._least, self._most = np.zeros((3, *self._scale.shape), dtype=np.float32)
        random, bends = np.random.default_rng(0), _BENDS if size <= _MANY_CELLS else _FEWER_BENDS
        self._directions = random.standard_normal((bends, self._rows.shape[1] + 2 * _HARMONICS), np.float32)
        self._phases = random.uniform(0, 2 * np.pi, (bends, 1)).astype(np.float32)

    def inputs(self, signals: Signals, road: RoadState, clues: Terms) -> _Inputs:
        sensors = self._layout.sensors
        read = to_levels(signals.flow_vph[_SPANS], signals.density_vpkm[_SPANS], self._layout.width[sensors])
        stand_in = road.levels[:, sensors] + filled(self._usual_miss, 0)
        read = np.where(np.isnan(read + self._usual_miss), stand_in, read).reshape(*read.shape[:2], -1)
        around = np.concatenate([read, filled(signals.probed[_SPANS], road.slowdown)], axis=-1)
        return _Inputs(
            series=np.vstack([*road.levels.T, road.slowdown.T, *clues.mT, *around.mT], dtype=np.float32),
            clock=(self._settings.clock_size * clock_terms(signals.hours, _HARMONICS).T).astype(np.float32),
        )

    def learn(self, past: _Inputs, slots: Ints, cell: int) -> tuple[Terms, Terms]:
        """Note the middle and the range of a cell's surroundings in some slots, and return as a call does."""
        around = past.series[self._rows[cell]].take(slots, axis=1)
        self._centre[cell] = centre = around.mean(axis=1, keepdims=True)
        scaled = (around - centre) * self._scale[cell]
        self._least[cell], self._most[cell] = (
            scaled.min(axis=1, keepdims=True),
            scaled.max(axis=1, keepdims=True),
        )
        features, regime = self._terms(around[None], past.clock[:, slots], np.array([cell]))
        return features[0], regime[0]

    def __call__(self, inputs: _Inputs, cells: Ints) -> tuple[Terms, Terms]:
        """The features, and the regime (the road's flow level and slowdown): cells by terms by slots."""
        return self._terms(inputs.series[self._rows[cells]], inputs.clock, cells)

    def _terms(self, series: Terms, clock: Terms, cells: Ints) -> tuple[Terms, Terms]:
        around, slowdown = (series - self._centre[cells]) * self._scale[cells], series[:, 2]
        # A straight line fitted to the history is not followed beyond it.
        around = np.minimum(np.maximum(around, self._least[cells]), self._most[cells])
        inputs = np.concatenate([around, np.broadcast_to(clock, (len(cells), *clock.shape))], axis=1)
        # Random Fourier features (Rahimi and Recht, 2007) bend the fit where the survey supports it.
        bends = np.cos(self._directions @ inputs + self._phases)
        free = np.interp(slowdown, _QUEUE_SLOWDOWNS, (_FREE_FLOW_SCALE, 0)).astype(np.float32)[:, None]
        terms = [
            np.full_like(free, _OWN_SCALE),
            inputs,
            free * around,
            slowdown_terms(slowdown).swapaxes(0, 1),
            self._settings.bend_size * (2 / len(self._phases)) ** 0.5 * bends,
        ]
        return np.concatenate(terms, axis=1), series[:, [0, 2]]


def clock_terms(hours: Floats, harmonics: int) -> Floats:
    """Slots by terms: harmonics of the day."""
    angles = hours[:, None] * np.arange(1, harmonics + 1) * (2 * np.pi / 24)
    return np.hstack([np.sin(angles), np.cos(angles)])


def slowdown_terms(slowdown: Terms) -> Terms:
    """The terms of a piecewise-linear curve over slowdowns, along a new first axis."""
    return _CURVE_SCALE * regression.hats(slowdown, _KNOTS)
