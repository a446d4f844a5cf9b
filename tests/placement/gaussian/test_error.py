from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowmodel.gaussian import conditioning
from placement import Constraints, SensorModel, Uncertainty, flow_error, flow_model
from placement.gaussian import error
from roadnet.errors import InputError
from roadnet.examples import load_example
from tests.placement.gaussian.reference import dense_model, random_case, town, variance_left
from tests.placement.oracle import network_of

seeds = st.integers(0, 10**6)


def fork():
    return network_of({"in": {"left": 0.3, "right": 0.7}}, inflow_vph=[1000, np.nan, np.nan], length_km=1.0)


def test_a_fork_by_hand():
    model = flow_model(fork(), Uncertainty(turn_samples=20, side_flow=0))
    turn = 1000**2 * 0.3 * 0.7 / 21
    assert flow_error(model, []).standard_error ** 2 == pytest.approx([200**2, 60**2 + turn, 140**2 + turn])
    demand = 1 / (1 / 200**2 + 1 / 401)
    expected = [demand, 0.09 * demand + turn, 0.49 * demand + turn]
    found = flow_error(model, ["in"])
    assert found.standard_error**2 == pytest.approx(expected)
    assert found.rmse_vph == pytest.approx(np.sqrt(np.mean(expected)))
    assert found.worst_site == ("in",)
    assert found.worst_rmse_vph == pytest.approx(flow_error(model, []).rmse_vph)


def test_a_cells_own_variance_scales_its_sensors_noise():
    network = replace(fork(), variance=np.array([8, np.nan, np.nan]))
    assert flow_model(network, sensor_model=SensorModel(variance=2)).noise == pytest.approx(
        [4 * 401, 37, 197]
    )


@pytest.mark.sweep
@pytest.mark.parametrize("route", ["held", "streamed", "eliminated"])
@pytest.mark.parametrize("seed", range(12))
def test_errors_and_failures_equal_the_dense_formulas(seed, route, monkeypatch):
    if route == "streamed":
        monkeypatch.setattr(conditioning, "HELD_NUMBERS", 0)
    if route == "eliminated":
        monkeypatch.setattr(error, "MANY_SENSORS", 0)
    case = random_case(seed, cells=14)
    equipped = np.random.default_rng(seed).random(14) < 0.6
    found = flow_error(case.model, case.network.cells[equipped], constraints=case.constraints)
    assert found.rmse_vph == pytest.approx(case.error(equipped))
    expected = {
        cell: case.error(equipped & ~site)
        for site in case.sites
        for cell in case.network.cells[site & equipped]
    }
    assert found.after_loss == pytest.approx(expected)
    assert found.worst_rmse_vph == pytest.approx(case.error(equipped & ~case.network.mask(found.worst_site)))


@pytest.mark.sweep
@pytest.mark.parametrize("sensors", [0, 150, 700])
@pytest.mark.parametrize("side_flow", [0, 0.05])
def test_a_network_of_many_fronts_equals_the_dense_formulas(sensors, side_flow):
    network, uncertainty = town(1, cells=800, entries=40), Uncertainty(side_flow=side_flow)
    equipped = np.random.default_rng(0).permutation(800) < sensors
    _, covariance, noise = dense_model(network, uncertainty)
    found = flow_error(flow_model(network, uncertainty), network.cells[equipped])
    assert found.standard_error**2 == pytest.approx(
        variance_left(covariance, noise, equipped), rel=1e-6, abs=1e-6
    )


@given(seeds)
def test_adding_a_sensor_never_raises_any_error(seed):
    case = random_case(seed)
    order = np.random.default_rng(seed).permutation(case.network.cells)
    errors = np.array(
        [flow_error(case.model, order[:count]).standard_error for count in range(len(order) + 1)]
    )
    assert (np.diff(errors, axis=0) <= 1e-7).all()


def test_a_model_too_extreme_to_compute_with_is_refused():
    with pytest.raises(InputError, match="'in' varies over a million times"):
        flow_model(fork(), Uncertainty(demand_cv=1e4, sensor_error=0))


def test_lanes_fail_together_only_while_paired():
    model, lanes = flow_model(load_example("rocade-sud")), ("S05-slow", "S05-fast")
    assert flow_error(model, lanes).worst_site == lanes
    assert len(flow_error(model, lanes, constraints=Constraints(pair_lanes=False)).worst_site) == 1


@pytest.mark.parametrize(
    ("importance", "message"),
    [
        ({"nowhere": 2}, "no cell 'nowhere'"),
        ({"left": -1}, "'left' is -1"),
        ({"left": np.nan}, "'left' is nan"),
        ({"in": 0, "left": 0, "right": 0}, "Every cell"),
    ],
)
def test_bad_importance_is_refused(importance, message):
    with pytest.raises(InputError, match=message):
        flow_model(fork(), importance=importance)
