"""A set of sites with its loss, kept up to date by rank-one changes as sites come and go."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from placement.robust.problem import BlockLayout, Problem
from roadnet.support.arrays import Flags, Floats, Ints

# Below this many numbers, copying the rows is quicker than a sparse product.
SMALL_GATHER = 100_000


@dataclass(frozen=True, eq=False)
class Selection:
    """Make one with `of`. Adding or dropping a reading costs (chosen readings) × (all readings).

    Attributes
    ----------
    read, precision
        The chosen readings, a site's together, and the inverse of their covariance.
    surprise, relevance
        Each site's block of the problem's C and G, less what the chosen readings explain.
    """

    problem: Problem
    chosen: Flags
    read: Ints
    precision: Floats
    surprise: Floats
    relevance: Floats
    loss: float

    @classmethod
    def of(cls, problem: Problem, chosen: Flags) -> Self:
        """Work everything out afresh, free of the round-off that updates gather."""
        read, layout = problem.readings(chosen), problem.layout
        covariance, relevance = problem.covariance[read], problem.relevance[read]
        factor = cho_factor(covariance[:, read])
        precision, weights = cho_solve(factor, np.eye(len(read))), cho_solve(factor, covariance)
        unexplained = relevance - relevance[:, read] @ weights
        return cls(
            problem,
            chosen,
            read,
            (precision + precision.T) / 2,
            layout.of_matrix(problem.covariance) - layout.of_product(weights, covariance),
            layout.of_matrix(problem.relevance)
            - layout.of_product(weights, unexplained)
            - layout.of_product(relevance, weights),
            problem.prior - float(np.vdot(precision, relevance[:, read])),
        )

    @cached_property
    def gains(self) -> Floats:
        """What adding each site would take off the loss."""
        return self.problem.layout.traces(self.surprise, self.relevance, ~self.chosen)

    @cached_property
    def rises(self) -> Floats:
        """What dropping each site would add to the loss."""
        sites = self.problem.site_of[self.read]
        starts = np.flatnonzero(np.diff(sites, prepend=-1, append=-1))
        layout = BlockLayout.of(starts)
        told = self.problem.relevance[np.ix_(self.read, self.read)] @ self.precision
        rises = np.zeros(len(self.problem))
        rises[sites[starts[:-1]]] = layout.traces(
            layout.of_matrix(self.precision),
            layout.of_product(self.precision, told),
            np.ones(layout.sites, dtype=bool),
        )
        return rises

    def add(self, site: int) -> "Selection":
        selection, chosen = self, self._flipped(site)
        for reading in range(*self.problem.starts[site : site + 2]):
            selection = selection._read(reading, chosen)
        return selection

    def drop(self, site: int) -> "Selection":
        selection, chosen = self, self._flipped(site)
        for place in np.flatnonzero(self.problem.site_of[self.read] == site)[::-1]:
            selection = selection._forget(place, chosen)
        return selection

    def _flipped(self, site: int) -> Flags:
        chosen = self.chosen.copy()
        chosen[site] = not chosen[site]
        return chosen

    def _read(self, reading: int, chosen: Flags) -> "Selection":
        # The reading, less its prediction from the others.
        news = np.append(-self.precision @ self.problem.covariance[reading, self.read], 1.0)
        read = np.append(self.read, reading)
        covariance, relevance = (_combine(matrix, read, news) for matrix in self._matrices)
        # The quadratic form is far less hurt by round-off in `news` than the one entry that equals it.
        variance = max(covariance[read] @ news, self.problem.noise[reading])
        precision = np.outer(news, news / variance)
        precision[:-1, :-1] += self.precision
        told = float(relevance[read] @ news)
        return self._changed(chosen, read, precision, covariance, self._net(relevance), told, -1 / variance)

    def _forget(self, place: int, chosen: Flags) -> "Selection":
        # The combination of the readings that none of the others can predict.
        news = self.precision[place]
        covariance, relevance = (_combine(matrix, self.read, news) for matrix in self._matrices)
        rest = np.arange(len(news)) != place
        pivot = max(news[place], 1 / self.problem.covariance[self.read[place], self.read[place]])
        precision = (self.precision - np.outer(news, news / pivot))[rest][:, rest]
        told = float(relevance[self.read] @ news)
        return self._changed(
            chosen, self.read[rest], precision, covariance, self._net(relevance), told, 1 / pivot
        )

    @property
    def _matrices(self) -> tuple[Floats, Floats]:
        return self.problem.covariance, self.problem.relevance

    def _net(self, relevance: Floats) -> Floats:
        """A row of G, less what the chosen readings explain of every other reading."""
        return relevance - _combine(self.problem.covariance, self.read, self.precision @ relevance[self.read])

    def _changed(
        self, chosen: Flags, read: Ints, precision: Floats, row: Floats, net: Floats, told: float, step: float
    ) -> "Selection":
        """The residual covariance changes by step · row rowᵀ, and the relevance follows."""
        rows, columns = self.problem.layout.rows, self.problem.layout.columns
        scaled = step * row
        partner = net + told / 2 * scaled
        left = scaled[rows]
        return Selection(
            self.problem,
            chosen,
            read,
            precision,
            self.surprise + left * row[columns],
            self.relevance + left * partner[columns] + partner[rows] * scaled[columns],
            self.loss + step * told,
        )


def _combine(matrix: Floats, rows: Ints, weights: Floats) -> Floats:
    if len(rows) * len(matrix) < SMALL_GATHER:
        return weights @ matrix[rows]
    picker: csr_array = csr_array((weights, rows, np.array([0, len(rows)])), shape=(1, len(matrix)))
    return np.ravel(picker @ matrix)
