"""Notice a sensor that has drifted from its neighbours, as when the loop in one lane dies, and undo it.

Dead and stuck loops are found as the files are read. A drifting one still gives plausible readings.
"""

from dataclasses import replace

import numpy as np

from reconstruction.fused.feed import FadingMean, Feed
from reconstruction.fused.first_guess import probe_slowdown, sensor_slowdown
from reconstruction.fused.layout import Layout
from roadnet.support.arrays import Floats, filled

_WITNESSES, _FEWEST_WITNESSES = 5, 3
_MEMORY_HOURS = 0.5
# A queue moves flows about for a real reason, so counts are compared only where none is near.
_QUEUE_SLOWDOWN = 0.35
# A drift is undone from this size in log flow, and wholly from half as much again; or from this many
# times what the sensor's history shows, if that is more.
_LEAST_DRIFT, _USUAL_DRIFTS, _WHOLLY = 0.15, 2.0, 1.5
_LARGEST_FACTOR = 4.0
_FEWEST_HOURS = 3.0
# Keeps the few vehicles of a night from looking like a drift.
_QUIET_VPH_A_LANE = 200.0


class DriftWatch:
    """Compares each sensor's count with its neighbours', against how they compared in the history.

    Attributes
    ----------
    hours_undone
        For each sensor, for how long its readings have been rescaled.
    """

    def __init__(self, layout: Layout, past: Feed, slot_hours: float) -> None:
        self._layout, self._means = layout, FadingMean(_MEMORY_HOURS)
        self._quiet = _QUIET_VPH_A_LANE * layout.width[layout.sensors]
        flow = past.flow_vph[:, layout.sensors]
        known = (~np.isnan(flow)).sum(axis=0) * slot_hours >= _FEWEST_HOURS
        self._usual = np.full(len(known), np.nan)
        self._usual[known] = np.maximum(np.nanmean(flow[:, known], axis=0), 1)

        drifts = self._drifts(*self._compared(past))
        known = (~np.isnan(drifts)).sum(axis=0) * slot_hours >= _FEWEST_HOURS
        self._centre, self._tolerated = np.full((2, len(known)), np.nan)
        if known.any():
            low, self._centre[known], high = np.nanquantile(drifts[:, known], [0.02, 0.5, 0.98], axis=0)
            self._tolerated[known] = np.maximum(_USUAL_DRIFTS * (high - low) / 2, _LEAST_DRIFT)
        self._means = FadingMean(_MEMORY_HOURS)
        self.hours_undone = np.zeros(len(known))

    def undo(self, feed: Feed, slot_hours: float) -> Feed:
        """The next slots, with the flow and density of each drifting sensor scaled back."""
        counted, expected = self._compared(feed)
        drift = self._drifts(counted, expected) - self._centre
        share = filled((np.abs(drift) / self._tolerated - 1) / (_WHOLLY - 1), 0).clip(0, 1)
        if not share.any():
            return feed
        self.hours_undone += (share > 0.5).sum(axis=0) * slot_hours
        scale = np.ones(feed.flow_vph.shape)
        due = (expected + self._quiet) * np.exp(self._centre) - self._quiet
        factors = filled(due / np.maximum(counted, 1), 1).clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
        scale[:, self._layout.sensors] = factors**share
        return replace(feed, flow_vph=scale * feed.flow_vph, density_vpkm=scale * feed.density_vpkm)

    def _drifts(self, counted: Floats, expected: Floats) -> Floats:
        return np.log((counted + self._quiet) / (expected + self._quiet))

    def _compared(self, feed: Feed) -> list[Floats]:
        """Slots by sensors: the recent count, and what the median neighbour implies."""
        layout, sensors = self._layout, self._layout.sensors
        flow, witnesses = feed.flow_vph[:, sensors], layout.near_sensors.index[sensors, :_WITNESSES]
        shares = np.sort(np.where(witnesses >= 0, (flow / self._usual)[:, witnesses], np.nan))
        heard = (~np.isnan(shares)).sum(axis=-1, keepdims=True)
        median = sum(np.take_along_axis(shares, rank, axis=-1) for rank in ((heard - 1) // 2, heard // 2)) / 2
        implied = np.where(heard >= _FEWEST_WITNESSES, median, np.nan)[..., 0] * self._usual

        around = probe_slowdown(layout, feed)[:, layout.near_segments.index[sensors, :3].clip(0)]
        queued = (around > _QUEUE_SLOWDOWN).any(axis=-1) | (sensor_slowdown(layout, feed) > _QUEUE_SLOWDOWN)
        pairs = np.where(np.tile(queued | np.isnan(flow + implied), 2), np.nan, np.hstack([flow, implied]))
        return np.hsplit(self._means(feed.hours, pairs)[0], 2)
