import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reconstruction.paper.flow_estimate import ENTRY_PULL, FlowEstimator
from roadnet import expected_flows
from roadnet.examples import cnir_sensors, load_example
from tests.reconstruction.small_roads import line, town
from tests.roadnet.networks import network_of


def one_slot(estimator, counts):
    return estimator.estimate(counts[None])[0]


def by_cvxpy(network, counts, count_weight):
    """In thousands of vehicles an hour, which suits the solver."""
    counted, entries = ~np.isnan(counts), network.entries
    balance = np.delete(np.eye(len(network)) - network.splitting_ratios.toarray().T, entries, axis=0)
    expected, seen = expected_flows(network) / 1000, counts[counted] / 1000
    level = np.linalg.lstsq(expected[counted, None], seen)[0][0]
    flow = cp.Variable(len(network), nonneg=True)
    cost = cp.sum_squares(balance @ flow) + count_weight * cp.sum_squares(flow[counted] - seen)
    cost += ENTRY_PULL * cp.sum_squares(flow[entries] - level * expected[entries])
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return 1000 * flow.value


@given(st.integers(0, 9999), st.sampled_from([0.01, 1, 10, 1000]))
def test_it_equals_cvxpy_slot_after_slot_on_random_networks(seed, count_weight):
    network, random = town(seed), np.random.default_rng(seed)
    estimator = FlowEstimator(network, count_weight=count_weight)
    for _ in range(2):
        counts = random.uniform(0, 2000, len(network)) * (random.random(len(network)) < 0.6)
        counts[1:][random.random(len(network) - 1) < 0.5] = np.nan
        assert one_slot(estimator, counts) == pytest.approx(by_cvxpy(network, counts, count_weight), abs=0.1)


def test_it_equals_cvxpy_where_the_zero_bound_is_active():
    network = load_example("rocade-sud-ramps")
    counts = np.full(len(network), np.nan)
    # Traffic that falls along the road could only be explained by on-ramps that run backward.
    counts[network.positions(cnir_sensors(network))] = np.linspace(2000, 0, 17)
    flow = one_slot(FlowEstimator(network, count_weight=10), counts)
    assert (flow == 0).sum() >= 3
    assert flow == pytest.approx(by_cvxpy(network, counts, 10), abs=0.1)


def test_one_count_downstream_is_not_pulled_toward_zero():
    flow = one_slot(FlowEstimator(line(30), count_weight=1), np.r_[np.full(29, np.nan), 1234])
    assert flow == pytest.approx(np.full(30, 1234))


def test_unseen_entries_follow_the_counted_level_and_hold_it_when_all_sensors_drop_out():
    network = network_of("a:0>1 b:2>3", inflow_vph=[1000, 400])
    estimator = FlowEstimator(network, count_weight=10)
    assert one_slot(estimator, np.array([np.nan, np.nan])) == pytest.approx([1000, 400])
    assert one_slot(estimator, np.array([250, np.nan])) == pytest.approx([250, 100])
    assert one_slot(estimator, np.array([np.nan, np.nan])) == pytest.approx([250, 100])
