import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import least_squares

from reconstruction.paper.calibration import Scatter, calibrate
from tests.reconstruction.small_roads import diagrams, line, readings

FILL = np.linspace(0.005, 0.8, 400)

GUESS = {"critical_density": 20, "capacity_vph": 1800}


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


def noisy_points(seed=0, *, count=2000, **shape):
    random = np.random.default_rng(seed)
    diagram = diagrams(jam=150.0, **shape)
    critical = diagram.critical_density[0]
    queued = random.random(count) < 0.3
    density = np.where(queued, random.uniform(critical, 130, count), random.uniform(0, critical, count))
    return density, diagram.flow(density) + random.normal(0, 60, count)


def test_gradient_descent_reaches_the_least_squares_triangle():
    density, flow = noisy_points(speed=75.0, critical=31.0, curvature=0.5)
    best = least_squares(
        lambda peak: np.interp(density, [0, peak[0], 150], [0, peak[1], 0]) - flow, [25, 2000]
    )
    assert Scatter(density, flow, jam_density=150).descend(**GUESS) == pytest.approx(best.x, rel=2e-3)


def test_gradient_descent_depends_neither_on_units_nor_on_the_number_of_readings():
    density, flow = noisy_points(critical=27.0)
    critical, capacity = Scatter(density, flow, jam_density=150).descend(**GUESS)
    other = Scatter(np.tile(density, 10) * 1.6, np.tile(flow, 10) / 240, jam_density=240)
    found = other.descend(critical_density=32, capacity_vph=7.5)
    assert found == pytest.approx((critical * 1.6, capacity / 240), rel=1e-6)


@pytest.mark.parametrize("capacity", [1200, 2000, 3500], ids=["straight", "bent", "flat at the jam"])
def test_the_quadratic_step_equals_cvxpy(capacity):
    density, flow = noisy_points(curvature=0.5)
    queued, (a, b, c) = density > 20, cp.Variable(3)
    fill = density[queued] / 150
    ends = [a * (20 / 150) ** 2 + b * 20 / 150 + c == capacity / 1000, a + b + c == 0]
    miss = cp.sum_squares(a * fill**2 + b * fill + c - flow[queued] / 1000)
    cp.Problem(cp.Minimize(miss), [*ends, a >= 0, 2 * a + b <= 0]).solve(cp.CLARABEL)

    fit = Scatter(density, flow, jam_density=150).bend(20, capacity)
    ours = diagrams(speed=capacity / 20, jam=150.0, curvature=fit.curvature).flow(density)
    assert ours[queued] == pytest.approx(1000 * (a.value * fill**2 + b.value * fill + c.value), abs=0.1)
    assert fit.error_vph == pytest.approx(np.sqrt(np.mean((ours - flow) ** 2)))


@given(st.integers(0, 999), st.floats(50, 125), st.floats(14, 45), st.floats(0, 1))
def test_known_parameters_are_recovered_from_noisy_points(seed, speed, critical, curvature):
    density, flow = noisy_points(seed, speed=speed, critical=critical, curvature=curvature)
    fit = Scatter(density, flow, jam_density=150).fit(**GUESS)
    assert fit.free_speed_kmh == pytest.approx(speed, rel=0.03)
    assert fit.critical_density == pytest.approx(critical, rel=0.04)
    assert fit.curvature == pytest.approx(curvature, abs=0.1)


def test_the_direct_search_rescues_a_bad_first_guess():
    density, flow = noisy_points(critical=15.0)
    fit = Scatter(density, flow, jam_density=150).fit(critical_density=89, capacity_vph=5)
    assert fit.critical_density == pytest.approx(15, rel=0.02)
