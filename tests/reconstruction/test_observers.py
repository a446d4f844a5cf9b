import numpy as np
import pytest

from reconstruction.observers import SlotEstimate, observe, slots
from tests.reconstruction.roads import line, readings, speeds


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
    assert list(table) == ["time", "cell", "flow_vph", "density_vpkm", "density_low", "density_high"]
    assert table["cell"].tolist() == ["c0", "c1", "c0", "c1"]
    assert table["density_vpkm"].tolist() == pytest.approx([1, 2, 3, 4])
