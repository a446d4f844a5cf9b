"""The best linear estimate of a field on every cell, from the nearby sensors that are reporting."""

import numpy as np
from scipy.sparse import csr_array

from reconstruction.fused.layout import Layout
from roadnet.support.arrays import Flags, Floats, Ints

_CELLS_AT_ONCE = 1000


class Kriging:
    """Simple kriging on each cell's nearest sensors.

    Parameters
    ----------
    field
        A factor of the covariance between cells.
    level
        The variance of a shift that all cells share.
    nugget
        The variance of what a sensor reads that is its own alone.

    Attributes
    ----------
    variance
        Of each cell's error, while every sensor reports.
    """

    def __init__(self, layout: Layout, field: Floats, *, level: float, nugget: Floats | float) -> None:
        self._near = near = layout.near_sensors.index
        size, count = near.shape
        self._exists = near >= 0
        # The last sensor stands in where the neighbours run out, and gets no weight.
        cells = np.c_[np.arange(size), layout.sensors[near]]
        covariance = np.empty((size, count + 1, count + 1))
        for start in range(0, size, _CELLS_AT_ONCE):
            rows = field[cells[start : start + _CELLS_AT_ONCE]]
            covariance[start : start + _CELLS_AT_ONCE] = rows @ rows.mT + level
        own = np.broadcast_to(nugget, len(layout.sensors))[near]
        self._between = covariance[:, 1:, 1:] + own[:, :, None] * np.eye(count)
        self._toward = covariance[:, 1:, 0]

        self._silent = np.zeros(len(layout.sensors), dtype=bool)
        weights = self._solve(np.arange(size))
        self.variance = covariance[:, 0, 0] - (weights * self._toward).sum(axis=1)
        self._weights = csr_array(
            (weights.ravel(), np.maximum(near, 0).ravel(), np.arange(size + 1) * count),
            shape=(size, len(layout.sensors)),
        )

    def __call__(self, values: Floats) -> Floats:
        """From slots by sensors, with NaN for the silent, to slots by cells. Zero where none is heard."""
        silent = np.isnan(values)
        known = np.where(silent, 0, values)
        if len(values) == 1:
            self._do_without(silent[0])
            return (self._weights @ known[0])[None]
        changes = (np.flatnonzero((silent[1:] != silent[:-1]).any(axis=1)) + 1).tolist()
        estimate = np.empty((len(values), len(self._near)))
        for start, end in zip([0, *changes], [*changes, len(values)], strict=True):
            self._do_without(silent[start])
            estimate[start:end] = (self._weights @ known[start:end].T).T
        return estimate

    def _do_without(self, silent: Flags) -> None:
        changed = silent != self._silent
        if changed.any():
            self._silent = silent.copy()
            cells = np.flatnonzero(changed[self._near].any(axis=1))
            self._weights.data.reshape(self._near.shape)[cells] = self._solve(cells)

    def _solve(self, cells: Ints) -> Floats:
        heard = self._exists[cells] & ~self._silent[self._near[cells]]
        system = np.where(heard[:, :, None] & heard[:, None], self._between[cells], np.eye(heard.shape[1]))
        return np.linalg.solve(system, (self._toward[cells] * heard)[:, :, None])[:, :, 0]
