"""What the fused estimator is told, for one slot or for a whole history, and how it remembers it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reconstruction.observers import Slot
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Flags, Floats, Ints, Times

_RECENT_HOURS = 2 / 60
_SETTLED_HOURS = 20 / 60
SPEED_RANGE_KMH = (3.0, 160.0)
# Feeds that report every quarter of an hour, or every half, must still count as live.
_STALE_PROBE_HOURS = 0.6

# Slots times cells. Past this, more of the same teaches little and costs memory.
_MOST_VALUES = 2_000_000


@dataclass(frozen=True, eq=False)
class Feed:
    """Slots by cells, NaN for no value. `hours` are on the local clock, counted from a midnight."""

    hours: Floats
    flow_vph: Floats
    density_vpkm: Floats
    probe_kmh: Floats

    @classmethod
    def recorded(cls, network: Network, readings: Readings, speeds: ProbeSpeeds | None) -> Self:
        """A recording, with the probe speeds that were available as each slot began."""
        whole = readings.on(network.cells)
        probes = np.full(whole.flow_vph.shape, np.nan)
        if speeds is not None:
            probes = speeds.held(whole.times, network.cells, max_age_hours=_STALE_PROBE_HOURS)
        return cls(_hours(whole.times), whole.flow_vph, whole.density_vpkm, probes)

    @classmethod
    def live(cls, slot: Slot, sensed: Flags) -> Self:
        """One slot, with the readings of the `sensed` cells alone."""
        flow, density = np.where(sensed, [[slot.flow_vph], [slot.density_vpkm]], np.nan)
        probes = slot.speed_kmh
        if slot.speed_age_hours is not None:
            probes = np.where(slot.speed_age_hours <= _STALE_PROBE_HOURS, probes, np.nan)
        return cls(_hours(np.array([slot.time])), flow, density, probes[None])

    def speed_kmh(self, cells: Ints, lanes: Ints | Floats) -> Floats:
        """Flow over density on some cells; NaN where the road is too empty to tell."""
        density = self.density_vpkm[:, cells]
        return (self.flow_vph[:, cells] / np.where(density >= lanes, density, np.nan)).clip(*SPEED_RANGE_KMH)


class Memory:
    """Fading means of some series over a recent and a settled span, carried from one call to the next.

    A series that falls silent keeps its means for a short while, and is then NaN.
    """

    _SPANS = np.array([[_RECENT_HOURS], [_SETTLED_HOURS]])
    _PATIENCE_HOURS = 0.2

    def __init__(self, series: int) -> None:
        self._sums = np.zeros((2, 2, series))
        self._hour = -np.inf

    def update(self, hours: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Take in slots by series, and return the recent and the settled means after each slot."""
        given = ~np.isnan(values)
        sums = np.empty((len(hours), *self._sums.shape))
        sums[:, 0], sums[:, 1] = np.where(given, values, 0)[:, None], given[:, None]
        for row, hour in zip(sums, hours, strict=True):
            row += self._sums * np.exp((self._hour - hour) / self._SPANS)
            self._sums, self._hour = row, hour
        self._sums = self._sums.copy()
        alive = sums[:, 1, :1] > np.exp(-self._PATIENCE_HOURS / _RECENT_HOURS)
        means = sums[:, 0] / np.where(alive, sums[:, 1], np.nan)
        return means[:, 0], means[:, 1]


def _hours(times: Times) -> Floats:
    return (times - np.datetime64("2000-01-01")) / np.timedelta64(1, "h")


def worth_learning(network: Network, history: Readings | None, slot_hours: float) -> Readings:
    """The history on every cell. Of a long one, the days that counted the most cells, the latest first."""
    if history is None or not len(history.times):
        # One slot in which nothing was heard.
        nothing, times = np.empty((1, 0)), np.array(["2000-01-01"], dtype="datetime64[s]")
        history = Readings(
            times=times, slot_hours=slot_hours, cells=(), flow_vph=nothing, density_vpkm=nothing
        )
    _, starts, day = np.unique(history.times.astype("datetime64[D]"), return_index=True, return_inverse=True)
    cells_counted = np.logical_or.reduceat(~np.isnan(history.flow_vph), starts).sum(axis=1)
    ranked = np.lexsort((-np.arange(len(day)), -cells_counted[day]))
    kept = np.zeros(len(day), dtype=bool)
    kept[ranked[: max(_MOST_VALUES // len(network), 1)]] = True
    return history.at(kept).on(network.cells)
