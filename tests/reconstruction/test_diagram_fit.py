import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from reconstruction.diagram_fit import Scatter
from tests.reconstruction.roads import diagrams

GUESS = {"critical_density": 20, "capacity_vph": 1800}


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
