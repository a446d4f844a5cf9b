"""The best that a plan can become, for flow error, by moving only a few of its sites."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from flowmodel.variation.model import FlowModel
from placement.plan import Plan
from placement.request import Constraints, check_setting
from placement.robust.choices import Choices
from placement.robust.clock import Clock
from placement.robust.place import MEASURE, solve_flows
from roadnet.errors import InfeasibleError, counted, name_some
from roadnet.support.progress import Progress, silent


def move_sites(
    model: FlowModel,
    sensors: Iterable[str],
    *,
    at_most: int,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> Plan:
    """Lower the error by closing at most `at_most` sites and opening at most as many, with no more sensors.

    Existing sensors stay: to move some, list them in `sensors` only. The plan's own size takes the place
    of the budget in sensors. A budget in money holds, unless the plan is over it already.

    Raises
    ------
    InfeasibleError
        If `sensors` breaks a constraint.
    """
    check_setting("The number of sites to move", at_most, whole=True)
    network, clock = model.network, Clock(progress)
    choices = Choices.of(
        network, replace(constraints, budget=len(network), max_cost=None), model.sensor_model
    )
    equipped = network.mask(sensors, source="The sensors")
    given = (choices.members @ equipped == choices.widths) & ~choices.kept
    if (stray := equipped & ~choices.equipped(given | choices.kept)).any():
        raise InfeasibleError(
            f"{network.name}: {name_some(network.cells[stray])} cannot stay or move, being excluded or only "
            "part of an all-or-none group. Allow the cell, complete the group, or break up the groups "
            "(--no-pairing, for lanes)."
        )
    rules = choices.rules
    money = np.inf if constraints.max_cost is None else constraints.max_cost - choices.sites.fixed_cost
    limits = np.array([rules.size @ given, max(money, rules.cost @ given) * (1 + 1e-9)])
    moving = replace(rules, limits=limits).moving(given, ~given & ~choices.kept, at_most)
    choices = replace(choices, rules=moving)
    solution = solve_flows(model, choices, clock, start=given)
    measure = f"{MEASURE}, moving at most {counted(at_most, 'site')}"
    return choices.plan(solution, clock, measure=measure, notes=model.notes)
