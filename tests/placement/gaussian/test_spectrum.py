import numpy as np
import pytest

from placement.gaussian.spectrum import largest_eigenvalues
from placement.search import Effort

RANKS = np.arange(260)
SPECTRA = {
    "steep": 0.9**RANKS,
    "slow": 1 / (1.0 + RANKS),
    "flat": np.ones(260),
    "of low rank": 1.0 * (RANKS < 5),
    "repeated past a block": np.where(RANKS < 150, 1, 0.1),
}


@pytest.mark.parametrize("shape", SPECTRA)
def test_no_eigenvalue_is_understated(shape):
    true = SPECTRA[shape] / SPECTRA[shape].sum()
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(260, 260)))[0]
    covariance = axes * true @ axes.T
    found = largest_eigenvalues(lambda vectors: covariance @ vectors, 260, 12, Effort())
    assert (found >= true[:13]).all()
    assert found.sum() < 1.05 * true[:13].sum()
