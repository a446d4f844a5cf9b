"""The state of the road, apart from any station's quirks: kriged flow, probe speed, and their ratio."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from reconstruction.fused.kriging import FLOW_SPREAD, Kriging, inherited, road_field, sketch
from reconstruction.fused.neighbourhoods import LANE_FLOW_VPH, SensorLayout
from reconstruction.fused.regression import Terms
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.smoothing import DENSITY, MEDIUM, NOW, SHORT, Smoothed, log_density, to_logs
from reconstruction.interpolation import weighted_means
from reconstruction.observers import SPEED_RANGE_KMH
from roadnet.support.arrays import Floats, filled, known_mean, membership

# Variances of a shift that all cells share, against 1 for the field.
_FREE_LEVEL, _SHARED_LEVEL = 100.0, 0.5
# Keeps a sensor on a nearly empty road from setting the level of the busy ones.
_STRAY_SHARE = 0.03
# How much of a slow spot's effect the mean speed of its segment has already taken up.
_IN_SEGMENT_MEAN = 0.5
_FASTEST = 1.5
# A cell's speed is more like that of the cell behind it than that of the cell ahead.
_BLUR_AHEAD = 0.6

# A queue's density is jam / (1 + speed / wave speed). The densest is beyond any real one.
_WAVE_KMH = 21.0
_DENSEST_JAM, _FASTEST_WAVE_KMH = 150.0, 25.0
# From about half the free-flow speed down to a quarter, spacing comes to follow speed.
_JAM_SLOWDOWNS = (0.65, 1.3)
# Slow traffic whose flow falls short of a queue's by more than this, in the logs, is slow for another reason.
_NO_QUEUE_GAP = 0.6
_LANE_EFFECT_PRIOR_SD = 0.1


@dataclass(frozen=True, eq=False)
class RoadState:
    """Slots by cells. `logs` has a last axis more, for flow and density."""

    logs: Floats
    slowdown: Floats


def free_flow_share(slowdown: Terms) -> Floats:
    """1 down to three quarters of the free-flow speed, where a queue begins, and 0 from under half of it."""
    return np.interp(slowdown, (0.3, 0.8), (1, 0))


class RoadModel:
    """Spreads the smoothed readings along the roads. A sensor's cell gets what the other sensors tell of it.

    A sensor's lasting difference from its neighbours is kriged apart from its swings, because much of it
    is that station's own bias. `noise` is each sensor's, as a multiple of the typical one's.

    Attributes
    ----------
    variance
        Of each cell's relative flow error, by the model.
    """

    def __init__(self, layout: SensorLayout, settings: FusedSettings, noise: Floats, past: Smoothed) -> None:
        self.layout, self.settings = layout, settings
        bias, swing = np.maximum(noise, 1), settings.swing_noise * noise**2
        self._usual = _usual_flows(layout, past, settings.lane_effect)
        stray = (_STRAY_SHARE * np.median(self._usual) / self._usual[layout.sensors] / FLOW_SPREAD) ** 2
        field = road_field(layout, settings.flow_reach_km, turns=True)
        self._flow = Kriging(layout, field, level=_FREE_LEVEL, nugget=settings.flow_bias * bias + stray)
        self._flow_swing = Kriging(layout, field, level=_SHARED_LEVEL, nugget=swing + stray)
        self.variance = np.minimum(self._flow.variance * FLOW_SPREAD**2, 1)

        self._blur = _blur(layout, settings.blur_km)
        field = road_field(layout, settings.speed_reach_km)
        spots = np.hstack([field, sketch(membership(layout.carriageway))])
        segments = membership(layout.segment)
        spots -= _IN_SEGMENT_MEAN * (segments @ (segments.T @ spots / segments.sum(axis=0)[:, None]))
        self._speed = Kriging(layout, spots, level=_SHARED_LEVEL, nugget=settings.speed_bias * bias)
        self._speed_swing = Kriging(layout, field, level=0, nugget=swing)
        self._speed_alone = Kriging(layout, field, level=_SHARED_LEVEL, nugget=swing / 5)

    def __call__(self, smoothed: Smoothed) -> RoadState:
        layout, flow_vph, slowdown = self.layout, self._flows(smoothed), self._slowdowns(smoothed)
        speed = layout.speed_kmh(slowdown)
        lanes = np.maximum(layout.lanes, flow_vph / LANE_FLOW_VPH)
        # A queue that no sensor sees cannot carry the flow that they count.
        density = np.minimum(flow_vph / speed, lanes * _DENSEST_JAM / (1 + speed / _FASTEST_WAVE_KMH))
        # Where traffic is slower than at the sensors around, less of it gets through.
        slower = slowdown - self._among_sensors(smoothed.sensor_slowdown[SHORT], slowdown)
        passing = np.exp(-self.settings.slow_flow * slower * np.interp(slowdown, (0, 1), (0.25, 1)))
        logs = to_logs(passing * density * speed, density, layout.lanes)

        # In a queue, a small error in flow or speed makes a large one in their ratio.
        queued = lanes * self.settings.jam_density / (1 + speed / _WAVE_KMH)
        gap = log_density(queued, layout.lanes) - logs[..., DENSITY]
        weight = np.interp(slowdown, _JAM_SLOWDOWNS, (0, self.settings.queue_weight))
        logs[..., DENSITY] += weight * gap / (1 + np.square(np.maximum(gap, 0) / _NO_QUEUE_GAP) ** 2)
        return RoadState(logs, slowdown)

    def _among_sensors(self, sensed: Floats, slowdown: Floats) -> Floats:
        """The slowdown where each cell's flow was counted. A sensor with no speed takes the estimated one."""
        sensed = filled(sensed, slowdown[:, self.layout.sensors])
        level = sensed.mean(axis=1, keepdims=True)
        return level + self._flow(sensed - level)

    def _flows(self, smoothed: Smoothed) -> Floats:
        usual = self._usual[self.layout.sensors]
        short, medium = smoothed.flow_vph[[SHORT, MEDIUM]] / usual
        weight = ~np.isnan(medium) @ usual
        level = np.divide(filled(medium, 0) @ usual, weight, np.ones(len(weight)), where=weight > 0)[:, None]
        share = level + self._flow(medium - level) + self._flow_swing(short - medium)
        return np.maximum(share, 0) * self._usual

    def _slowdowns(self, smoothed: Smoothed) -> Floats:
        layout = self.layout
        now, medium = (weighted_means(self._blur, smoothed.probe_slowdown[span]) for span in (NOW, MEDIUM))
        # A change well above the probes' noise is followed at once, and one below it hardly at all.
        change = now - medium
        probed = medium + change**3 / (change**2 + self.settings.probe_noise**2 + 1e-12)
        lasting = smoothed.sensor_slowdown[MEDIUM] - medium[:, layout.sensors]
        swing = smoothed.sensor_slowdown[SHORT] - probed[:, layout.sensors] - lasting
        slowdown = probed + self._speed(lasting) + self._speed_swing(swing)
        if np.isnan(slowdown).any():
            slowdown = filled(slowdown, self._speed_alone(smoothed.sensor_slowdown[SHORT]))
        return slowdown.clip(-np.log(_FASTEST), np.log(layout.free_speed_kmh / SPEED_RANGE_KMH[0]))


def _usual_flows(layout: SensorLayout, past: Smoothed, lane_effect: float) -> Floats:
    """The network's flows, raised where lanes are gained by as much as the sensors' history bears out."""
    gained, sensors = _lanes_gained(layout), layout.sensors
    shares = past.flow_vph[NOW] / layout.usual_flow_vph[sensors]
    means = known_mean(shares / np.maximum(known_mean(shares.T), 1e-9)[:, None])
    if (heard := means > 0).sum() > 2:
        lanes, flows = (values - values.mean() for values in (gained[sensors[heard]], np.log(means[heard])))
        fitted = lanes @ flows / (lanes @ lanes + 1e-12)
        # The variance of the sites about that line, which a few sites may understate.
        scatter = (np.square(flows - fitted * lanes).sum() + FLOW_SPREAD**2) / (heard.sum() - 1)
        evidence = lanes @ lanes * _LANE_EFFECT_PRIOR_SD**2 / scatter
        lane_effect += (fitted.clip(0, 1) - lane_effect) * evidence / (evidence + 1)
    return layout.usual_flow_vph * np.exp(lane_effect * gained)


def _lanes_gained(layout: SensorLayout) -> Floats:
    """The log of the widening since the entries that no junction explains."""
    network = layout.network
    turns = network.splitting_ratios.tocoo()
    plain = (np.bincount(turns.row)[turns.row] == 1) & (np.bincount(turns.col)[turns.col] == 1)
    steps = np.zeros(len(network))
    steps[turns.col[plain]] = np.log(network.lanes[turns.col[plain]] / network.lanes[turns.row[plain]])
    return inherited(layout.arrival_shares, steps)


def _blur(layout: SensorLayout, blur_km: float) -> csr_array:
    """Weights on each cell and on those next to it, by distance and by the traffic that they share."""
    touching = csr_array(layout.arrival_shares.multiply(layout.network.splitting_ratios.T))
    behind, ahead = layout.decayed(touching, blur_km), layout.decayed(touching, _BLUR_AHEAD * blur_km)
    return csr_array(eye_array(len(layout.network)) + behind + ahead.T)
