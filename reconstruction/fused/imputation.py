"""Impute the readings of sensors that are all silent, from what they usually read at that time of day."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from reconstruction.fused.neighbourhoods import SensorLayout
from reconstruction.fused.smoothing import MEDIUM, NOW, Smoothed, to_density, to_flow, to_logs
from reconstruction.observers import forward_filled
from reconstruction.simulation.scenario import demand_share
from roadnet.support.arrays import Flags, Floats, Ints, filled, known_mean

_BINS_AN_HOUR, _SMOOTHING_HOURS = 6, 0.25
_SATURDAY = 5
# A working day tells this much of a weekend, and the other way round.
_OTHER_KIND_WEIGHT = 0.02
# How a sensor last differed from its profile fades by a factor of e in this long; where it has none, in this.
_FADING_HOURS, _UNSEEN_FADING_HOURS = 1.5, 12.0


class DailyProfile:
    """The mean of some series by time of day, for working days and for weekends.

    `hours` count from a Monday's midnight, and `values` are slots by series, with NaN for none.
    """

    def __init__(self, hours: Floats, values: Floats) -> None:
        self.hours, self._values, self._sums = hours, values, _binned(hours, values)
        self._means = _means(self._sums)

    def __call__(self, hours: Floats) -> Floats:
        """Slots by series. NaN at a time of day that the history never saw."""
        return self._means[_place(hours)]

    def held_out(self) -> Floats:
        """The profile for the history's own slots, from its other days wherever they tell."""
        profile, dates = self(self.hours), self.hours // 24
        for date in np.unique(dates):
            own = dates == date
            others = _means(self._sums - _binned(self.hours[own], self._values[own]))
            profile[own] = filled(others[_place(self.hours[own])], profile[own])
        return profile


class Imputer:
    """Each sensor's profile, moved by how the sensor differed from it when it was last heard."""

    def __init__(self, layout: SensorLayout, past: Smoothed) -> None:
        sensors = layout.sensors
        self._lanes, self._free_kmh = layout.sensor_lanes, layout.free_speed_kmh[sensors]
        self._profile = DailyProfile(past.hours, self._series(past, NOW))
        heard = ~np.isnan(past.flow_vph[NOW])
        shape = known_mean(np.where(heard, demand_share(past.hours)[:, None], np.nan))
        self._usual_vph = filled(known_mean(past.flow_vph[NOW]) / shape, layout.usual_flow_vph[sensors])
        self._last = np.zeros((2, 3 * len(sensors)))
        self(past)

    def __call__(self, smoothed: Smoothed) -> Floats:
        """Take in the next slots, and return a flow, a density and a slowdown, each slots by sensors."""
        profile = self._profile(smoothed.hours)
        usual = self._usual(smoothed.hours, profile)
        departure = self._series(smoothed, MEDIUM) - usual
        when = np.where(np.isnan(departure), np.nan, smoothed.hours[:, None])
        latest = forward_filled(np.stack([departure, when], axis=1), self._last)
        (departure, when), self._last = latest.swapaxes(0, 1), latest[-1]
        fading = np.where(np.isnan(profile), _UNSEEN_FADING_HOURS, _FADING_HOURS)
        # Queues clear, but a road that was busier than a typical one stays so.
        fading[:, -len(self._lanes) :] = _FADING_HOURS
        return self._readings(usual + departure * np.exp(-np.abs(smoothed.hours[:, None] - when) / fading))

    def in_the_past(self) -> Floats:
        """The same for the history's slots, as if no sensor had been heard all day."""
        return self._readings(self._usual(self._profile.hours, self._profile.held_out()))

    def unseen(self, hours: Floats) -> Flags:
        """The slots at a time of day for which no sensor has a profile."""
        return np.count_nonzero(~np.isnan(self._profile(hours)), axis=1) == 0

    def _usual(self, hours: Floats, profile: Floats) -> Floats:
        """At a time of day that the history never saw, the traffic of a typical working day flows freely."""
        flow = demand_share(hours)[:, None] * self._usual_vph
        logs = np.moveaxis(to_logs(flow, flow / self._free_kmh, self._lanes), -1, 0)
        return filled(profile, np.hstack([*logs, np.zeros(flow.shape)]))

    def _series(self, smoothed: Smoothed, span: int) -> Floats:
        logs = to_logs(smoothed.flow_vph[span], smoothed.density_vpkm[span], self._lanes)
        return np.hstack([*np.moveaxis(logs, -1, 0), smoothed.sensor_slowdown[span]])

    def _readings(self, series: Floats) -> Floats:
        flow, density, slowdown = np.hsplit(series, 3)
        return np.array([to_flow(flow, self._lanes), to_density(density, self._lanes), slowdown])


def _place(hours: Floats) -> tuple[Ints, Ints]:
    """Each slot's kind of day, 1 at a weekend, and its bin in that day."""
    day, time = np.divmod(np.floor(hours * _BINS_AN_HOUR + 1e-6).astype(np.int64), 24 * _BINS_AN_HOUR)
    return (day % 7 >= _SATURDAY).astype(np.int64), time


def _binned(hours: Floats, values: Floats) -> Floats:
    """Kinds of day by bins by the sum and the number of the values, by series."""
    sums = np.zeros((2, 24 * _BINS_AN_HOUR, 2, values.shape[1]))
    np.add.at(sums, _place(hours), np.stack([filled(values, 0), ~np.isnan(values)], axis=1))
    return sums


def _means(sums: Floats) -> Floats:
    sums = sums + _OTHER_KIND_WEIGHT * sums[::-1]
    smooth = gaussian_filter1d(sums, _SMOOTHING_HOURS * _BINS_AN_HOUR, axis=1, mode="wrap", truncate=3)
    total, weight = np.moveaxis(smooth, 2, 0)
    return total / np.where(weight > 1e-9, weight, np.nan)
