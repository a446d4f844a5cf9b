import re
from dataclasses import replace

import numpy as np
import pytest

from loopwise import read_network
from placement import Constraints, SensorModel, place_optimal, score
from roadnet.errors import CancelledError, InfeasibleError, InputError
from roadnet.examples import cnir_sensors, load_example
from tests.placement.oracle import network_of, random_network, random_problem

ROCADE = load_example("rocade-sud")


@pytest.mark.parametrize(("example", "total"), [("rocade-sud", 14.1152), ("grid", 13.0162)])
def test_the_least_total_is_at_six_sensors(example, total):
    plan = place_optimal(load_example(example))
    assert (len(plan.sensors), plan.measure, plan.proved_optimal, plan.gap) == (6, "Vp + cost", True, 0)
    assert plan.value == pytest.approx(total, abs=5e-5)


def test_a_budget_is_a_ceiling():
    plan = place_optimal(ROCADE, Constraints(budget=17))
    assert (len(plan.sensors), plan.measure) == (16, "Vp")
    assert plan.value == pytest.approx(3.6667, abs=5e-5)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(100))
def test_it_equals_plain_enumeration(seed):
    problem = random_problem(seed)
    if problem.optimum == np.inf:
        with pytest.raises(InfeasibleError):
            place_optimal(problem.network, problem.constraints, sensor_model=problem.sensor_model)
        return
    plan = place_optimal(problem.network, problem.constraints, sensor_model=problem.sensor_model)
    equipped = problem.network.mask(plan.sensors)
    assert problem.permits(equipped)
    assert plan.proved_optimal
    assert (plan.value, problem.values(equipped)) == pytest.approx((problem.optimum, problem.optimum))


@pytest.mark.parametrize("seed", range(20))
def test_without_time_it_claims_no_more_than_it_knows(seed):
    problem = random_problem(seed, entries=4).without_budgets()
    if problem.optimum < np.inf:
        plan = place_optimal(
            problem.network, problem.constraints, sensor_model=problem.sensor_model, time_limit_s=1e-9
        )
        assert problem.permits(problem.network.mask(plan.sensors))
        assert plan.lower_bound <= problem.optimum * (1 + 1e-8)
        assert not plan.proved_optimal or plan.value == pytest.approx(problem.optimum)
        assert plan.proved_optimal or "time limit" in plan.notes[-1]


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_units_do_not_matter(unit):
    network = load_example("rocade-sud-ramps")
    plan = place_optimal(network, sensor_model=SensorModel(cost=unit, variance=unit))
    assert plan.proved_optimal
    assert plan.value / unit == pytest.approx(place_optimal(network).value)


def test_free_sensors_go_wherever_there_is_traffic():
    network = network_of({"in": {"used": 1.0, "unused": 0.0}})
    assert place_optimal(network, sensor_model=SensorModel(cost=0)).sensors == ("in", "used")


def test_a_budget_of_zero_keeps_the_existing_sensors():
    loops = cnir_sensors(ROCADE)
    plan = place_optimal(ROCADE, Constraints(existing=frozenset(loops), budget=0))
    assert plan.sensors == plan.existing == loops
    assert plan.proved_optimal


def test_an_entry_seen_only_faintly_is_still_solved_exactly():
    network = network_of({"a": {"main": 1 - 1e-5, "trickle": 1e-5}, "b": {"main": 1}})
    plan = place_optimal(network, Constraints(excluded=frozenset({"a", "main"})))
    assert (set(plan.sensors), plan.proved_optimal) == ({"b", "trickle"}, True)


@pytest.mark.parametrize(("variance", "provable"), [(1e-6, True), (1e-14, False)])
def test_one_far_more_precise_sensor_never_leads_to_a_false_proof(variance, provable):
    special = ROCADE.mask(["S10-slow"])
    plan = place_optimal(
        replace(ROCADE, variance=np.where(special, variance, 1), cost=np.where(special, 1e3, 1))
    )
    assert plan.lower_bound < 14.1153
    assert plan.proved_optimal == provable


@pytest.mark.parametrize(
    ("limit", "remedy"),
    [({"budget": 11}, r"budget to (\d+) sensors"), ({"max_cost": 11.5}, r"to a cost of (\d+)")],
)
def test_too_small_a_budget_is_answered_with_one_that_works(limit, remedy):
    network = load_example("rocade-sud-ramps")
    with pytest.raises(InfeasibleError, match=r"12 entries.*robust method") as refusal:
        place_optimal(network, Constraints(**limit))
    enough = int(re.search(remedy, str(refusal.value))[1])
    assert len(place_optimal(network, Constraints(**dict.fromkeys(limit, enough))).sensors) == enough == 12


def test_groups_can_make_a_budget_of_one_sensor_an_entry_too_small():
    network = network_of({"a": {"a2": 1}, "b": {"b2": 1}})
    with pytest.raises(InfeasibleError, match=r"there is no plan.*budget to 4 sensors"):
        place_optimal(network, Constraints(budget=3, groups=(("a", "a2"), ("b", "b2"))))


def test_too_few_allowed_cells_names_the_unseen_entries():
    upstream = frozenset(cell for cell in ROCADE.cells if cell < "S08")
    with pytest.raises(InfeasibleError, match=r"'S01-slow', 'S01-fast' stays unseen.*robust method"):
        place_optimal(ROCADE, Constraints(excluded=upstream))


def test_the_time_limit_must_be_positive():
    with pytest.raises(InputError, match="time limit"):
        place_optimal(ROCADE, time_limit_s=0)


def test_progress_can_cancel():
    def cancel(share, step):
        raise CancelledError

    with pytest.raises(CancelledError):
        place_optimal(ROCADE, progress=cancel)


def test_an_unfinished_search_gives_the_same_plan_each_time(monkeypatch):
    monkeypatch.setattr("placement.search.effort.monotonic", lambda: 0.0)
    network = random_network(np.random.default_rng(1), cells=300, entries=40)
    first, second = (place_optimal(network, Constraints(budget=50), time_limit_s=1.5) for _ in range(2))
    assert not first.proved_optimal
    assert (first.sensors, first.lower_bound) == (second.sensors, second.lower_bound)


@pytest.mark.slow
def test_anaheim_is_within_its_bound(shared_data, monkeypatch):
    monkeypatch.setattr("placement.search.effort.monotonic", lambda: 0.0)
    network, model = read_network(shared_data / "networks/tntp/Anaheim"), SensorModel(cost=2)
    plan = place_optimal(network, sensor_model=model, time_limit_s=12)
    assert plan.value == pytest.approx(score(network, plan.sensors, sensor_model=model).total)
    assert 0 < plan.gap < 0.013
