"""The first guess at the traffic, which needs no history: density is flow over speed, or a queue's."""

from dataclasses import asdict, dataclass, field

import numpy as np

from reconstruction.fused.feed import Feed
from reconstruction.fused.flow_guess import FlowGuess, FlowSettings
from reconstruction.fused.layout import LANE_FLOW_VPH, Layout
from reconstruction.fused.speed_guess import SpeedGuess, SpeedSettings
from roadnet.support.arrays import Floats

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
class QueueSettings:
    """How far a queue's density is told from its speed alone, and its density a lane at a standstill."""

    queue_weight: float = 0.8
    jam_density: float = 120.0


@dataclass(frozen=True)
class Settings:
    flow: FlowSettings = field(default_factory=FlowSettings)
    speed: SpeedSettings = field(default_factory=SpeedSettings)
    queue: QueueSettings = field(default_factory=QueueSettings)

    def __str__(self) -> str:
        """What differs from the defaults."""
        chosen, usual = (
            asdict(settings.flow) | asdict(settings.speed) | asdict(settings.queue)
            for settings in (self, Settings())
        )
        changed = (name for name in chosen if chosen[name] != usual[name])
        return ", ".join(f"{name.replace('_', ' ')} {chosen[name]:g}" for name in changed)


@dataclass(frozen=True, eq=False)
class Guess:
    """Slots by cells. `levels` has a last axis more, for flow and density."""

    levels: Floats
    slowdown: Floats


class FirstGuess:
    def __init__(self, layout: Layout, settings: Settings, noise: Floats) -> None:
        self._layout, self._queue = layout, settings.queue
        self.flows = FlowGuess(layout, settings.flow, noise)
        self.speeds = SpeedGuess(layout, settings.speed, noise)

    def update(self, feed: Feed) -> Guess:
        return combine(self._layout, self._queue, self.flows.update(feed), self.speeds.update(feed))


def combine(layout: Layout, queue: QueueSettings, flow_vph: Floats, slowdown: Floats) -> Guess:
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


def to_levels(layout: Layout, flow_vph: Floats, density_vpkm: Floats) -> Floats:
    levels = np.empty((*flow_vph.shape, 2))
    levels[..., 0] = np.log(flow_vph / layout.width + _FLOW_OFFSET_VPH)
    levels[..., 1] = np.log(density_vpkm / layout.width + _DENSITY_OFFSET)
    return levels


def to_flow(layout: Layout, level: Floats) -> Floats:
    return np.maximum(np.exp(level) - _FLOW_OFFSET_VPH, 0) * layout.width


def to_density(layout: Layout, level: Floats) -> Floats:
    return np.maximum(np.exp(level) - _DENSITY_OFFSET, 0) * layout.width
