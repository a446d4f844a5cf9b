"""Refine the first guess by clues that mean the same on every cell: trends, queues ahead, and waves.

The waves are those of Treiber and Helbing's adaptive smoothing. Here the history sets their weights.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, eye_array

from reconstruction.fused import regression
from reconstruction.fused.feed import FadingMean, Feed
from reconstruction.fused.first_guess import Guess, probe_slowdown, sensor_levels, sensor_slowdown
from reconstruction.fused.layout import SensorLayout
from reconstruction.neighbours import Neighbours
from roadnet.support.arrays import Floats, filled

Clues = NDArray[np.float32]

# Each clue's weight on the flow level before any history, in free flow and in a queue. They were fitted on
# three motorways. No such weights for density carried over from two of those to the third.
_FLOW_WEIGHTS = {
    "probe slowdown, over the guess": (0.0, 0.0),
    "slowdown, over its last 4 minutes": (0.0, 0.0),
    "slowdown, over its last 20 minutes": (-0.12, 0.06),
    "slowdown, over its last 2 hours": (0.11, -0.06),
    "flow, over its last 4 minutes": (0.0, 0.0),
    "flow, over its last 20 minutes": (-0.09, 0.0),
    "slowdown ahead": (-0.09, -0.28),
    "slowdown behind": (-0.05, 0.08),
    "slowing ahead": (0.04, 0.08),
    "slowing behind": (-0.08, -0.1),
    "slowdown at the nearest sensors": (0.06, 0.12),
    "flow wave from ahead": (0.0, 0.15),
    "density wave from ahead": (0.0, 0.0),
    "flow wave from behind": (0.21, 0.0),
    "density wave from behind": (0.0, -0.04),
}
# The slowdowns at which traffic is free, turning, and queued. Each regime has its own weights.
_REGIMES = np.array([0.1, 0.4, 1.0])
_TREND_HOURS = (4 / 60, 20 / 60, 2.0)
_ALONG_KM, _ALONG_CELLS, _LEAST_ALONG_WEIGHT = 0.7, 4, 0.01
_SENSOR_REACH_KM = 1.5
# A disturbance travels upstream in a queue, and with the traffic otherwise: its speed and its reach.
_QUEUE_WAVE, _FREE_WAVE = (17.0, 1.5), (95.0, 3.0)
_LONGEST_LAG_HOURS = 0.25
# Keeps a far sensor from counting in full just because there is no nearer one.
_NO_SENSOR_WEIGHT = 0.3
# The first weights count as much as this much variance in a clue, at one site counted for long.
_PENALTY, _HALF_COUNTED_HOURS = 0.01, 3.0
# What a few sites share may be chance, however long they were counted.
_HALF_TRUSTED_SITES = 6.0
_OUTLIER = 0.06
_MOST_ROWS = 30_000


class ClueFeed:
    """Follows the clues from one stretch of slots to the next."""

    def __init__(self, layout: SensorLayout, slot_hours: float) -> None:
        self._layout = layout
        self._ahead = _along(layout, layout.network.splitting_ratios)
        self._behind = _along(layout, layout.arrival_shares)
        near = layout.near_sensors
        cells, ranks = np.nonzero(near.index >= 0)
        self._near = csr_array(
            (_nearness(near, _SENSOR_REACH_KM)[cells, ranks], (cells, near.index[cells, ranks])),
            shape=(len(near.index), len(layout.sensors)),
        )
        self._slowdowns, self._flows = FadingMean(*_TREND_HOURS), FadingMean(*_TREND_HOURS[:2])
        self._read = FadingMean(_TREND_HOURS[1])
        self._from_ahead = _Wave(layout.sensors_ahead, len(layout.sensors), *_QUEUE_WAVE, slot_hours)
        self._from_behind = _Wave(layout.sensors_behind, len(layout.sensors), *_FREE_WAVE, slot_hours)

    def update(self, feed: Feed, guess: Guess) -> Clues:
        """Clues by slots by cells, in the order of `_FLOW_WEIGHTS`."""
        slowdown, flow = guess.slowdown, guess.levels[..., 0]
        probed = filled(probe_slowdown(self._layout, feed), slowdown)
        slowing = slowdown - self._slowdowns(feed.hours, slowdown)
        sensed = sensor_slowdown(self._layout, feed)
        read = sensor_levels(self._layout, feed).reshape(len(flow), -1)
        swings = filled(read - self._read(feed.hours, read)[0], 0).reshape(len(flow), -1, 2)
        clues = [
            probed - slowdown,
            *slowing,
            *(flow - self._flows(feed.hours, flow)),
            *(
                values @ side.T - values
                for values in (probed, slowing[1])
                for side in (self._ahead, self._behind)
            ),
            filled(sensed, 0) @ self._near.T - slowdown * (~np.isnan(sensed) @ self._near.T),
            *self._from_ahead(feed.hours, swings),
            *self._from_behind(feed.hours, swings),
        ]
        return np.array(clues, dtype=np.float32)


class Blend:
    """One set of weights for the whole network, from the misses at cells that the guess did not draw on.

    Each cell's usual miss is taken out first: it is that cell's own, and would mislead about the others.
    """

    def __init__(
        self, layout: SensorLayout, guess: Guess, clues: Clues, misses: Floats, slot_hours: float
    ) -> None:
        free, queued = np.array(list(_FLOW_WEIGHTS.values())).T
        self._weights = np.zeros((len(_REGIMES) * len(clues), 2))
        self._weights[:, 0] = np.concatenate([free, (free + queued) / 2, queued])

        known = ~np.isnan(misses[..., 0])
        hours = known.sum(axis=0) * slot_hours
        rows = np.flatnonzero(known)
        rows = np.sort(np.random.default_rng(0).choice(rows, min(len(rows), _MOST_ROWS), replace=False))
        if not len(rows):
            return
        slots, cells = np.unravel_index(rows, known.shape)
        terms = regression.hats(guess.slowdown[slots, cells], _REGIMES)[:, None] * clues[:, slots, cells]
        terms = terms.reshape(-1, len(rows)).T
        left = regression.with_density(misses[slots, cells]) - terms @ self._weights
        sampled = np.bincount(cells, minlength=len(hours))
        members: csr_array = csr_array(
            (1 / sampled[cells], (cells, np.arange(len(rows)))), (len(hours), len(rows))
        )
        terms, left = terms - (members @ terms)[cells], left - (members @ left)[cells]

        lanes = np.bincount(layout.carriageway)[layout.carriageway]
        sites = hours / (hours + _HALF_COUNTED_HOURS) / lanes
        evidence = sites[cells] / sampled[cells] / _PENALTY
        trust = sites.sum() ** 2 / (sites.sum() ** 2 + _HALF_TRUSTED_SITES**2)
        for quantity, (miss, level) in enumerate(zip(left.T, guess.levels[slots, cells].T, strict=True)):
            weights = evidence * regression.fullness(level) / np.maximum(np.abs(miss) / _OUTLIER, 1)
            self._weights[:, quantity] += trust * regression.ridge(terms, miss[:, None], weights)[:, 0]

    def __call__(self, guess: Guess, clues: Clues) -> Guess:
        weights = self._weights.reshape(len(_REGIMES), len(clues), 2).mT.astype(np.float32)
        by_regime = np.tensordot(weights, clues, axes=1)
        change = (regression.hats(guess.slowdown, _REGIMES)[:, None] * by_regime).sum(axis=0)
        return Guess(guess.levels + np.moveaxis(change, 0, -1), guess.slowdown)


class _Wave:
    """What the nearest sensors on one side read when the wave now at each cell was passing them."""

    def __init__(
        self, near: Neighbours, sensors: int, speed_kmh: float, reach_km: float, slot_hours: float
    ) -> None:
        cells, ranks = np.nonzero(near.index >= 0)
        lag, late = np.divmod(
            np.minimum(near.km[cells, ranks] / speed_kmh, _LONGEST_LAG_HOURS) / slot_hours, 1
        )
        weight = _nearness(near, reach_km)[cells, ranks]
        # A wave that takes a part of a slot is shared between the two slots around it.
        pairs = np.r_[lag, lag + 1].astype(int) * sensors + np.tile(near.index[cells, ranks], 2)
        pairs, column = np.unique(pairs, return_inverse=True)
        self._weights = csr_array(
            (np.r_[weight * (1 - late), weight * late], (np.tile(cells, 2), column)),
            shape=(len(near.index), len(pairs)),
        ).astype(np.float32)
        self._lag, self._sensor = np.divmod(pairs, sensors)
        self._slot_hours = slot_hours
        self._hours, self._swings = np.empty(0), np.empty((0, sensors, 2), dtype=np.float32)

    def __call__(self, hours: Floats, swings: Floats) -> Clues:
        """From the next slots by sensors by the two levels, to the two levels by slots by cells."""
        kept = self._hours >= hours[0] - _LONGEST_LAG_HOURS - 2 * self._slot_hours
        self._hours = np.concatenate([self._hours[kept], hours])
        self._swings = np.concatenate([self._swings[kept], swings], dtype=np.float32)
        earliest = hours - (np.arange(self._lag.max(initial=0) + 1)[:, None] + 0.5) * self._slot_hours
        rows = np.searchsorted(self._hours, earliest)
        # A slot that is missing reads an extra last row of zeros.
        rows[self._hours[rows] > earliest + self._slot_hours] = len(self._hours)
        padded = np.concatenate([self._swings, np.zeros_like(self._swings[:1])]).reshape(-1, 2)
        passed = padded.take(rows[self._lag] * swings.shape[1] + self._sensor[:, None], axis=0)
        return (self._weights @ passed.reshape(len(passed), 2 * len(hours))).reshape(-1, len(hours), 2).T


def _nearness(sensors: Neighbours, reach_km: float) -> Floats:
    weights = np.exp(-sensors.km / reach_km)
    return weights / (weights.sum(axis=1, keepdims=True) + _NO_SENSOR_WEIGHT)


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
