"""Branch and bound: the paper's exhaustive search, skipping every set of plans that a bound rules out.

Vp is convex in the sites' shares, so this proves plans among far more sets than could be listed.
It is faster than cutting planes in SciPy's `milp` (`benchmarks.placement_solvers`).
"""

from dataclasses import dataclass, replace

import numpy as np

from placement.paper.information import Information
from placement.paper.relaxation import Relaxed, relax
from placement.paper.subproblems import Spending, Subproblems, dominance, narrowed
from placement.search import Effort
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats, Ints

# Values this close, relatively, are taken as equal.
PROOF_TOLERANCE = 1e-9
_ROUNDS = 8
_VALUES_AT_ONCE = 400_000
_MOST_BRANCHES_AT_ONCE = 512
_MOST_STORED_SHARES = 10_000_000


@dataclass(frozen=True, eq=False)
class Explored:
    """For each goal, the best choice found, its value (infinite if none), and a bound on any other's."""

    choices: Flags
    values: Floats
    bounds: Floats

    @property
    def proved(self) -> Flags:
        return self.bounds >= self.values * (1 - 2 * PROOF_TOLERANCE)


class BranchAndBound:
    """The search of some branches, one a goal, for the least `Vp + price · spending` within the budgets."""

    def __init__(
        self,
        information: Information,
        limits: Limits,
        spending: Spending,
        roots: Subproblems,
        effort: Effort,
        *,
        tolerance: float = PROOF_TOLERANCE,
    ) -> None:
        self._information, self._limits, self._spending, self._effort = information, limits, spending, effort
        self._roots = self._open = roots
        self._choices = np.zeros_like(roots.taken)
        self._values = np.full(len(roots), np.inf)
        self._tolerance = tolerance
        self._beats = dominance(information, limits, spending.weight, effort)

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
        """Split the branches with the weakest bounds, until all are closed or that much effort is used."""
        at_once = int(np.clip(_VALUES_AT_ONCE // self._information.rows.size, 2, _MOST_BRANCHES_AT_ONCE))
        while True:
            branches = self._open = self._open[self._open.bound < self._cutoff(self._open.goal)]
            if not len(branches) or self._effort.used_up(until) or branches.shares.size > _MOST_STORED_SHARES:
                break
            order = np.argsort(branches.bound / np.minimum(self._values[branches.goal], 1e300), kind="stable")
            self._open = branches[order[at_once:]] + self._branch(branches[order[:at_once]])
            self._effort.spend(steps=10, values=2 * branches.shares.size)
        bounds = self._cutoff(self._roots.goal)
        np.minimum.at(bounds, branches.goal, branches.bound)
        return Explored(self._choices.copy(), self._values.copy(), bounds)

    def _cutoff(self, goals: Ints) -> Floats:
        return self._values[goals] * (1 - self._tolerance)

    def _branch(self, branches: Subproblems) -> Subproblems:
        """Narrow, bound, round for a better plan, and split."""
        information, spending = self._information, self._spending
        information.charge(self._effort, len(branches))
        if not len(branches := narrowed(branches, information, self._limits, spending, self._beats)):
            return branches
        cutoff = self._cutoff(branches.goal)
        relaxed = relax(information, spending, branches, self._effort, cutoff=cutoff, rounds=_ROUNDS)
        promising = relaxed.branches[relaxed.branches.bound < cutoff]
        self.offer(promising.rounded(spending), promising.goal)
        return self._split(relaxed)

    def _split(self, relaxed: Relaxed) -> Subproblems:
        """Fix the sites whose other value is ruled out, then halve each branch that is still alive."""
        branches, cutoff = relaxed.branches, self._cutoff(relaxed.branches.goal)
        settled = branches.undecided & (relaxed.flipped_bound >= cutoff[:, None])
        alive = (branches.bound < cutoff) & branches.undecided.any(axis=1)
        branches = replace(
            branches,
            taken=branches.taken | settled & relaxed.favoured,
            possible=branches.possible & ~(settled & ~relaxed.favoured),
        )
        spent = branches.shares @ self._spending.weight
        # Among many near-equal sites, deciding how many to buy says more than deciding on any one.
        fractional = np.abs(spent - np.round(spent)) > 0.02
        by_total = fractional & (branches.least < spent) & (spent < branches.most)
        by_total &= self._spending.whole and self._beats is not None and self._spending.weight.min() <= 3
        by_site = alive & ~by_total & branches.undecided.any(axis=1)
        stakes = (branches.shares * (1 - branches.shares) + 1e-6) * relaxed.slopes
        return (
            branches[alive & by_total].split_by_spending(spent[alive & by_total])
            + branches[by_site].split_by_site(stakes[by_site])
            + branches[alive & ~by_total & ~by_site]
        )
