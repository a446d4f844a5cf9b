"""Travel time, delay and bottlenecks, on traffic simple enough to work out by hand."""

import numpy as np
import pytest

from reconstruction import FusedObserver, measure_congestion, observe, simulate
from reconstruction.baselines import interpolate
from reconstruction.errors import daytime
from roadnet import InputError, cnir_sensors, load_example
from tests.reconstruction.small_roads import MINUTE, NOON, line, readings
from tests.roadnet.networks import network_of

ROAD = line(6, speed_kmh=np.full(6, 60.0))


def congestion(speed, *, network=ROAD, flow=600.0, minutes=5, times=None, route=None):
    flows = np.broadcast_to(flow, speed.shape)
    by_cell = (dict(zip(network.cells, values.T, strict=True)) for values in (flows, flows / speed))
    day = readings(*by_cell, minutes=minutes, times=times)
    return measure_congestion(network, day, slot_hours=minutes / 60, route=route)


def test_free_flow_has_no_delay_and_no_bottleneck():
    found = congestion(np.full((12, 6), 60.0))
    assert found.travel_times.minutes[:-1] == pytest.approx(6) and np.isnan(found.travel_times.minutes[-1])
    assert found.travel_times.free_flow_minutes == pytest.approx(6)
    assert found.delay_vehicle_hours == pytest.approx(0, abs=1e-6) and not found.bottlenecks


def test_a_trip_meets_each_speed_as_it_gets_there():
    speed = np.full((12, 6), 60.0)
    speed[1:3] = 12
    # Five kilometres in the first slot; a kilometre in each slow one; then a kilometre a minute.
    assert congestion(speed).travel_times.minutes[:4] == pytest.approx([10, 14, 10, 6])


def test_a_trip_that_runs_into_a_gap_has_no_time_and_days_pool_by_the_clock():
    times = NOON + np.array([0, 5, 1440, 1445, 1450]) * MINUTE
    trips = congestion(np.array([60, 60, 30, 30, 30.0])[:, None].repeat(6, 1), times=times).travel_times
    assert trips.minutes == pytest.approx([6, np.nan, 12, np.nan, np.nan], nan_ok=True)
    assert (trips.mean_minutes, trips.p95_minutes) == pytest.approx((9, 11.7))
    assert trips.by_time_of_day().iloc[0].tolist() == ["12:00", pytest.approx(9), pytest.approx(11.7), 2]


@pytest.mark.parametrize("minutes", [1, 5, 15])
def test_a_queue_has_its_head_start_end_length_and_delay(minutes):
    speed = np.full((120, 6), 60.0)
    speed[30:90, 3:5] = speed[45:60, 2] = 10
    speed[5:10, 0] = 10
    found = congestion(speed[::minutes], minutes=minutes)
    (queue,) = found.bottlenecks
    assert (queue.cell, queue.start, queue.end) == ("c4", NOON + 30 * MINUTE, NOON + 90 * MINUTE)
    # 60 vehicles a kilometre where 10 would do, for 2.25 kilometre-hours.
    assert (queue.queue_km, queue.delay_vehicle_hours) == pytest.approx((3, 112.5))
    assert found.cell_delay[2:5] == pytest.approx([12.5, 50, 50])


def test_two_queues_are_told_apart_and_slow_light_traffic_is_none():
    speed = np.full((12, 6), 60.0)
    speed[:, [1, 4, 5]] = 10
    assert [(queue.cell, queue.queue_km) for queue in congestion(speed).bottlenecks] == [("c5", 2), ("c1", 1)]
    assert not congestion(speed, flow=50).bottlenecks


def test_the_route_follows_the_traffic_unless_its_ends_are_named():
    forks = network_of("in:0>1 side:9>1 main:1>2 left:2>3 right:2>4")
    given = {"network": forks, "flow": np.array([500, 100, 600, 300, 300.0])}
    speed = np.full((4, 5), 50.0)
    assert congestion(speed, **given).travel_times.route[:2] == ("in", "main")
    assert congestion(speed, **given, route=("side", "right")).travel_times.route == ("side", "main", "right")
    with pytest.raises(InputError, match="No road leads from 'left' to 'in'"):
        congestion(speed, **given, route=("left", "in"))
    with pytest.raises(InputError, match="no cell 'x'"):
        congestion(speed, **given, route=("in", "x"))


def test_a_replay_times_the_rocade_better_than_interpolation_and_finds_its_worst_queue():
    network = load_example("rocade-sud")
    days, sensors = simulate(network, slot_seconds=60), cnir_sensors(network)
    day, history = days.readings.since(days.last_day), days.readings.before(days.last_day).on(sensors)
    observer = FusedObserver(network, sensors, slot_hours=1 / 60, history=history, speeds=days.speeds)
    true, ours, theirs = (
        measure_congestion(network, traffic, slot_hours=1 / 60)
        for traffic in (
            days.truth.since(days.last_day),
            observe(observer, day, days.speeds),
            interpolate(network, day, sensors),
        )
    )
    misses = [
        np.abs(found.travel_times.minutes - true.travel_times.minutes)[daytime(day.times)].mean()
        for found in (ours, theirs)
    ]
    assert misses[0] < 0.7 * misses[1]
    assert ours.delay_vehicle_hours == pytest.approx(true.delay_vehicle_hours, rel=0.1)
    assert ours.bottlenecks[0].cell == true.bottlenecks[0].cell
