import numpy as np
import pytest

from placement import Constraints, SensorModel, move_sites
from roadnet.errors import InfeasibleError
from roadnet.examples import cnir_sensors, load_example
from tests.placement.oracle import Problem, random_problem

ROCADE = load_example("rocade-sud")
LOOPS = cnir_sensors(ROCADE)


def test_no_moves_leave_the_plan_alone():
    assert move_sites(ROCADE, LOOPS, at_most=0).sensors == LOOPS


def test_the_first_move_of_the_cnir_loops_is_to_the_entry():
    plan = move_sites(ROCADE, LOOPS, at_most=1)
    assert set(plan.sensors) - set(LOOPS) == {"S01-slow", "S01-fast"}
    assert plan.proved_optimal


def test_enough_moves_reach_the_best_plan_of_that_size():
    plan = move_sites(ROCADE, LOOPS, at_most=1000)
    assert (plan.value, plan.proved_optimal) == (pytest.approx(3.6667, abs=5e-5), True)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(seed, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr("placement.search.enumeration.MOST_SETS", 0)
    network = random_problem(seed, entries=3).network
    constraints = Constraints(budget=4, existing=frozenset({"c3"}), excluded=frozenset({"c4"}))
    problem, start = (
        Problem(network, constraints, SensorModel()),
        network.mask(["c0", "c3", "c7", "c9", "c10"]),
    )
    near = ((problem.choices & ~start).sum(axis=1) <= 2) & ((start & ~problem.choices).sum(axis=1) <= 2)
    best = problem.values(problem.choices[near]).min()
    plan = move_sites(network, network.cells[start], constraints, at_most=2)
    assert (problem.choices[near] == network.mask(plan.sensors)).all(axis=1).any()
    assert plan.lower_bound <= best * (1 + 1e-8)
    assert plan.value <= min(best * (1 + 1e-8 if listed else 1.2), problem.values(start) * (1 + 1e-8))


def test_an_unobservable_plan_is_mended_or_refused():
    blind = ["S10-slow", "S10-fast"]
    assert move_sites(ROCADE, blind, at_most=1).sensors == ("S01-slow", "S01-fast")
    with pytest.raises(InfeasibleError, match="Allow more moves"):
        move_sites(ROCADE, blind, at_most=0)
    with pytest.raises(InfeasibleError, match="Allow more moves"):
        move_sites(ROCADE, [], at_most=1)


def test_a_plan_that_breaks_a_group_is_refused():
    with pytest.raises(InfeasibleError, match=r"'S02-slow'.*part of an all-or-none group"):
        move_sites(ROCADE, np.append(LOOPS, "S02-slow"), at_most=1)
