"""The fused observer: learn what a history has to teach, then follow the traffic one slot at a time."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from flowmodel.variation.ratios import calibrate_ratios
from reconstruction.fused.drift import DriftFilter
from reconstruction.fused.neighbourhoods import lay_out
from reconstruction.fused.noise import relative_noise, white_noise
from reconstruction.fused.outages import OutageFilter
from reconstruction.fused.regression import training_days
from reconstruction.fused.road_state import RoadModel, free_flow_share
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.smoothing import DENSITY, FLOW, Smoother, log_density, to_density, to_flow, to_logs
from reconstruction.fused.submodels import Submodels
from reconstruction.observers import BatchObserver, Grids, SlotBatch, speeds_of
from roadnet.counts import BAND_Z
from roadnet.errors import Caution, InputError, counted
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import filled
from roadnet.support.progress import Progress, silent

_log = logging.getLogger(__name__)

# Of a reading's log density, where the sensor has no history.
_USUAL_NOISE = 0.04
_NOTED_SHARE = 0.03


class FusedObserver(BatchObserver):
    """Fuses counts, densities and probe speeds into every cell's flow and density, with a 90% band.

    The band is for what a detector on the cell would read. Where a sensor reports, the estimate is
    its reading and the band is its noise. When the sensors or the probe speeds fail, the history is
    learnt again as if they had never been there, so the first slot of an outage takes longer.

    Parameters
    ----------
    network, slot_hours
        The roads, and the length of a slot.
    sensors
        The cells whose readings `step` uses.
    history
        Readings from before the first slot: of the sensors, of more cells (a survey), or None.
    speeds
        The probe speeds of that time. With no history, they still tell which cells share a segment.
    settings
        Others than the defaults, for a trial.
    progress
        Told the share done and the step, now and then.
    """

    def __init__(
        self,
        network: Network,
        sensors: Iterable[str],
        *,
        slot_hours: float,
        history: Readings | None = None,
        speeds: ProbeSpeeds | None = None,
        settings: FusedSettings | None = None,
        progress: Progress = silent,
    ) -> None:
        self.network, self.slot_hours, self.settings = network, slot_hours, settings or FusedSettings()
        self._sensed = network.mask(sensors, source="The sensors")
        if not self._sensed.any():
            raise InputError("The fused estimator has no sensor to go on. Choose at least one cell.")
        history = training_days(network, history, slot_hours)
        self._outages = OutageFilter(network)
        past = self._outages(SlotBatch.recorded(network, history, speeds), history.slot_hours)
        self._outages.start_afresh()
        self._counted = ~np.isnan(past.flow_vph).all(axis=0)
        _log.info("Learning from %d slots on %d cells", len(past.times), self._counted.sum())

        # Ratios fitted to the sensors alone would tell no more than the sensors do, and flatter the bands.
        roads = calibrate_ratios(network, history) if (self._counted & ~self._sensed).any() else network
        self._layout = layout = lay_out(roads, np.flatnonzero(self._sensed), past, speeds)
        smoothed, observed = Smoother(layout)(past), to_logs(past.flow_vph, past.density_vpkm, layout.lanes)
        noise = relative_noise(history.on(network.cells[layout.sensors]))
        road_model = RoadModel(layout, self.settings, noise, smoothed)
        self._submodels = Submodels(road_model, smoothed, observed, history.slot_hours, progress)
        self._reading_half_width = BAND_Z * filled(white_noise(history, observed[..., DENSITY]), _USUAL_NOISE)
        self._smoother, self._drift = Smoother(layout), DriftFilter(layout, past, history.slot_hours)
        self._interpolated, self._estimated = np.zeros(2), 0

    @property
    def notes(self) -> tuple[str, ...]:
        """What the observer assumed, and which feeds it has so far found failing."""
        failures = (*self._submodels.blackouts.notes(), *self._outages.notes(), *self._drift.notes())
        return (self._history_note(), *failures, *self._check_notes())

    def _estimate(self, batch: SlotBatch) -> Grids:
        flow, density = np.where(self._sensed, [batch.flow_vph, batch.density_vpkm], np.nan)
        batch = self._outages(replace(batch, flow_vph=flow, density_vpkm=density), self.slot_hours)
        lanes, smoothed = self._layout.lanes, self._smoother(self._drift(batch, self.slot_hours))
        observed = log_density(batch.density_vpkm, lanes)
        predicted = self._submodels(batch.times, smoothed, observed, self.slot_hours)
        self._interpolated += predicted.interpolated[np.isnan(observed)].sum(axis=0)
        self._estimated += int(np.isnan(observed).sum())

        flow, road_kmh = to_flow(predicted.logs[..., FLOW], lanes), self._layout.speed_kmh(predicted.slowdown)
        # A count with no density beside it still tells the density, as far as traffic flows freely.
        extra = free_flow_share(predicted.slowdown) * filled(batch.flow_vph - flow, 0) / road_kmh
        density = np.maximum(to_density(predicted.logs[..., DENSITY], lanes) + extra, 0)
        flow, centre = filled(batch.flow_vph, flow), filled(observed, log_density(density, lanes))
        half_width = np.where(np.isnan(observed), predicted.half_width, self._reading_half_width)
        density = to_density(centre, lanes)
        return {
            "flow_vph": flow,
            "density_vpkm": density,
            "density_low": to_density(centre - half_width, lanes),
            "density_high": to_density(centre + half_width, lanes),
            "speed_kmh": speeds_of(flow, density, lanes, road_kmh),
            "measured": ~np.isnan(batch.flow_vph + observed),
        }

    def _history_note(self) -> str:
        if not self._counted.any():
            return "With no history, the fused estimator's weights and bands are defaults."
        if surveyed := int((self._counted & ~self._sensed).sum()):
            return (
                f"The fused estimator learnt from a survey of {counted(surveyed, 'cell')} without a sensor."
            )
        return "The fused estimator learnt from the sensors' own history. A survey of more cells would help."

    def _check_notes(self) -> Iterator[str]:
        for quantity, count in zip(("flow", "density"), self._interpolated, strict=True):
            if count > _NOTED_SHARE * self._estimated:
                yield Caution(
                    "With each sensor left out in turn, the fused estimator did not clearly beat plain "
                    f"interpolation for {quantity}. So it fell back on interpolation for "
                    f"{count / self._estimated:.0%} of those estimates, and adds nothing to it there."
                )
