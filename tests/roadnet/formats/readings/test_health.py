import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadnet.formats.readings.health import Loop, screen

MIDNIGHT = np.datetime64("2024-03-14T00:00:00")
HOUR = 12


def busy_day():
    return 1200 + 12.0 * (np.arange(24 * HOUR) % 7)


def screened(flow, density=None, **options):
    loop = Loop(
        cell="A",
        lanes=2,
        times=MIDNIGHT + np.arange(len(flow)) * 300,
        slot_hours=1 / HOUR,
        flow_vph=flow,
        density_vpkm=flow / 100 if density is None else density,
    )
    return screen(loop, **options)


def left_out(flow, density=None, **options):
    kept, _, issues = screened(flow, density, **options)
    return list(np.flatnonzero(np.isnan(kept))), {issue.problem: issue.readings for issue in issues}


def test_a_loop_that_dies_by_day_is_left_out_until_it_counts_again():
    flow = busy_day()
    flow[10 * HOUR : 23 * HOUR] = 0
    assert left_out(flow) == (list(range(10 * HOUR, 23 * HOUR)), {"dead loop": 13 * HOUR})


def test_a_loop_dead_all_day_is_known_in_the_morning():
    # 400 veh/h on two lanes make the hundredth missed vehicle due in the third slot after 06:00.
    assert left_out(np.zeros(24 * HOUR))[0] == list(range(6 * HOUR + 2, 24 * HOUR))


def test_history_may_be_read_with_hindsight():
    silent = np.zeros(24 * HOUR)
    assert left_out(silent, hindsight_until=MIDNIGHT + 7 * 3600)[0][0] == 0
    assert left_out(silent, hindsight_until=MIDNIGHT + 5 * 3600)[0][0] == 6 * HOUR + 2


def test_a_closure_at_night_and_a_standstill_are_kept():
    flow, density = busy_day(), busy_day() / 100
    flow[HOUR : 5 * HOUR] = density[HOUR : 5 * HOUR] = 0
    flow[8 * HOUR : 8 * HOUR + 4], density[8 * HOUR : 8 * HOUR + 4] = 0, 250
    assert left_out(flow, density) == ([], {})


@pytest.mark.parametrize("mean_count", [0.5, 2, 10, 100])
def test_a_month_of_chance_counts_is_kept(mean_count):
    flow = 12.0 * np.random.default_rng(0).poisson(mean_count, 30 * 24 * HOUR)
    assert left_out(flow, np.full(len(flow), np.nan)) == ([], {})


def test_a_stuck_loop_is_left_out_from_its_sixth_repeat():
    flow = busy_day()
    flow[100:150] = 1000
    assert left_out(flow) == (list(range(105, 150)), {"stuck loop": 45})
    assert left_out(flow, busy_day() / 100)[0] == list(range(111, 150))


def test_a_loop_that_never_moved_gets_two_hours():
    assert left_out(np.full(100, 1000.0))[0] == list(range(2 * HOUR - 1, 100))


def test_a_bad_value_leaves_the_other_quantity():
    flow, density, issues = screened(np.array([-1, 99_999, 1500, 1600.0]), np.array([10, 11, 9_999, 0.0]))
    np.testing.assert_array_equal(flow, [np.nan, np.nan, 1500, 1600])
    np.testing.assert_array_equal(density, [10, 11, np.nan, np.nan])
    assert [(issue.problem, issue.readings) for issue in issues] == [
        ("negative value", 1),
        ("impossible value", 3),
    ]


RUNS = st.lists(st.tuples(st.sampled_from([0, 12, 900, 1500, -1, np.nan]), st.integers(1, 60)), min_size=1)


@given(RUNS, st.floats(0, 1))
def test_later_readings_change_no_verdict(runs, share):
    flow = np.concatenate([np.full(length, float(value)) for value, length in runs])
    now = round(share * len(flow))
    np.testing.assert_array_equal(screened(flow[:now])[0], screened(flow)[0][:now])
