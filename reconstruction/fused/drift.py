"""Notice within the hour that a sensor has drifted from its neighbours, as when one lane's loop dies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.smoothing import MovingAverage
from reconstruction.observers import SlotBatch
from roadnet.errors import Caution, name_some
from roadnet.support.arrays import Floats, filled, known_mean

_NEIGHBOURS, _FEWEST_NEIGHBOURS = 4, 3
_SPAN_HOURS, _FEWEST_HOURS, _NOTED_HOURS = 0.5, 3.0, 0.5
# A queue moves flows about for a real reason, so counts are compared only where none is near.
_QUEUE_SLOWDOWN = 0.35
# A drift is believed from this size in log flow, and wholly from half as much again; or from this many
# times what the sensor's history shows, if that is more.
_LEAST_DRIFT, _USUAL_DRIFTS, _WHOLLY = 0.15, 2.0, 1.5
_USUAL_QUANTILES = np.array([0.02, 0.5, 0.98])
_LARGEST_FACTOR = 4.0
# Keeps the few vehicles of a night from looking like a drift.
_QUIET_VPH_A_LANE = 200.0


class DriftFilter:
    """Holds each sensor's recent count in free flow against its neighbours', as they compared in the `past`.

    A sensor has drifted only if all its neighbours say so. A closure moves several counts together.
    """

    def __init__(self, layout: SensorLayout, past: SlotBatch, slot_hours: float) -> None:
        self._layout, self._quiet = layout, _QUIET_VPH_A_LANE * layout.sensor_lanes[:, None]
        self._probed = ~np.isnan(past.speed_kmh).all(axis=0)
        self._usual = np.maximum(known_mean(past.flow_vph[:, layout.sensors]), 1)
        ratios = self._log_ratios(*self._compared(past, MovingAverage(_SPAN_HOURS)))
        known = (~np.isnan(ratios)).sum(axis=0)
        ranks = (_USUAL_QUANTILES[:, None, None] * np.maximum(known - 1, 0)).round().astype(int)
        low, self._median, high = np.take_along_axis(np.sort(ratios, axis=0), ranks, axis=0)
        tolerance = np.maximum(_USUAL_DRIFTS * (high - low) / 2, _LEAST_DRIFT)
        self._tolerance = np.where(known * slot_hours >= _FEWEST_HOURS, tolerance, np.nan)
        self._average, self._hours_rescaled = MovingAverage(_SPAN_HOURS), np.zeros(len(layout.sensors))

    def __call__(self, batch: SlotBatch, slot_hours: float) -> SlotBatch:
        """The next slots, with the flow and density of each drifting sensor scaled back."""
        counted, implied = self._compared(batch, self._average)
        excess = (self._log_ratios(counted, implied) - self._median) / self._tolerance
        agreed = np.fmax(np.fmin.reduce(excess, axis=-1), -np.fmax.reduce(excess, axis=-1))
        judged = (~np.isnan(excess)).sum(axis=-1) >= _FEWEST_NEIGHBOURS
        belief = np.where(judged, (agreed - 1) / (_WHOLLY - 1), 0).clip(0, 1)
        if not belief.any():
            return batch
        self._hours_rescaled += (belief > 0.5).sum(axis=0) * slot_hours
        due = (implied + self._quiet) * np.exp(self._median) - self._quiet
        factors = known_mean(np.moveaxis(due / np.maximum(counted, 1), -1, 0), 1)
        scale = np.ones(batch.flow_vph.shape)
        scale[:, self._layout.sensors] = factors.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR) ** belief
        return replace(batch, flow_vph=scale * batch.flow_vph, density_vpkm=scale * batch.density_vpkm)

    def notes(self) -> Iterator[str]:
        if len(drifted := self._layout.sensors[self._hours_rescaled >= _NOTED_HOURS]):
            yield Caution(
                f"In free flow, the counts on {name_some(self._layout.network.cells[drifted])} strayed far "
                "from their usual share of their neighbours'. They were scaled back before being used for "
                "other cells. Check for a faulty loop, or a closed lane or ramp."
            )

    def _compared(self, batch: SlotBatch, average: MovingAverage) -> Floats:
        """The recent count, and what each neighbour implies it to be: each slots by sensors by neighbours."""
        layout, sensors = self._layout, self._layout.sensors
        flow, near = batch.flow_vph[:, sensors], layout.near_sensors.index[sensors, :_NEIGHBOURS]
        implied = np.where(near >= 0, (flow / self._usual)[:, near], np.nan) * self._usual[:, None]

        # Where the probes have failed, a queue cannot be ruled out.
        probes = filled(layout.probe_slowdown(batch), np.where(self._probed, np.inf, 0))
        around = probes[:, layout.near_segments.index[sensors, :3].clip(0)]
        queued = (around > _QUEUE_SLOWDOWN).any(axis=-1) | (layout.sensor_slowdown(batch) > _QUEUE_SLOWDOWN)
        pairs = np.stack(np.broadcast_arrays(flow[..., None], implied), axis=1)
        pairs = np.where((queued[..., None] | np.isnan(flow[..., None] + implied))[:, None], np.nan, pairs)
        return average(batch.hours, pairs.reshape(len(flow), -1))[0].reshape(pairs.shape).swapaxes(0, 1)

    def _log_ratios(self, counted: Floats, implied: Floats) -> Floats:
        return np.log((counted + self._quiet) / (implied + self._quiet))
