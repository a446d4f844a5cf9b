"""How wide a 90% band must be, from the misses at cells and times that the estimate had not seen."""

import numpy as np

from reconstruction.fused.features import Signals
from reconstruction.fused.feed import known_mean
from roadnet.arrays import Floats

COVERAGE = 0.9
# The log of the half-width in density level, by the terms of `conditions`, where nothing is known.
DEFAULT = np.array([-2.0, 0.3, 0.5, 0.5])
# The default weighs as much as this many counted cells.
DEFAULT_CELLS = 2.0
_MOST_MISSES = 100_000
_ROUNDS = 8


def conditions(signals: Signals) -> Floats:
    """What makes an estimate hard, slots by cells by terms: a queue, heavy traffic, unsteady speeds."""
    terms = np.ones((*signals.unrest.shape, 4))
    terms[..., 1] = signals.guess.slowdown.clip(0, 0.8)
    terms[..., 2] = np.minimum(signals.guess.levels[..., 1] - 3.5, 0)
    terms[..., 3] = np.sqrt(np.minimum(signals.unrest, 1))
    return terms


def fit_widths(terms: Floats, misses: Floats, default: Floats, default_cells: float) -> Floats:
    """Coefficients whose exp(terms · coefficients) holds 90% of the misses, which are slots by cells.

    Each cell's misses share its quirks, so it is the number of cells that outweighs the default.
    """
    slots, cells = np.nonzero(~np.isnan(misses))
    if not len(slots):
        return default
    picked = np.random.default_rng(0).permutation(len(slots))[:_MOST_MISSES]
    terms, sizes = terms[slots[picked], cells[picked]], np.abs(misses[slots[picked], cells[picked]]) + 1e-3
    sizes /= np.exp(terms @ default)

    # A gamma regression finds the shape; conditions that the history never met keep the default's.
    change = np.zeros(len(default))
    change[0] = np.log(sizes.mean())
    pull = np.diag([0.0, *[0.002] * (len(default) - 1)])
    curvature = terms.T @ terms / len(sizes) + pull
    for _ in range(_ROUNDS):
        excess = np.minimum(sizes / np.exp(terms @ change), 6) - 1
        change += np.linalg.solve(curvature, terms.T @ excess / len(sizes) - pull @ change)
    change[0] += np.log(np.quantile(sizes / np.exp(terms @ change), COVERAGE))
    evidence = len(np.unique(cells))
    return default + change * evidence / (evidence + default_cells)


class Bands:
    """Half-widths in density level: one rule for the first guess, and one for corrected cells.

    Parameters
    ----------
    misses, corrected_misses
        In the history, slots by cells: of the first guess, and of the correction where it was held out.
    doubt
        The variance of each cell's relative flow error by the model, which tells a ramp that no
        sensor sees from the main road where the misses were measured.
    """

    def __init__(self, past: Signals, misses: Floats, corrected_misses: Floats, doubt: Floats) -> None:
        terms = conditions(past)
        self._guessed = fit_widths(terms, misses, DEFAULT, DEFAULT_CELLS)
        measured = ~np.isnan(misses).all(axis=0)
        self._extra = np.maximum(doubt - np.median(doubt[measured] if measured.any() else doubt), 0)

        shape = fit_widths(terms, corrected_misses, self._guessed, 0)
        own = known_mean(np.abs(corrected_misses) / np.exp(terms @ shape))
        self._own = np.ones(len(own))
        if (corrected := ~np.isnan(own)).any():
            self._own[corrected] = ((own[corrected] + 1e-6) / (own[corrected].mean() + 1e-6)) ** 0.8
        self._corrected = fit_widths(terms, corrected_misses / self._own, shape, 0)

    def __call__(self, now: Signals, trust: Floats) -> Floats:
        terms = conditions(now)[0]
        guessed = np.sqrt(np.exp(2 * terms @ self._guessed) + self._extra)
        return trust * self._own * np.exp(terms @ self._corrected) + (1 - trust) * guessed
