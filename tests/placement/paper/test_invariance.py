"""Nothing but the roads and the limits decides a plan: not the rows' order, the currency, or a tie."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loopwise import read_network
from placement import (
    Constraints,
    SensorModel,
    VirtualVarianceSettings,
    flow_error,
    flow_model,
    place_optimal,
    place_virtual_variance,
    score,
)
from roadnet.errors import InfeasibleError, InputError
from roadnet.examples import PAPER_EXAMPLES, load_example
from tests.placement.oracle import network_of, random_problem, reordered

ROCADE = load_example("rocade-sud")
METHODS = pytest.mark.parametrize("place", [place_virtual_variance, place_optimal])


def sensors(place, network, constraints=Constraints(), **options):
    try:
        return set(place(network, constraints, **options).sensors)
    except InfeasibleError:
        return None


@METHODS
@settings(max_examples=25)
@given(seed=st.integers(0, 500), order=st.permutations(range(11)))
def test_shuffling_the_rows_changes_nothing(place, seed, order):
    problem = random_problem(seed)
    first, second = (
        sensors(place, network, problem.constraints, sensor_model=problem.sensor_model)
        for network in (problem.network, reordered(problem.network, order))
    )
    assert first == second


@METHODS
@pytest.mark.parametrize("example", PAPER_EXAMPLES)
def test_nor_does_it_on_the_examples_which_are_full_of_ties(place, example):
    network, limits = load_example(example), Constraints(budget=16)
    shuffled = reordered(network, np.random.default_rng(0).permutation(len(network)))
    assert sensors(place, shuffled, limits) == sensors(place, network, limits)


def test_a_fork_with_its_rows_reversed_gets_the_same_plan():
    fork = network_of({"in": {"main": 0.9, "side": 0.1}})
    for network in (fork, reordered(fork, [2, 1, 0])):
        assert place_virtual_variance(network).value == pytest.approx(2.82)


@METHODS
@pytest.mark.parametrize("price", [0.01, 5000])
def test_under_a_budget_the_currency_changes_nothing(place, price):
    expected, dear = sensors(place, ROCADE, Constraints(max_cost=12)), SensorModel(cost=price)
    priced = replace(ROCADE, cost=np.full(len(ROCADE), price * 1.0))
    assert len(expected) == (12 if place is place_optimal else 8)
    assert sensors(place, ROCADE, Constraints(max_cost=12 * price), sensor_model=dear) == expected
    assert sensors(place, ROCADE, Constraints(budget=12), sensor_model=dear) == expected
    assert sensors(place, priced, Constraints(max_cost=12 * price)) == expected


@METHODS
@pytest.mark.parametrize(
    ("ratios", "inflows", "budget"),
    [
        ({f"c{cell}": {f"c{cell + 1}": 1} for cell in range(9)}, [900] + [np.nan] * 9, 3),
        ({"ramp": {"on": 1}, "main": {"on": 1}}, [200, 3000, np.nan], 2),
        ({"a": {"m": 1}, "b": {"m": 1}, "m": {"n": 1}, "n": {"o": 1}}, [300, 2000, *[np.nan] * 3], 3),
    ],
)
def test_a_tie_goes_to_the_plan_with_the_least_expected_error(place, ratios, inflows, budget):
    network = network_of(ratios, inflow_vph=inflows)
    plan, model = place(network, Constraints(budget=budget)), flow_model(network)
    tied = [
        other
        for other in combinations(network.cells, len(plan.sensors))
        if score(network, other).variance == pytest.approx(plan.value)
    ]
    assert len(tied) > 1
    assert "same Vp" in plan.notes[-1]
    least = min(flow_error(model, other).error for other in tied)
    assert flow_error(model, plan.sensors).error == pytest.approx(least)


@METHODS
def test_on_a_real_corridor_the_sensors_spread_along_the_road(place, shared_data):
    network = read_network(shared_data / "corridors/i405n/stations.csv")
    plan = place(network, Constraints(budget=5))
    km = np.cumsum(network.length_km)
    gaps = np.diff([0, *km[network.mask(plan.sensors)], km[-1]])
    assert gaps.max() < km[-1] / 3


@pytest.mark.parametrize("seed", range(12))
def test_a_lower_gamma_is_advised_only_if_it_buys_what_the_note_says(seed):
    network = ROCADE if seed == 0 else random_problem(seed).network
    limits = Constraints(budget=12 if seed == 0 else 9)
    plan = place_virtual_variance(network, limits)
    advised = re.search(r"With γ = (\S+) it uses (\d+)\.", " ".join(plan.notes))
    assert advised or (seed and "γ" not in " ".join(note for note in plan.notes if "only a cap" in note))
    if advised:
        lower = VirtualVarianceSettings(sparsity_weight=float(advised[1]))
        followed = place_virtual_variance(network, limits, settings=lower)
        assert len(plan.sensors) < len(followed.sensors) == int(advised[2])
        assert followed.value < plan.value


@METHODS
def test_a_required_site_is_in_the_plan_and_is_paid_for(place):
    plan = place(ROCADE, Constraints(budget=6, required=frozenset({"S20-slow"})))
    assert {"S20-slow", "S20-fast", "S01-slow", "S01-fast"} <= set(plan.sensors)
    assert (len(plan.sensors), plan.cost) == (6, 6)


@METHODS
def test_a_number_to_keep_is_not_passed_over_in_silence(place):
    with pytest.raises(InputError, match=r"loopwise\.place"):
        place(ROCADE, Constraints(budget=2, keep=4, existing=frozenset(ROCADE.cells[:8])))
