"""Questions about a given set of sensors: what to install first, what to retire, and what a site is for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from placement.gaussian.dense import ExactCovariances
from placement.gaussian.error import Model, error_model, posterior, variance_given
from placement.gaussian.problem import GaussianSelection, Problem
from placement.gaussian.shortlist import MOST_HELD_READINGS
from placement.search import Effort
from placement.sites import Constraints, Installation, Sensors, Sites, group_labels, installations_of
from placement.sites.road_order import in_road_order
from placement.sites.sites import given_sites
from roadnet.errors import InfeasibleError
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent


@dataclass(frozen=True)
class Step:
    """One site installed or retired. The first step is the starting point, and has no `cells`.

    Attributes
    ----------
    count, cost, rmse_vph
        After the step: the sensors in place, what the new ones among them cost, and their error.
    installations
        Those of the site.
    """

    cells: tuple[str, ...]
    count: int
    cost: float
    rmse_vph: float
    installations: tuple[Installation, ...] = ()

    @property
    def error(self) -> float:
        """`rmse_vph`, by a name that suits any model's unit."""
        return self.rmse_vph


def installation_order(
    model: Model,
    sensors: Sensors,
    *,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Step, ...]:
    """Order a plan's new sites so that each lowers the error most for its cost, given those before it.

    Parameters
    ----------
    model, sensors
        As for `flow_error`.
    constraints
        Says which sensors exist already, which cells form a site, and what each type costs.
    progress
        Hears how far the work is, and may cancel it.
    """
    sites, problem = ordering_problem(model, sensors, constraints, lambda one: not one.existing, progress)
    # Free sites come first, and among themselves by their gain.
    costs = np.maximum(sites.limits.cost, 1e-9 * (sites.limits.cost.max(initial=0) or 1))
    selection = problem.select(sites.limits.kept)
    steps = [_step(sites, selection)]
    while not selection.chosen.all():
        progress(0.5 + selection.chosen.mean() / 2, "Ordering the sites")
        site = int(np.where(selection.chosen, -1, selection.gains / costs).argmax())
        selection = selection.add(site)
        steps.append(_step(sites, selection, site))
    return tuple(steps)


def retirement_order(
    model: Model,
    sensors: Sensors,
    *,
    among: Sensors | None = None,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Step, ...]:
    """Retire sites one after another, each time the one that is missed least for each of its sensors.

    Where every type has a yearly cost, it is the one that is missed least for the upkeep that it saves.

    Parameters
    ----------
    model, sensors, constraints, progress
        As for `installation_order`.
    among
        The sensors that may go, such as the existing ones; by default, all.
    """
    some = () if among is None else among
    may_go = set(installations_of(model.network, some, constraints, sensor_model=model.sensor_model))
    sites, problem = ordering_problem(
        model, sensors, constraints, lambda one: among is None or one in may_go, progress
    )
    catalogue, kept = constraints.catalogue, sites.limits.kept
    saving = np.array(
        [
            sum(one.quantity * catalogue[one.type].yearly_cost for one in site if catalogue and one.type)
            for site in sites.contents
        ]
    )
    saving = np.where(kept, 1, saving if saving[~kept].all() else [len(site) for site in sites.contents])
    selection = problem.select(np.ones(len(sites), dtype=bool))
    steps = [_step(sites, selection)]
    while (left := selection.chosen & ~kept).any():
        progress(1 - left.mean() / 2, "Ordering the sites")
        site = int(np.where(left, selection.rises / saving, np.inf).argmin())
        selection = selection.drop(site)
        steps.append(_step(sites, selection, site))
    return tuple(steps)


def site_benefit(
    model: Model, sensors: Sensors, cell: str, *, constraints: Constraints = Constraints()
) -> Floats:
    """By how many veh/h the site at `cell` lowers each cell's standard error, given the other sensors.

    Parameters
    ----------
    model, sensors, constraints
        As for `flow_error`.
    cell
        If it has no sensor, the answer is what equipping its site would bring.
    """
    model, network = error_model(model), model.network
    (position,) = network.positions([cell], source="The site")
    sites = given_sites(network, sensors, constraints, model.sensor_model)
    if (there := sites.reading(network.mask([cell]))).any():
        without, having = sites.only(~there), sites
    else:
        labels = group_labels(network, constraints)
        more = [*sites.installations(~there), *network.cells[labels == labels[position]]]
        without, having = sites, given_sites(network, more, constraints, model.sensor_model)
    return np.maximum(np.sqrt(variance_given(model, without)) - np.sqrt(variance_given(model, having)), 0)


def missed_variances(
    model: Model, sensors: Sensors, *, constraints: Constraints = Constraints()
) -> Iterator[tuple[tuple[Installation, ...], Floats]]:
    """Each site, with what losing it alone would add to every cell's error variance.

    Parameters
    ----------
    model, sensors, constraints
        As for `flow_error`.
    """
    sites = given_sites(model.network, sensors, constraints, model.sensor_model)
    given, own = posterior(error_model(model), sites)
    for site, (_, spread) in zip(sites.contents, given.contributions(own), strict=True):
        yield site, np.square(spread).sum(axis=1)


def ordering_problem(
    model: Model,
    sensors: Sensors,
    constraints: Constraints,
    to_order: Callable[[Installation], bool],
    progress: Progress,
) -> tuple[Sites, Problem]:
    """The sensors as sites, with their problem. Those that are not `to_order` are kept."""
    whole = given_sites(model.network, sensors, constraints, model.sensor_model)
    if whole.members.nnz > MOST_HELD_READINGS:
        raise InfeasibleError(
            f"{model.network.name}: ordering {whole.members.nnz:,} sensors would not fit in memory; "
            f"the limit is {MOST_HELD_READINGS:,}. Clip the network to an area."
        )
    parts = (
        tuple(one for one in site if to_order(one) == side)
        for site in whole.contents
        for side in (False, True)
    )
    contents = in_road_order(model.network, filter(None, parts))
    sites = Sites.of(
        whole.prices, contents, np.array([not to_order(part[0]) for part in contents], dtype=bool)
    )
    return sites, ExactCovariances(error_model(model)).problem(sites, Effort(progress=progress).stage(0, 0.5))


def _step(sites: Sites, selection: GaussianSelection, site: int | None = None) -> Step:
    return Step(
        cells=() if site is None else sites.sensors_of(site),
        count=int(sites.limits.size @ selection.chosen) + len(sites.held),
        cost=sites.cost(selection.chosen),
        rmse_vph=float(selection.problem.error(selection.loss)),
        installations=() if site is None else sites.contents[site],
    )
