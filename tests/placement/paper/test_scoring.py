import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import Constraints, SensorModel, estimate_flows, score, variance_after_loss
from roadnet.errors import InputError
from roadnet.examples import cnir_sensors, load_example
from roadnet.flows import expected_flows
from tests.placement.oracle import kernel_basis, network_of, random_problem

ROCADE = load_example("rocade-sud")
MERGE = network_of({"a": {"c": 1}, "b": {"c": 1}})
seeds = st.integers(0, 100)


def some_sensors(network, seed):
    return np.random.default_rng(seed).random(len(network)) < 0.55


def test_a_fork_by_hand():
    fork = network_of({"in": {"left": 0.25, "right": 0.75}})
    scored = score(fork, ["left"], sensor_model=SensorModel(cost=3, variance=4))
    assert scored.standard_error == pytest.approx([8, 2, 6])
    assert (scored.variance, scored.total) == pytest.approx((104, 107))


def test_the_cnir_loops():
    scored = score(ROCADE, cnir_sensors(ROCADE))
    assert scored.variance == pytest.approx(48.1247, abs=5e-5)
    assert scored.cost == 17
    assert score(ROCADE, cnir_sensors(ROCADE), existing=cnir_sensors(ROCADE)).cost == 0


def test_what_stays_unseen_is_named_and_the_rest_still_scored():
    scored = score(MERGE, ["c"])
    assert (scored.variance, scored.total) == (None, None)
    assert scored.unseen_entries == scored.unseen_cells == ("a", "b")
    assert scored.standard_error[MERGE.index["c"]] == pytest.approx(1)
    assert score(MERGE, ["a"]).unseen_entries == ("b",)
    assert np.isinf(score(MERGE, []).standard_error).all()


def test_as_many_sensors_as_entries_is_not_enough():
    # Three lanes at section 8 mix the traffic, so nothing after it tells the entry lanes apart.
    scored = score(ROCADE, [cell for cell in ROCADE.cells if cell >= "S08"])
    assert scored.unseen_entries == ("S01-slow", "S01-fast")
    assert len(scored.unseen_cells) == 14


def test_a_cell_that_carries_nothing_is_known_and_tells_nothing():
    network = network_of({"in": {"used": 1.0, "unused": 0.0}})
    assert score(network, ["in"]).standard_error.tolist() == pytest.approx([1, 1, 0])
    assert score(network, ["unused"]).unseen_cells == ("in", "used")


def test_a_faint_view_keeps_its_digits():
    network = network_of({"in": {"main": 1 - 1e-6, "trickle": 1e-6}})
    assert score(network, ["trickle"]).variance == pytest.approx((1 + (1 - 1e-6) ** 2) * 1e12 + 1, rel=1e-9)


@given(seeds)
def test_vp_is_the_papers_formula(seed):
    problem = random_problem(seed)
    equipped = some_sensors(problem.network, seed)
    scored = score(problem.network, problem.network.cells[equipped], sensor_model=problem.sensor_model)
    assert (scored.variance or np.inf) == pytest.approx(problem.variances(equipped), rel=1e-5)


@given(seeds)
def test_adding_a_sensor_never_raises_any_error(seed):
    network = random_problem(seed).network
    order = np.random.default_rng(seed).permutation(network.cells)
    errors = np.array([score(network, order[:count]).standard_error for count in range(len(order) + 1)])
    assert (errors[1:] <= errors[:-1] * (1 + 1e-9)).all()


@given(seeds)
def test_the_estimate_is_the_papers_weighted_least_squares(seed):
    network = random_problem(seed).network
    counts = np.random.default_rng(seed).uniform(0, 100, len(network))
    basis, precision = kernel_basis(network), 1 / np.nan_to_num(network.variance, nan=1)
    expected = basis @ np.linalg.solve(basis.T * precision @ basis, basis.T @ (precision * counts))
    assert estimate_flows(network, dict(zip(network.cells, counts, strict=True))) == pytest.approx(expected)


def test_exact_counts_give_exact_flows():
    flows = expected_flows(ROCADE)
    counts = {cell: flows[ROCADE.index[cell]] for cell in reversed(cnir_sensors(ROCADE))}
    assert estimate_flows(ROCADE, counts) == pytest.approx(flows)


def test_flows_that_the_counts_leave_open_are_nan():
    flows = dict(zip(MERGE.cells, estimate_flows(MERGE, {"a": 30}), strict=True))
    assert flows == pytest.approx({"a": 30, "b": np.nan, "c": np.nan}, nan_ok=True)
    with pytest.raises(InputError, match="'a' has no number"):
        estimate_flows(MERGE, {"a": np.nan})


@given(seeds)
def test_losing_a_site_equals_scoring_without_it(seed):
    network = random_problem(seed).network
    sensors, group = list(network.cells[some_sensors(network, seed)]), ("c1", "c5", "c8")
    after = variance_after_loss(network, sensors, Constraints(groups=(group,)))
    assert list(after) == sensors
    for cell in sensors:
        rest = set(sensors) - set(group if cell in group else [cell])
        assert after[cell] == pytest.approx(score(network, rest).variance or np.inf, rel=1e-5)
