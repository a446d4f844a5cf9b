"""What history teaches about each counted cell: how it differs from the first guess, and when."""

import numpy as np

from reconstruction.fused import regression
from reconstruction.fused.features import Features, Signals
from reconstruction.fused.layout import Layout
from roadnet.support.arrays import Floats, filled
from roadnet.support.progress import Progress

# A survey of this length is half trusted.
_HALF_TRUSTED_HOURS = 1.0
# So are its lessons this far beyond what it saw, on each of the three measures of the regime.
_REACH = np.array([0.5, 0.5, 1.0])
# The largest miss in level that an hour's survey may teach. A larger one was more likely an incident.
_LARGEST_LESSON = 0.3
_SEEN_QUANTILES = (0.01, 0.99)


class Correction:
    """A ridge regression for each cell, of the first guess's misses in flow and density level.

    It fades out in traffic unlike any that the cell was counted in, which leaves the first guess.

    Attributes
    ----------
    held_out
        The misses that remain, slots by cells by the two levels, in stretches that the fit did not see.
    """

    def __init__(
        self, layout: Layout, past: Signals, misses: Floats, slot_hours: float, progress: Progress
    ) -> None:
        size = len(layout.network)
        known = ~np.isnan(misses[..., 0])
        counted = [regression.spread_out(np.flatnonzero(known[:, cell])) for cell in range(size)]
        self._cells = np.flatnonzero([len(slots) for slots in counted])
        self._features = Features(layout, past, counted)
        hours = known[:, self._cells].sum(axis=0) * slot_hours
        self._most_trust = hours**2 / (hours**2 + _HALF_TRUSTED_HOURS**2)
        self.held_out = np.full(misses.shape, np.nan)

        coefficients, seen = [], []
        for done, cell in enumerate(self._cells):
            if done % 20 == 0:
                progress(done / len(self._cells), "Learning from the history")
            slots = counted[cell]
            # Where only flow was counted, density is taken to follow it; its level moves half as much.
            targets = filled(misses[slots, cell], misses[slots, cell, :1] / 2)
            largest = _LARGEST_LESSON * np.sqrt(hours[done])
            targets = targets.clip(-largest, largest)
            weights = regression.row_weights(past.guess.levels[slots, cell, 1], hours[done] / len(slots))
            features, regimes = self._features(past, slots, np.array([cell]))
            fitted, predicted = regression.fit(features, targets, weights)
            coefficients.append(fitted)
            self.held_out[slots, cell] = misses[slots, cell] - predicted
            seen.append(np.quantile(regimes, _SEEN_QUANTILES, axis=0))
        self._coefficients = np.array(coefficients)
        self._seen = np.reshape(seen, (-1, 2, len(_REACH)))

    def __call__(self, now: Signals) -> tuple[Floats, Floats]:
        """For one slot: each cell's corrected levels, and how far the correction was trusted, from 0 to 1."""
        levels, cells = now.guess.levels[0].copy(), self._cells
        trust = np.zeros(len(levels))
        if len(cells):
            features, regime = self._features(now, np.array([0]), cells)
            beyond = (regime - regime.clip(self._seen[:, 0], self._seen[:, 1])) / _REACH
            trust[cells] = self._most_trust * 0.5 ** (beyond**2).sum(axis=1)
            levels[cells] += trust[cells, None] * (features[:, None] @ self._coefficients)[:, 0]
        return levels, trust
