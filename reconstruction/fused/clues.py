"""Refine the road's state by clues that mean the same on every cell: trends, queues nearby, and waves."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from reconstruction.fused import regression
from reconstruction.fused.levels import DENSITY, FLOW, to_levels
from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.regression import Terms
from reconstruction.fused.road_state import RoadState
from reconstruction.fused.signals import LASTING, NOW, RECENT, SETTLED, Signals
from reconstruction.neighbours import Neighbours
from roadnet.support.arrays import Floats, filled

# The slowdowns at which traffic is free, turning, and queued. Each regime has its own weights.
_REGIMES = np.array([0.1, 0.4, 1.0])
_BUSY_LANE = to_levels(np.array(1300.0), np.array(20.0), np.array(1.0))
_ALONG_KM, _ALONG_CELLS, _LEAST_ALONG_WEIGHT = 0.7, 4, 0.01
_SENSOR_REACH_KM = 2.0
# Keeps a far sensor from counting in full just because there is no nearer one.
_NO_SENSOR_WEIGHT = 0.3
# What a few sites share may be chance, however long they were counted.
_HALF_TRUSTED_SITES, _HALF_COUNTED_HOURS = 10.0, 3.0
_MOST_ROWS = 30_000


class ClueReader:
    """Reads the state itself, how the probes are changing, and the queues and waves ahead and behind."""

    def __init__(self, layout: SensorLayout) -> None:
        self._lanes = layout.width[layout.sensors]
        self._roads = _along(layout, layout.network.splitting_ratios), _along(layout, layout.arrival_shares)
        self._sensors = [
            _nearness(side, len(layout.sensors)) for side in (layout.sensors_ahead, layout.sensors_behind)
        ]

    def __call__(self, signals: Signals, road: RoadState) -> Terms:
        """Clues by slots by cells. Their weights are all learnt, so their order means nothing."""
        probed, settled, lasting = (
            filled(signals.probed[span], road.slowdown) for span in (NOW, SETTLED, LASTING)
        )
        slowing = probed - settled
        levels = to_levels(signals.flow_vph, signals.density_vpkm, self._lanes)
        swings = np.moveaxis(filled(levels[RECENT] - levels[SETTLED], 0), -1, 0)
        clues = [
            *np.moveaxis(road.levels - _BUSY_LANE, -1, 0),
            road.slowdown,
            probed - road.slowdown,
            slowing,
            probed - lasting,
            *(values @ side.T - values for values in (probed, slowing) for side in self._roads),
            *(swing @ side.T for swing in swings for side in self._sensors),
        ]
        return np.array(clues, dtype=np.float32)


class ClueWeights:
    """One set of weights for the whole network, from the misses at cells that the state did not draw on.

    Each cell's usual miss is taken out first: it is that station's bias, and would mislead about the others.
    """

    def __init__(
        self,
        layout: SensorLayout,
        road: RoadState,
        clues: Terms,
        misses: Floats,
        slot_hours: float,
        size: float,
    ) -> None:
        weights = np.zeros((len(_REGIMES) * len(clues), 2))
        known = ~np.isnan(misses[..., FLOW])
        rows = np.flatnonzero(known)
        rows = np.sort(np.random.default_rng(0).choice(rows, min(len(rows), _MOST_ROWS), replace=False))
        if len(rows):
            slots, cells = np.unravel_index(rows, known.shape)
            regimes = regression.hats(road.slowdown[slots, cells], _REGIMES)
            terms = (regimes[:, None] * clues[:, slots, cells]).reshape(-1, len(rows)).T
            left = regression.with_density(misses[slots, cells])
            sampled = np.bincount(cells, minlength=known.shape[1])
            means: csr_array = csr_array(
                (1 / sampled[cells], (cells, np.arange(len(rows)))), (len(sampled), len(rows))
            )
            terms, left = terms - (means @ terms)[cells], left - (means @ left)[cells]

            hours = known.sum(axis=0) * slot_hours
            sites = (
                hours / (hours + _HALF_COUNTED_HOURS) / np.bincount(layout.carriageway)[layout.carriageway]
            )
            evidence = (
                size**2
                * sites[cells]
                / sampled[cells]
                * regression.fullness(road.levels[slots, cells, DENSITY])
            )
            trust = sites.sum() ** 2 / (sites.sum() ** 2 + _HALF_TRUSTED_SITES**2)
            weights = trust * regression.ridge(terms, left, regression.resistant(evidence, left))
        self._weights = weights.reshape(len(_REGIMES), len(clues), 2).mT.astype(np.float32)

    def __call__(self, road: RoadState, clues: Terms) -> RoadState:
        by_regime = np.tensordot(self._weights, clues, axes=1)
        change = (regression.hats(road.slowdown, _REGIMES)[:, None] * by_regime).sum(axis=0)
        return RoadState(road.levels + np.moveaxis(change, 0, -1), road.slowdown)


def _nearness(near: Neighbours, sensors: int) -> csr_array:
    """Cells by sensors."""
    weights = np.exp(-near.km / _SENSOR_REACH_KM)
    weights /= weights.sum(axis=1, keepdims=True) + _NO_SENSOR_WEIGHT
    cells, ranks = np.nonzero(near.index >= 0)
    return csr_array((weights[cells, ranks], (cells, near.index[cells, ranks])), (len(weights), sensors))


def _along(layout: SensorLayout, shares: csr_array) -> csr_array:
    """Weights for a mean over each cell and the next few that its traffic goes to, or comes from."""
    turns, length = shares.tocoo(), layout.network.length_km
    km = (length[turns.row] + length[turns.col]) / 2
    step: csr_array = csr_array((turns.data * np.exp(-km / _ALONG_KM), turns.coords), turns.shape)
    weights = itself = csr_array(eye_array(len(length)))
    for _ in range(_ALONG_CELLS):
        weights = itself + step @ weights
        # On city streets the paths multiply, and most carry next to nothing.
        weights.data[weights.data < _LEAST_ALONG_WEIGHT] = 0
        weights.eliminate_zeros()
    return csr_array(diags_array(1 / weights.sum(axis=1)) @ weights)
