"""Upper bounds on the largest eigenvalues of a covariance that is known only by its products."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from roadnet.support.arrays import Floats

TOLERANCE = 1e-4
CHECK_TOLERANCE = 1e-3
# The tolerance is relative, so eigenvalues of zero would never converge without a shift.
SHIFT = 1e-3
SINGLE_PRECISION = 2e-6

Product = Callable[[np.ndarray], np.ndarray]


def largest_eigenvalues(times: Product, size: int, count: int) -> Floats:
    """For a covariance of trace 1: `count` values, falling, then one that no other eigenvalue exceeds.

    Lanczos iteration can miss copies of a repeated eigenvalue, as a symmetric network has. So a second
    run, from a new start, finds the largest eigenvalue that the first left out.
    """
    random = np.random.default_rng(0)
    values, vectors = _lanczos(times, random.standard_normal(size), count, TOLERANCE)

    def outside(vector: np.ndarray) -> np.ndarray:
        return vector - vectors @ (vector.astype(np.float32) @ vectors)

    (rest,), _ = _lanczos(
        lambda vector: outside(times(outside(vector))), random.standard_normal(size), 1, CHECK_TOLERANCE
    )
    return np.maximum(np.r_[values[::-1], rest], max(rest, 0)) + SINGLE_PRECISION * abs(values[-1])


def _lanczos(times: Product, start: Floats, count: int, tolerance: float) -> tuple[Floats, np.ndarray]:
    """Eigenvalues, rising and rounded up by the tolerance, and their vectors."""
    # Keeping the basis orthogonal is most of the work, and single precision halves it.
    shifted = LinearOperator(
        (len(start), len(start)), matvec=lambda vector: times(vector) + SHIFT * vector, dtype=np.float32
    )
    values, vectors = eigsh(shifted, k=count, v0=start.astype(np.float32), tol=tolerance)
    return np.sort(values).astype(float) * (1 + tolerance) - SHIFT, vectors
