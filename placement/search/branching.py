"""Branch and bound: the paper's exhaustive search, skipping every set of plans that a bound rules out."""

from dataclasses import dataclass, replace

import numpy as np

from placement.search.dominance import dominance
from placement.search.effort import Effort
from placement.search.information import Information
from placement.search.relaxation import Regions, Relaxed, Spending, relax
from placement.sites import Sites
from roadnet.support.arrays import Flags, Floats, Ints

# Values this close, relatively, are taken as equal.
PROOF_TOLERANCE = 1e-9
_ROUNDS = 8
_VALUES_AT_ONCE = 400_000
_MOST_REGIONS_AT_ONCE = 512
_MOST_STORED_SHARES = 10_000_000


@dataclass(frozen=True, eq=False)
class Outcome:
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
        sites: Sites,
        spending: Spending,
        roots: Regions,
        effort: Effort,
        *,
        tolerance: float = PROOF_TOLERANCE,
    ) -> None:
        self._information, self._sites, self._spending, self._effort = information, sites, spending, effort
        self._roots = self._open = roots
        self._choices = np.zeros_like(roots.taken)
        self._values = np.full(len(roots), np.inf)
        self._tolerance = tolerance
        self._beats = dominance(information, sites, spending.weight, effort)

    def offer(self, choices: Flags, goals: Ints) -> None:
        """Keep any of these choices that is feasible for its goal and the best so far."""
        spent = choices @ self._spending.weight
        feasible = (spent >= self._roots.least[goals]) & (spent <= self._roots.most[goals])
        feasible &= np.minimum(*self._room(choices)) >= 0
        choices, goals = choices[feasible], goals[feasible]
        values = self._information.variance(choices) + self._spending.price * spent[feasible]
        self._information.charge(self._effort, len(choices) / 2)
        for line in np.flatnonzero(values < self._cutoff(goals)):
            if values[line] < self._cutoff(goals[line]):
                self._values[goals[line]], self._choices[goals[line]] = values[line], choices[line]

    def explore(self, until: float = 1.0) -> Outcome:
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
        return Outcome(self._choices.copy(), self._values.copy(), bounds)

    def _cutoff(self, goals: Ints) -> Floats:
        return self._values[goals] * (1 - self._tolerance)

    def _room(self, choices: Flags) -> tuple[Floats, Floats]:
        sensors, money = self._sites.room(self._sites.none())
        return sensors - choices @ self._sites.size.astype(float), money - choices @ self._sites.cost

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
        information, sites, weight = self._information, self._sites, self._spending.weight
        sensors, money = self._room(regions.taken)
        possible = regions.possible & (
            regions.taken
            | (sites.size <= sensors[:, None])
            & (sites.cost <= money[:, None])
            & (weight <= (regions.most - regions.taken @ weight)[:, None])
        )
        taken = regions.taken
        if self._beats is not None:
            taken, possible = taken | (taken @ self._beats.T > 0), possible & ~(~possible @ self._beats > 0)
        least = np.maximum(regions.least, least_spending(information, sites, self._spending, taken))
        information.charge(self._effort, len(regions))
        return replace(regions, taken=taken, possible=possible, least=least)[
            (possible >= taken).all(axis=1)
            & (np.minimum(*self._room(taken)) >= 0)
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


def least_spending(information: Information, sites: Sites, spending: Spending, taken: Flags) -> Floats:
    """What an observable plan with these sites must spend: at least a sensor for each unseen pattern."""
    needed = (
        taken @ spending.weight + information.blind_patterns(taken) * (spending.weight / sites.size).min()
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
