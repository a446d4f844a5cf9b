"""A first guess at every cell's flow, from the sensors' counts and the network alone."""

from dataclasses import dataclass

import numpy as np

from reconstruction.fused.feed import Feed, Memory
from reconstruction.fused.fields import FLOW_SPREAD, arrival_shares, inherited, road_field
from reconstruction.fused.kriging import Kriging
from reconstruction.fused.layout import Layout
from roadnet.support.arrays import Floats, filled

# Variances are in the field's units. The level that all cells share is left all but free.
_FREE_LEVEL = 100.0
_REACH_KM = 3.0
_SENSOR_BIAS = 0.7
_SWING_NOISE = 1.0
_SHARED_SWING = 0.5
# Keeps a sensor on a nearly empty road from setting the level of the busy ones.
_STRAY_SHARE = 0.03


@dataclass(frozen=True)
class FlowSettings:
    """How far the roads depart from the network's description of them.

    Attributes
    ----------
    leakage
        1 for a motorway whose ramps are not in the network; near 0 if every vehicle is accounted for.
    lane_effect
        Where a road gains or loses lanes at no junction, its flow goes as the lanes to this power.
    """

    leakage: float = 1.0
    lane_effect: float = 0.8


class FlowGuess:
    """Krige flow as a share of the usual: its settled level, and apart from it the swings of the minute.

    `noise` is each sensor's, as a multiple of the typical one's.
    """

    def __init__(self, layout: Layout, settings: FlowSettings, noise: Floats) -> None:
        self._sensors = layout.sensors
        self._usual = layout.usual_flow_vph * np.exp(settings.lane_effect * _lanes_gained(layout))
        field = road_field(layout, _REACH_KM / settings.leakage, turns=True)
        stray = (_STRAY_SHARE * np.median(self._usual) / self._usual[self._sensors] / FLOW_SPREAD) ** 2
        bias = _SENSOR_BIAS * settings.leakage + stray
        self._level = Kriging(layout, field, level=_FREE_LEVEL, nugget=bias * np.maximum(noise, 1))
        self._swing = Kriging(layout, field, level=_SHARED_SWING, nugget=_SWING_NOISE * noise**2 + stray)
        self._memory = Memory(len(self._sensors))
        self._last_level = 1.0

    @property
    def doubt(self) -> Floats:
        """The variance of each cell's relative error, by the model."""
        return np.minimum(self._level.variance * FLOW_SPREAD**2, 1)

    def update(self, feed: Feed) -> Floats:
        """Take in the next slots, and return their flows in veh/h, slots by cells."""
        shares = feed.flow_vph[:, self._sensors] / self._usual[self._sensors]
        recent, settled = self._memory.update(feed.hours, shares)
        level = self._overall_level(settled)
        share = level + self._level(settled - level) + self._swing(recent - settled)
        return np.maximum(share, 0) * self._usual

    def _overall_level(self, settled: Floats) -> Floats:
        """What a cell falls back on when its neighbours are silent. It holds while all sensors are."""
        weight = ~np.isnan(settled) @ self._usual[self._sensors]
        total = filled(settled, 0) @ self._usual[self._sensors]
        levels = np.concatenate([[self._last_level], total / np.maximum(weight, 1e-9)])
        latest = np.maximum.accumulate(np.where(weight > 0, np.arange(1, len(levels)), 0))
        self._last_level = levels[latest[-1]]
        return levels[latest, None]


def _lanes_gained(layout: Layout) -> Floats:
    """The log of the widening since the entries that no junction explains."""
    network = layout.network
    turns = network.splitting_ratios.tocoo()
    plain = (np.bincount(turns.row)[turns.row] == 1) & (np.bincount(turns.col)[turns.col] == 1)
    steps = np.zeros(len(network))
    steps[turns.col[plain]] = np.log(network.lanes[turns.col[plain]] / network.lanes[turns.row[plain]])
    return inherited(arrival_shares(layout), steps)
