"""Drifting sensors, on a line whose traffic is known."""

from dataclasses import replace

import numpy as np
import pytest

from reconstruction import FusedObserver, observe
from tests.reconstruction.small_roads import line, readings, speeds

ROAD = line(13)
SENSORS = ROAD.cells[::2]


def replayed(share, *, probe_kmh=80):
    """From the hundredth slot of the second day, c6 counts only this share of the traffic."""
    random = np.random.default_rng(0)
    demand = 1200 + 500 * np.sin(np.arange(576) * np.pi / 144)
    flows = {cell: demand * random.normal(1, 0.03, 576) for cell in SENSORS}
    flows["c6"][388:] *= share
    days = readings(flows, {cell: flow / 80 for cell, flow in flows.items()}, minutes=5)
    probes = speeds(ROAD, {5 * slot: 80 if slot < 388 else probe_kmh for slot in range(576)})
    observer = FusedObserver(ROAD, SENSORS, slot_hours=1 / 12, history=days.at(slice(288)), speeds=probes)
    estimates = observe(observer, days.at(slice(288, None)), probes)
    later = slice(130, None)
    return replace(estimates, flow_vph=estimates.flow_vph[later] / demand[288:][later, None])


def test_a_drifting_sensor_is_named_and_does_not_mislead_its_neighbours():
    estimates = replayed(0.6)
    assert "'c6' strayed" in estimates.notes[-1]
    assert estimates.flow_vph[:, [5, 6, 7]].mean(axis=0) == pytest.approx([1, 0.6, 1], abs=0.02)


@pytest.mark.parametrize(("share", "probe_kmh"), [(1, 80), (0.6, 25)], ids=["sound", "in a queue"])
def test_no_other_sensor_is_taken_for_drifting(share, probe_kmh):
    assert not any("strayed" in note for note in replayed(share, probe_kmh=probe_kmh).notes)
