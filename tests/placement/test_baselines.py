import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import Constraints
from placement.baselines import busiest_roads, even_spacing
from roadnet.errors import InputError
from roadnet.examples import load_example
from tests.placement.gaussian.reference import random_case
from tests.placement.oracle import network_of, reordered

LINE = network_of({f"{km}": {f"{km + 1}": 1} for km in range(30)}, length_km=1.0)


def test_even_spacing_on_a_line():
    assert even_spacing(LINE, Constraints(budget=4)) == ("0", "10", "20", "30")
    assert even_spacing(LINE, Constraints(budget=7)) == ("0", "5", "10", "15", "20", "25", "30")


def test_even_spacing_fills_the_gaps_between_existing_sensors():
    around = Constraints(budget=2, existing=frozenset({"0", "30"}))
    assert even_spacing(LINE, around) == ("0", "10", "20", "30")


def test_even_spacing_spends_the_whole_budget_on_the_rocade():
    assert len(even_spacing(load_example("rocade-sud"), Constraints(budget=12))) == 12


def test_the_busiest_allowed_roads_are_taken():
    fork = network_of({"in": {"a": 0.2, "b": 0.5, "c": 0.3}}, inflow_vph=[1000, np.nan, np.nan, np.nan])
    assert busiest_roads(fork, Constraints(budget=2)) == ("in", "b")
    assert busiest_roads(fork, Constraints(budget=2, excluded=frozenset({"b"}))) == ("in", "c")


@pytest.mark.parametrize("baseline", [busiest_roads, even_spacing])
@given(seed=st.integers(0, 10**6))
def test_no_baseline_breaks_a_constraint_or_leaves_room(seed, baseline):
    case = random_case(seed)
    problem = case.problem
    if problem.constraints.budget is None and problem.constraints.max_cost is None:
        return
    if sensors := case.attempt(
        lambda: baseline(case.network, case.constraints, sensor_model=problem.sensor_model)
    ):
        equipped = case.network.mask(sensors)
        assert problem.permits(equipped)
        assert (problem.choices >= equipped).all(axis=1).sum() == 1


@pytest.mark.parametrize("baseline", [busiest_roads, even_spacing])
def test_a_baseline_needs_a_budget(baseline):
    with pytest.raises(InputError, match="needs a budget"):
        baseline(LINE, Constraints())


@pytest.mark.parametrize("baseline", [busiest_roads, even_spacing])
@pytest.mark.parametrize("example", ["grid", "rocade-sud-ramps"])
def test_the_order_of_the_rows_plays_no_part(baseline, example):
    network, limits = load_example(example), Constraints(budget=9)
    shuffled = reordered(network, np.random.default_rng(0).permutation(len(network)))
    assert set(baseline(shuffled, limits)) == set(baseline(network, limits))


def test_some_existing_sensors_are_kept_by_the_same_rules():
    limits = Constraints(budget=0, keep=4, existing=frozenset(LINE.cells))
    assert even_spacing(LINE, limits) == ("0", "10", "20", "30")
    assert busiest_roads(LINE, limits, traffic=np.arange(31.0)) == ("27", "28", "29", "30")
