"""What is learnt from a history: noise, the effect of lanes, and each station's bias."""

import numpy as np
import pytest

from placement import flow_error, flow_model
from reconstruction import FusedObserver, calibrate_ratios, observe
from reconstruction.fused.noise import sensor_noise
from roadnet import expected_flows, require_sound
from tests.reconstruction.fused.simulated_days import days_on
from tests.reconstruction.small_roads import line, readings
from tests.roadnet.networks import network_of

SLOTS = 288
DEMAND = 1000 + 400 * np.sin(np.arange(SLOTS) / 30)
FORKS = network_of("in:0>1 left:1>2 right:1>3 up:3>4 down:3>5")


def counts(**flows):
    return readings(flows, minutes=5)


def ratio(network, origin, target):
    return network.splitting_ratios[network.index[origin], network.index[target]]


def test_a_fork_is_learnt_from_two_of_its_arms_and_an_uncounted_one_is_left():
    fitted = calibrate_ratios(FORKS, counts(left=0.3 * DEMAND, right=0.7 * DEMAND))
    require_sound(fitted)
    assert ratio(fitted, "in", "left") == pytest.approx(0.3, abs=0.01)
    assert fitted.inflow_vph[0] == pytest.approx(DEMAND.mean(), rel=0.01)
    assert fitted.ratio_source[0] == "counted" and fitted.turn_samples[0] > 300
    assert ratio(fitted, "right", "up") == pytest.approx(0.5)
    assert fitted.ratio_source[2] == "assumed" and np.isnan(fitted.turn_samples[2])


def test_a_ratio_that_swings_by_the_hour_is_worth_fewer_samples():
    share = np.where(np.arange(SLOTS) // 12 % 2, 0.6, 0.4)
    fitted = calibrate_ratios(FORKS, counts(left=share * DEMAND, right=(1 - share) * DEMAND))
    # A spread of 0.1 about one half is that of a Dirichlet with 0.25 / 0.1² − 1 samples.
    assert fitted.turn_samples[0] == pytest.approx(24, rel=0.4)


def test_cells_counted_at_different_hours_are_compared_fairly():
    left = np.where(DEMAND > 1200, 0.3 * DEMAND, np.nan)
    fitted = calibrate_ratios(FORKS, counts(left=left, right=0.7 * DEMAND))
    assert ratio(fitted, "in", "left") == pytest.approx(0.3, abs=0.01)


def test_the_robust_model_is_surer_of_counted_ratios():
    fitted = calibrate_ratios(FORKS, counts(left=0.3 * DEMAND, right=0.7 * DEMAND))
    before, after = (
        flow_error(flow_model(roads), ["in"]).standard_error[1] / roads_flow
        for roads, roads_flow in ((FORKS, expected_flows(FORKS)[0]), (fitted, expected_flows(fitted)[0]))
    )
    assert after < 0.5 * before


def test_a_survey_of_the_grid_mends_its_flows():
    days = days_on("grid")
    counted = days.survey.flow_vph.mean(axis=0)
    stated, fitted = expected_flows(days.network), expected_flows(calibrate_ratios(days.network, days.survey))
    assert (
        np.abs(fitted - counted).mean() < 0.2 * np.abs(stated * counted.sum() / stated.sum() - counted).mean()
    )


@pytest.mark.parametrize("flow", [np.nan, 0.0])
def test_a_history_with_no_traffic_changes_nothing(flow):
    assert calibrate_ratios(FORKS, counts(left=[flow] * 5)) is FORKS


def test_each_sensors_noise_is_recovered():
    white = np.random.default_rng(0).normal(size=SLOTS)
    few = np.where(np.arange(SLOTS) < 5, DEMAND, np.nan)
    noise = sensor_noise(counts(good=DEMAND + 20 * white, bad=DEMAND + 100 * white, few=few))
    assert noise == pytest.approx({"good": 20 / DEMAND.mean(), "bad": 100 / DEMAND.mean()}, rel=0.15)


def test_a_noisy_sensor_is_trusted_less():
    noise = 300 * np.random.default_rng(0).normal(size=SLOTS)
    history = counts(c0=DEMAND + noise, c2=DEMAND + noise[::-1] / 10, c4=DEMAND + np.roll(noise, 9) / 10)
    today = readings({"c0": [1600], "c2": [1000], "c4": [1000]}, times=[history.times[-1] + 300])
    flows = [
        observe(FusedObserver(line(5), history.cells, slot_hours=1 / 12, history=past), today).flow_vph[0, 1]
        for past in (None, history)
    ]
    assert flows[1] - 1000 < 0.5 * (flows[0] - 1000)


@pytest.mark.parametrize("power", [0, 1])
def test_the_sensors_history_tells_whether_flow_follows_the_lanes(power):
    lanes = np.array([2, 4, 2, 3, 5, 2, 4, 3] * 2 + [8])
    network = line(len(lanes), lanes=lanes, inflow_vph=[1000] + [np.nan] * 16)
    day = counts(
        **{cell: DEMAND * width**power for cell, width in zip(network.cells[:-1], lanes, strict=False)}
    )
    estimates = observe(FusedObserver(network, day.cells, slot_hours=1 / 12, history=day), day)
    assert np.log(estimates.flow_vph[:, -1] / DEMAND).mean() / np.log(8) == pytest.approx(power, abs=0.1)


def test_a_stations_bias_is_learnt_from_a_survey_and_not_passed_to_its_neighbours():
    flows = {"c0": DEMAND, "c1": 0.7 * DEMAND, "c3": DEMAND}
    history = readings(flows, {cell: flow / 90 for cell, flow in flows.items()}, minutes=5)
    observer = FusedObserver(line(4), ["c0", "c3"], slot_hours=1 / 12, history=history)
    shares = observe(observer, history).flow_vph / DEMAND[:, None]
    assert shares.mean(axis=0) == pytest.approx([1, 0.7, 1, 1], abs=0.02)
