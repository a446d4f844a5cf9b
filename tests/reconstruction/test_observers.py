from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from reconstruction import PaperObserver, calibrate
from reconstruction.observers import SlotEstimate, observe, slots
from tests.reconstruction.fused.simulated_days import days_on
from tests.reconstruction.small_roads import line, readings, speeds


def test_a_slot_gets_the_latest_speed_stamped_at_or_before_it():
    network = line(2)
    feed = list(slots(network, readings({"c0": [1] * 5}), speeds(network, {1: 80, 2: np.nan, 4: 30, 5: 10})))
    np.testing.assert_allclose([slot.speed_kmh[1] for slot in feed], [np.nan, 80, 80, 80, 30])
    np.testing.assert_allclose(
        [60 * slot.speed_age_hours[1] for slot in feed], [np.nan, 0, 1, 2, 0], atol=1e-9
    )


def test_a_slot_holds_the_sensors_readings_alone():
    (slot,) = slots(line(3), readings({"c2": [7], "c0": [5]}), sensors=["c2", "c1"])
    np.testing.assert_equal(slot.flow_vph, [np.nan, np.nan, 7])


def test_the_band_and_notes_reach_the_estimates_table():
    class Echo:
        network, notes = line(2), ("a note",)

        def step(self, slot):
            flow = slot.flow_vph
            return SlotEstimate(
                flow_vph=flow, density_vpkm=flow / 10, density_low=0 * flow, density_high=flow
            )

    estimates = observe(Echo(), readings({"c0": [10, 30], "c1": [20, 40]}))
    table = estimates.table()
    assert estimates.notes == ("a note",)
    assert list(table) == [
        "time",
        "cell",
        "flow_vph",
        "density_vpkm",
        "density_low",
        "density_high",
        "speed_kmh",
        "source",
    ]
    assert table["speed_kmh"].tolist() == pytest.approx([10] * 4) and set(table["source"]) == {"estimated"}
    assert table["cell"].tolist() == ["c0", "c1", "c0", "c1"]
    assert table["density_vpkm"].tolist() == pytest.approx([1, 2, 3, 4])


@pytest.mark.parametrize("method", ["paper", "fused"])
def test_a_live_feed_gives_what_the_recording_gives(method, monkeypatch):
    monkeypatch.setattr("reconstruction.observers._BATCH_VALUES", 1)
    days = days_on("rocade-sud-ramps")
    day = days.readings.at(np.r_[150:175, 200:240])
    lost = np.random.default_rng(0).random(day.flow_vph.shape) < 0.1
    day = replace(day, flow_vph=np.where(lost, np.nan, day.flow_vph))
    observer = days.observer(days.survey)
    if method == "paper":
        diagrams = calibrate(days.network, None).diagrams
        observer = PaperObserver(days.network, diagrams, slot_hours=day.slot_hours, gain=0.1)
    live = deepcopy(observer)
    whole = observe(observer, day, days.speeds, sensors=days.sensors)
    stepped = [live.step(slot) for slot in slots(days.network, day, days.speeds, sensors=days.sensors)]
    for name, first in vars(stepped[0]).items():
        if first is not None:
            rows = np.array([getattr(estimate, name) for estimate in stepped])
            assert rows == pytest.approx(getattr(whole, name), rel=1e-4, abs=1e-3)


def test_a_subclass_with_its_own_step_sees_every_slot():
    seen = []

    class Logged(PaperObserver):
        def step(self, slot):
            seen.append(slot.time)
            return super().step(slot)

    day = readings({"c0": [900, 800, 700]})
    observe(Logged(line(2), calibrate(line(2), None).diagrams, slot_hours=day.slot_hours), day)
    assert seen == list(day.times)
