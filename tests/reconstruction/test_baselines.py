import numpy as np

from reconstruction.baselines import interpolate, oracle
from tests.reconstruction.roads import diagrams, line, readings


def test_the_oracle_knows_the_flow_and_the_regime_but_not_the_density():
    truth = readings({"c0": [1000, 1000, np.nan]}, {"c0": [14, 55, np.nan]})
    np.testing.assert_allclose(oracle(line(1), diagrams(), truth).density_vpkm[:, 0], [10, 70, np.nan])


def test_interpolation_is_per_lane_and_rides_through_silent_sensors():
    flows = {"c0": [100, 200, np.nan], "c1": [9999] * 3, "c2": [600, np.nan, np.nan]}
    estimates = interpolate(line(3, lanes=[1, 3, 2]), readings(flows), ["c0", "c2"])
    np.testing.assert_allclose(estimates.flow_vph[:, 1], [3 * 200, 3 * 200, 3 * 200])
    np.testing.assert_allclose(estimates.flow_vph[:, 2], [600, 400, 400])
    assert np.isnan(estimates.density_vpkm).all()
