"""The best that a plan can become by moving only a few of its sites."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from flowmodel import SensorModel
from placement.gaussian.error import Model, error_model
from placement.gaussian.solving import plan_on
from placement.paper.optimal import move_for_variance
from placement.plan import Plan
from placement.search import Effort
from placement.sites import Constraints, resolve_sites
from roadnet.errors import counted
from roadnet.network import Network
from roadnet.support.progress import Progress, silent
from roadnet.support.settings import check_setting


def move_sites(
    model: Model | Network,
    sensors: Iterable[str],
    constraints: Constraints = Constraints(),
    *,
    at_most: int,
    move_existing: bool = False,
    survive_failure: bool = False,
    sensor_model: SensorModel = SensorModel(),
    progress: Progress = silent,
) -> Plan:
    """Lower the error by closing at most `at_most` sites and opening at most as many, with no more sensors.

    Parameters
    ----------
    model
        The model whose error is lowered, or a network to lower the paper's Vp.
    sensors, at_most
        The plan, and how many of its sites may move.
    constraints
        All hold. The plan's own size takes the place of the budget in sensors, and a plan that is over the
        budget in money gets no dearer.
    move_existing
        Whether existing sensors may move too. One is free where it stands, and costs as a new one elsewhere.
    survive_failure, progress
        As for `plan_sensors`. Vp takes no account of failures.
    sensor_model
        The standard sensor for Vp. A model has its own.

    Raises
    ------
    InfeasibleError
        If `sensors` breaks a constraint, or so few moves cannot make every flow observable for Vp.
    """
    check_setting("The number of sites to move", at_most, whole=True)
    if isinstance(model, Network):
        sites = resolve_sites(model, constraints.without_budgets(), sensor_model)
    else:
        unlimited = constraints.without_budgets()
        sites = resolve_sites(model.network, unlimited, model.sensor_model, survive_failure=survive_failure)
    given = sites.choice(sensors)
    sites = sites.released() if move_existing else sites
    limits, given = sites.limits, given & ~sites.limits.kept
    money = np.inf if constraints.max_cost is None else constraints.max_cost - sites.fixed_cost
    sites = sites.under(
        limits.within(limits.size @ given, np.maximum(money, limits.cost @ given)).moving(given, at_most)
    )
    if isinstance(model, Network):
        plan = move_for_variance(sites, given, progress)
    else:
        plan = plan_on(error_model(model), sites, Effort(progress=progress), start=given)
    return replace(plan, measure=f"{plan.measure}, moving at most {counted(at_most, 'site')}")
