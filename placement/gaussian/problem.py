"""The choice of sites as plain linear algebra, whatever is measured and whatever is estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from flowmodel.gaussian.conditioning import NoisyReadings
from placement.search import Effort
from placement.search.enumeration import totals
from placement.search.objective import Fork, SetTree
from placement.search.site_blocks import BlockLayout
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats, Ints

# Below this many numbers, copying the rows is quicker than a sparse product.
SMALL_GATHER = 100_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Readings, in runs of one site each, and what they tell of the targets.

    The loss of a set S of readings is the targets' mean squared error, prior − tr(C[S, S]⁻¹ G[S, S]).

    Attributes
    ----------
    covariance, noise
        C, the readings' covariance, and the part of its diagonal that is noise.
    relevance
        G = T Tᵀ, where T is the readings' covariance with the weighted targets.
    widths
        The number of readings of each site.
    """

    covariance: Floats
    noise: Floats
    relevance: Floats
    prior: float
    widths: Ints

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def starts(self) -> Ints:
        return np.r_[0, np.cumsum(self.widths)]

    @cached_property
    def site_of(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.widths)

    @cached_property
    def layout(self) -> BlockLayout:
        return BlockLayout.of(self.starts)

    @property
    def round_off(self) -> float:
        """About how far a computed loss may be off."""
        sharpness = (self.covariance.diagonal() / self.noise).max(initial=1)
        return float(np.finfo(float).eps * self.prior * sharpness)

    @property
    def least_gain(self) -> float:
        return 1e-14 * self.prior

    def error(self, loss: Floats | float) -> Floats:
        return np.sqrt(np.maximum(loss, 0))

    def readings(self, sites: Flags) -> Ints:
        return np.flatnonzero(sites[self.site_of])

    def settled(self, kept: Flags, *, lost: int | None = None) -> Self:
        """The problem over the open sites alone, once the kept ones, but for `lost`, are read."""
        if not kept.any():
            return self
        read, rest = self.readings(kept & (np.arange(len(self)) != lost)), self.readings(~kept)
        across, known = np.ix_(read, rest), np.ix_(read, read)
        given = NoisyReadings(self.covariance[known])
        weights = given.weigh(self.covariance[across])
        overlap = weights.T @ (self.relevance[across] - self.relevance[known] @ weights / 2)
        return replace(
            self,
            covariance=self.covariance[np.ix_(rest, rest)] - self.covariance[across].T @ weights,
            noise=self.noise[rest],
            relevance=self.relevance[np.ix_(rest, rest)] - overlap - overlap.T,
            prior=max(self.prior - float(np.trace(given.weigh(self.relevance[known]))), 0.0),
            widths=self.widths[~kept],
        )

    def select(self, chosen: Flags) -> "GaussianSelection":
        read, layout = self.readings(chosen), self.layout
        covariance, relevance = self.covariance[read], self.relevance[read]
        given = NoisyReadings(covariance[:, read])
        precision, weights = given.precision(), given.weigh(covariance)
        unexplained = relevance - relevance[:, read] @ weights
        return GaussianSelection(
            self,
            chosen,
            read,
            precision,
            layout.of_matrix(self.covariance) - layout.of_product(weights, covariance),
            layout.of_matrix(self.relevance)
            - layout.of_product(weights, unexplained)
            - layout.of_product(relevance, weights),
            self.prior - float(np.vdot(precision, relevance[:, read])),
        )

    def listing_work(self, limits: Limits) -> tuple[Floats, float]:
        widths = self.widths[~limits.kept]
        return (widths.sum() - np.cumsum(widths)) ** 2 * (1.0 + limits.survive_failure * limits.kept.sum()), 0

    def losses(self, tree: SetTree, limits: Limits, effort: Effort) -> Floats | None:
        losses = np.zeros(len(tree.sets))
        for lost in [None, *np.flatnonzero(limits.kept & limits.survive_failure)]:
            if (found := _losses(self.settled(limits.kept, lost=lost), tree.forks, effort)) is None:
                return None
            worst = _after_worst_loss(tree.sets, found) if limits.survive_failure and lost is None else found
            losses = np.maximum(losses, worst)
        return losses[tree.allowed]


@dataclass(frozen=True, eq=False)
class GaussianSelection:
    """A choice with its loss, kept up to date by rank-one changes as readings come and go.

    Attributes
    ----------
    read, precision
        The chosen readings, a site's together, and the inverse of their covariance.
    residual, relevance
        Each site's block of the problem's C and G, less what the chosen readings explain.
    """

    problem: Problem
    chosen: Flags
    read: Ints
    precision: Floats
    residual: Floats
    relevance: Floats
    loss: float

    @cached_property
    def gains(self) -> Floats:
        """What adding each site would take off the loss."""
        return self.problem.layout.traces(self.residual, self.relevance, ~self.chosen)

    @cached_property
    def rises(self) -> Floats:
        """What dropping each site would add to the loss."""
        sites = self.problem.site_of[self.read]
        starts = np.flatnonzero(np.diff(sites, prepend=-1, append=-1))
        layout = BlockLayout.of(starts)
        weighted = self.problem.relevance[np.ix_(self.read, self.read)] @ self.precision
        blocks = layout.of_matrix(self.precision), layout.of_product(self.precision, weighted)
        rises = np.zeros(len(self.problem))
        rises[sites[starts[:-1]]] = layout.traces(*blocks)
        return rises

    @property
    def move_work(self) -> tuple[float, float]:
        return max(len(self.read) / max(self.chosen.sum(), 1), 1), len(self.read) * len(self.problem.noise)

    def replaceable(self, sites: Ints, among: Flags | None = None) -> Flags:
        """`drop` for many sites in a few matrix products, which read the large matrices once for all."""
        problem, read = self.problem, self.read
        owner, places = np.nonzero(sites[:, None] == problem.site_of[read])
        # For each site, independent combinations of its readings that the others cannot predict.
        own_precision = self.precision[np.ix_(places, places)] * (owner[:, None] == owner)
        innovation = np.linalg.solve(np.linalg.cholesky(own_precision), self.precision[places])
        covariance, relevance = problem.covariance[read], innovation @ problem.relevance[read]
        rows, own = innovation @ covariance, relevance[:, read] @ innovation.T
        partials = relevance - relevance[:, read] @ self.precision @ covariance
        wanted = ~self.chosen & (np.ones((len(sites), 1), dtype=bool) if among is None else among)
        if (problem.widths == 1).all():
            rise = own.diagonal()[:, None]
            regained = self.relevance + rows * (2 * partials + rise * rows)
            return np.any((regained >= (1 - 1e-6) * rise * (self.residual + rows**2)) & wanted, axis=1)
        may_gain = np.zeros(len(sites), dtype=bool)
        for number in range(len(sites)):
            its = np.flatnonzero(owner == number)
            rises, turn = np.linalg.eigh(own[np.ix_(its, its)])
            blocks = self.residual, self.relevance
            for row, partial, rise in zip(turn.T @ rows[its], turn.T @ partials[its], rises, strict=True):
                blocks = problem.layout.changed(*blocks, row, partial, rise, 1.0)
            best_gain = problem.layout.traces(*blocks, wanted[number]).max()
            may_gain[number] = best_gain >= (1 - 1e-6) * rises.sum()
        return may_gain

    def add(self, site: int) -> "GaussianSelection":
        selection, chosen = self, self._flipped(site)
        for reading in range(*self.problem.starts[site : site + 2]):
            selection = selection._read(reading, chosen)
        return selection

    def drop(self, site: int) -> "GaussianSelection":
        selection, chosen = self, self._flipped(site)
        for place in np.flatnonzero(self.problem.site_of[self.read] == site)[::-1]:
            selection = selection._forget(place, chosen)
        return selection

    def _flipped(self, site: int) -> Flags:
        chosen = self.chosen.copy()
        chosen[site] = not chosen[site]
        return chosen

    def _read(self, reading: int, chosen: Flags) -> "GaussianSelection":
        # The reading, less its prediction from the others.
        innovation = np.concatenate([-(self.precision @ self.problem.covariance[reading, self.read]), [1.0]])
        read = np.concatenate([self.read, [reading]])
        covariance, partial, own = self._rows(read, innovation)
        # The quadratic form is far less hurt by round-off in `innovation` than the one entry that equals it.
        variance = max(covariance[read] @ innovation, self.problem.noise[reading])
        precision = innovation[:, None] * (innovation / variance)
        precision[:-1, :-1] += self.precision
        return self._changed(chosen, read, precision, (covariance, partial, own), -1 / variance)

    def _forget(self, place: int, chosen: Flags) -> "GaussianSelection":
        # The combination of the readings that none of the others can predict.
        innovation = self.precision[place]
        rest = np.arange(len(innovation)) != place
        pivot = max(innovation[place], 1 / self.problem.covariance[self.read[place], self.read[place]])
        precision = (self.precision - innovation[:, None] * (innovation / pivot))[rest][:, rest]
        return self._changed(chosen, self.read[rest], precision, self._rows(self.read, innovation), 1 / pivot)

    def _rows(self, read: Ints, innovation: Floats) -> tuple[Floats, Floats, float]:
        """For a combination of readings: its row of C, that of G less what is explained, and its own G."""
        (relevance,) = _combine(self.problem.relevance, read, innovation[None])
        weights = np.zeros((2, len(read)))
        weights[0], weights[1, : len(self.read)] = innovation, self.precision @ relevance[self.read]
        covariance, explained = _combine(self.problem.covariance, read, weights)
        return covariance, relevance - explained, float(relevance[read] @ innovation)

    def _changed(
        self, chosen: Flags, read: Ints, precision: Floats, rows: tuple[Floats, Floats, float], step: float
    ) -> "GaussianSelection":
        blocks = self.problem.layout.changed(self.residual, self.relevance, *rows, step)
        return GaussianSelection(self.problem, chosen, read, precision, *blocks, self.loss + step * rows[2])


def _combine(matrix: Floats, rows: Ints, weights: Floats) -> Sequence[Floats]:
    """Weighted sums of some rows, one for each row of weights."""
    if len(rows) * len(matrix) < SMALL_GATHER:
        gathered = matrix.take(rows, axis=0)
        return [some @ gathered for some in weights]
    count = len(weights)
    picker: csr_array = csr_array(
        (weights.ravel(), np.tile(rows, count), len(rows) * np.arange(count + 1)), shape=(count, len(matrix))
    )
    return list(picker @ matrix)


def _losses(problem: Problem, forks: list[Fork], effort: Effort) -> Floats | None:
    """The loss of each set of a tree. A set carries only the residual matrices of the undecided sites.

    The work shrinks as the sets multiply, which a `GaussianSelection` for each set cannot match.
    """
    covariance, relevance, loss = problem.covariance[None], problem.relevance[None], np.array([problem.prior])
    losses = [loss]
    for site, (width, step) in enumerate(zip(problem.widths, forks, strict=True)):
        if not effort.allows(site / len(problem), "Checking every plan"):
            return None
        own, rest = slice(width), slice(width, None)
        inverse = np.linalg.inv(covariance[step.takes, own, own])
        losses.append(loss[step.takes] - (inverse * relevance[step.takes, own, own]).sum(axis=(1, 2)))
        if not step.taken_grows.any() and step.skipped_grows.all():
            covariance, relevance = covariance[:, rest, rest], relevance[:, rest, rest]
            continue
        parents = np.flatnonzero(step.takes)[step.taken_grows]
        across = covariance[parents, own, rest]
        weights = inverse[step.taken_grows] @ across
        overlap = weights.mT @ (relevance[parents, own, rest] - relevance[parents, own, own] @ weights / 2)
        covariance = np.concatenate(
            [
                covariance[step.skipped_grows, rest, rest],
                covariance[parents, rest, rest] - across.mT @ weights,
            ]
        )
        relevance = np.concatenate(
            [relevance[step.skipped_grows, rest, rest], relevance[parents, rest, rest] - overlap - overlap.mT]
        )
        loss = np.concatenate([loss[step.skipped_grows], losses[-1][step.taken_grows]])
    return np.concatenate(losses)


def _after_worst_loss(sets: Flags, losses: Floats) -> Floats:
    """A set less one site is itself one of the sets, so its loss is looked up."""
    bits = 1 << np.arange(sets.shape[1])
    codes = totals(sets, bits)
    order = np.argsort(codes)
    ascending, worst = codes[order], losses.copy()
    for has, bit in zip(sets.T, bits, strict=True):
        worst[has] = np.maximum(worst[has], losses[order[np.searchsorted(ascending, codes[has] - bit)]])
    return worst
