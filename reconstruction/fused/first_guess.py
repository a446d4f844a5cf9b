"""The first guess at the traffic, which needs no history: kriged flow, probe speed, and their ratio."""

from dataclasses import asdict, dataclass, field

import numpy as np
from scipy.sparse import csr_array, eye_array

from reconstruction.fused.feed import SPEED_RANGE_KMH, Feed, memory
from reconstruction.fused.kriging import FLOW_SPREAD, Fields, Kriging, inherited
from reconstruction.fused.layout import LANE_FLOW_VPH, SensorLayout
from reconstruction.neighbours import spread
from reconstruction.observers import held_over
from roadnet.support.arrays import Floats, Ints, filled

# Variances are in the field's units. The level that all cells share is left all but free.
_FREE_LEVEL = 100.0
_FLOW_REACH_KM = 3.0
_SENSOR_BIAS = 0.7
_SWING_NOISE = 0.6
_SHARED_SWING = 0.5
# Keeps a sensor on a nearly empty road from setting the level of the busy ones.
_STRAY_SHARE = 0.03

_SPEED_REACH_KM = 2.5
_SWING_REACH_KM = 1.0
# A change in a probe speed of this share is as likely real as noise.
_REAL_CHANGE = 0.15
# How much of a slow spot's effect the mean speed of its segment has already taken up.
_IN_SEGMENT_MEAN = 0.5
_FASTEST = 1.5
# A cell's speed is more like that of the cell behind it than that of the cell ahead.
_BLUR_AHEAD = 0.6

# Errors grow with the traffic, but do not vanish with it. A level is the log of these plus the value a lane.
_FLOW_OFFSET_VPH, _DENSITY_OFFSET = 200.0, 15.0
# A queue's density is jam / (1 + speed / wave speed). The densest is beyond any real one.
_WAVE_KMH = 21.0
_DENSEST_JAM, _FASTEST_WAVE_KMH = 150.0, 25.0
# From about half the free-flow speed down to a quarter, spacing comes to follow speed.
_QUEUE_SLOWDOWNS = (0.65, 1.3)
# Slow traffic whose flow falls short of a queue's by more than this, in level, is slow for another reason.
_NO_QUEUE_GAP = 0.6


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

    def __init__(self, layout: SensorLayout, fields: Fields, settings: FlowSettings, noise: Floats) -> None:
        self._sensors = layout.sensors
        self._usual = layout.usual_flow_vph * np.exp(settings.lane_effect * _lanes_gained(layout))
        field = fields.along(_FLOW_REACH_KM / settings.leakage, turns=True)
        stray = (_STRAY_SHARE * np.median(self._usual) / self._usual[self._sensors] / FLOW_SPREAD) ** 2
        bias = _SENSOR_BIAS * settings.leakage + stray
        self._level = Kriging(layout, field, level=_FREE_LEVEL, nugget=bias * np.maximum(noise, 1))
        self._swing = Kriging(layout, field, level=_SHARED_SWING, nugget=_SWING_NOISE * noise**2 + stray)
        self._memory = memory()
        self._last_level = 1.0

    @property
    def doubt(self) -> Floats:
        """The variance of each cell's relative error, by the model."""
        return np.minimum(self._level.variance * FLOW_SPREAD**2, 1)

    def update(self, feed: Feed) -> Floats:
        """Take in the next slots, and return their flows in veh/h, slots by cells."""
        shares = feed.flow_vph[:, self._sensors] / self._usual[self._sensors]
        recent, settled = self._memory(feed.hours, shares)
        level = self._overall_level(settled)
        share = level + self._level(settled - level) + self._swing(recent - settled)
        return np.maximum(share, 0) * self._usual

    def _overall_level(self, settled: Floats) -> Floats:
        """What a cell falls back on when its neighbours are silent. It holds while all sensors are."""
        weight = ~np.isnan(settled) @ self._usual[self._sensors]
        total = filled(settled, 0) @ self._usual[self._sensors]
        levels = held_over(total / np.where(weight > 0, weight, np.nan), self._last_level)
        self._last_level = levels[-1]
        return levels[:, None]


def _lanes_gained(layout: SensorLayout) -> Floats:
    """The log of the widening since the entries that no junction explains."""
    network = layout.network
    turns = network.splitting_ratios.tocoo()
    plain = (np.bincount(turns.row)[turns.row] == 1) & (np.bincount(turns.col)[turns.col] == 1)
    steps = np.zeros(len(network))
    steps[turns.col[plain]] = np.log(network.lanes[turns.col[plain]] / network.lanes[turns.row[plain]])
    return inherited(layout.arrival_shares, steps)


@dataclass(frozen=True)
class SpeedSettings:
    """How far each source of speeds is trusted.

    Attributes
    ----------
    blur_km
        The distance over which one probe segment's speed fades into the next's.
    sensor_noise
        The variance of a sensor's speed that is its own, against that which it shares with its neighbours.
    """

    blur_km: float = 0.7
    sensor_noise: float = 1.0


class SpeedGuess:
    """Works in slowdowns: the log of free-flow speed over speed."""

    def __init__(self, layout: SensorLayout, fields: Fields, settings: SpeedSettings, noise: Floats) -> None:
        self._layout = layout
        self._blur = _blur(layout, settings.blur_km)
        field = fields.along(_SPEED_REACH_KM)
        spots = np.hstack([field, fields.each_carriageway])
        segments = fields.segments
        spots -= _IN_SEGMENT_MEAN * (segments @ (segments.T @ spots / segments.sum(axis=0)[:, None]))
        own = settings.sensor_noise * noise**2
        self._offset = Kriging(layout, spots, level=0.25, nugget=settings.sensor_noise * np.maximum(noise, 1))
        self._swing = Kriging(layout, fields.along(_SWING_REACH_KM), level=0, nugget=own / 2)
        self._without_probes = Kriging(layout, field, level=0.5, nugget=own / 10)
        self._memory = memory()
        self._gaps = memory()

    def update(self, feed: Feed) -> Floats:
        """Take in the next slots, and return their slowdowns, slots by cells."""
        layout, sensors = self._layout, self._layout.sensors
        probed = spread(self._blur, probe_slowdown(layout, feed))
        sensed = sensor_slowdown(layout, feed)
        recent, settled = self._memory(feed.hours, np.hstack([probed, sensed]))

        size = probed.shape[1]
        change = probed - settled[:, :size]
        probed -= change * _REAL_CHANGE**2 / (change**2 + _REAL_CHANGE**2)
        recent_gap, settled_gap = self._gaps(feed.hours, sensed - probed[:, sensors])
        slowdown = probed + self._offset(settled_gap) + self._swing(recent_gap - settled_gap)
        if np.isnan(slowdown).any():
            slowdown = filled(slowdown, self._without_probes(recent[:, size:]))
        return slowdown.clip(-np.log(_FASTEST), np.log(layout.free_speed_kmh / SPEED_RANGE_KMH[0]))


def probe_slowdown(layout: SensorLayout, feed: Feed) -> Floats:
    return np.log(layout.free_speed_kmh / feed.probe_kmh.clip(*SPEED_RANGE_KMH))


def sensor_slowdown(layout: SensorLayout, feed: Feed) -> Floats:
    sensors = layout.sensors
    return np.log(layout.free_speed_kmh[sensors] / feed.speed_kmh(sensors, layout.width[sensors]))


def _blur(layout: SensorLayout, blur_km: float) -> csr_array:
    """Weights on each cell and on those next to it, by distance and by the traffic that they share."""
    network = layout.network
    touching = (layout.arrival_shares.multiply(network.splitting_ratios.T)).tocoo()
    km = (network.length_km[touching.row] + network.length_km[touching.col]) / 2
    behind, ahead = (
        csr_array((touching.data * np.exp(-km / reach), touching.coords), touching.shape)
        for reach in (blur_km, _BLUR_AHEAD * blur_km)
    )
    return csr_array(eye_array(len(network)) + behind + ahead.T)


@dataclass(frozen=True)
class QueueSettings:
    """How far a queue's density is told from its speed alone, and its density a lane at a standstill."""

    queue_weight: float = 0.8
    jam_density: float = 120.0


@dataclass(frozen=True)
class FusedSettings:
    flow: FlowSettings = field(default_factory=FlowSettings)
    speed: SpeedSettings = field(default_factory=SpeedSettings)
    queue: QueueSettings = field(default_factory=QueueSettings)

    def __str__(self) -> str:
        """What differs from the defaults."""
        chosen, usual = (
            asdict(settings.flow) | asdict(settings.speed) | asdict(settings.queue)
            for settings in (self, FusedSettings())
        )
        changed = (name for name in chosen if chosen[name] != usual[name])
        return ", ".join(f"{name.replace('_', ' ')} {chosen[name]:g}" for name in changed)


@dataclass(frozen=True, eq=False)
class Guess:
    """Slots by cells. `levels` has a last axis more, for flow and density."""

    levels: Floats
    slowdown: Floats


class FirstGuess:
    def __init__(self, layout: SensorLayout, fields: Fields, settings: FusedSettings, noise: Floats) -> None:
        self._layout, self._queue = layout, settings.queue
        self.flows = FlowGuess(layout, fields, settings.flow, noise)
        self.speeds = SpeedGuess(layout, fields, settings.speed, noise)

    def update(self, feed: Feed) -> Guess:
        return combine(self._layout, self._queue, self.flows.update(feed), self.speeds.update(feed))


def combine(layout: SensorLayout, queue: QueueSettings, flow_vph: Floats, slowdown: Floats) -> Guess:
    """Flow over speed, but for queues: there a small error in either makes a large one in density."""
    speed = layout.free_speed_kmh * np.exp(-slowdown)
    lanes = np.maximum(layout.width, flow_vph / LANE_FLOW_VPH)
    # A queue that no sensor sees cannot carry the flow that they count.
    density = np.minimum(flow_vph / speed, lanes * _DENSEST_JAM / (1 + speed / _FASTEST_WAVE_KMH))
    levels = to_levels(layout, density * speed, density)
    queued = lanes * queue.jam_density / (1 + speed / _WAVE_KMH)
    gap = np.log(queued / layout.width + _DENSITY_OFFSET) - levels[..., 1]
    weight = np.interp(slowdown, _QUEUE_SLOWDOWNS, (0, queue.queue_weight))
    levels[..., 1] += weight * gap / (1 + np.square(np.maximum(gap, 0) / _NO_QUEUE_GAP) ** 2)
    return Guess(levels, slowdown)


def sensor_levels(layout: SensorLayout, feed: Feed) -> Floats:
    """Slots by sensors by the two levels."""
    return to_levels(layout, feed.flow_vph, feed.density_vpkm, layout.sensors)


def to_levels(
    layout: SensorLayout, flow_vph: Floats, density_vpkm: Floats, cells: Ints | slice = slice(None)
) -> Floats:
    width = layout.width[cells]
    flow, density = (
        flow_vph[:, cells] / width + _FLOW_OFFSET_VPH,
        density_vpkm[:, cells] / width + _DENSITY_OFFSET,
    )
    return np.stack([np.log(flow), np.log(density)], axis=-1)


def to_flow(layout: SensorLayout, level: Floats) -> Floats:
    return np.maximum(np.exp(level) - _FLOW_OFFSET_VPH, 0) * layout.width


def to_density(layout: SensorLayout, level: Floats) -> Floats:
    return np.maximum(np.exp(level) - _DENSITY_OFFSET, 0) * layout.width
