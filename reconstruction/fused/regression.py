"""Ridge regression that resists outliers, and is checked on stretches of time that it did not see."""

from itertools import pairwise

import numpy as np
from scipy.linalg import solve

from roadnet.arrays import Floats

FOLDS = 4
# Misses beyond this, about 5% of a busy road's traffic, count by their size and not by its square.
HUBER = 0.04


def fit(features: Floats, targets: Floats, weights: Floats, penalty: float) -> tuple[Floats, Floats]:
    """Return the coefficients, and each row's prediction by a fit that left out its stretch of rows."""
    ridge = penalty * np.eye(features.shape[1])
    rough = _solve(*_moments(features, targets, weights), ridge)
    misses = np.abs(targets - features @ rough).mean(axis=1)
    weights = weights / np.maximum(misses / HUBER, 1)

    edges = np.linspace(0, len(features), FOLDS + 1).astype(int)
    folds = [slice(start, end) for start, end in pairwise(edges)]
    parts = [_moments(features[rows], targets[rows], weights[rows]) for rows in folds]
    gram, cross = (np.sum(moments, axis=0) for moments in zip(*parts, strict=True))
    held_out = [
        features[rows] @ _solve(gram - own_gram, cross - own_cross, ridge)
        for rows, (own_gram, own_cross) in zip(folds, parts, strict=True)
    ]
    return _solve(gram, cross, ridge), np.vstack(held_out)


def _moments(features: Floats, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(weights)[:, None]
    scaled = features * root
    return scaled.T @ scaled, scaled.T @ (targets * root)


def _solve(gram: Floats, cross: Floats, ridge: Floats) -> Floats:
    return solve(gram + ridge, cross, assume_a="pos", check_finite=False)
