"""Waves, the blend's learning, and drifting sensors, on lines whose traffic is known."""

from dataclasses import replace

import numpy as np
import pytest

from reconstruction import FusedObserver, observe
from reconstruction.fused.blend import Blend, ClueFeed
from reconstruction.fused.feed import Feed
from reconstruction.fused.first_guess import Guess
from reconstruction.fused.layout import lay_out
from tests.reconstruction.roads import line, readings, speeds

ROAD = line(13)
SENSORS = ROAD.cells[::2]


def clues_of(network, day, sensors):
    feed = Feed.recorded(network, day, None)
    layout = lay_out(network, network.positions(sensors), feed, None)
    guess = Guess(np.ones((*feed.flow_vph.shape, 2)), np.zeros(feed.flow_vph.shape))
    return layout, guess, ClueFeed(layout, day.slot_hours).update(feed, guess)


def test_a_wave_reaches_the_cells_behind_a_sensor_later_than_those_ahead():
    flow = np.full(30, 1000.0)
    flow[10] = 2000
    clues = clues_of(line(5), readings({"c2": flow}), ["c2"])[2]
    from_ahead, from_behind = clues[-4], clues[-2]
    # Two kilometres take 7 minutes at 17 km/h, and a little over one at 95.
    assert (from_ahead[:, 0].argmax(), from_behind[:, 4].argmax()) == (17, 11)
    assert not from_ahead[:, 2:].any() and not from_behind[:, :3].any()


def test_the_blend_learns_what_cells_share_and_not_their_own_offsets():
    random = np.random.default_rng(0)
    layout, guess, clues = clues_of(ROAD, readings({"c0": [1000] * 500}, minutes=5), SENSORS)
    clues = random.normal(size=clues.shape).astype(np.float32)
    shared = 0.05 * clues[3]
    misses = np.stack([shared, shared + random.normal(1, 0.2, len(ROAD))], axis=-1)
    change = Blend(layout, guess, clues, misses, 1 / 12)(guess, clues).levels - guess.levels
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
