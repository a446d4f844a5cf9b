"""What the fused estimator is told, for one slot or for a whole history, and how it remembers it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reconstruction.observers import SPEED_RANGE_KMH, LatestSpeeds, clock_hours, speeds_of
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Flags, Floats, Ints

# What is recent, what has settled, and what lasts. A silent series holds for `PATIENCE` times the first.
SPANS_HOURS, PATIENCE = (2 / 60, 20 / 60, 2.0), 6.0
# Feeds that report every quarter of an hour, or every half, must still count as live.
_STALE_PROBE_HOURS = 0.6
# exp() of this is still far from overflowing.
_MOST_GROWTH = 500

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
        speed, age = LatestSpeeds(network, speeds).at(whole.times)
        probes = np.where(age <= _STALE_PROBE_HOURS, speed, np.nan)
        return cls(clock_hours(whole.times), whole.flow_vph, whole.density_vpkm, probes)

    def speed_kmh(self, cells: Ints, lanes: Ints | Floats) -> Floats:
        """Flow over density on some cells; NaN where the road is too empty to tell."""
        speed = speeds_of(self.flow_vph[:, cells], self.density_vpkm[:, cells], lanes, np.nan)
        return speed.clip(*SPEED_RANGE_KMH)


class FadingMean:
    """Running means, in which a value's weight fades by a factor of e in each of some spans of hours.

    NaN is passed over. A series that has been silent for `patience` times the first span is NaN.
    """

    def __init__(self, *spans: float, patience: float = _MOST_GROWTH) -> None:
        self._spans, self._least_weight = np.array(spans)[:, None, None], np.exp(-patience)
        self._totals = self._weights = np.zeros(self._spans.shape)
        self._hour = -np.inf

    def __call__(self, hours: Floats, values: Floats) -> Floats:
        """Take in the next slots by series, and return the means after each: spans by slots by series."""
        missing = np.isnan(values)
        if missing.any():
            values, given = np.where(missing, 0, values), ~missing
        else:
            given = np.ones((len(hours), 1), dtype=bool)
        totals, weights = self._sums(hours, values, self._totals), self._sums(hours, given, self._weights)
        self._totals, self._weights, self._hour = totals[:, -1:].copy(), weights[:, -1:].copy(), hours[-1]
        weights[:, weights[0] <= self._least_weight] = np.nan
        return np.divide(totals, weights, out=totals)

    def _sums(self, hours: Floats, values: Floats | Flags, carried: Floats) -> Floats:
        sums = np.empty((len(self._spans), len(hours), max(values.shape[1], carried.shape[2])))
        first, hour = 0, self._hour
        while first < len(hours):
            # Letting new values grow, where old ones should fade, makes this one cumulative sum.
            end = int(np.searchsorted(hours, hours[first] + _MOST_GROWTH * self._spans.min()))
            growth = np.exp((hours[first:end, None] - hours[first]) / self._spans)
            part = np.multiply(values[first:end], growth, out=sums[:, first:end])
            part[:, :1] += carried * np.exp((hour - hours[first]) / self._spans)
            np.cumsum(part, axis=1, out=part)
            part *= 1 / growth
            carried, hour, first = part[:, -1:], hours[end - 1], end
        return sums


def training_days(network: Network, history: Readings | None, slot_hours: float) -> Readings:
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
