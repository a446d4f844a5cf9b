from dataclasses import replace

import numpy as np
import pytest

from benchmarks.adaptive_smoothing import adaptive_smoothing
from reconstruction.baselines import interpolate, oracle, time_of_day_average
from tests.reconstruction.small_roads import diagrams, line, readings, speeds

ROAD = line(5)


def test_the_oracle_knows_the_flow_and_the_regime_but_not_the_density():
    truth = readings({"c0": [1000, 1000, np.nan]}, {"c0": [14, 55, np.nan]})
    np.testing.assert_allclose(oracle(line(1), diagrams(), truth).density_vpkm[:, 0], [10, 70, np.nan])


def test_the_time_of_day_average_keeps_weekends_apart_and_falls_back_on_what_there_is():
    # A Thursday, a Friday and a Saturday; then a Monday and a Sunday.
    past = ["2025-01-02T08:00", "2025-01-02T09:00", "2025-01-03T08:00", "2025-01-04T08:00"]
    later = ["2025-01-06T08:00", "2025-01-12T08:00", "2025-01-12T09:00", "2025-01-12T10:00"]
    history = replace(readings({"c0": [1000, 600, 1200, 200]}), times=np.array(past, "M8[s]"), slot_hours=1)
    average = time_of_day_average(history, np.array(later, "M8[s]"))
    np.testing.assert_allclose(average.flow_vph[:, 0], [1100, 200, 600, 750])


def test_interpolation_is_per_lane_and_rides_through_silent_sensors():
    flows = {"c0": [100, 200, np.nan], "c1": [9999] * 3, "c2": [600, np.nan, np.nan]}
    estimates = interpolate(line(3, lanes=[1, 3, 2]), readings(flows), ["c0", "c2"])
    np.testing.assert_allclose(estimates.flow_vph[:, 1], [3 * 200, 3 * 200, 3 * 200])
    np.testing.assert_allclose(estimates.flow_vph[:, 2], [600, 400, 400])
    assert np.isnan(estimates.density_vpkm).all()


def pulse(cell, speed_kmh):
    """Sensors at both ends of 4 km; one of them counts more in minute 20."""
    flows = {end: np.full(45, 1000.0) for end in ("c0", "c4")}
    flows[cell][20] = 1500
    return readings(flows, {end: flow / speed_kmh for end, flow in flows.items()})


@pytest.mark.parametrize(
    ("cell", "speed_kmh", "minutes"), [("c4", 15, 8), ("c0", 110, 1.5)], ids=["queue", "free flow"]
)
def test_a_disturbance_reaches_the_middle_with_its_wave(cell, speed_kmh, minutes):
    flow = adaptive_smoothing(ROAD, pulse(cell, speed_kmh), ["c0", "c4"]).flow_vph[:, 2]
    assert flow.argmax() == pytest.approx(20 + minutes, abs=0.5)
    assert flow[:20] == pytest.approx(1000)


def test_counts_and_probe_speeds_give_density_by_lane():
    network = line(3, lanes=[2, 2, 3])
    day = readings({"c0": [2000] * 3, "c2": [9] * 3})
    estimates = adaptive_smoothing(network, day, ["c0"], speeds(network, {0: 50}))
    assert estimates.density_vpkm[-1] == pytest.approx([40, 40, 60])


def test_the_last_estimate_holds_through_a_long_silence():
    day = readings({"c0": [900] + [np.nan] * 40}, {"c0": [10] + [np.nan] * 40})
    assert adaptive_smoothing(ROAD, day, ["c0"]).density_vpkm == pytest.approx(10)
