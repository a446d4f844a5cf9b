"""The fused observer: learn what a history has to teach, then follow the traffic one slot at a time."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from flowmodel.variation.ratios import calibrate_ratios
from reconstruction.fused.drift import DriftWatch
from reconstruction.fused.fallbacks import Fallbacks
from reconstruction.fused.feed import training_days
from reconstruction.fused.levels import DENSITY, FLOW, density_level, to_density, to_flow, to_levels
from reconstruction.fused.model import Lessons
from reconstruction.fused.neighbourhoods import lay_out
from reconstruction.fused.noise import relative_noise, scatter
from reconstruction.fused.outages import FeedWatch
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.signals import SignalMemory
from reconstruction.observers import Grids, LatestSpeeds, Stretch, StretchObserver, speeds_of
from roadnet.errors import Caution, InputError, counted, name_some
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import filled
from roadnet.support.progress import Progress, silent

_log = logging.getLogger(__name__)

_NORMAL_90 = 1.645
# Of a reading's density level, where the sensor has no history.
_USUAL_SCATTER = 0.04
_NOTED_DRIFT_HOURS, _NOTED_SHARE = 0.5, 0.03


class FusedObserver(StretchObserver):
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
        self._watch = FeedWatch(network)
        probes = LatestSpeeds(network, speeds).at(history.times)
        past = self._watch(
            Stretch(history.times, history.flow_vph, history.density_vpkm, *probes), history.slot_hours
        )
        self._watch.start_afresh()
        self._counted = ~np.isnan(past.flow_vph).all(axis=0)
        _log.info("Learning from %d slots on %d cells", len(past.hours), self._counted.sum())

        # Ratios fitted to the sensors alone would tell no more than the sensors do, and flatter the bands.
        roads = calibrate_ratios(network, history) if (self._counted & ~self._sensed).any() else network
        self._layout = layout = lay_out(roads, np.flatnonzero(self._sensed), past, speeds)
        read = to_levels(past.flow_vph, past.density_vpkm, layout.width)
        lessons = Lessons(SignalMemory(layout)(past), read, history.slot_hours)
        noise = relative_noise(history.on(network.cells[layout.sensors]))
        self._models = Fallbacks(layout, lessons, noise, self.settings, progress)
        self._reading_half_width = _NORMAL_90 * filled(scatter(history, read[..., DENSITY]), _USUAL_SCATTER)
        self._memory, self._drift = SignalMemory(layout), DriftWatch(layout, past, history.slot_hours)
        self._interpolated, self._estimated = np.zeros(2), 0

    @property
    def notes(self) -> tuple[str, ...]:
        """What the observer assumed, and which feeds it has so far found failing."""
        outages = (*self._models.blackouts.notes(), *self._watch.notes())
        return (self._history_note(), *outages, *self._drift_notes(), *self._check_notes())

    def _estimate(self, stretch: Stretch) -> Grids:
        layout, lanes = self._layout, self._layout.width
        flow, density = (
            np.where(self._sensed, read, np.nan) for read in (stretch.flow_vph, stretch.density_vpkm)
        )
        feed = self._watch(replace(stretch, flow_vph=flow, density_vpkm=density), self.slot_hours)
        read = density_level(feed.density_vpkm, lanes)
        signals = self._memory(self._drift.undo(feed, self.slot_hours))
        outlook = self._models(stretch.times, signals, read, self.slot_hours)
        self._interpolated += outlook.interpolated[np.isnan(read)].sum(axis=0)
        self._estimated += int(np.isnan(read).sum())

        flow, density = (
            to_flow(outlook.levels[..., FLOW], lanes),
            to_density(outlook.levels[..., DENSITY], lanes),
        )
        # A count with no density beside it still tells the density, as far as traffic flows freely.
        free = np.interp(outlook.slowdown, (0.3, 0.8), (1, 0))
        road_kmh = layout.free_speed_kmh * np.exp(-outlook.slowdown)
        density = np.maximum(density + free * filled(feed.flow_vph - flow, 0) / road_kmh, 0)
        flow, level = filled(feed.flow_vph, flow), filled(read, density_level(density, lanes))
        half_width = np.where(np.isnan(read), outlook.half_width, self._reading_half_width)
        density = to_density(level, lanes)
        return {
            "flow_vph": flow,
            "density_vpkm": density,
            "density_low": to_density(level - half_width, lanes),
            "density_high": to_density(level + half_width, lanes),
            "speed_kmh": speeds_of(flow, density, lanes, road_kmh),
            "measured": ~np.isnan(feed.flow_vph + read),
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

    def _drift_notes(self) -> Iterator[str]:
        if len(drifted := self._layout.sensors[self._drift.hours_undone >= _NOTED_DRIFT_HOURS]):
            yield Caution(
                f"In free flow, the counts on {name_some(self.network.cells[drifted])} strayed far from "
                "their usual share of their neighbours'. They were scaled back before being used for other "
                "cells. Check for a faulty loop, or a closed lane or ramp."
            )
