"""Correct the road's state by predictors that mean the same on every cell: trends, queues nearby, waves."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from reconstruction.fused import regression
from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.regression import Terms
from reconstruction.fused.road_state import RoadState
from reconstruction.fused.smoothing import DENSITY, FLOW, LONG, MEDIUM, NOW, SHORT, Smoothed, to_logs
from reconstruction.interpolation import Neighbours
from roadnet.support.arrays import Floats, filled

# The slowdowns at which traffic is free, turning, and queued. Each regime has its own coefficients.
_REGIMES = np.array([0.1, 0.4, 1.0])
_BUSY_LANE = to_logs(np.array(1300.0), np.array(20.0), 1)
_ALONG_KM, _ALONG_CELLS, _LEAST_ALONG_WEIGHT = 0.7, 4, 0.01
_SENSOR_REACH_KM = 2.0
# Keeps a far sensor from counting in full just because there is no nearer one.
_NO_SENSOR_WEIGHT = 0.3
# What a few sites share may be chance, however long they were counted.
_HALF_CREDIBLE_SITES, _HALF_COUNTED_HOURS = 10.0, 3.0
_MOST_ROWS = 30_000


class Predictors:
    """The road's state itself, how the probe speeds are changing, and the queues and waves on either side."""

    def __init__(self, layout: SensorLayout) -> None:
        self._lanes = layout.sensor_lanes
        self._roads = _along(layout, layout.network.splitting_ratios), _along(layout, layout.arrival_shares)
        self._sensors = _near(layout, layout.sensors_ahead), _near(layout, layout.sensors_behind)

    def __call__(self, smoothed: Smoothed, road: RoadState) -> Terms:
        """Predictors by slots by cells. Their coefficients are all fitted, so their order means nothing."""
        now, medium, long = filled(smoothed.probe_slowdown[[NOW, MEDIUM, LONG]], road.slowdown)
        slowing = now - medium
        logs = to_logs(smoothed.flow_vph, smoothed.density_vpkm, self._lanes)
        swings = np.moveaxis(filled(logs[SHORT] - logs[MEDIUM], 0), -1, 0)
        predictors = [
            *np.moveaxis(road.logs - _BUSY_LANE, -1, 0),
            road.slowdown,
            now - road.slowdown,
            slowing,
            now - long,
            *(values @ side.T - values for values in (now, slowing) for side in self._roads),
            *(swing @ side.T for swing in swings for side in self._sensors),
        ]
        return np.array(predictors, dtype=np.float32)


class PooledRegression:
    """One set of coefficients for the whole network, from the residuals at cells that the state left out.

    Each cell has a fixed effect: its mean residual is that station's bias, and says nothing of others.
    `scale` is the prior standard deviation of a coefficient.
    """

    def __init__(
        self,
        layout: SensorLayout,
        road: RoadState,
        predictors: Terms,
        residuals: Floats,
        slot_hours: float,
        scale: float,
    ) -> None:
        coefficients = np.zeros((len(_REGIMES) * len(predictors), 2))
        known = ~np.isnan(residuals[..., FLOW])
        rows = np.flatnonzero(known)
        rows = np.sort(np.random.default_rng(0).choice(rows, min(len(rows), _MOST_ROWS), replace=False))
        if len(rows):
            slots, cells = np.unravel_index(rows, known.shape)
            regimes = regression.linear_spline(road.slowdown[slots, cells], _REGIMES)
            terms = (regimes[:, None] * predictors[:, slots, cells]).reshape(-1, len(rows)).T
            targets = regression.with_density(residuals[slots, cells])
            sampled, place = np.bincount(cells, minlength=known.shape[1]), (cells, np.arange(len(rows)))
            means: csr_array = csr_array((1 / sampled[cells], place), (len(sampled), len(rows)))
            terms, targets = terms - (means @ terms)[cells], targets - (means @ targets)[cells]

            # A site weighs at most 1, however many lanes and hours it has.
            hours, lanes = known.sum(axis=0) * slot_hours, np.bincount(layout.carriageway)[layout.carriageway]
            sites = hours / (hours + _HALF_COUNTED_HOURS) / lanes
            weights = scale**2 * sites[cells] / sampled[cells]
            weights *= regression.density_weights(road.logs[slots, cells, DENSITY])
            coefficients = regression.ridge(terms, targets, regression.huber_weights(weights, targets))
            coefficients *= regression.credibility(sites.sum(), _HALF_CREDIBLE_SITES)
        self._coefficients = coefficients.reshape(len(_REGIMES), len(predictors), 2).mT.astype(np.float32)

    def __call__(self, road: RoadState, predictors: Terms) -> RoadState:
        by_regime = np.tensordot(self._coefficients, predictors, axes=1)
        change = (regression.linear_spline(road.slowdown, _REGIMES)[:, None] * by_regime).sum(axis=0)
        return RoadState(road.logs + np.moveaxis(change, 0, -1), road.slowdown)


def _near(layout: SensorLayout, sensors: Neighbours) -> csr_array:
    """Weights, cells by sensors, for a mean over each cell's neighbouring `sensors`."""
    weights = np.exp(-sensors.km / _SENSOR_REACH_KM)
    weights /= weights.sum(axis=1, keepdims=True) + _NO_SENSOR_WEIGHT
    return sensors.matrix(weights, len(layout.sensors))


def _along(layout: SensorLayout, shares: csr_array) -> csr_array:
    """Weights for a mean over each cell and the next few that its traffic goes to, or comes from."""
    step = layout.decayed(shares, _ALONG_KM)
    weights = itself = csr_array(eye_array(len(layout.network)))
    for _ in range(_ALONG_CELLS):
        weights = itself + step @ weights
        # On city streets the paths multiply, and most carry next to nothing.
        weights.data[weights.data < _LEAST_ALONG_WEIGHT] = 0
        weights.eliminate_zeros()
    return csr_array(diags_array(1 / weights.sum(axis=1)) @ weights)
