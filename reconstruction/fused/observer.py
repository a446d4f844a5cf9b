"""The fused observer: learn what a history has to teach, then follow the traffic one slot at a time."""

import logging
from collections.abc import Iterable, Iterator
from copy import deepcopy

import numpy as np

from flowmodel.variation.ratios import calibrate_ratios
from reconstruction.fused.bands import Bands
from reconstruction.fused.blend import Blend, ClueFeed
from reconstruction.fused.correction import Correction, SignalFeed
from reconstruction.fused.drift import DriftWatch
from reconstruction.fused.feed import Feed, worth_learning
from reconstruction.fused.first_guess import FirstGuess, FusedSettings, to_density, to_flow, to_levels
from reconstruction.fused.kriging import Fields
from reconstruction.fused.layout import lay_out
from reconstruction.fused.noise import relative_noise, scatter
from reconstruction.fused.tuning import tune
from reconstruction.observers import Stretch, StretchObserver
from roadnet.errors import InputError, counted, name_some
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Floats, filled, known_mean
from roadnet.support.progress import Progress, silent, stage

_log = logging.getLogger(__name__)

_NORMAL_90 = 1.645
# Of a reading's density level, where the sensor has no history.
_USUAL_SCATTER = 0.04
_NOTED_DRIFT_HOURS = 0.5


class FusedObserver(StretchObserver):
    """Fuses counts, densities and probe speeds into every cell's flow and density, with a 90% band.

    The band is for what a detector on the cell would read. Where a sensor reports, the estimate is
    its reading and the band is its noise.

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
    progress
        Told the share done and the step, now and then.

    Attributes
    ----------
    settings
        As tuned on the history.
    """

    def __init__(
        self,
        network: Network,
        sensors: Iterable[str],
        *,
        slot_hours: float,
        history: Readings | None = None,
        speeds: ProbeSpeeds | None = None,
        progress: Progress = silent,
    ) -> None:
        self.network, self.slot_hours = network, slot_hours
        self._sensed = network.mask(sensors, source="The sensors")
        if not self._sensed.any():
            raise InputError("The fused estimator has no sensor to go on. Choose at least one cell.")
        history = worth_learning(network, history, slot_hours)
        past, positions = Feed.recorded(network, history, speeds), np.flatnonzero(self._sensed)
        in_history = ~np.isnan(past.flow_vph).all(axis=0)
        surveyed = int((in_history & ~self._sensed).sum())
        _log.info("Learning from %d slots on %d cells", len(past.hours), in_history.sum())
        # Ratios fitted to the sensors alone would tell no more than the sensors do, and flatter the bands.
        roads = calibrate_ratios(network, history) if surveyed else network
        self._layout = layout = lay_out(roads, positions, past, speeds)
        noise = relative_noise(history.on(network.cells[positions]))
        fields = Fields(layout)
        self.settings = tune(layout, fields, past, noise, history.slot_hours, stage(progress, 0, 0.4))
        self._guess = FirstGuess(layout, fields, self.settings, noise)
        del fields
        self._learn(history, past, stage(progress, 0.4, 1))
        self._notes = tuple(_notes(bool(in_history.any()), surveyed, self.settings))

    @property
    def notes(self) -> tuple[str, ...]:
        """What the observer assumed, and which sensors it has so far found drifting."""
        drifted = self._layout.sensors[self._drift.hours_undone >= _NOTED_DRIFT_HOURS]
        if not len(drifted):
            return self._notes
        return (
            *self._notes,
            f"In free flow, the counts on {name_some(self.network.cells[drifted])} strayed far from their "
            "usual share of their neighbours'. They were scaled back before being used for other cells. "
            "Check for a faulty loop, or a closed lane or ramp.",
        )

    def _estimate(self, stretch: Stretch) -> dict[str, Floats]:
        layout, feed = self._layout, Feed.live(stretch, self._sensed)
        sound = self._drift.undo(feed, self.slot_hours)
        guess = self._guess.update(sound)
        signals = self._signals.update(sound, self._blend(guess, self._clues.update(sound, guess)))
        levels, trust = self._correction(signals)
        level, read = levels[..., 1], to_levels(layout, feed.flow_vph, feed.density_vpkm)[..., 1]
        half_widths = self._bands.half_widths(feed, signals, trust, read - level, self.slot_hours)

        half_widths = np.where(np.isnan(read), half_widths, self._reading_half_widths)
        level = filled(read, level)
        return {
            "flow_vph": filled(feed.flow_vph, to_flow(layout, levels[..., 0])),
            "density_vpkm": to_density(layout, level),
            "density_low": to_density(layout, level - half_widths),
            "density_high": to_density(layout, level + half_widths),
        }

    def _learn(self, history: Readings, past: Feed, progress: Progress) -> None:
        """Replay the history, and fit the corrections and the bands to how it missed."""
        layout, slot_hours = self._layout, history.slot_hours
        # The replay starts with fresh memories, wherever the history ended.
        guess = deepcopy(self._guess, {id(layout): layout}).update(past)
        read = to_levels(layout, past.flow_vph, past.density_vpkm)
        clues = ClueFeed(layout, slot_hours).update(past, guess)
        self._blend = Blend(layout, guess, clues, read - guess.levels, slot_hours)
        guess = self._blend(guess, clues)
        del clues
        misses = read - guess.levels
        usual_miss = known_mean(misses[:, layout.sensors])
        signals = SignalFeed(layout, usual_miss).update(past, guess)
        self._correction = Correction(layout, signals, misses, slot_hours, progress)

        self._signals = SignalFeed(layout, usual_miss)
        self._clues, self._drift = ClueFeed(layout, self.slot_hours), DriftWatch(layout, past, slot_hours)
        held_out, doubt = self._correction.held_out[..., 1], self._guess.flows.doubt
        self._bands = Bands(past, signals, misses[..., 1], held_out, doubt=doubt, slot_hours=slot_hours)
        self._reading_half_widths = _NORMAL_90 * filled(scatter(history, read[..., 1]), _USUAL_SCATTER)


def _notes(has_history: bool, surveyed: int, settings: FusedSettings) -> Iterator[str]:
    if not has_history:
        yield "With no history, the fused estimator's settings and the width of its bands are defaults."
    elif surveyed:
        yield f"The fused estimator learnt from a survey of {counted(surveyed, 'cell')} without a sensor."
    else:
        yield "The fused estimator learnt from the sensors' own history. A survey of more cells would help."
    if settings != FusedSettings():
        yield f"Leaving sensors out of the history changed these of its settings: {settings}."
