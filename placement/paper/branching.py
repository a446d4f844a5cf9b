"""Branch and bound: the paper's exhaustive search, skipping every set of plans that a bound rules out.

Vp is convex in the sites' shares, so this proves plans among far more sets than could be listed.
"""

from dataclasses import dataclass, replace

import numpy as np

from placement.paper.information import Information
from placement.paper.relaxation import Regions, Relaxed, Spending, relax
from placement.search import Effort
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats, Ints

# Values this close, relatively, are taken as equal.
PROOF_TOLERANCE = 1e-9
_ROUNDS = 8
_VALUES_AT_ONCE = 400_000
_MOST_REGIONS_AT_ONCE = 512
_MOST_STORED_SHARES = 10_000_000
_MOST_VALUES_TO_RANK = 2_000_000


@dataclass(frozen=True, eq=False)
class Explored:
    """For each goal, the best choice found, its value (infinite if none), and a bound on any other's."""

    choices: Flags
    values: Floats
    bounds: Floats

    @property
    def proved(self) -> Flags:
        return self.bounds >= self.values * (1 - 2 * PROOF_TOLERANCE)


class Tree:
    """The search of some regions, one a goal, for the least `Vp + price · spending` within the budgets."""

    def __init__(
        self,
        information: Information,
        limits: Limits,
        spending: Spending,
        roots: Regions,
        effort: Effort,
        *,
        tolerance: float = PROOF_TOLERANCE,
    ) -> None:
        self._information, self._limits, self._spending, self._effort = information, limits, spending, effort
        self._roots = self._open = roots
        self._choices = np.zeros_like(roots.taken)
        self._values = np.full(len(roots), np.inf)
        self._tolerance = tolerance
        self._beats = _dominance(information, limits, spending.weight, effort)

    def offer(self, choices: Flags, goals: Ints) -> None:
        """Keep any of these choices that is feasible for its goal and the best so far."""
        spent = choices @ self._spending.weight
        feasible = (spent >= self._roots.least[goals]) & (spent <= self._roots.most[goals])
        feasible &= self._limits.room(choices).min(axis=1) >= 0
        choices, goals = choices[feasible], goals[feasible]
        values = self._information.variance(choices) + self._spending.price * spent[feasible]
        self._information.charge(self._effort, len(choices) / 2)
        for line in np.flatnonzero(values < self._cutoff(goals)):
            if values[line] < self._cutoff(goals[line]):
                self._values[goals[line]], self._choices[goals[line]] = values[line], choices[line]

    def explore(self, until: float = 1.0) -> Explored:
        """Split the regions with the weakest bounds, until all are closed or that share of effort is used."""
        at_once = int(np.clip(_VALUES_AT_ONCE // self._information.rows.size, 2, _MOST_REGIONS_AT_ONCE))
        while True:
            regions = self._open = self._open[self._open.bound < self._cutoff(self._open.goal)]
            if not len(regions) or self._effort.used_up(until) or regions.shares.size > _MOST_STORED_SHARES:
                break
            order = np.argsort(regions.bound / np.minimum(self._values[regions.goal], 1e300), kind="stable")
            self._open = regions[order[at_once:]] + self._branch(regions[order[:at_once]])
            self._effort.spend(steps=10, values=2 * regions.shares.size)
        bounds = self._cutoff(self._roots.goal)
        np.minimum.at(bounds, regions.goal, regions.bound)
        return Explored(self._choices.copy(), self._values.copy(), bounds)

    def _cutoff(self, goals: Ints) -> Floats:
        return self._values[goals] * (1 - self._tolerance)

    def _branch(self, regions: Regions) -> Regions:
        regions = self._narrow(regions)
        if not len(regions):
            return regions
        relaxed = relax(
            self._information,
            self._spending,
            regions,
            self._effort,
            cutoff=self._cutoff(regions.goal),
            rounds=_ROUNDS,
        )
        hopeful = relaxed.regions[relaxed.regions.bound < self._cutoff(regions.goal)]
        self.offer(round_shares(hopeful, self._spending), hopeful.goal)
        return self._split(relaxed)

    def _narrow(self, regions: Regions) -> Regions:
        """Draw the consequences of what is decided, and drop the regions that hold no feasible plan."""
        information, limits, weight = self._information, self._limits, self._spending.weight
        sensors, money = limits.room(regions.taken).T
        possible = regions.possible & (
            regions.taken
            | (limits.size <= sensors[:, None])
            & (limits.cost <= money[:, None])
            & (weight <= (regions.most - regions.taken @ weight)[:, None])
        )
        taken = regions.taken
        if self._beats is not None:
            taken, possible = taken | (taken @ self._beats.T > 0), possible & ~(~possible @ self._beats > 0)
        least = np.maximum(regions.least, least_spending(information, limits, self._spending, taken))
        information.charge(self._effort, len(regions))
        return replace(regions, taken=taken, possible=possible, least=least)[
            (possible >= taken).all(axis=1)
            & (limits.room(taken).min(axis=1) >= 0)
            & (least <= np.minimum(regions.most, possible @ weight))
            & np.isfinite(information.variance(possible))
        ]

    def _split(self, relaxed: Relaxed) -> Regions:
        regions, cutoff = relaxed.regions, self._cutoff(relaxed.regions.goal)
        settled = regions.undecided & (relaxed.flipped_bound >= cutoff[:, None])
        alive = (regions.bound < cutoff) & regions.undecided.any(axis=1)
        regions = replace(
            regions,
            taken=regions.taken | settled & relaxed.favoured,
            possible=regions.possible & ~(settled & ~relaxed.favoured),
        )
        spent = regions.shares @ self._spending.weight
        # Among many near-equal sites, deciding how many to buy says more than deciding on any one.
        by_total = (np.abs(spent - np.round(spent)) > 0.02) & (regions.least < spent) & (spent < regions.most)
        by_total &= self._spending.whole and self._beats is not None and self._spending.weight.min() <= 3
        by_site = alive & ~by_total & regions.undecided.any(axis=1)
        stakes = (regions.shares * (1 - regions.shares) + 1e-6) * relaxed.slopes
        return (
            _split_total(regions[alive & by_total], spent[alive & by_total])
            + _split_site(regions[by_site], stakes[by_site])
            + regions[alive & ~by_total & ~by_site]
        )


def least_spending(information: Information, limits: Limits, spending: Spending, taken: Flags) -> Floats:
    """What an observable plan with these sites must spend: at least a sensor for each unseen pattern."""
    needed = (
        taken @ spending.weight + information.blind_patterns(taken) * (spending.weight / limits.size).min()
    )
    needed *= 1 - 1e-12
    return np.ceil(needed) if spending.whole else needed


def round_shares(regions: Regions, spending: Spending) -> Flags:
    """The sites with the largest shares, up to about the same spending."""
    order = np.argsort(-(regions.shares + regions.taken), axis=1, kind="stable")
    weight = spending.weight[order]
    filled = np.cumsum(weight, axis=1)
    kept = (filled - weight / 2 <= (regions.shares @ spending.weight)[:, None]) & (
        filled <= regions.most[:, None]
    )
    choices = np.zeros_like(regions.taken)
    np.put_along_axis(choices, order, kept, axis=1)
    return choices & regions.possible | regions.taken


def _split_total(regions: Regions, spent: Floats) -> Regions:
    return replace(regions, most=np.floor(spent)) + replace(regions, least=np.ceil(spent))


def _split_site(regions: Regions, stakes: Floats) -> Regions:
    site = np.argmax(np.where(regions.undecided, stakes, -1), axis=1)
    flag = np.arange(stakes.shape[1]) == site[:, None]
    return replace(regions, taken=regions.taken | flag) + replace(regions, possible=regions.possible & ~flag)


def _dominance(information: Information, limits: Limits, weight: Floats, effort: Effort) -> Floats | None:
    """1 where a site tells all that another does, for as many sensors and no more money; None if too large.

    Some best plan never has the second without the first. This is what tames a row of identical sections.
    """
    if (len(limits) * information.width) ** 2 > _MOST_VALUES_TO_RANK:
        return None
    own = np.add.reduceat(information.rows[:, :, None] * information.rows[:, None], information.starts[:-1])
    diagonal = np.diagonal(own, axis1=1, axis2=2)
    # One order for all pairs, so that ties cannot form a cycle.
    rank = np.argsort(np.lexsort((limits.cost, -diagonal.sum(axis=1).round(12))))
    first, second = np.nonzero(
        (rank[:, None] < rank)
        & (limits.size[:, None] == limits.size)
        & (limits.cost[:, None] <= limits.cost)
        & (weight[:, None] <= weight)
        & (diagonal[:, None] >= diagonal * (1 - 1e-12)).all(axis=2)
    )
    beats = np.zeros((len(limits), len(limits)))
    lead = np.linalg.eigvalsh(own[first] - own[second])[:, 0]
    beats[first, second] = lead >= -1e-13 * diagonal[second].sum(axis=1)
    effort.spend(values=10 * len(first) * information.width**2)
    return beats
