import numpy as np
import pytest

from placement import Constraints, best_by_count, score
from roadnet.examples import PAPER_EXAMPLES, cnir_sensors, load_example
from tests.placement.oracle import random_network, random_problem

REFERENCE = {
    "rocade-sud": {
        2: 22.5238,
        4: 11.6929,
        6: 8.1152,
        8: 6.3340,
        10: 5.2668,
        12: 4.5556,
        14: 4.0476,
        16: 3.6667,
        17: 3.7826,
    },
    "grid": {4: 10.0724, 5: 8.2802, 6: 7.0162, 7: 6.3558, 8: 5.9906},
}


@pytest.mark.parametrize("example", REFERENCE)
def test_the_reference_values(example):
    plans = best_by_count(load_example(example))
    found = {plan.count: plan.variance for plan in plans if plan.count in REFERENCE[example]}
    assert found == pytest.approx(REFERENCE[example], abs=5e-5)
    assert min(plans, key=lambda plan: plan.total).count == 6


@pytest.mark.sweep
@pytest.mark.parametrize("example", PAPER_EXAMPLES)
def test_every_count_of_an_example_is_proved(example):
    network = load_example(example)
    plans = best_by_count(network)
    assert all(plan.proved_optimal for plan in plans)
    assert (plans[0].count, plans[-1].count) == (len(network.entries), len(network))


@pytest.mark.parametrize("seed", range(20))
def test_it_equals_plain_enumeration(seed):
    problem = random_problem(seed)
    free = problem.without_budgets()
    if free.optimum < np.inf:
        variances, counts = free.variances(free.choices), free.choices.sum(axis=1)
        expected = {count: variances[counts == count].min() for count in set(counts[variances < np.inf])}
        plans = best_by_count(problem.network, problem.constraints, sensor_model=problem.sensor_model)
        assert {plan.count: plan.variance for plan in plans} == pytest.approx(expected)
        assert all(free.permits(problem.network.mask(plan.sensors)) for plan in plans)


def test_existing_sensors_are_counted_but_free():
    network = load_example("rocade-sud")
    plans = best_by_count(network, Constraints(existing=frozenset(cnir_sensors(network))), up_to=20)
    assert [(plan.count, plan.cost) for plan in plans] == [(17, 0), (19, 2), (20, 3)]


def test_a_large_network_is_sampled_and_labelled_approximate():
    network = random_network(np.random.default_rng(0), cells=200, entries=15)
    plans = best_by_count(network, up_to=80)
    assert (plans[0].count, plans[-1].count) == (15, 80)
    assert not any(plan.proved_optimal for plan in plans)
    assert (np.diff([plan.variance for plan in plans]) < 0).all()
    assert plans[5].variance == pytest.approx(score(network, plans[5].sensors).variance)
