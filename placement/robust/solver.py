"""From a problem held in memory to the best plan found, and what is proved about it."""

from dataclasses import dataclass, replace

import numpy as np

from placement.robust.bounds import dense_floor
from placement.robust.branching import close_gap
from placement.robust.clock import Clock
from placement.robust.enumeration import best_of_all
from placement.robust.problem import Problem, Rules
from placement.robust.search import Search
from placement.robust.selection import Selection
from roadnet.support.arrays import Flags

# No site is moved for a gain that is only round-off.
TIE = 1 + 1e-10


@dataclass(frozen=True, eq=False)
class Solution:
    """One flag a site, kept ones included; the plan's value; and a value that no plan beats."""

    chosen: Flags
    value: float
    lower_bound: float
    proved: bool = False


def solve(problem: Problem, rules: Rules, clock: Clock, *, start: Flags | None = None) -> Solution:
    """Check every plan if that is quick; else search, from `start` if given, and bound."""
    if (best := best_of_all(problem, rules, clock.stage(0, 0.1))) is not None:
        value = value_of(problem, rules, best)
        if start is not None and (before := value_of(problem, rules, start | problem.kept)) <= value * TIE:
            best, value = start | problem.kept, before
        return Solution(best, value, value, proved=True)
    chosen = search(problem, rules, clock.stage(0.1, 0.6), start=start)
    chosen, bound = close_gap(problem, rules, chosen, clock.stage(0.6, 0.7))
    value = value_of(problem, rules, chosen)
    if value <= bound * TIE:
        return Solution(chosen, value, value, proved=True)
    kept, relaxed = rules.relaxed(problem.kept)
    relaxed = relaxed.on(~kept)
    floor = dense_floor(replace(problem, kept=kept).settled(), relaxed, chosen[~kept], clock.stage(0.7, 1))
    return Solution(chosen, value, min(max(floor.least_value(relaxed, value), bound), value))


def search(
    problem: Problem, rules: Rules, clock: Clock, *, start: Flags | None = None, effort: float = 1.0
) -> Flags:
    """The best set of sites that local search finds."""
    free = ~problem.kept
    chosen = problem.kept.copy() if start is None else start | problem.kept
    plain = Search(problem.settled(), replace(rules.on(free), survive_failure=False))
    if not rules.survive_failure:
        chosen[free] = plain.run(chosen[free], clock, effort=effort).chosen
        return chosen
    # The worst case gives greedy choice little to go on, so it starts from the plan that ignores failures.
    if start is None:
        chosen[free] = plain.run(chosen[free], clock.stage(0, 0.2), effort=0).chosen
    return Search(problem, rules).run(chosen, clock.stage(0.2, 1), effort=effort).chosen


def value_of(problem: Problem, rules: Rules, chosen: Flags) -> float:
    return Search(problem, rules).value(Selection.of(problem, np.array(chosen)))
