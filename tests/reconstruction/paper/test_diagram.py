import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reconstruction.paper.diagram import default_diagrams
from tests.reconstruction.small_roads import diagrams, line


def test_a_triangle_worked_by_hand():
    triangle = diagrams(5)
    assert triangle.flow(np.array([0, 10, 20, 70, 120])) == pytest.approx([0, 1000, 2000, 1000, 0])
    free, congested = triangle.densities(np.array([0, 500, 1000, 2000, 9000]))
    assert free == pytest.approx([0, 5, 10, 20, 20])
    assert congested == pytest.approx([120, 95, 70, 20, 20])


@pytest.mark.parametrize("curvature", [0, 0.4, 1])
def test_the_congested_branch_is_a_convex_falling_quadratic_through_both_ends(curvature):
    density = np.linspace(20, 120, 50)
    flow = diagrams(curvature=curvature).flow(density)
    a, b, c = np.polyfit(density, flow, 2)
    assert np.polyval([a, b, c], density) == pytest.approx(flow, abs=1e-6)
    assert a == pytest.approx(2000 * curvature / 100**2, abs=1e-9)
    assert flow[[0, -1]] == pytest.approx([2000, 0])
    assert (np.diff(flow) < 0).all()


@given(st.floats(0, 1), st.floats(0, 2000))
def test_both_densities_carry_the_flow(curvature, flow):
    diagram = diagrams(curvature=curvature)
    free, congested = diagram.densities(np.array([flow]))
    assert 0 <= free[0] <= 20 <= congested[0] + 1e-9 <= 120 + 1e-9
    assert diagram.flow(np.r_[free, congested]) == pytest.approx([flow, flow], abs=1e-6)


def test_the_probe_speed_picks_the_nearer_density():
    # 1,000 veh/h runs at 100 km/h or at 14.3: the divide is at 57.1.
    chosen = diagrams(4).density_at(np.array([1000, 1000, 0, 0]), np.array([58, 57, 90, 3]))
    assert chosen == pytest.approx([10, 70, 0, 120])


def test_defaults_follow_lanes_and_limits_and_fit_the_stated_flow():
    network = line(2, lanes=[3, 1], speed_kmh=100.0, inflow_vph=[4000, np.nan])
    assumed = default_diagrams(network)
    assert assumed.capacity_vph == pytest.approx([6000, 4000])
    assert assumed.jam_density == pytest.approx([450, 300])
