"""The robust method: the sensors that leave the least expected flow error."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from flowmodel.variation.model import FlowModel, flow_model
from placement.plan import Plan
from placement.request import Constraints, SensorModel, Uncertainty, check_setting
from placement.robust.bounds import sparse_floor
from placement.robust.choices import Choices
from placement.robust.clock import DEFAULT_TIME_LIMIT_S, Clock
from placement.robust.error import can_score, failure_rises, posterior, rmse_given
from placement.robust.pool import Pool
from placement.robust.sketch import sketched_search
from placement.robust.solver import Solution, solve
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent, stage

MEASURE = "expected flow error in veh/h"
MOST_EXACT_CELLS = 1500
# With near-perfect sensors, round-off can pass this share of the loss; nothing is then proved from it.
TRUSTED_SHARE = 1e-4


def place_robust(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    uncertainty: Uncertainty = Uncertainty(),
    history: Readings | None = None,
    importance: Mapping[str, float] | None = None,
    survive_failure: bool = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
) -> Plan:
    """Build the `flow_model` and call `plan_sensors` on it."""
    progress(0, "Modelling the flows")
    model = flow_model(
        network,
        uncertainty,
        history=history,
        importance=importance,
        sensor_model=sensor_model,
        progress=stage(progress, 0, 0.05),
    )
    return plan_sensors(
        model,
        constraints,
        survive_failure=survive_failure,
        time_limit_s=time_limit_s,
        progress=stage(progress, 0.05, 1),
    )


def plan_sensors(
    model: FlowModel,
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
    survive_failure
        Minimise the error after the worst loss of one site, be it new or existing.
    sketch
        Whether random probes shortlist the sites; by default, only if there are too many to hold.
        The plan's value and its bound are exact either way.
    time_limit_s
        Once it has passed, the first complete plan is returned with a note.

    Raises
    ------
    InfeasibleError
        If the constraints cannot be met, or the plan would not fit in memory.
    """
    if time_limit_s is not None:
        check_setting("The time limit", time_limit_s, positive=True)
    clock = Clock.start(progress, time_limit_s)
    choices = Choices.of(model.network, constraints, model.sensor_model, survive_failure=survive_failure)
    solution = solve_flows(model, choices, clock, sketch=sketch)
    return choices.plan(solution, clock, measure=MEASURE, notes=model.notes)


def solve_flows(
    model: FlowModel,
    choices: Choices,
    clock: Clock,
    *,
    start: Flags | None = None,
    sketch: bool | None = None,
) -> Solution:
    """The best plan found for the choices, starting from `start` if given."""
    if needs_sketch(choices) if sketch is None else sketch:
        chosen = sketched_search(model, choices, clock.stage(0, 0.75), start=start).chosen
        value = _exact_value(model, choices, chosen)
        solution = Solution(chosen, value, _sparse_bound(model, choices, chosen, value, clock.stage(0.75, 1)))
    else:
        problem = Pool(model).problem(choices.members, choices.kept, clock.stage(0, 0.1))
        solution = solve(problem, choices.rules, clock.stage(0.1, 1), start=start)
        error = solution.value - choices.rules.price @ solution.chosen
        if problem.round_off > TRUSTED_SHARE * error**2:
            solution = Solution(solution.chosen, _exact_value(model, choices, solution.chosen), 0.0)
    if solution.lower_bound >= solution.value / 2 or not can_score(model, choices.members.nnz):
        return solution
    # No plan does better than a sensor everywhere, which is all that is left to say of a very large one.
    floor = rmse_given(model, choices.equipped(np.ones(len(choices), dtype=bool)))
    return replace(solution, lower_bound=min(max(solution.lower_bound, floor), solution.value))


def _exact_value(model: FlowModel, choices: Choices, chosen: Flags) -> float:
    squared = rmse_given(model, choices.equipped(chosen)) ** 2
    if choices.rules.survive_failure:
        squared += failure_rises(model, choices.members[chosen]).max(initial=0)
    return float(np.sqrt(squared) + choices.rules.price @ chosen)


def _sparse_bound(model: FlowModel, choices: Choices, plan: Flags, value: float, clock: Clock) -> float:
    kept, rules = choices.rules.relaxed(choices.kept)
    given, widths = posterior(model, choices.equipped(kept)), choices.widths[~kept]
    count = int(widths @ plan[~kept]) * (2 if rules.priced else 1) + 1
    floor = sparse_floor(given, model.weights, widths, count, clock)
    return min(floor.least_value(rules.on(~kept), value), value)


def needs_sketch(choices: Choices) -> bool:
    return choices.members.nnz > MOST_EXACT_CELLS
