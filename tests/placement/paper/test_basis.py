import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import TooLargeError, fits_in_memory, place_optimal, place_virtual_variance, score
from placement.paper.scoring import MAX_ENTRIES, flow_basis
from tests.placement.oracle import kernel_basis, network_of, random_problem


@given(st.integers(0, 100))
def test_the_basis_is_orthonormal_and_spans_the_kernel(seed):
    network = random_problem(seed).network
    basis, expected = flow_basis(network), kernel_basis(network)
    assert basis.T @ basis == pytest.approx(np.eye(len(network.entries)), abs=1e-12)
    assert basis @ basis.T == pytest.approx(expected @ expected.T, abs=1e-10)


def test_the_basis_is_shared_and_lives_only_as_long_as_its_network():
    network = network_of({"in": {"out": 1}})
    with ThreadPoolExecutor(4) as pool:
        bases = list(pool.map(flow_basis, [network] * 8))
    assert all(np.array_equal(basis, bases[0]) for basis in bases)
    assert flow_basis(network) is flow_basis(network)
    kept = weakref.ref(flow_basis(network))
    del network, bases
    gc.collect()
    assert kept() is None


def test_a_region_is_refused_with_the_method_that_would_work():
    region = network_of({f"in {entry}": {f"out {entry}": 1} for entry in range(MAX_ENTRIES + 1)})
    assert not fits_in_memory(region)
    for work in (place_optimal, place_virtual_variance, lambda network: score(network, ["in 0"])):
        with pytest.raises(TooLargeError, match="robust method"):
            work(region)
