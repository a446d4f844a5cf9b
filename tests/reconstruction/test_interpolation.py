import numpy as np
import pytest

from reconstruction.interpolation import interpolation_weights, weighted_means
from roadnet.examples import load_example
from tests.reconstruction.small_roads import line
from tests.roadnet.networks import network_of


def test_on_a_line_it_is_linear_interpolation_between_cell_middles():
    lengths = np.array([1, 0.4, 2, 0.1, 3, 1, 1])
    network = line(7, length_km=lengths)
    middles = np.cumsum(lengths) - lengths / 2
    values = np.array([np.nan, 10, np.nan, np.nan, 50, 20, np.nan])
    known = ~np.isnan(values)
    found = weighted_means(interpolation_weights(network, known), values)
    assert found == pytest.approx(np.interp(middles, middles[known], values[known]))


def test_a_lane_draws_on_its_own_lane():
    rocade = load_example("rocade-sud")
    weights = interpolation_weights(rocade, rocade.mask(["S01-slow", "S01-fast", "S05-slow", "S05-fast"]))
    assert set(rocade.cells[weights[[rocade.index["S03-fast"]]].indices]) == {"S01-fast", "S05-fast"}


def test_a_side_branch_draws_on_the_nearest_cell_in_any_direction():
    fork = network_of("in:0>1 left:1>2 right:1>3")
    assert interpolation_weights(fork, fork.mask(["left"])).toarray().tolist() == [[0, 1, 0]] * 3


def test_other_road_classes_are_a_last_resort():
    network = line(2, road_class=["motorway", "residential"])
    known, values = np.array([True, False]), np.array([7.0, np.nan])
    assert np.isnan(weighted_means(interpolation_weights(network, known), values)[1])
    assert weighted_means(interpolation_weights(network, known, any_class=True), values)[1] == 7
