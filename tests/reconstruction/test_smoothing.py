import numpy as np
import pytest

from reconstruction.smoothing import adaptive_smoothing
from tests.reconstruction.roads import line, readings, speeds

ROAD = line(5)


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
