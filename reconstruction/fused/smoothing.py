"""Readings on the log scale that they are fitted on, and their moving averages.

Errors grow with the traffic, but do not vanish with it. So "logs" are the logarithms of flow and density a
lane, each plus an offset. An array of logs ends in an axis of those two.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.observers import SlotBatch
from roadnet.support.arrays import Flags, Floats

FLOW, DENSITY = range(2)
_FLOW_OFFSET_VPH, _DENSITY_OFFSET = 200.0, 15.0

# The reading itself, and its moving averages over these spans.
NOW, SHORT, MEDIUM, LONG = range(4)
SPANS_HOURS = (2 / 60, 20 / 60, 2.0)
# A silent series keeps its averages for this many times the short span.
EXPIRY_SPANS = 6.0
# exp() of this is still far from overflowing.
_MOST_GROWTH = 500


def to_logs(flow_vph: Floats, density_vpkm: Floats, lanes: Floats | float) -> Floats:
    return np.stack([np.log(flow_vph / lanes + _FLOW_OFFSET_VPH), log_density(density_vpkm, lanes)], -1)


def log_density(density_vpkm: Floats, lanes: Floats | float) -> Floats:
    return np.log(density_vpkm / lanes + _DENSITY_OFFSET)


def to_flow(log: Floats, lanes: Floats | float) -> Floats:
    return np.maximum(np.exp(log) - _FLOW_OFFSET_VPH, 0) * lanes


def to_density(log: Floats, lanes: Floats | float) -> Floats:
    return np.maximum(np.exp(log) - _DENSITY_OFFSET, 0) * lanes


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Readings with their moving averages. Each array runs from `NOW` to `LONG`, then over slots.

    Attributes
    ----------
    flow_vph, density_vpkm, sensor_slowdown
        At each sensor; NaN for no value.
    probe_slowdown
        On each cell.
    """

    hours: Floats
    flow_vph: Floats
    density_vpkm: Floats
    sensor_slowdown: Floats
    probe_slowdown: Floats

    def without_probes(self) -> Self:
        return replace(self, probe_slowdown=np.broadcast_to(np.nan, self.probe_slowdown.shape))

    def with_sensors(self, imputed: Floats) -> Self:
        """With an `imputed` flow, density and slowdown, each slots by sensors, for every span."""
        flow, density, slowdown = (np.broadcast_to(values, self.flow_vph.shape) for values in imputed)
        return replace(self, flow_vph=flow, density_vpkm=density, sensor_slowdown=slowdown)


class Smoother:
    """Smooths each next batch of slots. It remembers the past, so that the models need not."""

    def __init__(self, layout: SensorLayout) -> None:
        self._layout = layout
        self._averages = [MovingAverage(*SPANS_HOURS, expiry=EXPIRY_SPANS) for _ in range(4)]

    def __call__(self, batch: SlotBatch) -> Smoothed:
        layout, hours, probes = self._layout, batch.hours, self._layout.probe_slowdown(batch)
        sensed = batch.flow_vph[:, layout.sensors], batch.density_vpkm[:, layout.sensors]
        flow, density, slowdown, probed = (
            np.concatenate([now[None], average(hours, now)])
            for now, average in zip(
                (*sensed, layout.sensor_slowdown(batch), probes), self._averages, strict=True
            )
        )
        return Smoothed(hours, flow, density, slowdown, np.where(np.isnan(probes), np.nan, probed))


class MovingAverage:
    """Exponentially weighted: a value's weight falls by a factor of e in each of some `spans` of hours.

    NaN is passed over. A series that has been silent for `expiry` times the first span is NaN. Unlike
    pandas' `ewm`, it goes on from one call to the next across uneven steps of time.
    """

    def __init__(self, *spans: float, expiry: float = _MOST_GROWTH) -> None:
        self._spans, self._least_weight = np.array(spans)[:, None, None], np.exp(-expiry)
        self._totals = self._weights = np.zeros(self._spans.shape)
        self._hour = -np.inf

    def __call__(self, hours: Floats, values: Floats) -> Floats:
        """Take in the next slots by series, and return the averages after each: spans by slots by series."""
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
