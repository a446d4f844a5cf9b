"""The exact optimum of a small problem, from every allowed set of sites.

Sites are decided one at a time for all partial sets at once, so that an objective can share work among them.
"""

import numpy as np

from placement.search.effort import Effort
from placement.search.objective import Fork, Objective, SetTree
from placement.sites import Limits
from placement.sites.limits import CLOSED, OPENED
from roadnet.support.arrays import Flags, Floats

# In matrix entries: over the whole enumeration, and held at one time.
MOST_WORK = 60_000_000
MOST_HELD = 12_000_000
MOST_SETS = 1_500_000
# No site is moved for a gain that is only round-off.
TIE = 1 + 1e-10


def best_of_all(objective: Objective, limits: Limits, effort: Effort) -> Flags | None:
    """The best choice, or None if there are too many, or time runs out."""
    free = ~limits.kept
    if limits.survive_failure and (free.sum() > 63 or limits.counts_moves):
        return None
    tree = _grow(open_limits := limits.on(free), *objective.listing_work(limits))
    if tree is None or (losses := objective.losses(tree, limits, effort)) is None:
        return None
    sets = tree.sets[tree.allowed]
    values = objective.error(losses) + totals(sets, open_limits.price)
    ties = values <= values.min() * TIE
    moves = totals(sets, open_limits.usage[[OPENED, CLOSED]].sum(axis=0)) if limits.counts_moves else 0
    chosen = limits.none()
    chosen[free] = sets[np.where(ties, moves, np.inf).argmin()]
    return chosen


def totals(sets: Flags, by_site: np.ndarray) -> np.ndarray:
    """`sets @ by_site`, without a copy of the flags as numbers."""
    return np.einsum("ij,j->i", sets, by_site)


def _grow(limits: Limits, work_to_go_on: Floats, work_a_set: float) -> SetTree | None:
    """Decide the sites in turn, keeping the sets that have room for a later one; None if that is too much."""
    usage, sites = limits.usage.T, len(limits)
    # Keeping a site that could have moved uses less than nothing, so later sites may make room.
    later = np.vstack([usage, np.full(len(limits.most), np.nan)])[:0:-1]
    refunds = np.nancumsum(np.minimum(later, 0), axis=0)[::-1]
    needed = refunds + np.fmin.accumulate(np.maximum(later, 0))[::-1]
    growing, room = np.zeros((1, sites), dtype=bool), limits.most[None]
    sets, allowed, forks, work, count = [growing], [(room >= 0).all(axis=1)], [], 0.0, 1
    for site in range(sites):
        takes = (room >= usage[site] + refunds[site]).all(axis=1)
        if limits.rivals is not None:
            rivals = limits.rivals.indices[limits.rivals.indptr[site] : limits.rivals.indptr[site + 1]]
            takes &= ~growing[:, rivals[rivals < site]].any(axis=1)
        taken, left = growing[takes], room[takes] - usage[site]
        taken[:, site] = True
        skipped_grows, taken_grows = ((part >= needed[site]).all(axis=1) for part in (room, left))
        growing = np.vstack([growing[skipped_grows], taken[taken_grows]])
        room = np.vstack([room[skipped_grows], left[taken_grows]])
        held = len(growing) * work_to_go_on[site] if len(growing) > 1 else 0
        sets.append(taken)
        allowed.append((left >= 0).all(axis=1))
        forks.append(Fork(takes, skipped_grows, taken_grows))
        work, count = work + held + work_a_set * allowed[-1].sum(), count + len(taken)
        if work > MOST_WORK or held > MOST_HELD or count > MOST_SETS:
            return None
    return SetTree(np.vstack(sets), np.concatenate(allowed), forks)
