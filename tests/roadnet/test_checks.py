import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadnet import NetworkError, assumptions, expected_flows, find_faults, repair, require_sound
from roadnet.flows import entry_inflows
from tests.roadnet.networks import network_of, ratios_of, tangle

FORK = "a:1>2 b:2>3 c:2>4"
RING = "x:7>8 y:8>9 z:9>7"


def faults_of(network):
    return {fault.kind: fault.cells for fault in find_faults(network)}


def test_ratios_that_miss_one_are_named_and_rescaled():
    network = network_of(FORK, {"a>b": 0.2, "a>c": 0.6})
    with pytest.raises(NetworkError, match=r"roads.csv: .* out of 'a' do not sum to 1 .* 0.8.*repair"):
        require_sound(network, source="roads.csv")
    mended, changes = repair(network)
    assert ratios_of(mended) == pytest.approx({"a>b": 0.25, "a>c": 0.75})
    assert changes == ["Rescaled to a sum of 1 the splitting ratios out of 'a'."]


def test_a_turn_between_cells_that_do_not_meet_is_named_and_dropped():
    network = network_of("a:1>2 b:2>3 far:8>9", {"a>b": 0.5, "a>far": 0.5})
    assert faults_of(network) == {"disjoint-turn": ("a",)}
    assert ratios_of(repair(network)[0]) == {"a>b": 1}


def test_a_closed_ring_is_stranded_and_dropped():
    network = network_of(f"{FORK} {RING}")
    assert faults_of(network) == {"stranded": ("x", "y", "z")}
    mended, changes = repair(network)
    assert list(mended.cells) == ["a", "b", "c"]
    assert changes[0] in mended.notes


def test_a_ring_whose_way_out_nobody_takes_is_a_trap():
    network = network_of(f"{FORK} feed:6>7 {RING} out:8>10", {"x>y": 1, "x>out": 0})
    assert faults_of(network) == {"stranded": ("feed", "x", "y", "z")}


def test_nothing_is_left_of_a_lone_ring():
    with pytest.raises(NetworkError, match="no road leads from an entry to an exit"):
        repair(network_of(RING))


def test_guesses_are_declared():
    assert assumptions(network_of(FORK)) == [
        "Splitting ratios are assumed, not counted, on 1 of 1 forking cells.",
        "Inflow is guessed from lanes and road class on 1 entry.",
    ]
    assert assumptions(network_of(FORK, {"a>b": 0.5, "a>c": 0.5}, inflow_vph=[9, None, None])) == []


def test_half_of_the_traffic_going_round_again_doubles_the_flow():
    network = network_of(f"feed:6>7 {RING} out:8>10", inflow_vph=[100, *[None] * 4])
    assert expected_flows(network) == pytest.approx([100, 200, 100, 100, 100])


@given(st.integers(0, 10**6))
def test_a_repaired_network_is_sound_and_lets_every_vehicle_out(seed):
    mended, _ = repair(tangle(seed))
    assert not find_faults(mended)
    assert np.isclose(expected_flows(mended)[mended.exits].sum(), entry_inflows(mended).sum())
    assert repair(mended)[1] == []
