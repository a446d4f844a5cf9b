"""Variations on a plan, and the baselines to hold it against. Each returns the sensors of a new plan."""

from collections.abc import Callable, Collection
from dataclasses import replace

from placement.baselines import busiest_roads, even_spacing
from placement.robust import move_sites, plan_sensors
from placement.sites import group_labels
from planner.studies.history import History
from planner.studies.project import Project
from planner.tasks.place import model_of
from roadnet import InfeasibleError
from roadnet.support.progress import Progress, silent

BASELINES: dict[str, Callable[..., tuple[str, ...]]] = {
    "Even spacing": even_spacing,
    "Busiest roads": busiest_roads,
}


def baseline(project: Project, name: str, budget: int) -> tuple[str, ...]:
    constraints = replace(project.effective_constraints, budget=budget, max_cost=None)
    return BASELINES[name](project.network, constraints, sensor_model=project.settings.sensor_model)


def site_of(project: Project, cell: str) -> frozenset[str]:
    """The cells that get sensors together with this one, itself included."""
    network = project.network
    labels = group_labels(network, project.effective_constraints)
    return frozenset(network.cells[labels == labels[network.positions([cell])[0]]])


def toggled(project: Project, sensors: Collection[str], cell: str) -> tuple[str, ...]:
    """Take the sensors off a cell's site if the cell has one, else equip the site."""
    network, site = project.network, site_of(project, cell)
    if cell in sensors:
        return tuple(other for other in sensors if other not in site)
    barred = project.effective_constraints.excluded.union(network.cells[~network.allowed])
    if ruled_out := sorted(site & barred):
        raise InfeasibleError(
            f"No sensor may go on '{ruled_out[0]}'. Lift its exclusion on the Place or Network page first."
        )
    return tuple(network.cells[network.mask(site.union(sensors))])


def extended(
    project: Project,
    sensors: Collection[str],
    more: int,
    *,
    history: History | None = None,
    progress: Progress = silent,
) -> tuple[str, ...]:
    """Keep these sensors, and add those that lower the expected error most."""
    given = project.effective_constraints
    kept = given.existing.union(sensors)
    constraints = replace(given, existing=kept, excluded=given.excluded - kept, budget=more, max_cost=None)
    return plan_sensors(model_of(project, history), constraints, progress=progress).sensors


def moved(
    project: Project,
    sensors: Collection[str],
    most: int,
    *,
    history: History | None = None,
    progress: Progress = silent,
) -> tuple[str, ...]:
    """Move at most this many sites, existing ones too, to where they lower the expected error most."""
    given = project.effective_constraints
    movable = replace(project, network=replace(project.network, existing=project.network.existing & False))
    constraints = replace(
        given, existing=frozenset(), excluded=given.excluded.difference(sensors), max_cost=None
    )
    model = model_of(movable if project.network.existing.any() else project, history)
    return move_sites(model, sensors, at_most=most, constraints=constraints, progress=progress).sensors
