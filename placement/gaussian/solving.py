"""From a Gaussian model and sites to the best plan found, and what is proved about it."""

from dataclasses import replace

import numpy as np

from placement.gaussian.bounds import dense_floor, sparse_floor
from placement.gaussian.branching import close_gap
from placement.gaussian.error import (
    ErrorModel,
    Model,
    can_score,
    error_model,
    failure_rises,
    posterior,
    rmse_given,
)
from placement.gaussian.problem import Problem
from placement.gaussian.shortlist import ExactCovariances, search_problem, sketched_search
from placement.plan import Method, Plan, Solution, finish_plan
from placement.search import Effort, Search, best_of_all
from placement.search.enumeration import TIE
from placement.sites import Constraints, Limits, Sites, resolve_sites
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent

DEFAULT_TIME_LIMIT_S = 300.0
MOST_EXACT_CELLS = 1500
# With near-perfect sensors, round-off can pass this share of the loss; nothing is then proved from it.
TRUSTED_SHARE = 1e-4


def plan_sensors(
    model: Model,
    constraints: Constraints = Constraints(),
    *,
    survive_failure: bool = False,
    sketch: bool | None = None,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
) -> Plan:
    """Find the least error within the budget or, with no budget, the least error plus cost.

    Parameters
    ----------
    model, constraints
        From `flow_model`, or any `ErrorModel`; and the limits on the plan.
    survive_failure
        Minimise the error after the worst loss of one site, be it new or existing.
    sketch
        Whether random probes shortlist the sites; by default, only if there are too many to hold.
        The plan's value and its bound are exact either way.
    time_limit_s
        Once it has passed, the first complete plan is returned with a note.
    progress
        Hears how far the work is, and may cancel it.

    Raises
    ------
    InfeasibleError
        If the constraints cannot be met, or the plan would not fit in memory.
    """
    model, effort = error_model(model), Effort.start(progress, time_limit_s)
    sites = resolve_sites(model.network, constraints, model.sensor_model, survive_failure=survive_failure)
    return plan_on(model, within_reach(sites), effort, sketch=sketch)


def plan_on(
    model: ErrorModel, sites: Sites, effort: Effort, *, start: Flags | None = None, sketch: bool | None = None
) -> Plan:
    """The best plan found on these sites, starting from `start` if given."""
    if needs_sketch(sites) if sketch is None else sketch:
        chosen = sketched_search(model, sites, effort.stage(0, 0.75), start=start).chosen
        value = _exact_value(model, sites, chosen)
        solution = Solution(chosen, value, _sparse_bound(model, sites, chosen, value, effort.stage(0.75, 1)))
    else:
        problem = ExactCovariances(model).problem(sites.members, effort.stage(0, 0.1))
        solution = solve(problem, sites.limits, effort.stage(0.1, 1), start=start)
        error = solution.value - sites.limits.price @ solution.chosen
        if problem.round_off > TRUSTED_SHARE * error**2:
            solution = Solution(solution.chosen, _exact_value(model, sites, solution.chosen), 0.0)
    if solution.lower_bound < solution.value / 2 and can_score(model, sites.members.nnz):
        # No plan does better than a sensor everywhere, which is all that is left to say of a very large one.
        floor = rmse_given(model, sites.equipped(np.ones(len(sites), dtype=bool)))
        solution = replace(solution, lower_bound=min(max(solution.lower_bound, floor), solution.value))
    return described(sites, solution, effort, method=model.method, measure=model.measure, notes=model.notes)


def solve(problem: Problem, limits: Limits, effort: Effort, *, start: Flags | None = None) -> Solution:
    """Check every plan if that is quick; else search, from `start` if given, and bound."""
    if (best := best_of_all(problem, limits, effort.stage(0, 0.1))) is not None:
        value = value_of(problem, limits, best)
        if start is not None and (before := value_of(problem, limits, start | limits.kept)) <= value * TIE:
            best, value = start | limits.kept, before
        return Solution(best, value, value, proved=True)
    chosen = search_problem(problem, limits, effort.stage(0.1, 0.6), start=start)
    chosen, bound = close_gap(problem, limits, chosen, effort.stage(0.6, 0.7))
    value = value_of(problem, limits, chosen)
    if value <= bound * TIE:
        return Solution(chosen, value, value, proved=True)
    kept = limits.relaxed().kept
    relaxed = limits.relaxed().on(~kept)
    floor = dense_floor(problem.settled(kept), relaxed, chosen[~kept], effort.stage(0.7, 1))
    return Solution(chosen, value, min(max(floor.least_value(relaxed, value), bound), value))


def described(
    sites: Sites,
    solution: Solution,
    effort: Effort,
    *,
    method: Method,
    measure: str,
    notes: tuple[str, ...] = (),
) -> Plan:
    """The plan, with a measure and notes that say what was minimised."""
    limits = sites.limits
    if limits.survive_failure:
        measure += ", after the worst failure of one site"
    if limits.priced:
        measure += ", plus cost"
    if (
        not (limits.priced or limits.counts_moves or effort.cut_short)
        and limits.affordable(solution.chosen).any()
    ):
        notes += ("Some of the budget is left, since no further sensor would lower the error.",)
    return finish_plan(sites, solution, effort, method=method, measure=measure, notes=notes)


def within_reach(sites: Sites) -> Sites:
    """Without the sites that are over the budget on their own."""
    return sites.only(sites.limits.kept | sites.limits.affordable(sites.limits.none()))


def needs_sketch(sites: Sites) -> bool:
    return sites.members.nnz > MOST_EXACT_CELLS


def value_of(problem: Problem, limits: Limits, chosen: Flags) -> float:
    return Search(problem, limits).value(problem.select(chosen))


def _exact_value(model: ErrorModel, sites: Sites, chosen: Flags) -> float:
    squared = rmse_given(model, sites.equipped(chosen)) ** 2
    if sites.limits.survive_failure:
        squared += failure_rises(model, sites.members[chosen]).max(initial=0)
    return float(np.sqrt(squared) + sites.limits.price @ chosen)


def _sparse_bound(model: ErrorModel, sites: Sites, plan: Flags, value: float, effort: Effort) -> float:
    limits = sites.limits.relaxed()
    given, free = posterior(model, sites.equipped(limits.kept)), ~limits.kept
    count = int(sites.widths[free] @ plan[free]) * (2 if limits.priced else 1) + 1
    floor = sparse_floor(given, model.weights, sites.widths[free], count, effort)
    return min(floor.least_value(limits.on(free), value), value)
