"""The parts of the road's state, each against an answer worked out another way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

from reconstruction.fused.kriging import Kriging, road_field
from reconstruction.fused.neighbourhoods import lay_out
from reconstruction.fused.regression import training_days
from reconstruction.fused.smoothing import EXPIRY_SPANS, SPANS_HOURS, MovingAverage
from reconstruction.interpolation import nearest, road_distances
from reconstruction.observers import SlotBatch
from tests.reconstruction.fused.simulated_days import days_on
from tests.reconstruction.small_roads import NOON, line, readings, town


def layout_of(network, sensors, past=None):
    past = past or SlotBatch.recorded(network, training_days(network, None, 1.0), None)
    return lay_out(network, np.array(sensors), past, None)


@given(st.integers(0, 1000))
def test_the_nearest_sources_are_dijkstras(seed):
    roads = road_distances(town(seed))
    starts = np.arange(0, roads.shape[0], 2)
    found = nearest(roads, starts, np.arange(len(starts)), 3)
    assert found.km == pytest.approx(np.sort(dijkstra(roads, indices=starts), axis=0)[:3].T)


@pytest.mark.parametrize(("size", "tolerance"), [(20, 1e-6), (600, 0.35)], ids=["exact", "sketched"])
def test_on_a_line_the_correlation_fades_exponentially(size, tolerance):
    field = road_field(layout_of(line(size), [0]), 3.0)
    km = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    assert np.abs(field @ field.T - np.exp(-km / 3)).max() < tolerance


@given(st.integers(0, 1000))
def test_kriging_is_the_gaussian_mean_given_the_other_sensors_that_report(seed):
    random, sensors = np.random.default_rng(seed), np.array([1, 3, 4, 8])
    field, values = random.normal(size=(9, 5)), random.normal(size=(6, 4))
    values[random.random(values.shape) < 0.4] = np.nan
    estimate = Kriging(layout_of(line(9), sensors), field, level=2.0, nugget=0.5)(values)

    covariance = field @ field.T + 2
    for slot, cell in np.ndindex(estimate.shape):
        heard = ~np.isnan(values[slot]) & (sensors != cell)
        between = covariance[np.ix_(sensors[heard], sensors[heard])] + 0.5 * np.eye(heard.sum())
        expected = covariance[cell, sensors[heard]] @ np.linalg.solve(between, values[slot, heard])
        assert estimate[slot, cell] == pytest.approx(expected)


def test_a_sensed_lane_is_estimated_without_its_whole_site():
    days = days_on("rocade-sud")
    sensors = days.network.positions(days.sensors)
    layout = layout_of(days.network, sensors)
    for cell in sensors:
        drawn_on = days.network.groups[sensors[layout.near_sensors.index[cell]]]
        assert days.network.groups[cell] not in drawn_on


def test_segments_are_found_from_speeds_given_by_cell():
    days = days_on("rocade-sud")
    layout = layout_of(days.network, [0], SlotBatch.recorded(days.network, days.survey, days.speeds))
    named = np.array([days.speeds.segment_of[cell] for cell in days.network.cells])
    assert np.array_equal(np.equal.outer(layout.segment, layout.segment), np.equal.outer(named, named))


def test_memory_fades_with_time_and_forgets_a_silent_series():
    hours, values = np.array([0, 2, 4, 60]) / 60, np.array([[10.0], [20.0], [np.nan], [np.nan]])
    recent, settled = MovingAverage(*SPANS_HOURS[:2], expiry=EXPIRY_SPANS)(hours, values)
    assert recent[:3, 0] == pytest.approx([10, 17.3106, 17.3106], abs=1e-4)
    assert settled[1, 0] == pytest.approx(15.2498, abs=1e-4)
    assert np.isnan(recent[3]) and np.isnan(settled[3])


def test_of_a_long_history_the_survey_day_and_the_latest_are_kept(monkeypatch):
    monkeypatch.setattr("reconstruction.fused.regression._MOST_VALUES", 4)
    times = NOON + np.arange(4) * np.timedelta64(1, "D")
    history = readings({"c0": [1, 2, 3, 4], "c1": [5, np.nan, np.nan, np.nan]}, times=times)
    assert training_days(line(2), history, 1.0).flow_vph[:, 0].tolist() == [1, 4]


@given(st.integers(0, 1000))
def test_a_moving_average_is_the_weighted_mean_across_gaps_and_calls(seed):
    random = np.random.default_rng(seed)
    hours = 2e5 + np.cumsum(random.choice([0.01, 0.1, 30], 40))
    values = np.where(random.random((40, 3)) < 0.3, np.nan, random.normal(size=(40, 3)))
    values[:, 0], mean = 1 + np.arange(40), MovingAverage(0.05, expiry=10)
    found = np.vstack([mean(hours[part], values[part])[0] for part in (slice(15), slice(15, None))])
    weights = np.tril(np.exp(-np.abs(np.subtract.outer(hours, hours)) / 0.05))
    total = weights @ ~np.isnan(values)
    expected = weights @ np.nan_to_num(values) / np.where(total > 1.001 * np.exp(-10), total, np.nan)
    sure = ~np.isclose(total, np.exp(-10), rtol=0.01, atol=0)
    np.testing.assert_allclose(found[sure], expected[sure], atol=1e-6)
