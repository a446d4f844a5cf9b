"""Questions about a given set of sensors: what to install first, what to retire, and what a site is for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from flowmodel.variation.model import FlowModel
from placement.request import Constraints
from placement.robust.clock import Clock
from placement.robust.error import variance_given
from placement.robust.pool import MOST_POOL_CELLS, Pool
from placement.robust.problem import Problem
from placement.robust.selection import Selection
from placement.sites import cell_costs, group_labels, membership
from roadnet.errors import InfeasibleError
from roadnet.support.arrays import Flags, Floats, Ints
from roadnet.support.progress import Progress, silent


@dataclass(frozen=True)
class Step:
    """One site installed or retired. The first step is the starting point, and has no `cells`.

    Attributes
    ----------
    count, cost, rmse_vph
        After the step: the sensors in place, what the new ones among them cost, and their error.
    """

    cells: tuple[str, ...]
    count: int
    cost: float
    rmse_vph: float


def installation_order(
    model: FlowModel,
    sensors: Iterable[str],
    *,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Step, ...]:
    """Order a plan's new sites so that each lowers the error most for its cost, given those before it.

    `constraints` says which sensors exist already, and which cells form a site.
    """
    equipped = model.network.mask(sensors, source="The sensors")
    sites = _GivenSites.of(model, constraints, equipped, ~_existing(model, constraints), progress)
    # Free sites come first, and among themselves by their gain.
    costs = np.maximum(sites.costs, 1e-9 * (sites.costs.max(initial=0) or 1))
    selection = Selection.of(sites.problem, sites.problem.kept)
    steps = [sites.step(selection)]
    while not selection.chosen.all():
        progress(0.5 + selection.chosen.mean() / 2, "Ordering the sites")
        site = int(np.where(selection.chosen, -1, selection.gains / costs).argmax())
        selection = selection.add(site)
        steps.append(sites.step(selection, site))
    return tuple(steps)


def retirement_order(
    model: FlowModel,
    sensors: Iterable[str],
    *,
    among: Iterable[str] | None = None,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Step, ...]:
    """Retire sites one after another, each time the one that is missed least for each of its sensors.

    Parameters
    ----------
    among
        The sensors that may go, such as the existing ones; by default, all.
    """
    equipped = model.network.mask(sensors, source="The sensors")
    may_go = equipped if among is None else model.network.mask(among, source="The sensors to retire")
    sites = _GivenSites.of(model, constraints, equipped, may_go, progress)
    problem = sites.problem
    selection = Selection.of(problem, np.ones(len(problem), dtype=bool))
    steps = [sites.step(selection)]
    while (left := selection.chosen & ~problem.kept).any():
        progress(1 - left.mean() / 2, "Ordering the sites")
        site = int(np.where(left, selection.rises / problem.widths, np.inf).argmin())
        selection = selection.drop(site)
        steps.append(sites.step(selection, site))
    return tuple(steps)


def site_benefit(
    model: FlowModel, sensors: Iterable[str], cell: str, *, constraints: Constraints = Constraints()
) -> Floats:
    """By how many veh/h the site at `cell` lowers each cell's standard error, given the other sensors.

    If `cell` has no sensor, this is what equipping its site would bring.
    """
    equipped = model.network.mask(sensors, source="The sensors")
    labels = group_labels(model.network, constraints)
    (position,) = model.network.positions([cell], source="The site")
    site = labels == labels[position]
    without, having = (equipped & ~site, equipped) if equipped[position] else (equipped, equipped | site)
    return np.maximum(np.sqrt(variance_given(model, without)) - np.sqrt(variance_given(model, having)), 0)


def _existing(model: FlowModel, constraints: Constraints) -> Flags:
    network = model.network
    return network.existing | network.mask(sorted(constraints.existing), source="The existing sensors")


@dataclass(frozen=True, eq=False)
class _GivenSites:
    model: FlowModel
    members: csr_array
    costs: Floats
    problem: Problem

    @classmethod
    def of(
        cls, model: FlowModel, constraints: Constraints, equipped: Flags, in_play: Flags, progress: Progress
    ) -> "_GivenSites":
        """The equipped cells as sites. Those that are not `in_play` are kept."""
        if equipped.sum() > MOST_POOL_CELLS:
            raise InfeasibleError(
                f"{model.network.name}: ordering {equipped.sum():,} sensors would not fit in memory; "
                f"the limit is {MOST_POOL_CELLS:,}. Clip the network to an area."
            )
        labels: Ints = 2 * group_labels(model.network, constraints) + in_play
        members = membership(labels, equipped)
        costs = members @ (cell_costs(model.network, model.sensor_model) * ~_existing(model, constraints))
        problem = Pool(model).problem(members, members @ in_play == 0, Clock(progress).stage(0, 0.5))
        return cls(model, members, costs, problem)

    def step(self, selection: Selection, site: int | None = None) -> Step:
        cells = () if site is None else tuple(self.model.network.cells[self.members[[site]].indices])
        cost = float(self.costs @ selection.chosen)
        return Step(cells, len(selection.read), cost, float(np.sqrt(max(selection.loss, 0))))
