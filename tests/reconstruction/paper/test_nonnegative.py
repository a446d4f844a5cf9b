from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.sparse import csc_array

from reconstruction.paper.nonnegative import NonNegativeSolver


@given(st.integers(0, 9999), st.integers(1, 25), st.sampled_from([0, 6, 25]))
def test_it_equals_lawson_and_hanson_from_any_guess_and_with_any_room_for_columns(seed, size, room):
    random = np.random.default_rng(seed)
    design = random.normal(size=(size + 1, size))
    with patch("reconstruction.paper.nonnegative.MOST_INVERSE_VALUES", room * size):
        solver = NonNegativeSolver(csc_array(design.T @ design))
    for seen in random.normal(size=(4, size + 1)):
        found, _ = solver.solve(design.T @ seen, random.random(size) < 0.3)
        assert found == pytest.approx(nnls(design, seen)[0], abs=1e-5)


@given(st.integers(0, 9999), st.integers(1, 25), st.sampled_from([1, 1000]))
def test_so_does_the_interior_point_method_that_takes_over_when_pivoting_stalls(seed, size, scale):
    random = np.random.default_rng(seed)
    design, seen = random.normal(size=(size + 1, size)), scale * random.normal(size=size + 1)
    with patch.multiple("reconstruction.paper.nonnegative", _BLOCK_TRIES=0, _SINGLE_TRIES=0):
        found, _ = NonNegativeSolver(csc_array(design.T @ design)).solve(
            design.T @ seen, np.zeros(size, bool)
        )
    assert found == pytest.approx(nnls(design, seen)[0], abs=1e-5 * scale)
