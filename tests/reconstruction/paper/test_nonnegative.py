from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.sparse import csr_array

from reconstruction.paper.flow_estimate import FlowEstimator
from reconstruction.paper.nonnegative import NonNegativeSolver
from reconstruction.paper.observer import COUNT_WEIGHT_RANGE
from roadnet import cnir_sensors, load_example

MODULE = "reconstruction.paper.nonnegative"


def problems(seed, size, scale=1):
    """The solver, the targets of four least-squares problems, and Lawson and Hanson's answers to them."""
    random = np.random.default_rng(seed)
    design, seen = random.normal(size=(size + 1, size)), scale * random.normal(size=(4, size + 1))
    answers = np.array([nnls(design, row)[0] for row in seen])
    return NonNegativeSolver(csr_array(design.T @ design)), seen @ design, answers


@given(st.integers(0, 9999), st.integers(1, 70), st.sampled_from([0, 0.6, 1]))
def test_it_equals_lawson_and_hanson_with_any_room_for_columns(seed, size, room):
    solver, targets, answers = problems(seed, size)
    with patch(f"{MODULE}.MOST_INVERSE_VALUES", room * size**2):
        found = np.vstack([solver.solve(targets[:1]), solver.solve(targets[1:])])
    assert found == pytest.approx(answers, abs=1e-5)


@given(st.integers(0, 9999), st.integers(1, 25), st.sampled_from([1, 1000]))
def test_so_does_clarabel_which_takes_over_when_pivoting_stalls(seed, size, scale):
    solver, targets, answers = problems(seed, size, scale)
    with patch.multiple(MODULE, _BLOCK_TRIES=0, _SINGLE_TRIES=0):
        assert solver.solve(targets) == pytest.approx(answers, abs=1e-5 * scale)


def test_the_approximation_tends_to_the_same_answer():
    solver, targets, answers = problems(0, 12)
    with patch.multiple(MODULE, _SPLITTING_STEPS=300, _SPLITTING_PENALTY=5.0):
        assert solver.approximate(targets) == pytest.approx(answers, abs=1e-5)


@pytest.mark.parametrize("count_weight", [10, COUNT_WEIGHT_RANGE[1]])
def test_clarabel_finds_the_flows_to_a_vehicle_however_much_the_counts_weigh(count_weight):
    network = load_example("rocade-sud-ramps")
    counts = np.full((1, len(network)), np.nan)
    counts[0, network.positions(cnir_sensors(network))] = np.linspace(2000, 0, 17)
    pivoted = FlowEstimator(network, count_weight=count_weight).estimate(counts)
    with patch.multiple(MODULE, _BLOCK_TRIES=0, _SINGLE_TRIES=0):
        stalled = FlowEstimator(network, count_weight=count_weight).estimate(counts)
    assert (pivoted == 0).any() and not np.array_equal(stalled, pivoted)
    assert stalled == pytest.approx(pivoted, abs=1)
