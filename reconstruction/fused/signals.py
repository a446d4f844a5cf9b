"""What the feeds say now and have said lately. Only this remembers: the models that read it do not."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reconstruction.fused.feed import PATIENCE, SPANS_HOURS, FadingMean, Feed
from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.observers import SPEED_RANGE_KMH
from roadnet.support.arrays import Floats

NOW, RECENT, SETTLED, LASTING = range(4)


@dataclass(frozen=True, eq=False)
class Signals:
    """Each array runs over `NOW` and the fading means over `SPANS_HOURS`, then over slots. NaN is no value.

    A slowdown is the log of free-flow speed over speed.

    Attributes
    ----------
    flow_vph, density_vpkm, slowdown
        At each sensor.
    probed
        The probes' slowdown on each cell.
    """

    hours: Floats
    flow_vph: Floats
    density_vpkm: Floats
    slowdown: Floats
    probed: Floats

    def without_probes(self) -> Self:
        return replace(self, probed=np.broadcast_to(np.nan, self.probed.shape))

    def with_sensors(self, readings: Floats) -> Self:
        """With a steady flow, density and slowdown, each slots by sensors, in place of the sensors' own."""
        flow, density, slowdown = (np.broadcast_to(values, self.flow_vph.shape) for values in readings)
        return replace(self, flow_vph=flow, density_vpkm=density, slowdown=slowdown)


class SignalMemory:
    """Turns each next stretch of the feed into signals."""

    def __init__(self, layout: SensorLayout) -> None:
        self._layout, self._means = layout, [FadingMean(*SPANS_HOURS, patience=PATIENCE) for _ in range(4)]

    def __call__(self, feed: Feed) -> Signals:
        layout, probed = self._layout, probe_slowdown(self._layout, feed)
        read = (
            feed.flow_vph[:, layout.sensors],
            feed.density_vpkm[:, layout.sensors],
            sensor_slowdown(layout, feed),
        )
        flow, density, slowdown, lately = (
            np.concatenate([now[None], mean(feed.hours, now)])
            for now, mean in zip((*read, probed), self._means, strict=True)
        )
        return Signals(feed.hours, flow, density, slowdown, np.where(np.isnan(probed), np.nan, lately))


def probe_slowdown(layout: SensorLayout, feed: Feed) -> Floats:
    return np.log(layout.free_speed_kmh / feed.probe_kmh.clip(*SPEED_RANGE_KMH))


def sensor_slowdown(layout: SensorLayout, feed: Feed) -> Floats:
    sensors = layout.sensors
    return np.log(layout.free_speed_kmh[sensors] / feed.speed_kmh(sensors, layout.width[sensors]))
