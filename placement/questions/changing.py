"""The best that a plan can become by a small change: more sites, a few moved, or one turned down."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from flowmodel import SensorModel
from placement.gaussian.error import Model, error_model
from placement.gaussian.solving import plan_on, within_reach
from placement.paper.information import paper_sites
from placement.paper.rearranging import move_for_variance
from placement.plan import Plan
from placement.search import Effort
from placement.sites import Constraints, Installation, Sensors, cells_of, cost_of, installations_of
from placement.sites.sites import given_sites
from roadnet.errors import Advice, InputError, counted
from roadnet.network import Network
from roadnet.support.limits import check_setting
from roadnet.support.progress import Progress, silent


def move_sites(
    model: Model | Network,
    sensors: Sensors,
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
        The plan, and how many of its sites may move. With a catalogue they keep their types.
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
    unlimited = constraints.without_budgets()
    if isinstance(model, Network):
        listed = installations_of(model, sensors, constraints, sensor_model=sensor_model)
        sites = paper_sites(model, unlimited, sensor_model, standing=listed)
        listed = sites.prices.identify(cell for one in listed if one.days is None for cell in one.cells)
    else:
        listed = installations_of(model.network, sensors, constraints, sensor_model=model.sensor_model)
        sites = error_model(model).sites(unlimited, survive_failure=survive_failure, standing=listed)
    given = sites.choice(listed)
    sites = sites.released() if move_existing else sites
    given, types = given & ~sites.limits.kept, sites.types
    if catalogue := sites.constraints.catalogue:
        # An existing sensor of no stated type is replaced by the standard one.
        types = np.where(types == "", catalogue.standard.type, types)
    limits = sites.limits_around(given, 0, constraints.max_cost).moving(given, at_most, types)
    present = np.isin(types, types[given]) | limits.kept | ~given.any()
    sites, given = sites.under(limits).only(present), given[present]
    if isinstance(model, Network):
        plan = move_for_variance(sites, given, progress)
    else:
        plan = plan_on(error_model(model), sites, Effort(progress=progress), start=given)
    return replace(plan, measure=f"{plan.measure}, moving at most {counted(at_most, 'site')}")


def add_sites(
    model: Model,
    sensors: Sensors,
    *,
    more: int | None = None,
    more_cost: float | None = None,
    constraints: Constraints = Constraints(),
    survive_failure: bool = False,
    progress: Progress = silent,
) -> Plan:
    """Keep a plan's sensors, and add those that lower the error most.

    Parameters
    ----------
    model, sensors
        As for `flow_error`, but existing sensors are added.
    more, more_cost
        The most sensors to add, in place of the budget in sensors; and the most money for them.
    constraints, survive_failure, progress
        As for `plan_sensors`. The budget in money holds for the whole plan.

    Raises
    ------
    InfeasibleError
        If the plan is over the budget already.
    """
    check_setting("The number of sensors to add", more, whole=True)
    check_setting("The money to add", more_cost)
    held = installations_of(model.network, sensors, constraints, sensor_model=model.sensor_model)
    if more is not None:
        constraints = replace(constraints, budget=sum(not one.existing for one in held) + more)
    if more_cost is not None:
        most = np.inf if constraints.max_cost is None else constraints.max_cost
        constraints = replace(constraints, max_cost=min(most, cost_of(held, constraints.years) + more_cost))
    model = error_model(model)
    sites = within_reach(model.sites(constraints, survive_failure=survive_failure, held=held))
    plan = plan_on(model, sites, Effort(progress=progress))
    return replace(plan, measure=f"{plan.measure}, with the other sites held")


def place_of(
    network: Network, site: Collection[Installation], plan: Iterable[Installation]
) -> frozenset[str]:
    """A site's cells, with all the lanes of their blocks in both directions.

    Parameters
    ----------
    network, site, plan
        The roads, the site's sensors, and all those of its plan. The other sites' cells are left to them.
    """
    ends = [frozenset(pair) for pair in zip(network.from_nodes, network.to_nodes, strict=True)]
    blocks = {ends[at] for at in network.positions(cells_of(site))}
    place = frozenset(cell for cell, block in zip(network.cells, ends, strict=True) if block in blocks)
    return place.difference(cells_of(plan)).union(cells_of(site))


def reject_site(
    model: Model,
    sensors: Sensors,
    site: str | Installation,
    *,
    whole_place: bool = True,
    constraints: Constraints = Constraints(),
    survive_failure: bool = False,
    progress: Progress = silent,
) -> Plan:
    """Give up one new site, hold the others, and spend what that frees elsewhere.

    Parameters
    ----------
    model, sensors, constraints, survive_failure, progress
        As for `add_sites`.
    site
        One of its installations, or a cell that it reads. Its cells get no new sensor in the answer; exclude
        them to keep it out of later plans too.
    whole_place
        Whether the other lanes and the other direction of its block get none either.

    Raises
    ------
    InputError
        If the plan has no new sensor there.
    """
    given = given_sites(model.network, sensors, constraints, model.sensor_model)

    def is_meant(one: Installation) -> bool:
        return site in one.cells if isinstance(site, str) else one.key == site.key

    meant = [
        each for each in given.contents if any(map(is_meant, each)) and not all(one.existing for one in each)
    ]
    if not meant:
        where = site if isinstance(site, str) else site.where
        raise InputError(f"The plan has no new sensor at '{where}'. Pick one of its new sites.")
    # A cell stands for its own sensor rather than for a camera that also sees it.
    rejected = min(meant, key=lambda each: not each[0].roadside)
    if any(one.existing for one in rejected):
        message = (
            f"The sensor at '{rejected[0].where}' is in an all-or-none group with an existing one, so it "
            "is in every plan. Break up the groups to do without it."
        )
        raise InputError(Advice(message, "no_pairing"))
    plan = given.installations(np.ones(len(given), dtype=bool))
    place = place_of(model.network, rejected, plan) if whole_place else frozenset(cells_of(rejected))
    barred = constraints.excluded | place.difference(cells_of(given.prices.existing))
    constraints = replace(constraints, excluded=barred)
    if constraints.catalogue is None or constraints.budget is not None:
        constraints = replace(constraints, budget=sum(not one.existing for one in plan))
    if constraints.max_cost is not None or constraints.budget is None:
        money = max(constraints.max_cost or 0, cost_of(plan, constraints.years))
        constraints = replace(constraints, max_cost=money)
    others = [one for one in plan if one not in rejected]
    return add_sites(
        model, others, constraints=constraints, survive_failure=survive_failure, progress=progress
    )
