"""What the residuals at sensors left out say: how wide a band must be, and when to interpolate instead."""

from math import exp, log

import numpy as np

from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.regression import credibility
from reconstruction.fused.road_state import RoadState
from reconstruction.fused.smoothing import DENSITY, MEDIUM, NOW, SHORT, Smoothed, to_density, to_logs
from reconstruction.interpolation import Neighbours, weighted_means
from roadnet.support.arrays import Floats, filled, known_mean

_COVERAGE = 0.9
# The log of the half-width in log density, as coefficients of `band_terms`, where nothing is known.
_DEFAULT = np.array([-1.95, 0.7, 0.8, 0.5, 0.4])
# The default weighs as much as this many cells, each counted for much longer than this many hours.
_DEFAULT_CELLS, _SHORT_HOURS = 1.0, 1.5
# At an hour of the day that the survey never saw, its own residuals are this much of the evidence.
_UNSEEN_HOUR = 0.4
# A cell's own residuals are a small sample: they count to this power.
_OWN_POWER = 0.8
# While every sensor lies outside its band, the bands widen by a factor of e in this long.
_ADAPTING_HOURS = 1.0
# Bands never narrow below the history's, so chance alone must not widen them.
_TOLERATED = 2 * (1 - _COVERAGE)
_MOST_WIDENING = log(3)
# The model may narrow a band to this share of the measured variance, and no further.
_LEAST_VARIANCE = 0.75
_MOST_RESIDUALS = 50_000
_ROUNDS = 8

# Interpolation takes over when the estimate's error is this many times its own.
_CLEARLY_WORSE = 1.25
# In a queue with no probe speeds, stop-and-go waves make flow over speed a poor density. So on a road
# with no large junction between the sensors, the estimate must be this much better to stay.
_CLEARLY_BETTER = 0.5
_LARGE_JUNCTION = 0.15
# In veh/km a lane. Light and dense traffic are scored apart.
_DENSE = (20.0, 30.0)
_FEWEST_SITES, _FEWEST_HOURS = 3, 1.0


class Bands:
    """Half-widths in log density: one rule for the road's state, and one for cells whose bias is known.

    Parameters
    ----------
    hours_of_slots, terms
        The history's slots, and their `band_terms`.
    residuals, corrected_residuals
        In the history, slots by cells: of the road's state, and with the bias where that was held out.
    variance
        Of each cell's relative flow error by the model. It tells a ramp that no sensor sees, or a cell
        beside one, from the cells where the residuals were measured.
    """

    def __init__(
        self,
        hours_of_slots: Floats,
        terms: Floats,
        residuals: Floats,
        corrected_residuals: Floats,
        variance: Floats,
        slot_hours: float,
    ) -> None:
        known = ~np.isnan(residuals)
        hours = known.sum(axis=0) * slot_hours
        thorough = credibility(hours, _SHORT_HOURS)
        # Each cell's residuals share its quirks, so it is the number of cells that outweighs the default.
        evidence = thorough.sum() / (thorough.sum() + _DEFAULT_CELLS) * thorough.max()
        self._road_rule = _DEFAULT + evidence * _refit(terms, residuals, _DEFAULT)
        self._extra = variance - np.median(variance[hours > 0] if hours.any() else variance)

        shape = self._road_rule + _refit(terms, corrected_residuals, self._road_rule)
        own = known_mean(np.abs(corrected_residuals) / np.exp(terms @ shape)) + 1e-6
        corrected = ~np.isnan(own)
        self._own = np.where(corrected, own / known_mean(own), 1) ** _OWN_POWER
        self._bias_rule = shape + _refit(terms, corrected_residuals / self._own, shape)
        hour_of_day = hours_of_slots.astype(int) % 24
        seen = np.array([known[hour_of_day == hour].any(axis=0) for hour in range(24)])
        self._relevance = corrected * thorough * np.where(seen, 1, _UNSEEN_HOUR)
        self._widening = 0.0

    def half_widths(
        self, hours: Floats, terms: Floats, bias_weight: Floats, residuals: Floats, slot_hours: Floats
    ) -> Floats:
        """For the next slots, given each `bias_weight` and the `residuals` at the live sensors."""
        measured = np.exp(2 * terms @ self._road_rule)
        uncorrected = np.sqrt(np.maximum(measured + self._extra, _LEAST_VARIANCE * measured))
        corrected = self._own * np.exp(terms @ self._bias_rule)
        share = bias_weight * self._relevance[hours.astype(int) % 24]
        usual = share * corrected + (1 - share) * uncorrected
        return usual * self._widenings(np.abs(residuals) / usual, slot_hours)[:, None]

    def _widenings(self, excess: Floats, slot_hours: Floats) -> Floats:
        """Widen the bands while too many live sensors fall outside theirs (Gibbs and Candès, 2021)."""
        slots, cells = np.nonzero(excess > 1)
        ends = np.searchsorted(slots, np.arange(len(excess) + 1)).tolist()
        outside, factors = excess[slots, cells].tolist(), []
        for slot, reporting in enumerate((~np.isnan(excess)).sum(axis=1).tolist()):
            factors.append(factor := exp(self._widening))
            if reporting:
                share = sum(size > factor for size in outside[ends[slot] : ends[slot + 1]]) / reporting
                change = (share - _TOLERATED) * slot_hours[slot] / _ADAPTING_HOURS
                self._widening = min(max(self._widening + change, 0), _MOST_WIDENING)
        return np.array(factors)


def band_terms(layout: SensorLayout, smoothed: Smoothed, road: RoadState) -> Floats:
    """Slots by cells by what makes an estimate hard: a queue, traffic at all, unsteady speeds, no probe."""
    now, medium = filled(smoothed.probe_slowdown[[NOW, MEDIUM]], road.slowdown)
    near = layout.near_segments.index
    next_segment = np.where(near[:, 1] >= 0, near[:, 1], layout.segment)
    terms = np.ones((*now.shape, len(_DEFAULT)))
    terms[..., 1] = road.slowdown.clip(0, 0.8)
    terms[..., 2] = np.minimum(road.logs[..., DENSITY] - 3.5, 0)
    terms[..., 3] = np.sqrt(np.minimum(np.hypot(now - medium, now - now[:, next_segment]), 1))
    terms[..., 4] = np.isnan(smoothed.probe_slowdown[NOW])
    return terms


def _refit(terms: Floats, residuals: Floats, rule: Floats) -> Floats:
    """The change to a rule after which exp(terms · rule) holds 90% of the residuals, slots by cells."""
    change = np.zeros(len(rule))
    known = np.flatnonzero(~np.isnan(residuals))
    if not len(known):
        return change
    picked = np.random.default_rng(0).choice(known, min(len(known), _MOST_RESIDUALS), replace=False)
    terms = terms.reshape(-1, len(rule))[picked]
    sizes = (np.abs(residuals.flat[picked]) + 1e-3) / np.exp(terms @ rule)

    # A gamma regression finds the shape; conditions that the history never met keep the rule's.
    change[0] = np.log(sizes.mean())
    penalty = np.diag([0.0, *[0.002] * (len(rule) - 1)])
    curvature = terms.T @ terms / len(sizes) + penalty
    for _ in range(_ROUNDS):
        excess = np.minimum(sizes / np.exp(terms @ change), 6) - 1
        change += np.linalg.solve(curvature, terms.T @ excess / len(sizes) - penalty @ change)
    change[0] += np.log(np.quantile(sizes / np.exp(terms @ change), _COVERAGE))
    return change


class InterpolationCheck:
    """Scores the estimate against plain interpolation at the sensors, and gives way where it loses.

    Leaving a sensor out doubles the spacing, and a few sensors are a small sample. So a narrow win decides
    nothing, and the burden of proof lies with the method that is the riskier in that traffic.
    """

    def __init__(self, layout: SensorLayout) -> None:
        self._sensors, self._lanes = layout.sensors, layout.sensor_lanes
        ahead, behind = layout.sensors_ahead, layout.sensors_behind
        index, km = np.c_[ahead.index[:, 0], behind.index[:, 0]], np.c_[ahead.km[:, 0], behind.km[:, 0]]
        self._line = Neighbours(index, km).matrix(1 / np.maximum(km, 1e-6), len(self._sensors))
        steps = np.log(layout.usual_flow_vph[self._sensors[index]] / layout.usual_flow_vph[:, None])
        self._plain = (index >= 0).any(axis=1) & ((np.abs(steps) < _LARGE_JUNCTION) | (index < 0)).all(axis=1)
        self._sites = len(np.unique(layout.carriageway[self._sensors]))
        # By light or dense traffic, and flow or density: our error, interpolation's, and the hours.
        self._scores = np.zeros((2, 2, 3))

    def __call__(self, smoothed: Smoothed, logs: Floats, slot_hours: Floats) -> tuple[Floats, Floats]:
        """Score the road's `logs` in the next slots. Return interpolation's, and its share."""
        flow, density = (
            weighted_means(self._line, filled(values[NOW], values[SHORT]) / self._lanes)
            for values in (smoothed.flow_vph, smoothed.density_vpkm)
        )
        line = to_logs(flow, density, 1)
        exists, line = ~np.isnan(line), filled(line, logs)
        dense = np.interp(to_density(np.maximum(line, logs)[..., DENSITY], 1), _DENSE, (0, 1))

        observed = np.exp(to_logs(smoothed.flow_vph[NOW], smoothed.density_vpkm[NOW], self._lanes))
        errors = [np.abs(np.exp(estimate[:, self._sensors]) - observed) for estimate in (logs, line)]
        scores = filled(np.stack([*errors, ~np.isnan(observed) / len(self._sensors)], axis=-1), 0)
        regimes = np.stack([1 - dense[:, self._sensors], dense[:, self._sensors]], axis=1)
        by_slot = np.einsum("trs,tslk->trlk", slot_hours[:, None, None] * regimes, scores)
        scores = self._scores + by_slot.cumsum(axis=0)
        self._scores = scores[-1].copy()

        own, interpolated, hours = np.moveaxis(scores, -1, 0)
        judged = (self._sites >= _FEWEST_SITES) & (hours >= _FEWEST_HOURS)
        lost = judged & (own > _CLEARLY_WORSE * interpolated + 1e-6)
        shares = lost[:, None, 0] * (1 - dense[..., None]) + lost[:, None, 1] * dense[..., None]
        unproven = ~(judged & (own < _CLEARLY_BETTER * interpolated))[:, 1, DENSITY, None]
        risky = unproven & self._plain & np.isnan(smoothed.probe_slowdown[NOW])
        shares[..., DENSITY] += risky * dense * ~lost[:, 1, DENSITY, None]
        return line, shares * exists
