from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from loopwise import read_network
from placement import Constraints, SensorModel, VirtualVarianceSettings, place_virtual_variance, score
from roadnet.errors import InfeasibleError, InputError
from roadnet.examples import cnir_sensors, load_example
from tests.placement.oracle import network_of, random_problem

ROCADE = load_example("rocade-sud")


def place(network=ROCADE, constraints=Constraints(), sensor_model=SensorModel(), **settings):
    settings = VirtualVarianceSettings(**settings)
    return place_virtual_variance(network, constraints, sensor_model=sensor_model, settings=settings)


@pytest.mark.parametrize(
    ("gamma", "count", "variance"), [(0.2, 16, 3.6667), (0.32, 12, 4.5556), (0.5, 10, 5.2668), (1, 8, 6.3340)]
)
def test_the_rocade_reference_values(gamma, count, variance):
    plan = place(sparsity_weight=gamma)
    assert len(plan.sensors) == count
    assert score(ROCADE, plan.sensors).variance == pytest.approx(variance, abs=5e-5)
    assert plan.lower_bound == pytest.approx(14.1152, abs=5e-5)
    assert not plan.proved_optimal
    assert tuple(ROCADE.cells[plan.virtual_variances <= 100]) == plan.sensors


def test_on_the_grid_it_finds_the_optimum():
    plan = place(load_example("grid"), sparsity_weight=2)
    assert (len(plan.sensors), plan.proved_optimal) == (6, True)
    assert plan.value == pytest.approx(13.0162, abs=5e-5)


def test_gamma_defaults_to_cost_times_variance():
    assert place(sensor_model=SensorModel(cost=0.25, variance=2)).sparsity_weight == 0.5


@pytest.mark.parametrize(("budget", "count"), [(2, 2), (4, 4), (10, 10), (12, 12), (13, 12), (14, 14)])
def test_the_budget_loop_bisects_up_to_the_budget(budget, count):
    plan = place(constraints=Constraints(budget=budget), sparsity_weight=0.2)
    assert (len(plan.sensors), plan.proved_optimal) == (count, True)
    assert "γ was raised from 0.2" in plan.notes[0]
    assert plan.sparsity_weight > 0.2


def test_a_budget_left_unspent_is_explained():
    assert "uses 8 of 12 sensors" in place(constraints=Constraints(budget=12)).notes[0]
    assert "uses 8 of 10.5." in place(constraints=Constraints(max_cost=10.5)).notes[0]
    assert not place(constraints=Constraints(budget=9)).notes


def test_the_budget_loop_starts_from_free_sensors_too():
    assert len(place(constraints=Constraints(budget=6), sensor_model=SensorModel(cost=0)).sensors) == 6


def test_a_budget_that_no_gamma_meets_is_met_another_way():
    # Identical cells keep equal variances, so they cross the threshold together.
    line = network_of({"a": {"b": 1}, "b": {"c": 1}})
    plan = place(line, Constraints(budget=2), discrepancy_weight=0)
    assert len(plan.sensors) == 2
    assert "No γ was found" in plan.notes[0]


def test_an_unobservable_threshold_is_completed_and_says_so():
    plan = place(sparsity_weight=1e7)
    assert plan.sensors == ("S01-slow", "S01-fast")
    assert "completed with 2 sensors" in plan.notes[0]


def test_shares_spread_too_thinly_to_pass_are_made_up_for():
    # The relaxation wants 20 sensors in all, as a twentieth of one on each of 400 identical cells.
    line = network_of({f"c{cell}": {f"c{cell + 1}": 1} for cell in range(399)})
    plan = place(line, discrepancy_weight=0, threshold=10)
    assert plan.value == pytest.approx(40, abs=0.05)
    assert "completed" in plan.notes[0]


def test_a_dear_cell_is_passed_over():
    dear = replace(ROCADE, cost=np.where(ROCADE.mask(["S02-slow"]), 50, np.nan))
    assert "S02-slow" in place().sensors
    assert "S02-slow" not in place(dear).sensors


def test_existing_sensors_are_kept_and_excluded_cells_have_no_variance():
    loops = cnir_sensors(ROCADE)
    plan = place(constraints=Constraints(existing=frozenset(loops), excluded=frozenset({"S01-slow"})))
    assert plan.existing == loops
    assert {"S02-slow", "S02-fast", *loops} <= set(plan.sensors)
    assert (plan.virtual_variances[ROCADE.mask(loops)] == 1).all()
    assert np.isinf(plan.virtual_variances[:2]).all()


def test_with_nothing_left_to_choose_the_existing_sensors_are_the_plan():
    plan = place(constraints=Constraints(existing=frozenset(ROCADE.cells)))
    assert (len(plan.sensors), plan.proved_optimal, plan.value) == (46, True, pytest.approx(2))


def test_loose_pairing_still_gives_whole_groups():
    network = load_example("rocade-sud-ramps")
    plan = place(network, pairing_tolerance=0.1)
    precision, equipped = 1 / plan.virtual_variances, network.mask(plan.sensors)
    groups = [network.groups == group for group in set(network.groups) - {""}]
    assert max(np.ptp(precision[group]) for group in groups) == pytest.approx(0.1, abs=1e-5)
    assert all(len(set(equipped[group])) == 1 for group in groups)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (SensorModel(variance=1e-9), {}),
        (SensorModel(cost=1e12), {}),
        (SensorModel(variance=1e12), {"threshold": 1e14}),
        (SensorModel(), {"discrepancy_weight": 1e30}),
        (SensorModel(), {"sparsity_weight": 1e30}),
        (SensorModel(), {"sparsity_weight": 0, "discrepancy_weight": 0}),
    ],
)
def test_extreme_settings_neither_overflow_nor_end_unobservable(model, settings):
    plan = place(sensor_model=model, **settings)
    assert score(ROCADE, plan.sensors).variance < 23
    assert 0 < plan.lower_bound <= plan.value


def test_a_threshold_that_nothing_could_pass_is_refused():
    with pytest.raises(InputError, match=r"threshold.*40000"):
        place(sensor_model=SensorModel(variance=400))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(50))
def test_no_plan_breaks_a_constraint_and_the_bound_is_the_optimum(seed):
    problem = random_problem(seed)
    if problem.optimum == np.inf:
        with pytest.raises(InfeasibleError):
            place(problem.network, problem.constraints, problem.sensor_model)
        return
    plan = place(problem.network, problem.constraints, problem.sensor_model)
    equipped = problem.network.mask(plan.sensors)
    assert problem.permits(equipped)
    assert (plan.value, plan.lower_bound) == pytest.approx((problem.values(equipped), problem.optimum))
    assert plan.proved_optimal == (plan.value == pytest.approx(problem.optimum, rel=1e-8))


def test_solves_in_many_threads_each_get_their_own_answer():
    with ThreadPoolExecutor(6) as pool:
        plans = pool.map(lambda gamma: place(sparsity_weight=gamma), [0.2, 0.32, 0.5, 1] * 3)
    assert [len(plan.sensors) for plan in plans] == [16, 12, 10, 8] * 3


@pytest.mark.slow
@pytest.mark.parametrize("city", ["SiouxFalls", "Anaheim"])
def test_a_city_gets_the_same_observable_plan_each_time(shared_data, city):
    network = read_network(shared_data / "networks/tntp" / city)
    plan = place(network)
    assert plan.value == pytest.approx(score(network, plan.sensors).total)
    assert plan.gap < 0.1
    assert place(network).sensors == plan.sensors
