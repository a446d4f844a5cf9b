"""Slots that only the probes ran in, and speeds given to the slots that they describe."""

import numpy as np

from reconstruction.probe_timing import speeds_in_hindsight, with_probed_slots
from tests.reconstruction.small_roads import MINUTE, NOON, line, readings, speeds


def minutes_of(detected, probed, since=None):
    day = readings({"c0": detected}, times=NOON + np.array(detected) * MINUTE, minutes=5)
    filled = with_probed_slots(day, speeds(line(1), dict.fromkeys(probed, 80)), since)
    minutes = ((filled.times - NOON) / MINUTE).tolist()
    assert filled.flow_vph[np.isin(minutes, detected), 0].tolist() == detected
    assert np.isnan(filled.flow_vph[~np.isin(minutes, detected)]).all()
    return minutes


def test_a_gap_and_the_end_are_filled_while_the_probes_run():
    assert minutes_of([0, 5, 20], range(0, 46, 15)) == [0, 5, 10, 15, 20, 25, 30, 35, 40]


def test_a_night_without_either_feed_stays_a_gap():
    assert minutes_of([0, 5, 600, 605], [5, 10, 605, 610]) == [0, 5, 600, 605]


def test_the_history_is_left_as_it_is():
    assert minutes_of([0, 30], range(0, 31, 5), NOON + 20 * MINUTE) == [0, 20, 25, 30]


def test_nothing_is_added_beyond_a_week():
    assert minutes_of([0], range(0, 20_000, 30))[-1] == 7 * 24 * 60 - 5


def test_a_slot_gets_the_speed_published_at_its_end_and_none_is_made_up_in_a_gap():
    published = speeds(line(1), {5: 100, 10: 80, 15: 20, 20: 50, 125: 90, 130: 90})
    times = NOON + np.array([0, 5, 10, 15, 60, 120]) * np.timedelta64(1, "m")
    retimed = speeds_in_hindsight(published, times, 5 / 60)
    np.testing.assert_allclose(retimed.speed_kmh[:, 0], [100, 80, 20, 50, np.nan, 90])
