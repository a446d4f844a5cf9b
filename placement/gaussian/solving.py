"""From a Gaussian model and sites to the best plan found, and what is proved about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from placement.gaussian.bounds import with_bound
from placement.gaussian.dense import ExactCovariances, by_listing, by_searching, search_problem, value_of
from placement.gaussian.error import ErrorModel, Model, error_model, scored
from placement.gaussian.problem import Problem
from placement.gaussian.shortlist import ANNEALING, MOST_EXACT_CELLS, ROUNDS, Sketch, Tell, needs_sketch
from placement.plan import Method, Plan, Solution, finished, plan_of
from placement.search import Effort, Search
from placement.search.enumeration import TIE
from placement.search.local import first_best
from placement.sites import Constraints, Limits, Sites
from roadnet.errors import Advice
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent

DEFAULT_TIME_LIMIT_S = 300.0
_EARLY = "This is a first plan. The search goes on, and the bound comes last."


def plan_sensors(
    model: Model,
    constraints: Constraints = Constraints(),
    *,
    survive_failure: bool = False,
    sketch: bool | None = None,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """Find the least error within the budget or, with no budget, the least error plus cost.

    With a catalogue, each site's type is chosen with it.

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
    on_plan
        Is handed usable plans while the search goes on, each better than the last. They have no bound yet.

    Raises
    ------
    InfeasibleError
        If the constraints cannot be met, or the plan would not fit in memory.
    """
    model, effort = error_model(model), Effort.start(progress, time_limit_s)
    sites = within_reach(model.sites(constraints, survive_failure=survive_failure))
    if sites.exhaustive:
        return plan_on(model, sites, effort, sketch=sketch, on_plan=on_plan)
    # Groups could be equipped in more ways than were searched. No plan beats the best one without groups.
    plan = plan_on(model, sites, effort.stage(0, 0.5), sketch=sketch, on_plan=on_plan)
    ungrouped = replace(constraints, groups=(), pair_lanes=False)
    sites = within_reach(model.sites(ungrouped, survive_failure=survive_failure))
    bound = plan_on(model, sites, effort.stage(0.5, 1), sketch=sketch).lower_bound
    return replace(plan, lower_bound=min(bound, plan.value), proved_optimal=plan.value <= bound * TIE)


def plan_on(
    model: ErrorModel,
    sites: Sites,
    effort: Effort,
    *,
    start: Flags | None = None,
    sketch: bool | None = None,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """The best plan found on these sites, starting from `start` if given."""
    least_told = np.inf

    def tell(early: Solution) -> None:
        nonlocal least_told
        if on_plan and early.value < least_told:
            least_told, measure = early.value, _measure(model.measure, sites.limits)
            plan = plan_of(sites, early, method=model.method, measure=measure)
            on_plan(replace(plan, lower_bound=0.0, notes=(*plan.notes, *model.notes, _EARLY)))

    finder = _Finder(model, Sketch(model, effort.quiet(0)), sketch)
    solution, problem = finder.find(sites, effort.stage(0, 0.7), start=start, tell=tell if on_plan else None)
    if problem is None:
        # A shortlist is searched in single precision.
        solution = scored(model, sites, solution.chosen)
        tell(solution)
    dense = len(np.unique(sites.members.indices)) <= MOST_EXACT_CELLS and not sketch
    solution = with_bound(model, sites, solution, problem, effort.stage(0.7, 1), dense=dense)
    return plan_with_notes(
        sites, solution, effort, method=model.method, measure=model.measure, notes=model.notes
    )


@dataclass(frozen=True, eq=False)
class _Finder:
    """The search for a plan, on all the sites at once or on shortlists of them, as `sketched` forces."""

    model: ErrorModel
    sketch: Sketch
    sketched: bool | None

    def find(
        self, sites: Sites, effort: Effort, *, start: Flags | None = None, tell: Tell | None = None
    ) -> tuple[Solution, Problem | None]:
        """Also gives the problem over all the sites, if it was formed."""
        limits, problem = sites.limits, None
        if not (needs_sketch(sites) if self.sketched is None else self.sketched):
            problem = ExactCovariances(self.model).problem(sites, effort.stage(0, 0.1))
            if listed := by_listing(problem, limits, effort.stage(0.1, 0.2), start=start):
                return listed, problem
            if tell and start is None:
                search = Search(problem, limits)
                greedy = search.fill(problem.select(limits.none()))
                tell(Solution(greedy.chosen, search.value(greedy)))
            effort = effort.stage(0.2, 1)
        if mixed := limits.rivals is not None and not limits.counts_moves:
            start = self._mixed_start(sites, problem, start, effort.stage(0, 0.6), tell)
            effort = effort.stage(0.6, 1)
        if problem is not None:
            return by_searching(problem, limits, effort, start=start), problem
        rounds, annealing = ((2, 6), 0.4) if mixed else (ROUNDS, ANNEALING)
        found = self.sketch.search(sites, effort, start=start, rounds=rounds, annealing=annealing, tell=tell)
        return found.best, None

    def _mixed_start(
        self, sites: Sites, problem: Problem | None, start: Flags | None, effort: Effort, tell: Tell | None
    ) -> Flags:
        """The best of a quick mixed plan and the plans of one type, so that mixing can only gain.

        Each type gets just the search that it would get if it were the only one in the catalogue.
        """
        limits, there = sites.limits, sites.limits.kept | sites.limits.may_retire
        names = sorted({one.type for site in compress(sites.contents, ~there) for one in site})
        step = 1 / (len(names) + 1)
        plans = [self._quick(sites, problem, effort.stage(0, step))]
        if tell:
            tell(plans[0])
        for done, name in enumerate(names, start=1):
            if effort.allows(done * step, "Trying one type alone"):
                chosen = there | (sites.types == name)
                of_one_type = sites.under(replace(limits, rivals=None)).only(chosen)
                alone = self.find(of_one_type, effort.quiet(done * step))[0]
                chosen[np.flatnonzero(chosen)] = alone.chosen
                plans.append(Solution(chosen, alone.value))
        if start is not None:
            plans.append(scored(self.model, sites, start | limits.kept))
        return plans[first_best(-np.array([plan.value for plan in plans]))].chosen

    def _quick(self, sites: Sites, problem: Problem | None, effort: Effort) -> Solution:
        if problem is None:
            rounds = 1 + (sites.limits.survive_failure or sites.limits.priced)
            return self.sketch.search(sites, effort, rounds=(rounds, rounds), annealing=0).best
        chosen = search_problem(problem, sites.limits, effort, annealing=0)
        return Solution(chosen, value_of(problem, sites.limits, chosen))


def plan_with_notes(
    sites: Sites,
    solution: Solution,
    effort: Effort,
    *,
    method: Method,
    measure: str,
    notes: tuple[str, ...] = (),
) -> Plan:
    """The plan, with a measure and notes that say what was minimised, and why money was left."""
    limits = sites.limits
    solution = replace(solution, chosen=limits.keeping_all_that_fit(solution.chosen))
    plan = plan_of(sites, solution, method=method, measure=_measure(measure, limits), notes=notes)
    if limits.counts_moves or effort.cut_short or not limits.affordable(solution.chosen).any():
        return finished(plan, effort)
    if not limits.priced:
        note = "Some of the budget is left, since no further sensor would lower the error."
        plan = replace(plan, notes=(*plan.notes, note))
    elif not (solution.chosen & ~limits.kept).any() and (cheapest := limits.cost[~limits.kept].min()) > 0:
        note = (
            "No new sensor was chosen. With no budget, a sensor is bought only if it takes more than its "
            f"cost off the {measure}. The cheapest site costs {sites.constraints.money(cheapest)}, and the "
            f"whole error is {solution.value:,.4g}. Give a budget in money or "
            "in sensors, or a target error."
        )
        notes = (Advice(note, "max_cost", "budget"), *plan.notes)
        plan = replace(plan, notes=notes, buys_nothing=True, lower_bound=0.0, proved_optimal=False)
    return finished(plan, effort)


def within_reach(sites: Sites) -> Sites:
    """Without the sites that are over the budget on their own."""
    return sites.only(sites.limits.kept | sites.limits.affordable(sites.limits.none()))


def _measure(error: str, limits: Limits) -> str:
    failure = ", after the worst failure of one site" if limits.survive_failure else ""
    return f"{error}{failure}{', plus cost' if limits.priced else ''}"
