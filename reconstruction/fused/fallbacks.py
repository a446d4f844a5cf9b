"""Estimate each cell in each slot by a model that was learnt with just the feeds that it then has."""

from dataclasses import replace

import numpy as np

from reconstruction.fused.model import FeedModel, Lessons, Outlook
from reconstruction.fused.neighbourhoods import SENSOR_REACH_KM, SensorLayout
from reconstruction.fused.outages import OutageLog
from reconstruction.fused.profiles import StandIns
from reconstruction.fused.road_state import RoadModel
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.signals import NOW, RECENT, Signals
from roadnet.support.arrays import Flags, Floats, Times
from roadnet.support.progress import Progress, silent

# A band widens by up to this share as the sensors around it fall silent.
_SILENT_WIDENING = 0.5
# With none heard, today may be unlike any day of the history: by this half-width, after about this long.
_UNLIKE_DAY, _UNLIKE_HOURS = 0.15, 2.0
# And by this much more at a time of day that the history never saw: with probe speeds, and without.
_UNSEEN_TIME = (0.25, 0.6)


class Fallbacks:
    """Up to four models: with and without the sensors, and with and without the probe speeds.

    The one for the history's own feeds is learnt at once, and each other when it is first needed.
    """

    def __init__(
        self,
        layout: SensorLayout,
        lessons: Lessons,
        noise: Floats,
        settings: FusedSettings,
        progress: Progress,
    ) -> None:
        self._layout, self._lessons, self._settings = layout, lessons, settings
        self._roads = RoadModel(layout, settings, noise, lessons.signals)
        self._stand_ins = StandIns(layout, lessons.signals)
        self._ever_probed = ~np.isnan(lessons.signals.probed[NOW]).all(axis=0)
        self.blackouts = OutageLog(
            layout.network.cells,
            "No sensor was heard near {where}, {when}. The estimates then rest on the usual traffic at "
            "that time of day and on any probe speeds, and their bands widen with time.",
        )
        self._models: dict[tuple[bool, bool], FeedModel] = {}
        self._model(True, bool(self._ever_probed.any()), progress)

    def __call__(self, times: Times, signals: Signals, read: Floats, slot_hours: float) -> Outlook:
        """Estimate the next slots, in which the sensors `read` these density levels."""
        silent_share, heard = self._silence(signals)
        has_speed = ~np.isnan(signals.probed[NOW])
        # A cell that the probes never covered has lost nothing while they work elsewhere.
        probed = has_speed | (~self._ever_probed & has_speed.any(axis=1, keepdims=True))
        stand_ins, shape = self._stand_ins(signals), read.shape
        whole = Outlook(np.empty((*shape, 2)), np.empty(shape), np.empty(shape), np.empty((*shape, 2)))
        for sensors in (True, False):
            for probes in (True, False):
                wanted = (heard == sensors) & (probed == probes)
                if wanted.any():
                    # The whole stretch is estimated, so that not even rounding depends on a later slot.
                    given = _given(signals, None if sensors else stand_ins, probes)
                    part = self._model(sensors, probes)(given, read, wanted.any(axis=1) * slot_hours)
                    for values, found in zip(vars(whole).values(), vars(part).values(), strict=True):
                        values[wanted] = found[wanted]

        growth = np.sqrt(1 - np.exp(-self.blackouts.add(times, ~heard, slot_hours) / _UNLIKE_HOURS))
        unlike = (
            _UNLIKE_DAY + np.where(has_speed, *_UNSEEN_TIME) * self._stand_ins.unseen(signals.hours)[:, None]
        )
        widening = 1 + _SILENT_WIDENING * silent_share * heard
        return replace(whole, half_width=np.hypot(widening * whole.half_width, growth * unlike))

    def _silence(self, signals: Signals) -> tuple[Floats, Flags]:
        """Slots by cells: the silent share of the sensors around, by nearness, and whether any is heard."""
        near, quiet = self._layout.near_sensors, np.isnan(signals.flow_vph[RECENT])
        share = np.zeros((len(quiet), len(near.km)))
        heard = np.ones(share.shape, dtype=bool)
        if (slots := quiet.any(axis=1)).any():
            exists, lost = near.index >= 0, quiet[slots][:, near.index]
            weights = np.exp(-near.km / SENSOR_REACH_KM)
            share[slots] = np.einsum("tcs,cs->tc", lost, weights) / np.maximum(weights.sum(axis=1), 1e-300)
            only_site = ~exists.any(axis=1) & ~quiet[slots].all(axis=1, keepdims=True)
            heard[slots] = (exists & ~lost).any(axis=-1) | only_site
        return share, heard

    def _model(self, sensors: bool, probes: bool, progress: Progress = silent) -> FeedModel:
        if (sensors, probes) not in self._models:
            past, read = self._lessons.signals, self._lessons.read
            past = _given(past, None if sensors else self._stand_ins.in_the_past(past.hours), probes)
            # A slot in which no sensor was heard teaches nothing of how to use them.
            read = np.where(self._silence(past)[1][..., None], read, np.nan)
            lessons = replace(self._lessons, signals=past, read=read)
            self._models[sensors, probes] = FeedModel(
                self._layout,
                self._roads,
                lessons,
                settings=self._settings,
                checked=sensors,
                progress=progress,
            )
        return self._models[sensors, probes]


def _given(signals: Signals, stand_ins: Floats | None, probes: bool) -> Signals:
    signals = signals if probes else signals.without_probes()
    return signals if stand_ins is None else signals.with_sensors(stand_ins)
