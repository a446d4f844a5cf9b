"""How the error falls with the number of sensors, and how many a target takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from placement.gaussian.error import ErrorModel, Model, can_score, error_model, rmse_given
from placement.gaussian.problem import Problem
from placement.gaussian.shortlist import ExactCovariances, search_problem, sketched_search
from placement.gaussian.solving import needs_sketch, plan_on, value_of
from placement.plan import Plan
from placement.search import Effort, Search
from placement.sites import Constraints, Limits, Sites, resolve_sites
from roadnet.errors import InfeasibleError, counted
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent
from roadnet.support.settings import check_setting

# The plan is improved by swaps each time that it has grown by this factor.
SWAP_EVERY = 1.15
FIRST_SHORTLIST = 64


@dataclass(frozen=True)
class CurvePoint:
    """A plan on the curve. `count` includes the existing sensors, and `cost` does not."""

    sensors: tuple[str, ...]
    count: int
    cost: float
    rmse_vph: float


def error_by_count(
    model: Model, *, most: int, constraints: Constraints = Constraints(), progress: Progress = silent
) -> tuple[CurvePoint, ...]:
    """A good plan of each size, by greedy choice and swaps. `plan_sensors` may do slightly better at any one.

    Parameters
    ----------
    most
        The curve runs from no new sensor to this many.
    model, constraints, progress
        As for `plan_sensors`, but the budgets are ignored.
    """
    check_setting("The most sensors on the curve", most, whole=True)
    model, effort = error_model(model), Effort(progress=progress)
    sites = resolve_sites(model.network, constraints.without_budgets(), model.sensor_model)
    listed, problem = _shortlisted(model, sites.under(sites.limits.within(most)), effort.stage(0, 0.5))
    sites = sites.under(sites.limits.within(most)).only(listed)
    return tuple(
        CurvePoint(sensors := sites.sensors(chosen), len(sensors), sites.cost(chosen), error)
        for chosen, error in _growing_plans(problem, sites.limits, effort.stage(0.5, 1))
    )


def sensors_for_error(
    model: Model, target_vph: float, *, constraints: Constraints = Constraints(), progress: Progress = silent
) -> Plan:
    """The smallest plan found that meets a target. Its bound is on the error of any plan of its size.

    Parameters
    ----------
    target_vph
        The most error, in the model's unit.
    model, constraints, progress
        As for `plan_sensors`, but the budgets are ignored.

    Raises
    ------
    InfeasibleError
        If even a sensor on every allowed cell would miss the target.
    """
    check_setting("The target error", target_vph, positive=True)
    model, effort = error_model(model), Effort(progress=progress)
    sites = resolve_sites(model.network, constraints.without_budgets(), model.sensor_model)
    equipped = sites.equipped(np.ones(len(sites), dtype=bool))
    if can_score(model, equipped.sum()) and (least := rmse_given(model, equipped)) > target_vph:
        raise InfeasibleError(
            f"{model.network.name}: an error of {model.amount(target_vph)} is out of reach: a sensor on "
            f"every allowed cell still leaves {least:.4g}. Raise the target, allow more cells, or use more "
            "accurate sensors."
        )
    listed, problem, chosen = _first_to_reach(model, sites, target_vph, effort.stage(0, 0.3))
    start = listed.copy()
    start[listed] = _trimmed(problem, sites.limits.on(listed), chosen, target_vph, effort.quiet(0.3))
    plan = plan_on(
        model, sites.under(sites.limits.within(sites.limits.size @ start)), effort.stage(0.5, 1), start=start
    )
    new = counted(len(plan.sensors) - len(plan.existing), "new sensor")
    note = f"The smallest plan found for an error of {model.amount(target_vph)} has {new}."
    return replace(plan, notes=(note, *plan.notes))


def _shortlisted(model: ErrorModel, sites: Sites, effort: Effort) -> tuple[Flags, Problem]:
    if not needs_sketch(sites):
        return np.ones(len(sites), dtype=bool), ExactCovariances(model).problem(sites.members, effort)
    found = sketched_search(model, sites, effort, annealing=0)
    return found.sites, found.problem


def _growing_plans(problem: Problem, limits: Limits, effort: Effort) -> Iterator[tuple[Flags, float]]:
    """Ever larger plans, each with less error than the last."""
    free = ~limits.kept
    search = Search(problem.settled(limits.kept), limits.on(free))
    selection, polished_at = search.objective.select(search.limits.none()), 1.0
    while True:
        chosen = limits.none()
        chosen[free] = selection.chosen
        yield chosen, search.value(selection)
        if (site := search.best_buy(selection)) is None:
            return
        selection = selection.add(site)
        count = float(search.limits.size @ selection.chosen)
        effort.report(share := count / limits.most[0], "Adding sites")
        if count >= SWAP_EVERY * polished_at:
            as_many = replace(search, limits=search.limits.within(count))
            swapped, polished_at = as_many.polish(selection, effort.quiet(share), most_passes=2), count
            selection = swapped if search.limits.size @ swapped.chosen == count else selection


def _first_to_reach(
    model: ErrorModel, sites: Sites, target: float, effort: Effort
) -> tuple[Flags, Problem, Flags]:
    most = int(sites.limits.size.sum())
    budget = min(FIRST_SHORTLIST, most) if needs_sketch(sites) else most
    while True:
        limits = sites.limits.within(budget)
        listed, problem = _shortlisted(model, sites.under(limits), effort.quiet(0))
        for chosen, error in _growing_plans(problem, limits.on(listed), effort.quiet(0.5)):
            if error <= target:
                return listed, problem, chosen
        if budget == most:
            return listed, problem, np.ones(len(problem), dtype=bool)
        budget = min(3 * budget, most)


def _trimmed(problem: Problem, limits: Limits, chosen: Flags, target: float, effort: Effort) -> Flags:
    """Search ever smaller budgets, from the plan less its least useful site, until one misses the target."""
    while (movable := chosen & ~limits.kept).any():
        smaller, start = limits.within(limits.size @ chosen - 1), chosen.copy()
        start[np.where(movable, problem.select(chosen).rises, np.inf).argmin()] = False
        for annealing in (0.0, 1.0):
            start = search_problem(problem, smaller, effort, start=start, annealing=annealing)
            if value_of(problem, smaller, start) <= target:
                break
        else:
            break
        chosen = start
    return chosen
