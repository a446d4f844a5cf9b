"""A tighter bound for large networks, by Lagrangian decomposition.

The relaxation's gap is a sum of many small local gaps, one or so an entry, and a single search tree would
have to try every combination of them. But Vp is a sum over flow patterns. Each cluster of neighbouring
patterns gets its own copy of the choice and a part of each site's price, and is searched alone. The copies
need not agree, so the clusters' least values add up to a bound.
"""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.linalg import polar, qr

from placement.paper.branch_and_bound import BranchAndBound
from placement.paper.information import Information, compact
from placement.paper.relaxation import Relaxed, relax, whole_problem
from placement.paper.subproblems import Spending, Subproblems
from placement.search import Effort
from placement.sites import Limits
from placement.sites.limits import MONEY, SENSORS
from roadnet.support.arrays import Flags, Floats, Ints

CLUSTER_SIZES = (3, 6, 12)
_IN_VIEW_A_PATTERN = 3
_NEIGHBOURS = 10
_ROTATIONS = 8
# The part of a cluster's value that is given up to leave the distant sites out of its search.
_NEGLIGIBLE = 5e-4
# In nominal seconds a pattern. With less, the clusters' searches cannot make up for a higher price.
_EFFORT_TO_RAISE_PRICES = 0.03


def decomposed_bound(
    information: Information,
    limits: Limits,
    spending: Spending,
    relaxed: Relaxed,
    known: Flags,
    effort: Effort,
    *,
    until: float,
) -> float:
    """A value that no plan beats, by searching up to a share of the effort. `known` is a good plan."""
    value = information.value(known, limits)
    seconds = (until - effort.share) * effort.allowance_s
    if limits.priced or seconds < _EFFORT_TO_RAISE_PRICES * information.width:
        return Decomposition(information, limits, spending, relaxed, effort).bound(known, until=until)
    if not (kept := _contenders(information, limits, relaxed.branches.shares[0], value) | known).all():
        information, limits, known = information.on(kept), limits.on(kept), known[kept]
        spending, root = whole_problem(information, limits, effort)
        relaxed = relax(information, spending, root, effort, rounds=20, tolerance=1e-4)
    # With few sensors to spare, a whole one is worth far more than the relaxation's fractions of one are.
    weight = np.where(spending.weight > 0, spending.weight, np.inf)
    whole_rate = 0.95 * (information.select(known).gains / weight).max()
    relaxed = replace(relaxed, rate=np.maximum(relaxed.rate, whole_rate * np.isfinite(relaxed.branches.most)))
    return min(Decomposition(information, limits, spending, relaxed, effort).bound(known, until=until), value)


def _contenders(information: Information, limits: Limits, shares: Floats, value: float) -> Flags:
    """The sites that a plan below `value` may need. With no sensor to spare, that is few of them.

    Each sensor then adds a term of its own to Vp, in proportion to its noise and at least 1 / leverage. The
    relaxation's bound would still hold if a poor site had only a share of its noise, so the rest of that term
    comes on top of the bound. And of the sites that see the same mix of flows, only the strongest counts.
    """
    rows, needed = information.rows, int(information.unseen_patterns(limits.none()))
    if len(rows) != len(limits) or (limits.size != 1).any() or not 0 < needed == limits.most[SENSORS]:
        return np.ones(len(limits), dtype=bool)
    variance, slopes, fixed_slope = information.slopes(shares)
    steepest, leverage = np.sort(slopes)[-needed:], np.square(rows) @ (1 / information.scale)
    bound = variance**2 / (fixed_slope + steepest.sum())
    sites = np.flatnonzero(1 - slopes / steepest[0] < (value * (1 + 1e-6) - bound) * leverage)
    contenders, cheapest = np.zeros(len(limits), dtype=bool), dict[bytes, float]()
    cost = limits.cost * np.isfinite(limits.most[MONEY])
    for site in sites[np.argsort(-leverage[sites], kind="stable")]:
        mix = (np.round(rows[site] / np.linalg.norm(rows[site]), 11) + 0.0).tobytes()
        if cost[site] < cheapest.get(mix, np.inf):
            contenders[site], cheapest[mix] = True, cost[site]
    return contenders


class Decomposition:
    """The measure, split by flow pattern around the solved relaxation of the whole problem."""

    def __init__(
        self, information: Information, limits: Limits, spending: Spending, relaxed: Relaxed, effort: Effort
    ) -> None:
        self._information, self._effort = information, effort
        self._limits = limits.within()
        self._root = root = relaxed.branches
        # A limit on spending becomes a price, refunded up to that limit.
        rate = float(relaxed.rate[0])
        self._refund = (rate - spending.price) * float(
            (root.most if rate > spending.price else root.least)[0]
        )
        covariance = information.covariance(root.shares[0])
        self._targets, self._affinity = _local_patterns(information, covariance, root.shares[0], effort)
        self._responses = responses = covariance @ self._targets
        slopes = information.by_site(((information.rows @ responses) ** 2).T)
        # Sharing prices as the slopes are shared keeps the relaxed solution optimal in every cluster.
        self._prices = (
            rate * spending.weight * (slopes / np.maximum(slopes.sum(axis=0), np.finfo(float).tiny))
        )
        alone = ((2 * self._targets - information.base @ responses) * responses).sum(axis=0)
        self._tangents = alone - np.maximum(slopes - self._prices, 0) @ root.possible[0]

    def bound(self, known: Flags, *, until: float) -> float:
        """Search ever larger clusters, up to a share of the effort. `known` is a good plan to beat."""
        best, effort = 0.0, self._effort
        for size in CLUSTER_SIZES:
            if size >= self._information.width or effort.used_up(until):
                break
            clusters, total = _clusters(self._affinity, size), -self._refund
            for done, cluster in enumerate(clusters):
                share = effort.share + (until - effort.share) / (len(clusters) - done)
                total += self._cluster_bound(
                    cluster, known, in_view=_IN_VIEW_A_PATTERN * size + 1, until=share
                )
            best = max(best, total)
        return best

    def _cluster_bound(self, cluster: Ints, known: Flags, *, in_view: int, until: float) -> float:
        floor, price = float(self._tangents[cluster].sum()), self._prices[cluster].sum(axis=0)
        near = _near(price, self._root.possible[0], _NEGLIGIBLE * abs(floor))
        if self._effort.used_up(until) or not near.any():
            return floor
        closeness = self._affinity[cluster].sum(axis=0)
        closeness[cluster] = np.inf
        view = self._responses[:, np.argsort(-closeness, kind="stable")[:in_view]]
        free = self._root.possible[0] & ~near
        part = _project(self._information, view, self._targets[:, cluster], near, free)
        self._effort.spend(steps=5, values=len(self._information.rows) * (len(view) / 4 + 4 * in_view))
        limits = self._limits.on(near)
        branch = replace(Subproblems.of_all(~limits.none()), shares=self._root.shares[:, near])
        tree = BranchAndBound(
            part, limits, Spending(price[near], 1.0), branch, self._effort, tolerance=_NEGLIGIBLE
        )
        tree.offer(known[None, near], branch.goal)
        return max(floor, float(tree.explore(until).bounds[0]))


def _local_patterns(
    information: Information, covariance: Floats, shares: Floats, effort: Effort
) -> tuple[Floats, Floats]:
    """Columns T with `Vp = trace(TᵀM⁻¹T)`, rotated to rest on few sites each; and how much pairs overlap."""
    by_row = np.repeat(shares, information.heights)
    used = by_row > 1e-3 * by_row.max()
    root_scale = np.sqrt(information.scale)
    loadings = np.sqrt(by_row[used, None]) * (information.rows[used] @ covariance) * root_scale
    rotation = np.eye(information.width)
    if len(loadings) >= information.width:
        pivots = qr(loadings.T, mode="r", pivoting=True)[1][: information.width]
        rotation = polar(loadings[pivots].T)[0]
    for _ in range(_ROTATIONS):  # Quartimax.
        rotation = polar(loadings.T @ (loadings @ rotation) ** 3)[0]
        effort.spend(flops=(25 * information.width + 4 * len(loadings)) * information.width**2)
    loads = (loadings @ rotation) ** 2
    return root_scale[:, None] * rotation, loads.T @ loads


def _clusters(affinity: Floats, size: int) -> list[Ints]:
    """Join the closest patterns first, for as long as clusters stay small."""
    first = np.repeat(np.arange(len(affinity)), min(_NEIGHBOURS, len(affinity)))
    second = np.argsort(-affinity, axis=1, kind="stable")[:, :_NEIGHBOURS].ravel()
    joined = DisjointSet(range(len(affinity)))
    for pair in np.argsort(-affinity[first, second], kind="stable"):
        one, other = int(first[pair]), int(second[pair])
        if joined.subset_size(one) + joined.subset_size(other) <= size:
            joined.merge(one, other)
    return [np.array(sorted(cluster)) for cluster in joined.subsets()]


def _near(price: Floats, possible: Flags, negligible: float) -> Flags:
    """The open sites, but for the cheapest few whose prices add up to a negligible amount."""
    order = np.argsort(price, kind="stable")
    near = possible.copy()
    near[order[np.cumsum(price[order]) <= negligible]] = False
    return near


def _project(
    information: Information, view: Floats, targets: Floats, near: Flags, free: Flags
) -> Information:
    """The cluster's problem in the span of `view`, given the `free` sites. Both only lower its value."""
    rows = information.rows @ view
    kept = rows[np.repeat(near, information.heights)]
    fixed = np.vstack([information.fixed_rows @ view, rows[np.repeat(free, information.heights)]])
    whitening = np.linalg.inv(np.linalg.qr(np.vstack([kept, fixed]), mode="r"))
    axes, strength, _ = np.linalg.svd((view @ whitening).T @ targets)
    return Information(
        rows=kept @ whitening @ axes,
        starts=np.append(0, np.cumsum(information.heights[near])),
        fixed_rows=compact(fixed @ whitening @ axes),
        scale=np.pad(strength**2, (0, view.shape[1] - len(strength))),
    )
