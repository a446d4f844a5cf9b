"""The choice of sites as plain linear algebra, whatever is measured and whatever is estimated."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from roadnet.support.arrays import Flags, Floats, Ints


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
    kept
        The sites that are in every plan.
    """

    covariance: Floats
    noise: Floats
    relevance: Floats
    prior: float
    widths: Ints
    kept: Flags

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def starts(self) -> Ints:
        return np.r_[0, np.cumsum(self.widths)]

    @cached_property
    def site_of(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.widths)

    @cached_property
    def layout(self) -> "BlockLayout":
        return BlockLayout.of(self.starts)

    @property
    def round_off(self) -> float:
        """About how far a computed loss may be off."""
        sharpness = (self.covariance.diagonal() / self.noise).max(initial=1)
        return float(np.finfo(float).eps * self.prior * sharpness)

    def readings(self, sites: Flags) -> Ints:
        return np.flatnonzero(sites[self.site_of])

    def settled(self, *, lost: int | None = None) -> Self:
        """The problem over the open sites alone, once the kept ones, but for `lost`, are read."""
        if not self.kept.any():
            return self
        read, rest = self.readings(self.kept & (np.arange(len(self)) != lost)), self.readings(~self.kept)
        across, known = np.ix_(read, rest), np.ix_(read, read)
        factor = cho_factor(self.covariance[known])
        weights = cho_solve(factor, self.covariance[across])
        overlap = weights.T @ (self.relevance[across] - self.relevance[known] @ weights / 2)
        return replace(
            self,
            covariance=self.covariance[np.ix_(rest, rest)] - self.covariance[across].T @ weights,
            noise=self.noise[rest],
            relevance=self.relevance[np.ix_(rest, rest)] - overlap - overlap.T,
            prior=max(self.prior - float(np.trace(cho_solve(factor, self.relevance[known]))), 0.0),
            widths=self.widths[~self.kept],
            kept=self.kept[~self.kept],
        )


@dataclass(frozen=True, eq=False)
class BlockLayout:
    """Each site's diagonal block of a readings-by-readings matrix, flattened into one vector.

    Sites of one width lie together, so that their blocks are solved in one call.
    """

    rows: Ints
    columns: Ints
    runs: tuple[tuple[int, Ints, slice], ...]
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
            runs.append((width, sites, slice(end, end := end + len(rows[-1]))))
        return cls(np.concatenate(rows), np.concatenate(columns), tuple(runs), len(widths))

    def of_matrix(self, matrix: Floats) -> Floats:
        return matrix[self.rows, self.columns]

    def of_product(self, left: Floats, right: Floats) -> Floats:
        """The blocks of leftᵀ · right."""
        blocks = np.empty(len(self.rows))
        for width, sites, span in self.runs:
            readings = self.columns[span].reshape(len(sites), -1)[:, :width]
            blocks[span] = (left.T[readings] @ right.T[readings].mT).ravel()
        return blocks

    def traces(self, divisor: Floats, dividend: Floats, wanted: Flags) -> Floats:
        """tr(divisor⁻¹ · dividend) for the wanted sites, and zero for the others."""
        traces = np.zeros(self.sites)
        for width, sites, span in self.runs:
            among = wanted[sites]
            below, above = divisor[span], dividend[span]
            if width == 1:
                traces[sites] = np.divide(above, below, out=np.zeros(len(sites)), where=among & (below > 0))
            else:
                below, above = (part.reshape(-1, width, width)[among] for part in (below, above))
                traces[sites[among]] = np.linalg.solve(below, above).trace(axis1=1, axis2=2)
        return np.maximum(traces, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules:
    """Which sets of sites are allowed, and what is minimised over them.

    Attributes
    ----------
    usage, limits
        Resources by sites, and how much there is of each: sensors, money, then those of `moving`.
    priced
        Whether the money spent is added to the error.
    survive_failure
        Whether the error is that after the worst loss of one site.
    """

    usage: Floats
    limits: Floats
    priced: bool = False
    survive_failure: bool = False

    @property
    def size(self) -> Floats:
        return self.usage[0]

    @property
    def cost(self) -> Floats:
        return self.usage[1]

    @cached_property
    def price(self) -> Floats:
        """What each site adds to the value."""
        return self.cost * self.priced

    @cached_property
    def burden(self) -> Floats:
        """Each site's share of the budgets, to compare sites of different size and cost."""
        scarce = np.isfinite(self.limits[:2]) & (self.limits[:2] > 0)
        shares = (self.usage[:2][scarce] / self.limits[:2][scarce, None]).sum(axis=0) + self.price
        return np.maximum(shares, 1e-9 * (shares.max(initial=0) or 1))

    def room(self, chosen: Flags) -> Floats:
        return self.limits - self.usage @ chosen

    def allows(self, chosen: Flags) -> bool:
        return bool((self.room(chosen) >= 0).all())

    def affordable(self, chosen: Flags) -> Flags:
        """The sites that could each be added."""
        return ~chosen & (self.usage <= self.room(chosen)[:, None]).all(axis=0)

    def moving(self, given: Flags, others: Flags, at_most: int) -> Self:
        """Also allow at most so many of the `given` sites to close, and of the `others` to open."""
        usage = np.vstack([self.usage, others, -1.0 * given])
        return replace(self, usage=usage, limits=np.r_[self.limits, at_most, at_most - given.sum()])

    @property
    def limits_moves(self) -> bool:
        return len(self.limits) > 2

    def relaxed(self, kept: Flags) -> tuple[Flags, Self]:
        """Kept sites and rules to bound in place of these: if few sites may move, let them all stay."""
        if not self.limits_moves or 3 * self.limits[2] > -self.usage[3].sum():
            return kept, self
        return kept | (self.usage[3] < 0), replace(self, usage=self.usage[:3], limits=self.limits[:3])

    def on(self, sites: Flags | Ints) -> Self:
        return replace(self, usage=self.usage[:, sites])
