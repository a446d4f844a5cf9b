from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.sparse import csr_array, eye_array

from flowmodel import DAY_HOURS, balancing, estimate_volumes, likely_trips, with_likely_traffic
from flowmodel.layout import Layout
from flowmodel.movements import Movements
from flowmodel.volumes.inference import Inference
from flowmodel.volumes.prior import RoadFeatures
from loopwise import read_network
from roadnet import expected_flows, load_example
from tests.flowmodel.simulated_towns import simulated_town
from tests.flowmodel.towns import counts_of, town
from tests.roadnet.networks import network_of, tangle

MOTORWAY = network_of(
    "a:1>2 b:2>3 off:3>8 c:3>4 on:9>4 d:4>5",
    road_class=["motorway", "motorway", "motorway_link", "motorway", "motorway_link", "motorway"],
)


@pytest.mark.parametrize("seed", range(4))
def test_balancing_finds_what_a_general_optimiser_does(seed, monkeypatch):
    monkeypatch.setattr(balancing, "WEIGHING_STEPS", 20)
    network = network_of("a:1>3 b:2>3 c:3>4 d:3>5 e:4>6", road_class="tertiary")
    guess, cells = np.random.default_rng(seed).normal(5.5, 0.5, 5), len(network)
    movements = Movements.of(network, Layout.of(network), likely_trips(network), guess)
    sums, follows = movements.sums.toarray(), movements.follows.toarray()

    def improbability(logs):
        off = logs[cells:] - follows @ logs[:cells] - movements.level
        return 9 * np.sum((logs[:cells] - guess) ** 2) + off @ (off / movements.variance)

    conserved = {
        "type": "eq",
        "fun": lambda logs: np.log(sums @ np.exp(logs[cells:])) - np.tile(logs[:cells], 2),
    }
    best = minimize(improbability, np.r_[guess, movements.expected(guess)], constraints=conserved, tol=1e-10)
    found = balancing.balanced(movements, guess, csr_array(9 * eye_array(cells)))
    assert np.r_[found.log_aadt, found.log_flows] == pytest.approx(best.x, abs=5e-3)


@given(st.integers(0, 10_000), st.lists(st.integers(1, 40_000), max_size=4))
def test_what_comes_onto_a_cell_goes_off_it(seed, aadt):
    network = tangle(seed)
    counts = counts_of(dict(zip(network.cells, aadt, strict=False)))
    traffic = Inference.of(RoadFeatures.of(network, None), counts).traffic()
    assert traffic.starts + traffic.turns.sum(axis=0) == pytest.approx(traffic.loads)
    gaps = traffic.ends + traffic.turns.sum(axis=1) - traffic.loads
    assert (np.abs(gaps) < 10 + 1e-3 * traffic.loads).all()


def test_nothing_starts_or_ends_on_a_motorway():
    volumes = estimate_volumes(MOTORWAY, counts_of({"a": 30_000, "off": 4000, "on": 2500}))
    assert volumes.aadt == pytest.approx([30_000, 30_000, 4000, 26_000, 2500, 28_500], rel=1e-3)
    assert not volumes.yielded.any()


def test_counts_that_cannot_both_be_true_yield_by_their_errors_and_still_show():
    volumes = estimate_volumes(MOTORWAY, counts_of({"a": 30_000, "b": 45_000}, error=[0.03, 0.09]))
    assert volumes.aadt[:2] == pytest.approx(30_000 * 1.5**0.1, rel=5e-3)
    assert volumes.table().loc[:1, ["source", "as_counted"]].to_numpy().tolist() == [
        ["counted", 30_000],
        ["counted", 45_000],
    ]
    assert volumes.yielded[:2].all() and volumes.notes[0].sites == ("b", "a")


def test_a_street_loses_only_a_believable_share_between_two_counts():
    street = network_of("a:1>2 b:2>3", road_class="primary")
    near, far = (estimate_volumes(street, counts_of({"a": 20_000, "b": count})) for count in (19_000, 10_000))
    assert near.aadt == pytest.approx([20_000, 19_000])
    assert far.aadt[0] <= 1.1 * far.aadt[1] + 500 and far.yielded.all()


def test_counts_stand_where_the_joining_roads_are_not_on_the_map():
    aadt = {"a": 30_000, "b": 45_000}
    pieces = network_of("a:1>2 b:2>3 c:4>5 d:6>7 e:8>9 f:10>11", road_class="motorway")
    stations = replace(network_of("a:1>2 b:2>3", road_class="motorway"), position_km=np.array([0.0, 1.0]))
    for network in (pieces, stations):
        assert estimate_volumes(network, counts_of(aadt)).aadt[:2] == pytest.approx([30_000, 45_000])


def test_a_count_of_several_cells_is_their_sum():
    volumes = estimate_volumes(MOTORWAY, counts_of({"off+c": 30_000, "off": 4000}))
    assert volumes.aadt[:4] == pytest.approx([30_000, 30_000, 4000, 26_000], rel=1e-3)


def test_counted_turns_share_out_a_count():
    fork = network_of("a:1>2 b:2>3 c:2>4", {"a>b": 0.9, "a>c": 0.1}, road_class="secondary")
    assert estimate_volumes(fork, counts_of({"a": 10_000})).aadt == pytest.approx(
        [10_000, 9000, 1000], rel=0.1
    )


def test_the_solvers_see_the_estimated_volumes():
    network, _, counts = simulated_town(1, 20)
    for roads, given_counts in ((network, counts), (load_example("town"), None)):
        flows = expected_flows(with_likely_traffic(roads, given_counts))
        assert DAY_HOURS * flows == pytest.approx(
            estimate_volumes(roads, given_counts).aadt, rel=0.01, abs=10
        )


def test_roanokes_junctions_balance(shared_data):
    network = read_network(shared_data / "networks/gmns/roanoke")
    aadt = estimate_volumes(network).aadt
    entering, leaving = (
        pd.Series(aadt).groupby(nodes).sum() for nodes in (network.to_nodes, network.from_nodes)
    )
    zones = {*network.from_nodes[network.entries], *network.to_nodes[network.exits]}
    through = entering.index.difference(list(zones))
    assert ((entering - leaving)[through].abs() > 0.1 * entering[through] + 50).sum() == 0
    assert entering["2344"] == pytest.approx(leaving["2344"], rel=1e-3)
    assert aadt[network.positions(["359", "9050"])] == pytest.approx(aadt[network.index["375"]], rel=0.01)


@pytest.mark.parametrize(
    "turns",
    [
        {"in>a": 1, "in>out": 0, "c>a": 1, "c>out": 0},
        {"in>a": 1, "in>out": 0, "c>a": 3, "c>out": 2},
        {"in>out": 1, "c>a": 0.1, "c>out": 0.9},
    ],
    ids=["no way out", "ratios over 1", "no way in"],
)
def test_a_loop_with_impossible_turns_does_not_fill_up(turns):
    ring = network_of("in:0>1 a:1>2 b:2>3 c:3>1 out:1>4", turns | {"a>b": 1, "b>c": 1})
    aadt = estimate_volumes(ring, counts_of({"in": 5000})).aadt
    assert aadt[0] == pytest.approx(5000, rel=0.02) and aadt.max() < 20_000


@pytest.mark.parametrize(
    "aadt",
    [{"2.3>3.3": 7000, "2.3>3.3+3.3>2.3": 10_000}, {"2.3>3.3": 7000, "3.3>2.3": 3000}, {"2.3>3.3": 100}],
)
def test_counts_that_can_all_be_true_hold_though_they_are_unexpected(aadt):
    network = town()
    volumes = estimate_volumes(network, counts_of(aadt))
    found = [volumes.aadt[network.positions(site.split("+"))].sum() for site in aadt]
    assert found == pytest.approx(list(aadt.values()), rel=1e-3) and not volumes.yielded.any()
