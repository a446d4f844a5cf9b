"""The exact optimum of a small problem, from every allowed set of sites.

Sites are decided one at a time for all partial sets at once. Each carries only the residual matrices
of the undecided sites, so the work shrinks as the number of sets grows.
"""

from dataclasses import dataclass

import numpy as np

from placement.robust.clock import Clock
from placement.robust.problem import Problem, Rules
from roadnet.support.arrays import Flags, Floats

# In matrix entries: over the whole enumeration, and held at one time.
MOST_WORK = 60_000_000
MOST_HELD = 12_000_000
MOST_SETS = 1_500_000


@dataclass(frozen=True)
class _Branching:
    """Of the sets still growing: which can take this site, and which of both kinds can then grow further."""

    takes: Flags
    skipped_grows: Flags
    taken_grows: Flags


def best_of_all(problem: Problem, rules: Rules, clock: Clock) -> Flags | None:
    """The best set of sites, or None if there are too many sets, or time runs out."""
    open_rules = rules.on(~problem.kept)
    failures = np.flatnonzero(problem.kept).tolist() if rules.survive_failure else []
    if rules.survive_failure and len(open_rules.size) > 63:
        return None
    tree = _grow(problem.widths[~problem.kept], open_rules, MOST_WORK / (1 + len(failures)))
    if tree is None:
        return None
    sets, branchings = tree
    losses = np.zeros(len(sets))
    for lost in [None, *failures]:
        found = _losses(problem.settled(lost=lost), branchings, clock)
        if found is None:
            return None
        if rules.survive_failure and lost is None:
            found = _after_worst_loss(sets, found)
        losses = np.maximum(losses, found)
    values = np.sqrt(losses) + _totals(sets, open_rules.price)
    for usage, limit in zip(open_rules.usage, open_rules.limits, strict=True):
        if (usage < 0).any():
            values[_totals(sets, usage) > limit] = np.inf
    chosen = problem.kept.copy()
    chosen[~problem.kept] = sets[values.argmin()]
    return chosen


def _totals(sets: Flags, by_site: np.ndarray) -> np.ndarray:
    return np.einsum("ij,j->i", sets, by_site)


def _grow(widths: np.ndarray, rules: Rules, most_work: float) -> tuple[Flags, list[_Branching]] | None:
    """Every set within the budgets, the empty one first, and how they branch."""
    binding = (rules.usage >= 0).all(axis=1)
    usage, sites = rules.usage[binding].T, len(widths)
    least_later = np.minimum.accumulate(np.vstack([usage, np.full(binding.sum(), np.nan)])[-2::-1])[::-1]
    undecided = widths.sum() - np.cumsum(widths)
    growing, room = np.zeros((1, sites), dtype=bool), rules.limits[binding][None]
    sets, branchings, work, count = [growing], [], 0, 1
    for site in range(sites):
        takes = (room >= usage[site]).all(axis=1)
        taken, left = growing[takes], room[takes] - usage[site]
        taken[:, site] = True
        skipped_grows, taken_grows = (
            (part >= least_later[site + 1]).all(axis=1)
            if site + 1 < sites
            else np.zeros(len(part), dtype=bool)
            for part in (room, left)
        )
        growing = np.vstack([growing[skipped_grows], taken[taken_grows]])
        room = np.vstack([room[skipped_grows], left[taken_grows]])
        held = len(growing) * int(undecided[site]) ** 2 if len(growing) > 1 else 0
        work, count = work + held, count + len(taken)
        if work > most_work or held > MOST_HELD or count > MOST_SETS:
            return None
        sets.append(taken)
        branchings.append(_Branching(takes, skipped_grows, taken_grows))
    return np.vstack(sets), branchings


def _losses(problem: Problem, branchings: list[_Branching], clock: Clock) -> Floats | None:
    """The loss of each set, in the order of `_grow`."""
    covariance, relevance, loss = problem.covariance[None], problem.relevance[None], np.array([problem.prior])
    losses = [loss]
    for site, (width, step) in enumerate(zip(problem.widths, branchings, strict=True)):
        if not clock.allows(site / len(problem), "Checking every plan"):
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
    codes = _totals(sets, bits)
    order = np.argsort(codes)
    ascending, worst = codes[order], losses.copy()
    for has, bit in zip(sets.T, bits, strict=True):
        worst[has] = np.maximum(worst[has], losses[order[np.searchsorted(ascending, codes[has] - bit)]])
    return worst
