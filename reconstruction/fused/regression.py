"""Ridge regression that resists outliers, and is checked on stretches of time that it did not see."""

from itertools import pairwise

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from roadnet.support.arrays import Floats, Ints

FEWEST_ROWS = 8
_MOST_ROWS = 2000
_FOLDS = 4
# Misses in level beyond this count by their size and not by its square.
_OUTLIER = 0.04
# A row that stands for this long weighs as much as the penalty.
_UNIT_HOURS = 5 / 60


def spread_out(slots: Ints) -> Ints:
    """As many of them as are worth fitting, evenly; none if they are too few to learn from."""
    if len(slots) < FEWEST_ROWS:
        return slots[:0]
    return slots[np.linspace(0, len(slots) - 1, min(len(slots), _MOST_ROWS)).round().astype(int)]


def row_weights(density_levels: Floats, hours_a_row: float) -> Floats:
    """A miss in level costs more vehicles on a full road; and short slots partly repeat each other."""
    fullness = np.exp(density_levels)
    return fullness / fullness.mean() * np.sqrt(hours_a_row / _UNIT_HOURS)


def fit(features: Floats, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients, and each row's prediction by a fit that left out its stretch of rows."""
    misses = targets - features @ _solve(*_moments(features, targets, weights))
    weights = weights / np.maximum(np.abs(misses).mean(axis=1) / _OUTLIER, 1)

    folds = [slice(*ends) for ends in pairwise(np.linspace(0, len(features), _FOLDS + 1).astype(int))]
    parts = [_moments(features[rows], targets[rows], weights[rows]) for rows in folds]
    gram, cross = (np.sum(moments, axis=0) for moments in zip(*parts, strict=True))
    held_out = [
        features[rows] @ _solve(gram - own_gram, cross - own_cross)
        for rows, (own_gram, own_cross) in zip(folds, parts, strict=True)
    ]
    return _solve(gram, cross), np.vstack(held_out)


def _moments(features: Floats, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(weights)[:, None]
    scaled = features * root
    return scaled.T @ scaled, scaled.T @ (targets * root)


def _solve(gram: Floats, cross: Floats) -> Floats:
    return cho_solve(cho_factor(gram + np.eye(len(gram)), check_finite=False), cross, check_finite=False)
