from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reconstruction import FusedObserver, PaperObserver, calibrate, observe, slots
from reconstruction.baselines import interpolate
from roadnet import InputError
from tests.reconstruction.fused.simulated_days import INCIDENTS, between, days_on
from tests.reconstruction.small_roads import line, readings, speeds, town
from tests.roadnet.networks import network_of

FIELDS = ("flow_vph", "density_vpkm", "density_low", "density_high")


@cache
def replayed(name, survey):
    days = days_on(name)
    return days.fused(days.survey if survey else days.survey.on(days.sensors))


def blanked(values, where):
    return replace(
        values,
        flow_vph=np.where(where, np.nan, values.flow_vph),
        density_vpkm=np.where(where, np.nan, values.density_vpkm),
    )


def steady(network, flows, densities, by_minute=None):
    day = readings(
        {cell: [flow] * 5 for cell, flow in flows.items()},
        densities and {cell: [density] * 5 for cell, density in densities.items()},
    )
    probes = by_minute and speeds(network, by_minute)
    return observe(FusedObserver(network, flows, slot_hours=day.slot_hours), day, probes)


def test_uniform_traffic_is_found_everywhere_with_no_history():
    estimates = steady(line(7), {"c1": 1400, "c5": 1400}, {"c1": 20, "c5": 20}, {0: 70})
    assert estimates.flow_vph == pytest.approx(1400)
    assert estimates.density_vpkm == pytest.approx(20)
    assert "defaults" in estimates.notes[0]


def test_counts_alone_give_density_as_flow_over_probe_speed():
    assert steady(line(3), {"c0": 1200}, None, {0: 60}).density_vpkm == pytest.approx(20)


def test_an_uncounted_ramp_is_not_taken_for_a_queue():
    estimates = steady(line(5), {"c0": 1400, "c4": 700}, {"c0": 20, "c4": 10}, {0: 70})
    assert (np.diff(estimates.density_vpkm[-1]) < 0).all()
    assert estimates.density_vpkm[:, 2] == pytest.approx(15, abs=0.5)


def test_a_road_with_no_sensor_of_its_own_follows_the_level_of_the_others():
    network = network_of("a:1>2 b:2>3 x:7>8 y:8>9", inflow_vph=[1000, np.nan, 500, np.nan])
    assert steady(network, {"a": 600}, None).flow_vph[-1] == pytest.approx([600, 600, 300, 300])


def test_slow_light_traffic_is_not_taken_for_a_queue():
    assert steady(line(3), {"c0": 100}, {"c0": 5}, {0: 20}).density_vpkm[-1, 2] < 7


@pytest.mark.sweep
@pytest.mark.parametrize("name", INCIDENTS)
@pytest.mark.parametrize("survey", [False, True])
def test_it_beats_the_papers_observer(name, survey):
    days = days_on(name)
    diagrams = calibrate(days.network, days.survey if survey else days.survey.on(days.sensors)).diagrams
    paper = PaperObserver(days.network, diagrams, slot_hours=days.readings.slot_hours)
    theirs = observe(paper, days.readings, days.speeds, sensors=days.sensors)
    assert days.error(replayed(name, survey)) < (0.6 if survey else 1) * days.error(theirs)


@pytest.mark.parametrize("name", INCIDENTS)
@pytest.mark.parametrize("survey", [False, True])
def test_the_bands_hold_about_nine_readings_in_ten(name, survey):
    days, estimates = days_on(name), replayed(name, survey)
    read = days.readings.density_vpkm
    inside = (estimates.density_low <= read) & (read <= estimates.density_high)
    assert 0.84 < inside[between(days.readings, 7, 19)][:, days.unsensed].mean() < 0.97


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["rocade-sud", "grid"])
@pytest.mark.parametrize("hours", [(2, 4), (8, 8.5), (10, 13)], ids=["night", "short", "no queue"])
def test_a_poor_survey_is_about_as_good_as_none(name, hours):
    days = days_on(name)
    poor = blanked(days.survey, ~between(days.survey, *hours)[:, None] & days.unsensed)
    # A survey that teaches nothing leaves the error as it was, give or take chance.
    assert days.error(days.fused(poor)) < 1.03 * days.error(replayed(name, False))


def test_a_sensors_cell_shows_its_reading_with_its_noise_as_the_band():
    days, estimates = days_on("rocade-sud"), replayed("rocade-sud", False)
    sensed, truth = ~days.unsensed, days.truth.density_vpkm
    assert estimates.density_vpkm[:, sensed] == pytest.approx(days.readings.density_vpkm[:, sensed])
    inside = (estimates.density_low <= truth) & (truth <= estimates.density_high)
    assert 0.85 < inside[:, sensed].mean() < 0.99


def test_it_never_reads_ahead():
    days, cut = days_on("grid"), 200
    later = (np.arange(len(days.readings.times)) >= cut)[:, None]
    halved = replace(days.readings, flow_vph=days.readings.flow_vph / (1 + later))
    slower = days.speeds.speed_kmh / (1 + (days.speeds.times > days.readings.times[cut - 1])[:, None])
    changed = observe(days.observer(days.survey), halved, replace(days.speeds, speed_kmh=slower))
    for field in FIELDS:
        before, after = getattr(replayed("grid", True), field), getattr(changed, field)
        assert np.array_equal(before[:cut], after[:cut])
        assert not np.array_equal(before[cut], after[cut])


def test_readings_of_unsensed_cells_change_nothing_even_if_they_are_fed():
    days = days_on("grid")
    hidden = observe(days.observer(days.survey), blanked(days.readings, days.unsensed), days.speeds)
    for field in FIELDS:
        assert np.array_equal(getattr(hidden, field), getattr(replayed("grid", True), field))


def test_it_rides_through_failing_sensors():
    days = days_on("rocade-sud")
    lost = np.random.default_rng(0).random(days.readings.flow_vph.shape) < 0.2
    lost[:, days.network.positions(days.sensors[:4])] = True
    lost[between(days.readings, 13, 13.5)] = True
    estimates = observe(days.observer(days.survey), blanked(days.readings, lost), days.speeds)
    assert days.error(estimates) < days.error(replayed("rocade-sud", False))
    assert days.error(estimates, days.network.mask(days.sensors[:4])) < days.error(
        replayed("rocade-sud", False)
    )


@pytest.mark.parametrize("learnt_with_probes", [False, True])
def test_without_probe_speeds_it_goes_on_from_the_sensors_with_wider_bands(learnt_with_probes):
    days = days_on("rocade-sud-ramps")
    estimates = observe(days.observer(days.survey, probes=learnt_with_probes), days.readings)
    assert days.error(estimates) < 0.5 * days.error(interpolate(days.network, days.readings, days.sensors))
    with_probes = replayed("rocade-sud-ramps", True)
    assert (estimates.density_high - estimates.density_low).mean() > (
        with_probes.density_high - with_probes.density_low
    ).mean()


def test_a_probe_feed_that_stops_in_a_queue_is_forgotten():
    network = line(3)
    day = readings({"c0": [1400] * 90}, {"c0": [20] * 90})
    estimates = observe(FusedObserver(network, ["c0"], slot_hours=1 / 60), day, speeds(network, {0: 10}))
    assert estimates.density_vpkm[-1] == pytest.approx(20)


def test_a_survey_of_counts_alone_helps_too():
    days = days_on("grid")
    counts = replace(days.survey, density_vpkm=np.full_like(days.survey.flow_vph, np.nan))
    surveyed, cold = days.fused(counts), replayed("grid", False)
    assert days.error(surveyed) < days.error(cold)
    misses = [np.abs(estimates.flow_vph - days.truth.flow_vph).mean() for estimates in (surveyed, cold)]
    assert misses[0] < 0.7 * misses[1]


@given(
    seed=st.integers(0, 10_000),
    history_slots=st.sampled_from([0, 1, 12, 60]),
    gaps=st.sampled_from([0, 0.5, 1]),
)
def test_any_network_and_any_readings_give_finite_ordered_estimates(seed, history_slots, gaps):
    network, random = town(seed), np.random.default_rng(seed)
    shape = (len(network), history_slots + 6)
    flow, density = (random.uniform(0, most, shape) * (random.random(shape) < 0.8) for most in (5000, 200))
    day = readings(
        dict(zip(network.cells, flow, strict=True)), dict(zip(network.cells, density, strict=True)), minutes=5
    )
    day = blanked(day, random.random(day.flow_vph.shape) < gaps)
    sensors = random.choice(network.cells, random.integers(1, len(network) + 1), replace=False)
    probes = speeds(network, dict(enumerate(random.choice([0, 5, 80, 300, np.nan], 400))))
    history = day.at(slice(history_slots))
    observer = FusedObserver(network, sensors, slot_hours=day.slot_hours, history=history, speeds=probes)
    estimates = observe(observer, day.at(slice(history_slots, None)), probes)
    assert all(np.isfinite(getattr(estimates, field)).all() for field in FIELDS)
    assert (estimates.flow_vph >= 0).all() and (estimates.density_low >= 0).all()
    assert (estimates.density_low <= estimates.density_vpkm).all()
    assert (estimates.density_vpkm <= estimates.density_high).all()


def test_no_sensor_and_slots_out_of_order_are_refused():
    network = line(2)
    with pytest.raises(InputError, match="no sensor"):
        FusedObserver(network, [], slot_hours=1 / 60)
    observer = FusedObserver(network, ["c0"], slot_hours=1 / 60)
    first, second = slots(network, readings({"c0": [1, 2]}))
    observer.step(second)
    with pytest.raises(InputError, match="in order"):
        observer.step(first)
