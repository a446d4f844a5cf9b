"""The first guess at the traffic, which needs no history: density is flow over speed."""

from dataclasses import asdict, dataclass, field

import numpy as np

from reconstruction.diagram import LANE_JAM_DENSITY
from reconstruction.fused.feed import Feed
from reconstruction.fused.flow_guess import FlowGuess, FlowSettings
from reconstruction.fused.layout import LANE_FLOW_VPH, Layout
from reconstruction.fused.speed_guess import SpeedGuess, SpeedSettings
from roadnet.arrays import Floats

# Errors grow with the traffic, but do not vanish with it. Levels are logs of these plus the value a lane.
_FLOW_OFFSET_VPH = 200.0
_DENSITY_OFFSET = 15.0
# Above any real backward wave's speed, so that the bound on a queue's density cuts only the impossible.
_WAVE_KMH = 25.0


@dataclass(frozen=True)
class Settings:
    flow: FlowSettings = field(default_factory=FlowSettings)
    speed: SpeedSettings = field(default_factory=SpeedSettings)

    def __str__(self) -> str:
        chosen = asdict(self.flow) | asdict(self.speed)
        return ", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in chosen.items())


@dataclass(frozen=True, eq=False)
class Guess:
    """Slots by cells. `levels` has a last axis more, for flow and density."""

    levels: Floats
    slowdown: Floats


class FirstGuess:
    def __init__(self, layout: Layout, settings: Settings, noise: Floats) -> None:
        self._layout = layout
        self.flows = FlowGuess(layout, settings.flow, noise)
        self.speeds = SpeedGuess(layout, settings.speed, noise)

    def update(self, feed: Feed) -> Guess:
        return combine(self._layout, self.flows.update(feed), self.speeds.update(feed))


def combine(layout: Layout, flow_vph: Floats, slowdown: Floats) -> Guess:
    """A queue that no sensor sees cannot carry the flow that they count, so its speed bounds both."""
    speed = layout.free_speed_kmh * np.exp(-slowdown)
    jam = LANE_JAM_DENSITY * np.maximum(layout.width, flow_vph / LANE_FLOW_VPH)
    density = np.minimum(flow_vph / speed, jam / (1 + speed / _WAVE_KMH))
    return Guess(to_levels(layout, density * speed, density), slowdown)


def to_levels(layout: Layout, flow_vph: Floats, density_vpkm: Floats) -> Floats:
    levels = np.empty((*flow_vph.shape, 2))
    levels[..., 0] = np.log(flow_vph / layout.width + _FLOW_OFFSET_VPH)
    levels[..., 1] = np.log(density_vpkm / layout.width + _DENSITY_OFFSET)
    return levels


def to_flow(layout: Layout, level: Floats) -> Floats:
    return np.maximum(np.exp(level) - _FLOW_OFFSET_VPH, 0) * layout.width


def to_density(layout: Layout, level: Floats) -> Floats:
    return np.maximum(np.exp(level) - _DENSITY_OFFSET, 0) * layout.width
