"""Upper bounds on the largest eigenvalues of a covariance that is known only by its products."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh, solve_triangular
from scipy.sparse.linalg import LinearOperator, eigsh

from placement.search import Effort
from roadnet.support.arrays import Floats

BLOCK = 32
# The basis has this many vectors for each eigenvalue that is wanted, and so many blocks more.
VECTORS_A_VALUE, SPARE_BLOCKS = 2.2, 4
TOLERANCE = 0.03
# That tolerance is relative, so an eigenvalue of zero would never converge without a shift.
SHIFT = 1e-6
SINGLE_PRECISION = 2e-6


def largest_eigenvalues(times: Callable[[Floats], Floats], size: int, count: int, effort: Effort) -> Floats:
    """Falling values, each at least the eigenvalue of its rank, and the last at least all that follow.

    The covariance has trace 1. Block Lanczos iteration brings it to [[T, Bᵀ], [B, R]], where B is one small
    block, and a second run finds the largest eigenvalue ρ of R. With ρI in place of R the matrix is no
    smaller. So stopping early, or missing copies of a repeated eigenvalue, only loosens the bound.
    It is faster than `eigsh` alone (`benchmarks.placement_solvers`).
    """
    length = BLOCK * (int(VECTORS_A_VALUE * count / BLOCK) + SPARE_BLOCKS)
    if length + 2 * BLOCK >= size:
        values = np.maximum(eigvalsh(times(np.eye(size)))[::-1], 0)
        return values[: count + 1] + SINGLE_PRECISION * values[0]
    # Keeping the basis orthogonal is much of the work, and single precision halves it.
    random, basis = np.random.default_rng(0), np.empty((length + BLOCK, size), dtype=np.float32)
    basis[:BLOCK] = _orthonormal(random.standard_normal((BLOCK, size)))
    reduced = np.zeros((length + BLOCK,) * 2)
    for end in range(BLOCK, length + 1, BLOCK):
        effort.report(0.9 * end / length, "Bounding the best plan")
        product = times(basis[end - BLOCK : end].T.astype(float)).T
        # A trace of noise lets the basis go on where the products hold nothing new.
        fresh = (product + 1e-9 * np.abs(product).max(initial=1e-9) * random.random(product.shape)).astype(
            np.float32
        )
        last = basis[max(end - 2 * BLOCK, 0) : end]
        fresh = _orthonormal(fresh - fresh @ last.T @ last)
        for _ in range(3):
            overlap = fresh @ basis[:end].T
            fresh = _orthonormal(fresh - overlap @ basis[:end])
            if np.square(overlap).sum() < 0.1:
                break
        basis[end : end + BLOCK] = fresh
        near = slice(end - BLOCK, end + BLOCK)
        reduced[near, end - BLOCK : end] = basis[near] @ product.T

    def outside(vector: np.ndarray) -> np.ndarray:
        return vector - (basis[:length] @ vector.astype(np.float32)) @ basis[:length]

    def remainder(vector: np.ndarray) -> np.ndarray:
        effort.report(0.9, "Bounding the best plan")
        return outside(times(outside(vector.ravel())[:, None])[:, 0]) + SHIFT * vector.ravel()

    operator = LinearOperator((size, size), matvec=remainder, dtype=float)
    (top,), _ = eigsh(operator, k=1, which="LA", v0=random.standard_normal(size), ncv=10, tol=TOLERANCE)
    rest = max(float(top) * (1 + TOLERANCE) - SHIFT, 0)
    reduced[length:, length:] = rest * np.eye(BLOCK)
    values = np.maximum(eigvalsh(reduced, lower=True)[::-1], rest)
    return values[: count + 1] + SINGLE_PRECISION * values[0]


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    """By the Cholesky factor of their products, which is quick; a repeat mends what it leaves."""
    rows = rows.astype(float)
    products = rows @ rows.T
    root = np.linalg.cholesky(products + 1e-13 * (products.trace() or 1) * np.eye(len(rows)))
    return (solve_triangular(root, np.eye(len(rows)), lower=True) @ rows).astype(np.float32)
