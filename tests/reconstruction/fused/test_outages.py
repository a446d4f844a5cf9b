"""Feeds that stop or freeze, and the fallback on interpolation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reconstruction import FusedObserver, observe, slots
from reconstruction.baselines import interpolate
from reconstruction.fused.imputation import DailyProfile
from tests.reconstruction.fused.simulated_days import between, days_on
from tests.reconstruction.fused.test_observer import FIELDS, blanked, replayed
from tests.reconstruction.small_roads import line, readings, speeds

ROADS = "rocade-sud-ramps"


def failing(days, how, hours=(7.5, 10)):
    failed = (between(days.speeds, *hours) & (days.speeds.times >= days.start))[:, None]
    speed = np.where(failed, np.nan, days.speeds.speed_kmh)
    return replace(
        days.speeds, speed_kmh=pd.DataFrame(speed).ffill().to_numpy() if how == "frozen" else speed
    )


def with_frozen_density(days, cell, hour):
    density, first = days.readings.density_vpkm.copy(), between(days.readings, hour, 24).argmax()
    density[first:, cell] = density[first, cell]
    return replace(days.readings, density_vpkm=density)


def misses(days, estimates, hours):
    return np.abs(estimates.density_vpkm - days.truth.density_vpkm)[between(days.truth, *hours)]


@pytest.mark.parametrize("survey", [False, True])
def test_sound_feeds_get_no_note_and_only_the_sensors_are_measured(survey):
    estimates = replayed(ROADS, survey)
    assert len(estimates.notes) == 1
    assert (estimates.measured == ~days_on(ROADS).unsensed).all()


@pytest.mark.parametrize("how", ["stopped", "frozen"])
def test_a_failed_probe_feed_is_named_and_is_no_worse_than_none(how):
    days = days_on(ROADS)
    estimates = observe(days.observer(days.survey), days.readings, failing(days, how))
    without = observe(days.observer(days.survey, probes=False), days.readings)
    assert misses(days, estimates, (7.5, 10)).mean() < 1.05 * misses(days, without, (7.5, 10)).mean()
    assert how in estimates.notes[1] and "first at 2025-01-07 07:" in estimates.notes[1]
    assert misses(days, estimates, (13, 19)).mean() == pytest.approx(
        misses(days, replayed(ROADS, True), (13, 19)).mean(), rel=0.02
    )


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_slow_feed_that_rests_at_the_speed_limit_has_not_failed(minutes):
    network, day = line(3), readings({"c0": [1400] * 400}, minutes=5)
    by_minute = {minute: 60 + minute / 20 if minute < 700 else 100 for minute in range(0, 2000, minutes)}
    estimates = observe(FusedObserver(network, ["c0"], slot_hours=1 / 12), day, speeds(network, by_minute))
    assert len(estimates.notes) == 1


@pytest.mark.parametrize("hour", [3, 7])
def test_a_frozen_density_beside_a_live_flow_is_named_and_estimated(hour):
    days = days_on(ROADS)
    cell = days.network.positions(days.sensors)[4]
    estimates = observe(days.observer(days.survey), with_frozen_density(days, cell, hour), days.speeds)
    later = between(days.readings, 7.5, 19)
    assert f"frozen beside a live flow on {days.sensors[4]!r}" in estimates.notes[1]
    assert not estimates.measured[later, cell].any()
    assert np.array_equal(estimates.flow_vph[:, cell], days.readings.flow_vph[:, cell])
    assert (
        misses(days, estimates, (7.5, 19))[:, cell].mean() < 0.2 * days.truth.density_vpkm[later, cell].mean()
    )


@pytest.mark.parametrize("probes", [True, False])
@pytest.mark.parametrize("survey", [True, False])
def test_with_every_sensor_silent_the_profile_stands_in_and_the_band_still_holds(survey, probes):
    days = days_on(ROADS)
    dead = blanked(days.readings, between(days.readings, 5, 24)[:, None])
    observer = days.observer(days.survey if survey else days.survey.on(days.sensors))
    estimates = observe(observer, dead, days.speeds if probes else None)
    peaks, read = between(dead, 8, 9) | between(dead, 17, 18), days.readings.density_vpkm
    assert estimates.flow_vph[peaks].mean() == pytest.approx(days.truth.flow_vph[peaks].mean(), rel=0.1)
    assert ((estimates.density_low <= read) & (read <= estimates.density_high))[peaks].mean() > 0.8
    assert "The sensors were silent near every cell, first at 2025-01-07 05:" in " ".join(estimates.notes)
    assert not estimates.measured[peaks].any()


def test_the_band_widens_with_the_length_of_a_blackout():
    noise = np.random.default_rng(0).normal(1, 0.02, 700)
    day = readings({"c0": 1400 * noise}, {"c0": 20 * noise}, minutes=5)
    observer = FusedObserver(line(2), ["c0"], slot_hours=1 / 12, history=day.at(slice(600)))
    estimates = observe(observer, blanked(day, (np.arange(700) > 610)[:, None]).at(slice(600, None)))
    width = (estimates.density_high - estimates.density_low)[:, 1]
    assert width[5] < width[20] < width[35] < width[90]
    assert estimates.flow_vph[20:] == pytest.approx(1400, rel=0.03)


def test_stepping_through_outages_gives_what_a_whole_recording_does():
    days = days_on("grid")
    day = with_frozen_density(days, days.network.positions(days.sensors)[0], 7).at(slice(130, 200))
    day, probes = blanked(day, between(day, 8.5, 9.5)[:, None]), failing(days, "frozen", (8, 9))
    whole, observer = observe(days.observer(days.survey), day, probes), days.observer(days.survey)
    steps = [observer.step(slot) for slot in slots(days.network, day, probes)]
    for field in (*FIELDS, "speed_kmh", "measured"):
        stepped = np.array([getattr(step, field) for step in steps])
        np.testing.assert_allclose(stepped, getattr(whole, field), rtol=1e-3, atol=1e-3)
    assert observer.notes == whole.notes and len(whole.notes) >= 4


def test_a_profile_keeps_working_days_and_weekends_apart():
    profile = DailyProfile(np.array([8, 32, 128.0]), np.array([[10], [20], [100.0]]))
    thursday, sunday, night = profile(np.array([80, 152, 3.0]))[:, 0]
    assert (thursday, sunday) == pytest.approx(((10 + 20 + 2) / 2.02, (100 + 0.6) / 1.04))
    assert np.isnan(night)
    assert profile.held_out()[0, 0] == pytest.approx((20 + 2) / 1.02)


def test_on_a_stop_and_go_road_with_no_probes_it_falls_back_on_interpolation_and_says_so():
    network = line(24, length_km=np.full(24, 0.5))
    hours, km = np.arange(600)[:, None] / 60, np.arange(24) / 2
    density = 55 + 45 * np.sin(8 * np.pi * (hours + km / 18))
    flow = np.minimum(100 * density, 18 * (130 - density))
    day = readings(*(dict(zip(network.cells, values.T, strict=True)) for values in (flow, density)))
    sensors = network.cells[1::3]
    estimates = observe(FusedObserver(network, sensors, slot_hours=1 / 60), day)
    ours, line_error = (
        np.abs(found.density_vpkm - density).mean()
        for found in (estimates, interpolate(network, day, sensors))
    )
    assert ours < 1.05 * line_error
    assert "fell back on interpolation" in estimates.notes[-1]


def test_a_probe_feed_that_misleads_at_the_sensors_loses_to_interpolation():
    network, random = line(9), np.random.default_rng(0)
    flows = dict.fromkeys(network.cells[::2], random.normal(900, 20, 100))
    day = readings(flows, {cell: flow / 90 for cell, flow in flows.items()}, minutes=5)
    probes = speeds(network, dict.fromkeys(range(0, 500, 5), 90))
    wild = replace(probes, segments=tuple(network.cells), segment_of={cell: cell for cell in network.cells})
    wild = replace(wild, speed_kmh=random.uniform(10, 120, (100, 9)))
    estimates = observe(FusedObserver(network, flows, slot_hours=1 / 12), day, wild)
    assert np.median(np.abs(estimates.density_vpkm - day.density_vpkm[:, :1])[30:, 1::2]) < 0.1
    assert "interpolation for density" in " ".join(estimates.notes)
