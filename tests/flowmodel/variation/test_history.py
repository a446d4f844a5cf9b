from dataclasses import replace

import numpy as np
import pytest

from placement import Constraints, Uncertainty, flow_error, flow_model, place_robust
from roadnet.errors import InputError
from tests.placement.gaussian.reference import dense_model, history_of, town, variance_left
from tests.placement.oracle import network_of

NETWORK = town(2, cells=30, entries=4)
# The real road has other inflows than the file says, far steadier turns, and wilder demand.
TRUE_MEAN, TRUE_COVARIANCE, NOISE = dense_model(
    replace(NETWORK, inflow_vph=NETWORK.inflow_vph * np.resize([2, 0.5, 1.5], 30)),
    Uncertainty(demand_cv=0.4, turn_samples=400, side_flow=0.02),
)


def days(count, seed=0):
    random = np.random.default_rng(seed)
    return random.multivariate_normal(TRUE_MEAN, TRUE_COVARIANCE + np.diag(NOISE), count, method="cholesky")


def learned(flows):
    model = flow_model(NETWORK, history=history_of(NETWORK.cells, flows))
    return model, model.covariance.times(np.eye(len(NETWORK)))


def miss(covariance):
    return np.linalg.norm(covariance - TRUE_COVARIANCE) / np.linalg.norm(TRUE_COVARIANCE)


def with_gaps(flows, kind):
    slots, cells = np.indices(flows.shape)
    missing = {
        "none": slots < 0,
        "random": np.random.default_rng(1).random(flows.shape) < 0.3,
        "half the cells": cells % 2 == 1,
        "rotating": cells % 3 != 3 * slots // len(flows),
    }[kind]
    return np.where(missing, np.nan, flows)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("gaps", "most_miss"), [("none", 0.1), ("random", 0.1), ("half the cells", 0.25), ("rotating", 0.5)]
)
def test_counts_bring_the_model_toward_the_truth(gaps, most_miss):
    model, covariance = learned(with_gaps(days(900), gaps))
    assert miss(covariance) < most_miss < miss(dense_model(NETWORK)[1])
    assert np.linalg.norm(model.mean_vph - TRUE_MEAN) < 0.1 * np.linalg.norm(TRUE_MEAN)


@pytest.mark.sweep
@pytest.mark.parametrize("gaps", ["none", "random", "half the cells", "rotating"])
@pytest.mark.parametrize("slots", [6, 200])
def test_what_is_learned_is_a_covariance_and_scores_exactly(gaps, slots):
    model, covariance = learned(with_gaps(days(slots), gaps))
    assert covariance == pytest.approx(covariance.T, abs=1e-8 * covariance.max())
    assert np.linalg.eigvalsh(covariance)[0] > -1e-9 * covariance.max()
    equipped = np.arange(len(NETWORK)) % 5 == 0
    found = flow_error(model, NETWORK.cells[equipped]).standard_error
    assert found**2 == pytest.approx(variance_left(covariance, model.noise, equipped), rel=1e-6)


def test_a_few_slots_leave_the_model_in_charge():
    mean, covariance, _ = dense_model(NETWORK)
    _, shrunk = learned(np.random.default_rng(0).multivariate_normal(mean, covariance, 4))
    assert np.linalg.norm(shrunk - covariance) < 0.4 * np.linalg.norm(covariance)


def test_the_sensor_goes_where_the_counts_vary():
    roads = network_of(
        {"big": {"big exit": 1}, "small": {"small exit": 1}}, inflow_vph=[2000, 500, np.nan, np.nan]
    )
    counts = np.random.default_rng(0).normal([2000, 500], [20, 200], (300, 2))
    plan = place_robust(roads, Constraints(budget=1), history=history_of(["big", "small"], counts))
    assert plan.sensors[0].startswith("small")
    assert "300 slots of counts on 2 of 4 cells" in plan.notes[0]


@pytest.mark.parametrize("reading", [0.0, 700.0])
def test_constant_counts_are_harmless(reading):
    model, _ = learned(np.full((50, len(NETWORK)), reading))
    assert np.isfinite(flow_error(model, NETWORK.cells[:3]).worst_rmse_vph)


def test_foreign_cells_are_named():
    counts = days(20)[:, :2]
    assert "'far' is not used" in flow_model(NETWORK, history=history_of(["c0", "far"], counts)).notes[0]
    with pytest.raises(InputError, match="no cell of network with two or more"):
        flow_model(NETWORK, history=history_of(["away", "far"], counts))
