import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from flowmodel.variation.block_solves import BlockSolver


@given(seed=st.integers(0, 10**6), size=st.integers(1, 40), single=st.booleans())
def test_it_equals_a_dense_solve_whatever_the_pivoting(seed, size, single):
    random = np.random.default_rng(seed)
    scattered = random.uniform(-1, 1, (size, size)) * (random.random((size, size)) < 0.1)
    matrix = random.permutation(scattered + 8 * np.eye(size))
    vectors = random.normal(size=(size, 3))
    inverse, middle = np.linalg.inv(matrix), scattered @ scattered.T
    solver = BlockSolver(splu(csc_array(matrix)), csr_array(middle))
    product = solver.times(vectors, np.float32 if single else np.float64)
    np.testing.assert_allclose(
        product, inverse @ middle @ inverse.T @ vectors, atol=1e-6 if single else 1e-12
    )
