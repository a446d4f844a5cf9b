"""Choices that see every entry: completing one, and finding a cheap one."""

import numpy as np

from placement.search.effort import Effort
from placement.search.information import BLIND, RIDGE, Information
from placement.sites import Sites
from roadnet.support.arrays import Flags, Floats

# From a clear view of each flow pattern down to the faintest that still counts.
_CLARITIES = (1e-3, 1e-8)


def complete(
    information: Information, start: Flags, priority: Floats, effort: Effort, *, clarity: float = 1.0
) -> Flags:
    """Add sites until every flow is observable: each time, the most new patterns seen times `priority`.

    A pattern counts in full once the site's information on it is well above `clarity`.
    """
    chosen = start.copy()
    strength, patterns = np.linalg.eigh(information.matrix(chosen))
    rows = information.rows @ patterns[:, strength < BLIND * information.width + RIDGE]
    blocks = list(information.blocks())
    grams = [rows[numbers] @ rows[numbers].mT for _, numbers in blocks]
    seen = np.empty((0, rows.shape[1]))
    while len(seen) < rows.shape[1]:
        news = np.zeros(len(chosen))
        for (sites, _), gram in zip(blocks, grams, strict=True):
            sight = gram[:, 0] if gram.shape[1] == 1 else np.linalg.eigvalsh(gram)
            news[sites] = np.where(sight > BLIND, sight / (np.abs(sight) + clarity), 0).sum(axis=1)
        if not news[~chosen].any():
            break
        site = int(np.argmax(np.where(chosen, -1, news * priority)))
        chosen[site] = True
        fresh = _new_patterns(rows[information.starts[site] : information.starts[site + 1]], seen)
        seen = np.vstack([seen, fresh])
        overlap = rows @ fresh.T
        for (_, numbers), gram in zip(blocks, grams, strict=True):
            gram -= overlap[numbers] @ overlap[numbers].mT
        effort.spend(steps=1 + len(blocks), values=rows.size / 8 + 20 * len(rows))
    return chosen


def cheap_covers(information: Information, sites: Sites, effort: Effort) -> list[Flags]:
    """Some observable choices that take few sensors or little money, whether or not they fit the budget.

    Without groups, they include one with the fewest sensors possible.
    """
    prices = [sites.size.astype(float)]
    if np.isfinite(sites.max_cost) and np.ptp(sites.cost / sites.size) > 0:
        relative = sites.cost / sites.cost.mean()
        prices += [relative + 1e-6, relative + sites.size / sites.size.mean()]
    return [
        _without_spares(
            information,
            complete(information, sites.none(), 1 / price, effort, clarity=clarity),
            price,
            effort,
        )
        for price in prices
        for clarity in _CLARITIES
    ]


def _new_patterns(block: Floats, seen: Floats) -> Floats:
    for _ in range(2):  # Once is not enough to stay orthogonal in floating point.
        block = block - (block @ seen.T) @ seen
    _, strength, patterns = np.linalg.svd(block, full_matrices=False)
    return patterns[strength**2 > BLIND].astype(float, copy=False)


def _without_spares(information: Information, chosen: Flags, price: Floats, effort: Effort) -> Flags:
    """Drop the sites that groups chosen after them made redundant, dearest first."""
    if information.heights[chosen].sum() <= information.blind_patterns(np.zeros_like(chosen)):
        return chosen
    covariance = information.covariance(chosen)
    for site in np.flatnonzero(chosen)[np.argsort(-price[chosen], kind="stable")]:
        block = information.rows[information.starts[site] : information.starts[site + 1]]
        reach = block @ covariance
        left = np.eye(len(block)) - reach @ block.T
        if np.linalg.eigvalsh(left)[0] > 1e-4:
            chosen[site] = False
            covariance += reach.T @ np.linalg.solve(left, reach)
        effort.spend(values=covariance.size)
    return chosen
