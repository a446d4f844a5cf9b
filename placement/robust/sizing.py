"""How the error falls with the number of sensors, and how many a target takes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from flowmodel.variation.model import FlowModel
from placement.plan import Plan
from placement.request import Constraints, check_setting
from placement.robust.choices import Choices
from placement.robust.clock import Clock
from placement.robust.error import can_score, rmse_given
from placement.robust.place import MEASURE, needs_sketch, solve_flows
from placement.robust.pool import Pool
from placement.robust.problem import Problem
from placement.robust.search import Search
from placement.robust.selection import Selection
from placement.robust.sketch import sketched_search
from placement.robust.solver import search, value_of
from roadnet.errors import InfeasibleError, counted
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent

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
    model: FlowModel, *, most: int, constraints: Constraints = Constraints(), progress: Progress = silent
) -> tuple[CurvePoint, ...]:
    """A good plan of each size, from no new sensor up to `most`. The budgets in `constraints` are ignored.

    The plans come from greedy choice and swaps, so `plan_sensors` may do slightly better at any one size.
    """
    check_setting("The most sensors on the curve", most, whole=True)
    clock = Clock(progress)
    choices, problem = _shortlisted(
        model, _unlimited(model, constraints).with_budget(most), clock.stage(0, 0.5)
    )
    points = []
    for chosen, error in _growing_plans(problem, choices, clock.stage(0.5, 1)):
        sensors = tuple(model.network.cells[choices.equipped(chosen)])
        cost = float(choices.rules.cost @ chosen) + choices.sites.fixed_cost
        points.append(CurvePoint(sensors, len(sensors), cost, error))
    return tuple(points)


def sensors_for_error(
    model: FlowModel,
    target_vph: float,
    *,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> Plan:
    """The smallest plan found whose error is at most the target. The budgets in `constraints` are ignored.

    The plan's bound is on the error of any plan of its size.

    Raises
    ------
    InfeasibleError
        If even a sensor on every allowed cell would miss the target.
    """
    check_setting("The target error", target_vph, positive=True)
    clock, everything = Clock(progress), _unlimited(model, constraints)
    equipped = everything.equipped(np.ones(len(everything), dtype=bool))
    if can_score(model, equipped.sum()) and (least := rmse_given(model, equipped)) > target_vph:
        raise InfeasibleError(
            f"{model.network.name}: an error of {target_vph:g} veh/h is out of reach: a sensor on every "
            f"allowed cell still leaves {least:.4g}. Raise the target, allow more cells, or use more "
            "accurate sensors."
        )
    choices, problem, chosen = _first_to_reach(model, everything, target_vph, clock.stage(0, 0.3))
    chosen = _trimmed(problem, choices, chosen, target_vph, clock.quiet(0.3))
    sized = everything.with_budget(int(choices.rules.size @ chosen))
    start = sized.touching(choices.equipped(chosen))
    solution = solve_flows(model, sized, clock.stage(0.5, 1), start=start)
    new = counted(int(sized.rules.size @ solution.chosen) + sized.sites.fixed_count, "new sensor")
    note = f"The smallest plan found for an error of {target_vph:g} veh/h has {new}."
    return sized.plan(solution, clock, measure=MEASURE, notes=(note, *model.notes))


def _unlimited(model: FlowModel, constraints: Constraints) -> Choices:
    unlimited = replace(constraints, budget=len(model.network), max_cost=None)
    return Choices.of(model.network, unlimited, model.sensor_model)


def _shortlisted(model: FlowModel, choices: Choices, clock: Clock) -> tuple[Choices, Problem]:
    if not needs_sketch(choices):
        return choices, Pool(model).problem(choices.members, choices.kept, clock)
    found = sketched_search(model, choices, clock, effort=0)
    return choices.only(found.sites), found.problem


def _growing_plans(problem: Problem, choices: Choices, clock: Clock) -> Iterator[tuple[Flags, float]]:
    """Ever larger plans, each with less error than the last."""
    free = ~problem.kept
    settled, rules = problem.settled(), choices.rules.on(free)
    selection, polished_at = Selection.of(settled, np.zeros(len(settled), dtype=bool)), 1.0
    while True:
        chosen = problem.kept.copy()
        chosen[free] = selection.chosen
        yield chosen, float(np.sqrt(max(selection.loss, 0)))
        if (site := Search(settled, rules).best_buy(selection)) is None:
            return
        selection = selection.add(site)
        count = float(rules.size @ selection.chosen)
        clock.progress(share := count / rules.limits[0], "Adding sites")
        if count >= SWAP_EVERY * polished_at:
            as_many = Search(settled, replace(rules, limits=np.array([count, np.inf])))
            swapped, polished_at = as_many.polish(selection, clock.quiet(share), most_passes=2), count
            selection = swapped if len(swapped.read) == count else selection


def _first_to_reach(
    model: FlowModel, everything: Choices, target_vph: float, clock: Clock
) -> tuple[Choices, Problem, Flags]:
    most = int(everything.rules.size.sum())
    budget = min(FIRST_SHORTLIST, most) if needs_sketch(everything) else most
    while True:
        choices, problem = _shortlisted(model, everything.with_budget(budget), clock.quiet(0))
        for chosen, error in _growing_plans(problem, choices, clock.quiet(0.5)):
            if error <= target_vph:
                return choices, problem, chosen
        if budget == most:
            return choices, problem, np.ones(len(choices), dtype=bool)
        budget = min(3 * budget, most)


def _trimmed(problem: Problem, choices: Choices, chosen: Flags, target_vph: float, clock: Clock) -> Flags:
    """Search ever smaller budgets, from the plan less its least useful site, until one misses the target."""
    while (movable := chosen & ~problem.kept).any():
        rules = replace(choices.rules, limits=np.array([choices.rules.size @ chosen - 1, np.inf]))
        start = chosen.copy()
        start[np.where(movable, Selection.of(problem, chosen).rises, np.inf).argmin()] = False
        for effort in (0.0, 1.0):
            start = search(problem, rules, clock, start=start, effort=effort)
            if value_of(problem, rules, start) <= target_vph:
                break
        else:
            break
        chosen = start
    return chosen
