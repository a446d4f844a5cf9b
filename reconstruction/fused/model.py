"""All that a history teaches for one set of working feeds, in the order in which it is applied."""

from dataclasses import dataclass

import numpy as np

from reconstruction.fused.bands import Bands, conditions
from reconstruction.fused.clues import ClueReader, ClueWeights
from reconstruction.fused.levels import DENSITY
from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.road_state import RoadModel
from reconstruction.fused.self_check import SelfCheck
from reconstruction.fused.settings import FusedSettings
from reconstruction.fused.signals import Signals
from reconstruction.fused.station_bias import StationBias
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress


@dataclass(frozen=True, eq=False)
class Lessons:
    """A history: its signals, the levels that its detectors read, and the length of its slots."""

    signals: Signals
    read: Floats
    slot_hours: float


@dataclass(frozen=True, eq=False)
class Outlook:
    """Slots by cells. `levels` and `interpolated` have a last axis more, for flow and density.

    Attributes
    ----------
    half_width
        Of the 90% band, in density level.
    interpolated
        The share of the estimate that is plain interpolation.
    """

    levels: Floats
    slowdown: Floats
    half_width: Floats
    interpolated: Floats


class FeedModel:
    """The road's state, refined by the shared clues, plus each station's bias, with a band.

    It is `checked` against interpolation unless its sensors are only stand-ins.
    """

    def __init__(
        self,
        layout: SensorLayout,
        roads: RoadModel,
        lessons: Lessons,
        *,
        settings: FusedSettings,
        checked: bool,
        progress: Progress,
    ) -> None:
        past, read, slot_hours = lessons.signals, lessons.read, lessons.slot_hours
        self._roads, self._reader = roads, ClueReader(layout)
        near = layout.near_segments.index
        self._next_segment = np.where(near[:, 1] >= 0, near[:, 1], layout.segment)
        road = roads(past)
        clues = self._reader(past, road)
        self._refine = ClueWeights(layout, road, clues, read - road.levels, slot_hours, settings.clue_size)
        road = self._refine(road, clues)
        misses = read - road.levels
        self._bias = StationBias(
            layout, past, road, clues, misses, settings=settings, slot_hours=slot_hours, progress=progress
        )
        del clues
        self._check = SelfCheck(layout) if checked else None
        if self._check:
            self._check(past, road.levels, np.full(len(read), slot_hours))
        self._bands = Bands(
            past.hours,
            conditions(past, road, self._next_segment),
            misses[..., DENSITY],
            self._bias.held_out[..., DENSITY],
            doubt=roads.doubt,
            slot_hours=slot_hours,
        )

    def __call__(self, signals: Signals, read: Floats, on_duty: Floats) -> Outlook:
        """Estimate the next slots.

        The checks go by the density levels that the sensors `read`, for the hours of each slot that this
        model is `on_duty`.
        """
        road = self._roads(signals)
        clues = self._reader(signals, road)
        road = self._refine(road, clues)
        levels, trust = self._bias(signals, road, clues)
        shares = np.zeros(levels.shape)
        if self._check:
            line, best = self._check(signals, road.levels, on_duty)
            shares = best * (1 - trust[..., None])
            levels += shares * (line - road.levels)
        terms, misses = conditions(signals, road, self._next_segment), read - levels[..., DENSITY]
        half_width = self._bands.half_widths(signals.hours, terms, trust, misses, on_duty)
        return Outlook(levels, road.slowdown, half_width, shares)
