"""Ridge regression that resists outliers and is cross-validated in time, with its rows, weights and terms."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats, Ints, filled

# Single precision halves the work, and is still far finer than any detector.
Terms = NDArray[np.floating[Any]]

FEWEST_ROWS = 8
MOST_ROWS = 2000
_FOLDS = 4
# Residuals in the logs beyond this count by their size and not by its square.
_OUTLIER = 0.04
# A row that stands for this long weighs as much as the penalty.
_UNIT_HOURS = 5 / 60
_SLOWDOWN_KNOTS, _SLOWDOWN_SCALE = np.array([-0.1, 0.05, 0.2, 0.4, 0.7, 1.2, 1.9]), 0.5
# Slots times cells. Past this, more of the same teaches little and costs memory.
_MOST_VALUES = 2_000_000


def training_days(network: Network, history: Readings | None, slot_hours: float) -> Readings:
    """The history on every cell. Of a long one, the days that counted the most cells, the latest first."""
    if history is None or not len(history.times):
        # One slot in which nothing was heard.
        nothing, times = np.empty((1, 0)), np.array(["2000-01-01"], dtype="datetime64[s]")
        history = Readings(
            times=times, slot_hours=slot_hours, cells=(), flow_vph=nothing, density_vpkm=nothing
        )
    _, starts, day = np.unique(history.times.astype("datetime64[D]"), return_index=True, return_inverse=True)
    cells_counted = np.logical_or.reduceat(~np.isnan(history.flow_vph), starts).sum(axis=1)
    ranked = np.lexsort((-np.arange(len(day)), -cells_counted[day]))
    kept = np.zeros(len(day), dtype=bool)
    kept[ranked[: max(_MOST_VALUES // len(network), 1)]] = True
    return history.at(kept).on(network.cells)


def thinned(slots: Ints, most: int = MOST_ROWS) -> Ints:
    """As many of them as are worth fitting, evenly; none if they are too few to learn from."""
    if len(slots) < FEWEST_ROWS:
        return slots[:0]
    return slots[np.linspace(0, len(slots) - 1, min(len(slots), most)).round().astype(int)]


def with_density(residuals: Floats) -> Floats:
    """Rows by the two logs. Where only flow was counted, density follows; its log moves half as much."""
    return filled(residuals, residuals[:, :1] / 2)


def density_weights(log_densities: Floats) -> Floats:
    """A residual in the logs costs more vehicles on a full road."""
    return np.exp(log_densities) / np.exp(log_densities).mean()


def row_weights(log_densities: Floats, hours_a_row: float) -> Floats:
    """Short slots partly repeat each other, and so count for less."""
    return density_weights(log_densities) * np.sqrt(hours_a_row / _UNIT_HOURS)


def huber_weights(weights: Floats, residuals: Floats) -> Floats:
    """The rows' weights, lowered where their residuals are outliers."""
    return weights / np.maximum(np.abs(residuals).mean(axis=1) / _OUTLIER, 1)


def credibility(evidence: Floats, half: float) -> Floats:
    """The share of a fit that is kept rather than shrunk away: 1/2 where the `evidence` is `half`."""
    return evidence**2 / (evidence**2 + half**2)


def linear_spline(values: Terms, knots: Floats) -> Terms:
    """The terms of a piecewise-linear curve over the knots, along a new first axis."""
    place = np.interp(values, knots, np.arange(len(knots))).astype(np.float32)
    return np.maximum(1 - np.abs(np.subtract.outer(np.arange(len(knots), dtype=np.float32), place)), 0)


def slowdown_terms(slowdown: Terms) -> Terms:
    """A `linear_spline` from free flow to a standstill."""
    return _SLOWDOWN_SCALE * linear_spline(slowdown, _SLOWDOWN_KNOTS)


def time_of_day_terms(hours: Floats, harmonics: int) -> Floats:
    """Slots by terms: harmonics of the day."""
    angles = hours[:, None] * np.arange(1, harmonics + 1) * (2 * np.pi / 24)
    return np.hstack([np.sin(angles), np.cos(angles)])


def ridge(features: Terms, targets: Floats, weights: Floats) -> Floats:
    """The coefficients, features by targets, under a penalty of one on the square of each."""
    return _solve(*_moments(features, targets, weights))


def fit(features: Terms, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients, and each row's prediction by a fit that left out its block of rows."""
    residuals = targets - features @ ridge(features, targets, weights).astype(features.dtype)
    weights = huber_weights(weights, residuals)

    folds = [slice(*ends) for ends in pairwise(np.linspace(0, len(features), _FOLDS + 1).astype(int))]
    parts = [_moments(features[rows], targets[rows], weights[rows]) for rows in folds]
    gram, cross = (np.sum(moments, axis=0) for moments in zip(*parts, strict=True))
    held_out = [
        features[rows] @ _solve(gram - own_gram, cross - own_cross).astype(features.dtype)
        for rows, (own_gram, own_cross) in zip(folds, parts, strict=True)
    ]
    return _solve(gram, cross), np.vstack(held_out, dtype=float)


def _moments(features: Terms, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(weights).astype(features.dtype)[:, None]
    scaled = features * root
    return (scaled.T @ scaled).astype(float), (scaled.T @ (targets * root).astype(root.dtype)).astype(float)


def _solve(gram: Floats, cross: Floats) -> Floats:
    penalised = gram + np.eye(len(gram))
    _, solution, failed = dposv(penalised.T, cross)
    # On wild readings, rounding can leave the sums just short of positive definite.
    return np.linalg.lstsq(penalised, cross)[0].astype(float) if failed else solution
