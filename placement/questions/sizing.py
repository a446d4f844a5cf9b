"""How the error falls with the number of sensors or with the money, and how much a target takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from placement.gaussian.dense import ExactCovariances, search_problem, value_of
from placement.gaussian.error import ErrorModel, Model, can_score, error_model, rmse_given
from placement.gaussian.problem import Problem
from placement.gaussian.shortlist import Sketch, needs_sketch
from placement.gaussian.solving import plan_on
from placement.plan import Plan
from placement.search import Effort, Search, best_of_all
from placement.sites import Constraints, Installation, Limits, Sites
from placement.sites.limits import MONEY, SENSORS
from roadnet.errors import InfeasibleError, counted
from roadnet.support.arrays import Flags
from roadnet.support.limits import check_setting
from roadnet.support.progress import Progress, silent

# The plan is improved by swaps each time that it has grown by this factor.
SWAP_EVERY = 1.15
FIRST_SHORTLIST = 64
# A plan that meets a target is tried again with this share less money.
LEAST_SAVING = 0.01


@dataclass(frozen=True)
class CurvePoint:
    """A plan on the curve. `count` includes the existing sensors, and `cost` does not."""

    sensors: tuple[str, ...]
    count: int
    cost: float
    rmse_vph: float
    installations: tuple[Installation, ...] = ()

    @property
    def error(self) -> float:
        """`rmse_vph`, by a name that suits any model's unit."""
        return self.rmse_vph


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
    return _curve(error_model(model), constraints, SENSORS, most, Effort(progress=progress))


def error_by_cost(
    model: Model, *, most: float, constraints: Constraints = Constraints(), progress: Progress = silent
) -> tuple[CurvePoint, ...]:
    """What each further sum buys: ever dearer and better plans, made as for `error_by_count`.

    Parameters
    ----------
    most
        The curve runs from no new sensor to this cost.
    model, constraints, progress
        As for `plan_sensors`, but the budgets are ignored.
    """
    check_setting("The most money on the curve", most)
    return _curve(error_model(model), constraints, MONEY, most, Effort(progress=progress))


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
    return _least_for_error(error_model(model), constraints, SENSORS, target_vph, Effort(progress=progress))


def cost_for_error(
    model: Model, target: float, *, constraints: Constraints = Constraints(), progress: Progress = silent
) -> Plan:
    """The cheapest plan found that meets a target. Its bound is on the error of any plan of its cost.

    Parameters
    ----------
    target
        The most error, in the model's unit.
    model, constraints, progress
        As for `plan_sensors`, but the budgets are ignored.

    Raises
    ------
    InfeasibleError
        If even a sensor on every allowed cell would miss the target.
    """
    return _least_for_error(error_model(model), constraints, MONEY, target, Effort(progress=progress))


def _curve(
    model: ErrorModel, constraints: Constraints, resource: int, most: float, effort: Effort
) -> tuple[CurvePoint, ...]:
    sites = model.sites(constraints.without_budgets())
    left = max(most - sites.fixed_cost, 0) if resource == MONEY else most
    sites = sites.under(_within(sites.limits, resource, left))
    listed, problem = _shortlisted(Sketch(model, effort.quiet(0)), sites, effort.stage(0, 0.5))
    sites, points = sites.only(listed), []
    for chosen, error in _growing_plans(problem, sites.limits, resource, effort.stage(0.5, 1)):
        installations = sites.installations(chosen)
        points.append(
            CurvePoint(sites.sensors(chosen), len(installations), sites.cost(chosen), error, installations)
        )
    return tuple(points)


def _least_for_error(
    model: ErrorModel, constraints: Constraints, resource: int, target: float, effort: Effort
) -> Plan:
    check_setting("The target error", target, positive=True)
    sites = model.sites(constraints.without_budgets())
    if can_score(model, sites) and (least := rmse_given(model, sites)) > target:
        raise _out_of_reach(model, target, least)
    listed, problem, chosen = _first_to_reach(model, sites, resource, target, effort.stage(0, 0.3))
    start = listed.copy()
    start[listed] = _trimmed(problem, sites.limits.on(listed), chosen, resource, target, effort.quiet(0.3))
    sites = sites.under(_within(sites.limits, resource, float(sites.limits.usage[resource] @ start)))
    plan = plan_on(model, sites, effort.stage(0.5, 1), start=start)
    new = counted(sum(not one.existing for one in plan.installations), "new sensor")
    error = model.amount(target)
    note = (
        f"The smallest plan found for an error of {error} has {new}."
        if resource == SENSORS
        else f"The cheapest plan found for an error of {error} has {new}, for {constraints.money(plan.cost)}."
    )
    return replace(plan, notes=(note, *plan.notes))


def _out_of_reach(model: ErrorModel, target: float, least: float) -> InfeasibleError:
    return InfeasibleError(
        f"{model.network.name}: an error of {model.amount(target)} is out of reach: a sensor on every "
        f"allowed cell still leaves {least:.4g}. Raise the target, allow more cells, or use more "
        "accurate sensors."
    )


def _within(limits: Limits, resource: int, most: float) -> Limits:
    return limits.within(sensors=most) if resource == SENSORS else limits.within(money=most)


def _shortlisted(sketch: Sketch, sites: Sites, effort: Effort) -> tuple[Flags, Problem]:
    if not needs_sketch(sites):
        return np.ones(len(sites), dtype=bool), ExactCovariances(sketch.model).problem(sites, effort)
    found = sketch.search(sites, effort, annealing=0)
    return found.sites, found.problem


def _growing_plans(
    problem: Problem, limits: Limits, resource: int, effort: Effort
) -> Iterator[tuple[Flags, float]]:
    """Ever larger plans, each with less error than the last."""
    free = ~limits.kept
    search = Search(problem.settled(limits.kept), limits.on(free))
    selection = search.objective.select(search.limits.none())
    usage, polished_at = search.limits.usage[resource], 1.0
    while True:
        chosen = limits.none()
        chosen[free] = selection.chosen
        yield chosen, search.value(selection)
        if (site := search.best_buy(selection)) is None:
            return
        before, selection = float(usage @ selection.chosen), selection.add(site)
        used = float(usage @ selection.chosen)
        effort.report(share := min(used / (limits.most[resource] or 1), 1), "Adding sites")
        if used >= SWAP_EVERY * polished_at or (resource == MONEY and not before):
            as_much = replace(search, limits=_within(search.limits, resource, used))
            swapped, polished_at = as_much.polish(selection, effort.quiet(share), most_passes=2), used
            if usage @ swapped.chosen > (used - 1 if resource == SENSORS else before):
                selection = swapped


def _first_to_reach(
    model: ErrorModel, sites: Sites, resource: int, target: float, effort: Effort
) -> tuple[Flags, Problem, Flags]:
    """The sites that were looked at, their problem, and the first growing plan that meets the target."""
    usage, sketch = sites.limits.usage[resource], Sketch(model, effort.quiet(0))
    budget = most = float(usage.sum())
    if needs_sketch(sites) and most:
        budget = min(FIRST_SHORTLIST * float(usage[usage > 0].min()), most)
    while True:
        limits = _within(sites.limits, resource, budget)
        listed, problem = _shortlisted(sketch, sites.under(limits), effort.quiet(0))
        limits = limits.on(listed)
        for chosen, error in _growing_plans(problem, limits, resource, effort.quiet(0.5)):
            if error <= target:
                return listed, problem, chosen
        if budget == most:
            break
        budget = min(3 * budget, most)
    if limits.rivals is None:
        return listed, problem, np.ones(len(problem), dtype=bool)
    # Cheap sensors have taken the places of better ones.
    chosen = search_problem(problem, limits.within(), effort.quiet(1), start=chosen)
    if (least := value_of(problem, limits.within(), chosen)) > target:
        raise _out_of_reach(model, target, least)
    return listed, problem, chosen


def _trimmed(
    problem: Problem, limits: Limits, chosen: Flags, resource: int, target: float, effort: Effort
) -> Flags:
    """Search ever smaller budgets, from the plan less its least useful site, until one misses the target."""
    while used := float(limits.usage[resource] @ chosen):
        smaller = _within(limits, resource, used - 1 if resource == SENSORS else used * (1 - LEAST_SAVING))
        start = Search(problem, smaller).shed(problem.select(chosen), spare=limits.kept).chosen
        for annealing in (0.0, 1.0):
            best = best_of_all(problem, smaller, effort) if annealing else None
            if best is None:
                best = search_problem(problem, smaller, effort, start=start, annealing=annealing)
            start = best
            if value_of(problem, smaller, start) <= target:
                break
        else:
            break
        chosen = start
    return chosen
