"""What a history teaches about each counted cell: how its readings differ from the road's state, and when."""

import numpy as np

from reconstruction.fused import regression
from reconstruction.fused.neighbourhoods import SEGMENT_REACH_KM, SENSOR_REACH_KM, SensorLayout
from reconstruction.fused.regression import Terms, slowdown_terms, time_of_day_terms
from reconstruction.fused.road_state import RoadState, free_flow_share
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.smoothing import DENSITY, FLOW, MEDIUM, NOW, SHORT, Smoothed, to_logs
from roadnet.support.arrays import Floats, Ints, filled, known_mean
from roadnet.support.progress import Progress

_SENSORS_USED = 3
_SPANS = [NOW, SHORT, MEDIUM]
_HARMONICS = 3
# The work grows as the cube of the terms, so a network of over this many cells has fewer Fourier features.
_FOURIER, _FEWER_FOURIER, _MANY_CELLS = 128, 32, 300
# One penalty serves all terms, so each one's scale says how much it is expected to matter.
_OWN_SCALE, _FLOW_SCALE, _PROBE_SCALE, _FREE_FLOW_SCALE = 2.0, 1.5, 0.5, 2.0
_MOST_SENSOR_ROWS = 500
_PAIRS_AT_ONCE = 1000

# The fit to a survey of this length counts by half.
_HALF_CREDIBLE_HOURS = 1.0
# So does any fit this far beyond the range that it saw, in log flow or in slowdown, outliers aside.
_REGIME_REACH, _OUTLYING_SHARE = 0.7, 0.01
# The residuals of an hour's survey are clipped to this. A larger one was more likely an incident.
_LARGEST_RESIDUAL = 0.3


class StationBias:
    """A ridge regression for each counted cell, of the road state's residuals in log flow and log density.

    It fades out in traffic unlike any that the cell was counted in, which leaves the road's state.

    Attributes
    ----------
    held_out
        The residuals that remain, slots by cells by the two logs, in periods that the fit did not see.
    """

    def __init__(
        self,
        layout: SensorLayout,
        settings: FusedSettings,
        past: Smoothed,
        road: RoadState,
        predictors: Terms,
        residuals: Floats,
        slot_hours: float,
        progress: Progress,
    ) -> None:
        known = ~np.isnan(residuals[..., FLOW])
        self._cells = np.flatnonzero(known.sum(axis=0) >= regression.FEWEST_ROWS)
        mean_residual = known_mean(residuals[:, layout.sensors])
        self._features = _Features(layout, settings, mean_residual, len(predictors))
        hours = known[:, self._cells].sum(axis=0) * slot_hours
        self._credibility = regression.credibility(hours, _HALF_CREDIBLE_HOURS)
        self.held_out = np.full(residuals.shape, np.nan)

        (series, clock), coefficients, seen = self._features.inputs(past, road, predictors), [], []
        for done, cell in enumerate(self._cells.tolist()):
            if done % 20 == 0:
                progress(done / len(self._cells), "Learning from the history")
            # A sensor's own bias serves only while it is silent.
            most = _MOST_SENSOR_ROWS if cell in layout.sensors else regression.MOST_ROWS
            slots = regression.thinned(np.flatnonzero(known[:, cell]), most)
            largest = _LARGEST_RESIDUAL * np.sqrt(hours[done])
            targets = regression.with_density(residuals[slots, cell]).clip(-largest, largest)
            weights = regression.row_weights(road.logs[slots, cell, DENSITY], hours[done] / len(slots))
            features, regimes = self._features.fit(series, clock, slots, cell)
            fitted, predicted = regression.fit(features.T, targets, settings.bias_scale**2 * weights)
            coefficients.append(fitted.T)
            self.held_out[slots, cell] = residuals[slots, cell] - predicted
            seen.append(np.quantile(regimes, (_OUTLYING_SHARE, 1 - _OUTLYING_SHARE), axis=1))
        self._coefficients = np.array(coefficients, dtype=np.float32)
        self._seen = np.reshape(seen, (-1, 2, 2, 1))

    def __call__(self, smoothed: Smoothed, road: RoadState, predictors: Terms) -> tuple[Floats, Floats]:
        """The logs that each cell's detector would read, and the credibility of its bias, from 0 to 1."""
        series, clock = self._features.inputs(smoothed, road, predictors)
        logs, credibility = road.logs.copy(), np.zeros(road.slowdown.shape)
        at_once = _PAIRS_AT_ONCE // len(logs) + 1
        for first in range(0, len(self._cells), at_once):
            part = slice(first, first + at_once)
            cells, seen = self._cells[part], self._seen[part]
            features, regime = self._features(series, clock, cells)
            beyond = (regime - regime.clip(seen[:, 0], seen[:, 1])) / _REGIME_REACH
            credibility[:, cells] = self._credibility[part] * np.exp2(-(beyond**2).sum(axis=1)).T
            bias = (self._coefficients[part] @ features).transpose(2, 0, 1)
            logs[:, cells] += credibility[:, cells, None] * bias
        return logs, credibility


class _Features:
    """Each cell's regressors: its state and predictors, the sensors and probes near it, and the time of day.

    The road's state stands in for a silent sensor, moved by its `mean_residual` (sensors by the two logs).
    A sensor with no mean residual was not there to be learnt from, and is never used.
    """

    def __init__(
        self, layout: SensorLayout, settings: FusedSettings, mean_residual: Floats, predictors: int
    ) -> None:
        self._layout, self._settings, self._mean_residual = layout, settings, mean_residual
        size, sensors, segments = len(layout.network), layout.near_sensors, layout.near_segments
        near = np.maximum(sensors.index[:, :_SENSORS_USED], 0)
        nearness = np.exp(-sensors.km[:, :_SENSORS_USED] / SENSOR_REACH_KM)
        # Rows of `inputs`: each cell's own state and predictors, then for each span the sensors and probes.
        around = np.hstack([2 * near, 2 * near + 1, 2 * len(layout.sensors) + np.maximum(segments.index, 0)])
        scale = [_FLOW_SCALE * nearness, nearness, _PROBE_SCALE * np.exp(-segments.km / SEGMENT_REACH_KM)]
        own, stride = np.arange((3 + predictors) * size).reshape(-1, size).T, 2 * len(layout.sensors) + size
        self._rows = np.hstack([own, *(own.size + span * stride + around for span in range(len(_SPANS)))])
        own_scale = [np.full((size, 3), _OWN_SCALE), np.ones((size, predictors))]
        self._scale = np.hstack(own_scale + scale * len(_SPANS), dtype=np.float32)[..., None]
        self._centre, self._least, self._most = np.zeros((3, *self._scale.shape), dtype=np.float32)
        random, fourier = np.random.default_rng(0), _FOURIER if size <= _MANY_CELLS else _FEWER_FOURIER
        self._directions = random.standard_normal((fourier, self._rows.shape[1] + 2 * _HARMONICS), np.float32)
        self._phases = random.uniform(0, 2 * np.pi, (fourier, 1)).astype(np.float32)

    def inputs(self, smoothed: Smoothed, road: RoadState, predictors: Terms) -> tuple[Terms, Terms]:
        """The series of all cells and the time of day's terms, with no gaps, and one column a slot."""
        layout = self._layout
        observed = to_logs(smoothed.flow_vph[_SPANS], smoothed.density_vpkm[_SPANS], layout.sensor_lanes)
        imputed = road.logs[:, layout.sensors] + filled(self._mean_residual, 0)
        observed = np.where(np.isnan(observed + self._mean_residual), imputed, observed)
        observed = observed.reshape(*observed.shape[:2], -1)
        around = np.concatenate([observed, filled(smoothed.probe_slowdown[_SPANS], road.slowdown)], axis=-1)
        series = np.vstack([*road.logs.T, road.slowdown.T, *predictors.mT, *around.mT], dtype=np.float32)
        clock = self._settings.time_of_day_scale * time_of_day_terms(smoothed.hours, _HARMONICS).T
        return series, clock.astype(np.float32)

    def fit(self, series: Terms, clock: Terms, slots: Ints, cell: int) -> tuple[Terms, Terms]:
        """Note the middle and the range of a cell's surroundings in some slots, and return as a call does."""
        around = series[self._rows[cell]].take(slots, axis=1)
        self._centre[cell] = centre = around.mean(axis=1, keepdims=True)
        scaled = (around - centre) * self._scale[cell]
        self._least[cell, :, 0], self._most[cell, :, 0] = scaled.min(axis=1), scaled.max(axis=1)
        features, regime = self._terms(around[None], clock[:, slots], np.array([cell]))
        return features[0], regime[0]

    def __call__(self, series: Terms, clock: Terms, cells: Ints) -> tuple[Terms, Terms]:
        """The features, and the regime (the road's log flow and slowdown): cells by terms by slots."""
        return self._terms(series[self._rows[cells]], clock, cells)

    def _terms(self, series: Terms, clock: Terms, cells: Ints) -> tuple[Terms, Terms]:
        around, slowdown = (series - self._centre[cells]) * self._scale[cells], series[:, 2]
        # A straight line fitted to the history is not followed beyond it.
        around = np.minimum(np.maximum(around, self._least[cells]), self._most[cells])
        inputs = np.concatenate([around, np.broadcast_to(clock, (len(cells), *clock.shape))], axis=1)
        # Random Fourier features (Rahimi and Recht, 2007) bend the fit where the survey supports it.
        fourier = np.cos(self._directions @ inputs + self._phases)
        free = _FREE_FLOW_SCALE * free_flow_share(slowdown).astype(np.float32)[:, None]
        terms = [
            np.full_like(free, _OWN_SCALE),
            inputs,
            free * around,
            slowdown_terms(slowdown).swapaxes(0, 1),
            self._settings.fourier_scale * (2 / len(self._phases)) ** 0.5 * fourier,
        ]
        return np.concatenate(terms, axis=1), series[:, [0, 2]]
