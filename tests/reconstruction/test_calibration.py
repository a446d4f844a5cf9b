import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from reconstruction.calibration import calibrate
from tests.reconstruction.roads import diagrams, line, readings

FILL = np.linspace(0.005, 0.8, 400)


def history_of(**shapes):
    densities = {cell: FILL * shape["jam"] for cell, shape in shapes.items()}
    return readings({cell: diagrams(**shapes[cell]).flow(densities[cell]) for cell in shapes}, densities)


def test_unsensed_cells_are_interpolated_by_distance_and_per_lane():
    network = line(5, lanes=[1, 3, 1, 1, 2], speed_kmh=90.0)
    history = history_of(
        c0={"speed": 80.0, "critical": 20.0, "jam": 150.0},
        c4={"speed": 120.0, "critical": 56.0, "jam": 300.0, "curvature": 0.8},
    )
    result = calibrate(network, history)
    assert result.diagrams.free_speed_kmh == pytest.approx([80, 90, 100, 110, 120], rel=0.01)
    assert result.diagrams.critical_density == pytest.approx([20, 3 * 22, 24, 26, 2 * 28], rel=0.01)
    assert result.diagrams.curvature == pytest.approx([0, 0.2, 0.4, 0.6, 0.8], abs=0.02)
    assert result.fitted.tolist() == [True, False, False, False, True]
    assert (result.borrowed == ~result.fitted).all()
    assert result.notes == ()


def test_a_ramp_does_not_borrow_a_motorway_diagram():
    network = line(2, road_class=["motorway", "motorway_link"], speed_kmh=[90.0, 50.0])
    result = calibrate(network, history_of(c0={"speed": 120.0, "jam": 150.0}))
    assert result.diagrams.capacity_vph[1] == pytest.approx(50 * 20)
    assert "1 cell" in result.notes[0]


def test_readings_without_a_queue_get_the_default_branch_and_a_warning():
    density = np.linspace(1, 12, 300)
    flow = 105 * density + np.random.default_rng(0).normal(0, 20, 300)
    result = calibrate(line(1), readings({"c0": flow}, {"c0": density}))
    assert result.diagrams.free_speed_kmh == pytest.approx([105], rel=0.01)
    assert result.diagrams.critical_density == pytest.approx([20])
    assert "no congestion on 'c0'" in result.notes[0]


def test_readings_of_queues_alone_keep_the_speed_limit():
    density = np.linspace(60, 120, 300)
    history = readings({"c0": diagrams(speed=90.0, critical=25.0, jam=150.0).flow(density)}, {"c0": density})
    fitted = calibrate(line(1, speed_kmh=90.0), history).diagrams
    assert (fitted.free_speed_kmh[0], fitted.critical_density[0]) == pytest.approx((90, 25), rel=0.01)


@pytest.mark.parametrize("history", [None, readings({"c0": np.full(100, 900)})], ids=["none", "flows only"])
def test_without_densities_the_diagrams_are_assumed_and_say_so(history):
    result = calibrate(line(2, speed_kmh=90.0), history)
    assert result.diagrams.capacity_vph == pytest.approx([1800, 1800])
    assert "assumed" in result.notes[0]


@given(arrays(float, (2, 30), elements=st.integers(0, 3000).map(float) | st.just(np.nan)))
def test_any_readings_give_a_usable_diagram(values):
    fitted = calibrate(line(2), readings({"c0": values[0]}, {"c0": values[1] / 10})).diagrams
    assert ((fitted.capacity_vph > 0) & np.isfinite(fitted.capacity_vph)).all()
    assert (fitted.critical_density < fitted.jam_density).all()
    assert ((fitted.curvature >= 0) & (fitted.curvature <= 1)).all()
