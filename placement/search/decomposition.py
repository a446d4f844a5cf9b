"""A tighter bound for large networks, by Lagrangian decomposition.

The relaxation's gap is a sum of many small local gaps, one or so an entry, and a single search tree would
have to try every combination of them. But Vp is a sum over flow patterns. Each cluster of neighbouring
patterns gets its own copy of the choice and a part of each site's price, and is searched alone. The copies
need not agree, so the clusters' least values add up to a bound.
"""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.linalg import qr

from placement.search.branching import Tree
from placement.search.effort import Effort
from placement.search.information import Information
from placement.search.relaxation import Regions, Relaxed, Spending
from placement.sites import Sites
from roadnet.arrays import Flags, Floats, Ints

CLUSTER_SIZE = 3
_PATTERNS_IN_VIEW = 10
_ROTATIONS = 8
# The part of a cluster's value that is given up to leave the distant sites out of its search.
_NEGLIGIBLE = 5e-4


def decomposed_bound(
    information: Information,
    sites: Sites,
    spending: Spending,
    relaxed: Relaxed,
    known: Flags,
    effort: Effort,
    *,
    until: float,
) -> float:
    """Bound the measure, given the solved relaxation of the whole problem, within a share of the effort."""
    root, rate = relaxed.regions, float(relaxed.rate[0])
    # A limit on spending becomes a price, refunded up to that limit.
    bound = 0.0
    if rate != spending.price:
        bound = (spending.price - rate) * float((root.most if rate > spending.price else root.least)[0])
    covariance = information.covariance(root.shares[0])
    targets, affinity = _local_patterns(information, covariance, root.shares[0], effort)
    responses = covariance @ targets
    slopes = information.by_site(((information.rows @ responses) ** 2).T)
    # Sharing prices as the slopes are shared keeps the relaxed solution optimal in every cluster.
    prices = rate * spending.weight * slopes / np.maximum(slopes.sum(axis=0), np.finfo(float).tiny)
    own = 2 * (targets * responses).sum(axis=0) - (responses * (information.base @ responses)).sum(axis=0)
    tangents = own - np.maximum(slopes - prices, 0) @ root.possible[0]
    clusters = _clusters(affinity)
    for done, cluster in enumerate(clusters):
        floor = float(tangents[cluster].sum())
        if effort.used_up(until):
            bound += floor
            continue
        closeness = affinity[cluster].sum(axis=0)
        closeness[cluster] = np.inf
        view = responses[:, np.argsort(-closeness, kind="stable")[:_PATTERNS_IN_VIEW]]
        price = prices[cluster].sum(axis=0)
        near = _near(price, root, _NEGLIGIBLE * abs(floor))
        part = _project(information, view, targets[:, cluster], near, root.possible[0] & ~near, effort)
        share = effort.share + (until - effort.share) / (len(clusters) - done)
        bound += max(floor, _search(part, sites, price, root, near, known, effort, share))
    return bound


def _local_patterns(
    information: Information, covariance: Floats, shares: Floats, effort: Effort
) -> tuple[Floats, Floats]:
    """Columns T with `Vp = trace(TᵀM⁻¹T)`, rotated so that each rests on few sites; and how much pairs share."""
    by_row = np.repeat(shares, information.heights)
    used = by_row > 1e-3 * by_row.max()
    root_scale = np.sqrt(information.scale)
    loadings = np.sqrt(by_row[used, None]) * (information.rows[used] @ covariance) * root_scale
    rotation = np.eye(information.width)
    if len(loadings) >= information.width:
        rotation = _nearest_rotation(
            loadings[qr(loadings.T, mode="r", pivoting=True)[1][: information.width]].T
        )
    for _ in range(_ROTATIONS):  # Quartimax.
        rotation = _nearest_rotation(loadings.T @ (loadings @ rotation) ** 3)
        effort.spend(flops=(25 * information.width + 4 * len(loadings)) * information.width**2)
    loads = (loadings @ rotation) ** 2
    return root_scale[:, None] * rotation, loads.T @ loads


def _nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def _clusters(affinity: Floats) -> list[Ints]:
    """Join the closest patterns first, for as long as clusters stay small."""
    first = np.repeat(np.arange(len(affinity)), min(_PATTERNS_IN_VIEW, len(affinity)))
    second = np.argsort(-affinity, axis=1, kind="stable")[:, :_PATTERNS_IN_VIEW].ravel()
    joined = DisjointSet(range(len(affinity)))
    for pair in np.argsort(-affinity[first, second], kind="stable"):
        one, other = int(first[pair]), int(second[pair])
        if joined.subset_size(one) + joined.subset_size(other) <= CLUSTER_SIZE:
            joined.merge(one, other)
    return [np.array(sorted(cluster)) for cluster in joined.subsets()]


def _near(price: Floats, root: Regions, negligible: float) -> Flags:
    """The open sites, but for the cheapest few whose prices add up to a negligible amount."""
    order = np.argsort(price, kind="stable")
    near = root.possible[0].copy()
    near[order[np.cumsum(price[order]) <= negligible]] = False
    return near


def _project(
    information: Information, view: Floats, targets: Floats, near: Flags, free: Flags, effort: Effort
) -> Information:
    """The cluster's problem within the span of `view`, the `free` sites all given. Both only lower its value."""
    rows = information.rows @ view
    kept = rows[np.repeat(near, information.heights)]
    fixed = np.vstack([information.fixed_rows @ view, rows[np.repeat(free, information.heights)]])
    whitening = np.linalg.inv(np.linalg.qr(np.vstack([kept, fixed]), mode="r"))
    axes, strength, _ = np.linalg.svd((view @ whitening).T @ targets)
    effort.spend(steps=5, values=information.rows.size / 4 + 4 * rows.size)
    return Information(
        rows=kept @ whitening @ axes,
        starts=np.append(0, np.cumsum(information.heights[near])),
        fixed_rows=np.linalg.qr(fixed @ whitening @ axes, mode="r"),
        scale=np.pad(strength**2, (0, view.shape[1] - len(strength))),
    )


def _search(
    part: Information,
    sites: Sites,
    price: Floats,
    root: Regions,
    near: Flags,
    known: Flags,
    effort: Effort,
    until: float,
) -> float:
    if not near.any():
        return 0.0
    unlimited = replace(sites, members=sites.members[np.flatnonzero(near)], budget=np.inf, max_cost=np.inf)
    region = replace(Regions.of_all(np.ones(near.sum(), dtype=bool)), shares=root.shares[:, near])
    tree = Tree(part, unlimited, Spending(price[near], 1.0), region, effort, tolerance=_NEGLIGIBLE)
    tree.offer(known[None, near], region.goal)
    return float(tree.explore(until).bounds[0])
