"""The clues, their weights, and drifting sensors, on lines whose traffic is known."""

from dataclasses import replace

import numpy as np
import pytest

from reconstruction import FusedObserver, observe
from reconstruction.fused.clues import ClueReader, ClueWeights
from reconstruction.fused.feed import Feed
from reconstruction.fused.neighbourhoods import lay_out
from reconstruction.fused.road_state import RoadState
from reconstruction.fused.signals import SignalMemory
from tests.reconstruction.small_roads import line, readings, speeds

ROAD = line(13)
SENSORS = ROAD.cells[::2]


def read_clues(network, day, sensors):
    feed = Feed.recorded(network, day, None)
    layout = lay_out(network, network.positions(sensors), feed, None)
    road = RoadState(np.full((*feed.flow_vph.shape, 2), 4.0), np.zeros(feed.flow_vph.shape))
    return layout, road, ClueReader(layout)(SignalMemory(layout)(feed), road)


def test_a_swing_at_a_sensor_is_one_clue_for_the_cells_behind_it_and_another_for_those_ahead():
    flow = np.where(np.arange(30) < 10, 1000.0, 2000.0)
    clues = read_clues(line(5), readings({"c2": flow}), ["c2"])[2]
    moved = np.abs(clues[:, 12] - clues[:, 9]) > 1e-3
    assert sorted(np.flatnonzero(cells).tolist() for cells in moved if cells.any()) == [[0, 1], [3, 4]]


def test_the_weights_learn_what_cells_share_and_not_their_own_offsets():
    random, network = np.random.default_rng(0), line(40)
    layout, road, clues = read_clues(network, readings({"c0": [1000] * 500}, minutes=5), SENSORS)
    clues = random.normal(size=clues.shape).astype(np.float32)
    shared = 0.05 * clues[3]
    misses = np.stack([shared, shared + random.normal(1, 0.2, len(network))], axis=-1)
    change = ClueWeights(layout, road, clues, misses, 1 / 12, 10.0)(road, clues).levels - road.levels
    assert np.abs(change[..., 1] - shared).mean() < 0.25 * np.abs(shared).mean()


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
