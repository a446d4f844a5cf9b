import numpy as np
from numpy.testing import assert_array_equal

from roadnet import ProbeSpeeds, Readings

NAN = np.nan


def minutes(*values):
    return np.datetime64("2024-05-01T08:00:00") + np.array(values) * np.timedelta64(60, "s")


SPEEDS = ProbeSpeeds(
    times=minutes(5, 10),
    segments=("north", "south"),
    speed_kmh=np.array([[90, 80], [NAN, 30.0]]),
    segment_of={"a": "north", "b": "south"},
)


def test_a_speed_holds_from_when_it_is_available_until_the_next():
    held = SPEEDS.held(minutes(4, 5, 9, 10), ["a", "b", "unmapped"])
    assert_array_equal(held, [[NAN, NAN, NAN], [90, 80, NAN], [90, 80, NAN], [90, 30, NAN]])


def test_a_stale_speed_is_dropped():
    assert_array_equal(SPEEDS.held(minutes(12), ["a", "b"], max_age_hours=0.1), [[NAN, 30]])


def test_readings_are_cut_by_time_and_cell():
    flows = np.array([[1.0, 2], [3, 4]])
    readings = Readings(
        times=minutes(0, 5), slot_hours=1 / 12, cells=("a", "b"), flow_vph=flows, density_vpkm=flows
    )
    assert_array_equal(readings.since(minutes(5)[0]).on(["b", "absent"]).flow_vph, [[4, NAN]])
    assert_array_equal(readings.before(minutes(5)[0]).flow_vph, [[1, 2]])
