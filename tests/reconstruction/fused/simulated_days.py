"""Simulated days with wrong ratios and an incident that the history never saw."""

from functools import cache

import numpy as np

from reconstruction import FusedObserver, Incident, observe, simulate
from reconstruction.errors import daytime
from roadnet import cnir_sensors, load_example

INCIDENTS = {"rocade-sud": "S10-slow", "rocade-sud-ramps": "S10-slow", "grid": "B2-B3"}


class Days:
    def __init__(self, name):
        self.network = network = load_example(name)
        days = simulate(
            network, seed=3, slot_seconds=180, ratio_error=0.3, incident=Incident(INCIDENTS[name])
        )
        self.sensors = cnir_sensors(network) or ("A0-A1", "B0-B1", "C0-C1", "D0-D1", "B3-B4", "C2-C3")
        self.start, self.speeds = days.last_day, days.speeds
        self.survey = days.readings.before(self.start)
        self.readings, self.truth = days.readings.since(self.start), days.truth.since(self.start)
        self.unsensed = ~network.mask(self.sensors)

    def observer(self, history, *, sensors=None, probes=True):
        speeds = self.speeds.before(self.start) if probes else None
        slot_hours = self.readings.slot_hours
        sensors = sensors or self.sensors
        return FusedObserver(self.network, sensors, slot_hours=slot_hours, history=history, speeds=speeds)

    def fused(self, history, *, sensors=None):
        return observe(self.observer(history, sensors=sensors), self.readings, self.speeds)

    def error(self, estimates, cells=None):
        misses = np.abs(estimates.density_vpkm - self.truth.density_vpkm)[daytime(self.truth.times)]
        return misses[:, self.unsensed if cells is None else cells].mean()


days_on = cache(Days)


def between(readings, start_hour, end_hour):
    hours = (readings.times - readings.times.astype("datetime64[D]")) / np.timedelta64(1, "h")
    return (hours >= start_hour) & (hours < end_hour)
