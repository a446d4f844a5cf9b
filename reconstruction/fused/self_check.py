"""Check the estimate against plain interpolation at the sensors, each left out, and give way where it loses.

Leaving a sensor out doubles the spacing, and a few sensors are a small sample. So a narrow win decides
nothing, and the burden of proof lies with the method that is the riskier in that traffic.
"""

import numpy as np
from scipy.sparse import csr_array

from reconstruction.fused.levels import DENSITY, to_density, to_levels
from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.signals import NOW, RECENT, Signals
from reconstruction.neighbours import spread
from roadnet.support.arrays import Floats, filled

# Interpolation takes over when the estimate's error is this many times its own.
_CLEARLY_WORSE = 1.25
# In a queue with no probe speeds, stop-and-go waves make flow over speed a poor density. So on a road
# with no large junction between the sensors, the estimate must be this much better to stay.
_CLEARLY_BETTER = 0.5
_LARGE_JUNCTION = 0.15
# In veh/km a lane. Light and dense traffic are scored apart.
_DENSE = (20.0, 30.0)
_FEWEST_SITES, _FEWEST_HOURS = 3, 1.0


class SelfCheck:
    """Keeps both methods' scores over all slots so far, in flow and in density."""

    def __init__(self, layout: SensorLayout) -> None:
        self._sensors, self._lanes = layout.sensors, layout.width[layout.sensors]
        ahead, behind = layout.sensors_ahead, layout.sensors_behind
        index, km = np.c_[ahead.index[:, 0], behind.index[:, 0]], np.c_[ahead.km[:, 0], behind.km[:, 0]]
        cells, sides = np.nonzero(index >= 0)
        nearness = 1 / np.maximum(km[cells, sides], 1e-6)
        self._line = csr_array((nearness, (cells, index[cells, sides])), (len(km), len(self._sensors)))
        steps = np.log(layout.usual_flow_vph[self._sensors[index]] / layout.usual_flow_vph[:, None])
        self._plain = (index >= 0).any(axis=1) & ((np.abs(steps) < _LARGE_JUNCTION) | (index < 0)).all(axis=1)
        self._sites = len(np.unique(layout.carriageway[self._sensors]))
        # For light and dense traffic, and each level: the estimate's error, interpolation's, and the hours.
        self._scores = np.zeros((2, 2, 3))

    def __call__(self, signals: Signals, levels: Floats, slot_hours: Floats) -> tuple[Floats, Floats]:
        """Score the road's `levels` in the next slots. Return interpolation's, and its share."""
        flow, density = (
            spread(self._line, filled(values[NOW], values[RECENT]) / self._lanes)
            for values in (signals.flow_vph, signals.density_vpkm)
        )
        line = to_levels(flow, density, np.ones(1))
        exists, line = ~np.isnan(line), filled(line, levels)
        dense = np.interp(to_density(np.maximum(line, levels)[..., DENSITY], np.ones(1)), _DENSE, (0, 1))

        read = np.exp(to_levels(signals.flow_vph[NOW], signals.density_vpkm[NOW], self._lanes))
        errors = [np.abs(np.exp(estimate[:, self._sensors]) - read) for estimate in (levels, line)]
        scores = filled(np.stack([*errors, ~np.isnan(read) / len(self._sensors)], axis=-1), 0)
        regimes = np.stack([1 - dense[:, self._sensors], dense[:, self._sensors]], axis=1)
        scores = self._scores + np.einsum(
            "trs,tslk->trlk", slot_hours[:, None, None] * regimes, scores
        ).cumsum(axis=0)
        self._scores = scores[-1].copy()

        own, interpolated, hours = np.moveaxis(scores, -1, 0)
        judged = (self._sites >= _FEWEST_SITES) & (hours >= _FEWEST_HOURS)
        lost = judged & (own > _CLEARLY_WORSE * interpolated + 1e-6)
        shares = lost[:, None, 0] * (1 - dense[..., None]) + lost[:, None, 1] * dense[..., None]
        unproven = ~(judged & (own < _CLEARLY_BETTER * interpolated))[:, 1, DENSITY, None]
        risky = unproven & self._plain & np.isnan(signals.probed[NOW])
        shares[..., DENSITY] += risky * dense * ~lost[:, 1, DENSITY, None]
        return line, shares * exists
