"""Questions about a given set of sensors: what to install first, what to retire, and what a site is for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from placement.gaussian.error import Model, error_model, variance_given
from placement.gaussian.problem import GaussianSelection, Problem
from placement.gaussian.shortlist import MOST_HELD_READINGS, ExactCovariances
from placement.search import Effort
from placement.sites import Constraints, cell_costs, existing_cells, group_labels, membership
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
    model: Model,
    sensors: Iterable[str],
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
        Says which sensors exist already, and which cells form a site.
    progress
        Hears how far the work is, and may cancel it.
    """
    equipped = model.network.mask(sensors, source="The sensors")
    sites = _GivenSites.of(
        model, constraints, equipped, ~existing_cells(model.network, constraints), progress
    )
    # Free sites come first, and among themselves by their gain.
    costs = np.maximum(sites.costs, 1e-9 * (sites.costs.max(initial=0) or 1))
    selection = sites.problem.select(sites.kept)
    steps = [sites.step(selection)]
    while not selection.chosen.all():
        progress(0.5 + selection.chosen.mean() / 2, "Ordering the sites")
        site = int(np.where(selection.chosen, -1, selection.gains / costs).argmax())
        selection = selection.add(site)
        steps.append(sites.step(selection, site))
    return tuple(steps)


def retirement_order(
    model: Model,
    sensors: Iterable[str],
    *,
    among: Iterable[str] | None = None,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Step, ...]:
    """Retire sites one after another, each time the one that is missed least for each of its sensors.

    Parameters
    ----------
    model, sensors, constraints, progress
        As for `installation_order`.
    among
        The sensors that may go, such as the existing ones; by default, all.
    """
    equipped = model.network.mask(sensors, source="The sensors")
    may_go = equipped if among is None else model.network.mask(among, source="The sensors to retire")
    sites = _GivenSites.of(model, constraints, equipped, may_go, progress)
    problem = sites.problem
    selection = problem.select(np.ones(len(problem), dtype=bool))
    steps = [sites.step(selection)]
    while (left := selection.chosen & ~sites.kept).any():
        progress(1 - left.mean() / 2, "Ordering the sites")
        site = int(np.where(left, selection.rises / problem.widths, np.inf).argmin())
        selection = selection.drop(site)
        steps.append(sites.step(selection, site))
    return tuple(steps)


def site_benefit(
    model: Model, sensors: Iterable[str], cell: str, *, constraints: Constraints = Constraints()
) -> Floats:
    """By how many veh/h the site at `cell` lowers each cell's standard error, given the other sensors.

    Parameters
    ----------
    model, sensors, constraints
        As for `flow_error`.
    cell
        If it has no sensor, the answer is what equipping its site would bring.
    """
    model = error_model(model)
    equipped = model.network.mask(sensors, source="The sensors")
    labels = group_labels(model.network, constraints)
    (position,) = model.network.positions([cell], source="The site")
    site = labels == labels[position]
    without, having = (equipped & ~site, equipped) if equipped[position] else (equipped, equipped | site)
    return np.maximum(np.sqrt(variance_given(model, without)) - np.sqrt(variance_given(model, having)), 0)


@dataclass(frozen=True, eq=False)
class _GivenSites:
    model: Model
    members: csr_array
    costs: Floats
    kept: Flags
    problem: Problem

    @classmethod
    def of(
        cls, model: Model, constraints: Constraints, equipped: Flags, in_play: Flags, progress: Progress
    ) -> "_GivenSites":
        """The equipped cells as sites. Those that are not `in_play` are kept."""
        if equipped.sum() > MOST_HELD_READINGS:
            raise InfeasibleError(
                f"{model.network.name}: ordering {equipped.sum():,} sensors would not fit in memory; "
                f"the limit is {MOST_HELD_READINGS:,}. Clip the network to an area."
            )
        labels: Ints = 2 * group_labels(model.network, constraints) + in_play
        members = membership(labels, equipped)
        costs = members @ (
            cell_costs(model.network, model.sensor_model) * ~existing_cells(model.network, constraints)
        )
        problem = ExactCovariances(error_model(model)).problem(
            members, Effort(progress=progress).stage(0, 0.5)
        )
        return cls(model, members, costs, members @ in_play == 0, problem)

    def step(self, selection: GaussianSelection, site: int | None = None) -> Step:
        cells = () if site is None else tuple(self.model.network.cells[self.members[[site]].indices])
        cost = float(self.costs @ selection.chosen)
        return Step(cells, len(selection.read), cost, float(np.sqrt(max(selection.loss, 0))))
