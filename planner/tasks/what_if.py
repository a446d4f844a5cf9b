"""Variations on a plan, and the baselines to hold it against. Each returns the sensors of a new plan.

All keep the request's exclusions, groups and money. The size asked for replaces its budget in sensors.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

from placement.baselines import busiest_roads, even_spacing
from placement.robust import move_sites, plan_sensors
from placement.sites import MONEY_TOLERANCE, group_labels
from planner.tasks.place import cost_of
from planner.tasks.request import PlaceRequest
from roadnet import InfeasibleError
from roadnet.errors import Advice
from roadnet.support.progress import Progress, silent

BASELINES: dict[str, Callable[..., tuple[str, ...]]] = {
    "Even spacing": even_spacing,
    "Busiest roads": busiest_roads,
}


def baseline(request: PlaceRequest, name: str, budget: int) -> tuple[str, ...]:
    constraints = replace(request.constraints, budget=budget)
    return BASELINES[name](request.network, constraints, sensor_model=request.settings.sensor_model)


def site_of(request: PlaceRequest, cell: str) -> frozenset[str]:
    """The cells that get sensors together with this one, itself included."""
    network = request.network
    labels = group_labels(network, request.constraints)
    return frozenset(network.cells[labels == labels[network.positions([cell])[0]]])


def toggled(request: PlaceRequest, sensors: Collection[str], cell: str) -> tuple[str, ...]:
    """Take the sensors off a cell's site if the cell has one, else equip the site."""
    network, site = request.network, site_of(request, cell)
    if cell in sensors:
        return tuple(other for other in sensors if other not in site)
    barred = request.constraints.excluded.union(network.cells[~network.allowed])
    if ruled_out := sorted(site & barred):
        raise InfeasibleError(
            f"No sensor may go on '{ruled_out[0]}'. Lift its exclusion on the Place or Network page first."
        )
    _money_left(request, site.union(sensors), "With that site the plan would cost")
    return tuple(network.cells[network.mask(site.union(sensors))])


def extended(
    request: PlaceRequest, sensors: Collection[str], more: int, *, progress: Progress = silent
) -> tuple[str, ...]:
    """Keep these sensors, and add those that lower the expected error most."""
    given, money = request.constraints, _money_left(request, sensors)
    kept = given.existing.union(sensors)
    constraints = replace(given, existing=kept, excluded=given.excluded - kept, budget=more, max_cost=money)
    return plan_sensors(request.flow_model(), constraints, progress=progress).sensors


def moved(
    request: PlaceRequest, sensors: Collection[str], most: int, *, progress: Progress = silent
) -> tuple[str, ...]:
    """Move at most this many sites, existing ones too, to where they lower the expected error most."""
    _money_left(request, sensors)
    model, constraints = request.flow_model(), request.constraints
    return move_sites(
        model, sensors, constraints, at_most=most, move_existing=True, progress=progress
    ).sensors


def _money_left(
    request: PlaceRequest, sensors: Collection[str], subject: str = "This plan already costs"
) -> float | None:
    limit, cost = request.constraints.max_cost, cost_of(request, sensors)
    if limit is None:
        return None
    if cost > limit * (1 + MONEY_TOLERANCE):
        message = (
            f"{subject} {cost:,.10g}, which is over the budget of {limit:,.10g}. Raise the budget, "
            "or mark the sensors that are already installed as existing."
        )
        raise InfeasibleError(Advice(message, "max_cost"))
    return max(limit - cost, 0)
