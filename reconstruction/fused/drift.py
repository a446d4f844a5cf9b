"""Scale back the readings of a sensor that the health check finds drifting from its neighbours."""

from dataclasses import replace

import numpy as np

from flowmodel.health.live import Witnesses
from reconstruction.fused.feed import FadingMean, Feed
from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.signals import probe_slowdown, sensor_slowdown
from roadnet.support.arrays import Floats, filled, known_mean

_WITNESSES = 4
_MEMORY_HOURS = 0.5
# A queue moves flows about for a real reason, so counts are compared only where none is near.
_QUEUE_SLOWDOWN = 0.35


class DriftWatch:
    """Feeds the check with each sensor's recent count in free flow, and with its neighbours'.

    Attributes
    ----------
    hours_undone
        For each sensor, for how long its readings have been rescaled.
    """

    def __init__(self, layout: SensorLayout, past: Feed, slot_hours: float) -> None:
        self._layout, self._means = layout, FadingMean(_MEMORY_HOURS)
        self._probed = ~np.isnan(past.probe_kmh).all(axis=0)
        self._usual = np.maximum(known_mean(past.flow_vph[:, layout.sensors]), 1)
        counted, implied = self._compared(past)
        self._witnesses = Witnesses(counted, implied, layout.width[layout.sensors], slot_hours)
        self._means = FadingMean(_MEMORY_HOURS)
        self.hours_undone = np.zeros(len(layout.sensors))

    def undo(self, feed: Feed, slot_hours: float) -> Feed:
        """The next slots, with the flow and density of each drifting sensor scaled back."""
        compared = self._compared(feed)
        share = self._witnesses.belief(*compared)
        if not share.any():
            return feed
        self.hours_undone += (share > 0.5).sum(axis=0) * slot_hours
        scale = np.ones(feed.flow_vph.shape)
        scale[:, self._layout.sensors] = self._witnesses.correction(*compared) ** share
        return replace(feed, flow_vph=scale * feed.flow_vph, density_vpkm=scale * feed.density_vpkm)

    def _compared(self, feed: Feed) -> Floats:
        """The recent count, and what each witness implies it to be: each slots by sensors by witnesses."""
        layout, sensors = self._layout, self._layout.sensors
        flow, witnesses = feed.flow_vph[:, sensors], layout.near_sensors.index[sensors, :_WITNESSES]
        implied = np.where(witnesses >= 0, (flow / self._usual)[:, witnesses], np.nan) * self._usual[:, None]

        # Where the probes have failed, a queue cannot be ruled out.
        probed = filled(probe_slowdown(layout, feed), np.where(self._probed, np.inf, 0))
        around = probed[:, layout.near_segments.index[sensors, :3].clip(0)]
        queued = (around > _QUEUE_SLOWDOWN).any(axis=-1) | (sensor_slowdown(layout, feed) > _QUEUE_SLOWDOWN)
        pairs = np.stack(np.broadcast_arrays(flow[..., None], implied), axis=1)
        pairs = np.where((queued[..., None] | np.isnan(flow[..., None] + implied))[:, None], np.nan, pairs)
        return self._means(feed.hours, pairs.reshape(len(flow), -1))[0].reshape(pairs.shape).swapaxes(0, 1)
