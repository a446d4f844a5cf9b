"""The linear algebra that every objective shares: each site's own block of a matrix over all the readings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from roadnet.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class BlockLayout:
    """Each site's diagonal block of a readings-by-readings matrix, flattened into one vector.

    Sites of one width lie together, so that their blocks are solved in one call. Each of the `runs` has such
    sites, their readings (a row a site), and their span of the vector.
    """

    rows: Ints
    columns: Ints
    runs: tuple[tuple[Ints, Ints, slice], ...]
    sites: int

    @classmethod
    def of(cls, starts: Ints) -> Self:
        widths = np.diff(starts)
        rows, columns, runs, end = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)], [], 0
        for width in np.unique(widths[widths > 0]).tolist():
            sites = np.flatnonzero(widths == width)
            readings = starts[sites, None] + np.arange(width)
            rows.append(np.repeat(readings, width, axis=1).ravel())
            columns.append(np.tile(readings, width).ravel())
            runs.append((sites, readings, slice(end, end := end + len(rows[-1]))))
        return cls(np.concatenate(rows), np.concatenate(columns), tuple(runs), len(widths))

    @property
    def _one_each(self) -> bool:
        """With one reading a site, the blocks are the diagonal as it stands."""
        return len(self.runs) == 1 and len(self.runs[0][0]) == self.sites == len(self.rows)

    @cached_property
    def identity(self) -> Floats:
        """The blocks of the identity matrix."""
        return (self.rows == self.columns).astype(float)

    def of_matrix(self, matrix: Floats) -> Floats:
        return matrix[self.rows, self.columns]

    def of_product(self, left: Floats, right: Floats) -> Floats:
        """The blocks of leftᵀ · right."""
        blocks = np.empty(len(self.rows))
        for _, readings, span in self.runs:
            blocks[span] = (left.T[readings] @ right.T[readings].mT).ravel()
        return blocks

    def changed(
        self, covariance: Floats, relevance: Floats, row: Floats, partial: Floats, own: float, step: float
    ) -> tuple[Floats, Floats]:
        """The blocks once the readings' covariance has changed by step · row rowᵀ.

        The relevance says how much of the targets the readings explain. `partial` is the changed reading's
        row of it, net of the chosen readings, and `own` is its own entry.
        """
        scaled = step * row
        partner = partial + own / 2 * scaled
        if self._one_each:
            return covariance + scaled * row, relevance + scaled * partner + partner * scaled
        left = scaled[self.rows]
        return (
            covariance + left * row[self.columns],
            relevance + left * partner[self.columns] + partner[self.rows] * scaled[self.columns],
        )

    def traces(self, divisor: Floats, dividend: Floats, wanted: Flags | None = None) -> Floats:
        """tr(divisor⁻¹ · dividend) for the wanted sites, by default all, and zero for the others."""
        wanted = np.ones(self.sites, dtype=bool) if wanted is None else wanted
        traces = np.zeros(self.sites)
        if self._one_each:
            return np.maximum(np.divide(dividend, divisor, out=traces, where=wanted & (divisor > 0)), 0)
        for sites, readings, span in self.runs:
            among, width = wanted[sites], readings.shape[1]
            below, above = divisor[span], dividend[span]
            if width == 1:
                traces[sites] = np.divide(above, below, out=np.zeros(len(sites)), where=among & (below > 0))
            else:
                below, above = (part.reshape(-1, width, width)[among] for part in (below, above))
                traces[sites[among]] = np.linalg.solve(below, above).trace(axis1=1, axis2=2)
        return np.maximum(traces, 0)
