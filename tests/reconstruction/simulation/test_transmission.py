import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reconstruction.simulation.scenario import true_roads
from reconstruction.simulation.transmission import CellTransmission
from roadnet import expected_flows
from roadnet.editing.lanes import expand_lanes
from tests.reconstruction.small_roads import town
from tests.roadnet.networks import network_of

STEP_HOURS = 10 / 3600


def model_of(network):
    roads = true_roads(network, expected_flows(network), np.random.default_rng(0))
    return roads, CellTransmission(roads, STEP_HOURS)


def settled_flows(network, inflow_vph, limit_vph):
    _, model = model_of(network)
    for _ in range(1500):
        leaving = model.step(np.array(inflow_vph) * STEP_HOURS, np.array(limit_vph) * STEP_HOURS)
    return leaving / STEP_HOURS


@given(st.integers(0, 999), st.booleans())
def test_vehicles_are_conserved_and_no_cell_overflows(seed, by_lane):
    network, random = expand_lanes(town(seed)) if by_lane else town(seed), np.random.default_rng(seed)
    roads, model = model_of(network)
    arrivals = np.zeros(len(network))
    arrivals[network.entries] = random.uniform(0, 15, len(network.entries))
    limit, left = random.choice([0, 1, np.inf], len(network)), 0
    for _ in range(200):
        left += model.step(arrivals, limit)[network.exits].sum()
    assert model.vehicles.sum() + model.waiting.sum() + left == pytest.approx(200 * arrivals.sum(), rel=1e-12)
    assert (model.vehicles >= -1e-9).all()
    assert (model.vehicles / model.length_km <= roads.jam_density + 1e-9).all()


def test_free_traffic_splits_by_the_ratios():
    fork = network_of("in:0>1 left:1>2 right:1>3", {"in>left": 0.3, "in>right": 0.7})
    assert settled_flows(fork, [1000, 0, 0], [np.inf] * 3) == pytest.approx([1000, 300, 700])


def test_a_full_merge_shares_its_room():
    merge = network_of("a:0>2 b:1>2 out:2>3")
    flows = settled_flows(merge, [900, 900, 0], [1200, 1200, 1000])
    assert flows == pytest.approx([500, 500, 1000])


def test_a_blocked_arm_holds_back_the_other():
    fork = network_of("in:0>1 left:1>2 right:1>3", {"in>left": 0.5, "in>right": 0.5})
    _, left, right = settled_flows(fork, [1200, 0, 0], [np.inf, 100, np.inf])
    assert left == pytest.approx(100)
    assert 100 < right < 200
