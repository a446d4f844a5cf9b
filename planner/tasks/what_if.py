"""Variations on a plan, and the baselines to hold it against. Each returns the sensors of a new plan.

All keep the request's exclusions, groups, types and money. The size asked for replaces its budget in sensors.
"""

from collections.abc import Callable
from dataclasses import replace

from placement import Constraints, Installation, add_sites, busiest_roads, cost_of, even_spacing, move_sites
from placement.sites import MONEY_TOLERANCE, group_labels
from placement.sites.installations import Sensors
from planner.tasks.place import installations_for
from planner.tasks.request import PlaceRequest
from planner.tasks.traffic import is_whole
from roadnet import InfeasibleError
from roadnet.errors import Advice
from roadnet.support.progress import Progress, silent

Installations = tuple[Installation, ...]
BASELINES: dict[str, Callable[..., tuple[str, ...]]] = {
    "Even spacing": even_spacing,
    "Busiest roads": busiest_roads,
}


def baseline(request: PlaceRequest, name: str, budget: int) -> Installations:
    network = request.traffic() if is_whole(request.network) else request.network
    constraints = replace(request.constraints, budget=budget)
    return installations_for(
        request, BASELINES[name](network, constraints, sensor_model=request.settings.sensor_model)
    )


def site_of(request: PlaceRequest, cell: str) -> frozenset[str]:
    """The cells that get sensors together with this one, itself included."""
    network = request.network
    labels = group_labels(network, request.constraints)
    return frozenset(network.cells[labels == labels[network.positions([cell])[0]]])


def toggled(request: PlaceRequest, sensors: Sensors, cell: str) -> Installations:
    """Take the sensors off a cell's site if the cell has one, else equip the site with the standard type."""
    network, site, plan = request.network, site_of(request, cell), installations_for(request, sensors)
    if any(cell in one.cells for one in plan):
        return tuple(one for one in plan if site.isdisjoint(one.cells))
    added = installations_for(request, sorted(site))
    barred = request.constraints.excluded.union(network.cells[~network.allowed])
    forbidden = {
        (rule.cell, rule.type.casefold()) for rule in request.constraints.type_rules if not rule.allowed
    }
    for one in added:
        if ruled_out := [it for it in one.cells if it in barred or (it, one.type.casefold()) in forbidden]:
            raise InfeasibleError(
                f"No {one.type or 'sensor'} may go on '{ruled_out[0]}'. Lift that rule on the Place page."
            )
    return _affordable(request, (*plan, *added), "With that site the plan would cost")


def extended(
    request: PlaceRequest, sensors: Sensors, more: int, *, progress: Progress = silent
) -> Installations:
    """Keep these sensors, and add those that lower the expected error most."""
    plan, model = _affordable(request, sensors), request.error_model()
    return add_sites(
        model, plan, more=more, constraints=_allowing(request, plan), progress=progress
    ).installations


def moved(
    request: PlaceRequest, sensors: Sensors, most: int, *, progress: Progress = silent
) -> Installations:
    """Move at most this many sites, existing ones too, to where they lower the expected error most."""
    plan, model = _affordable(request, sensors), request.error_model()
    constraints = _allowing(request, plan)
    return move_sites(
        model, plan, constraints, at_most=most, move_existing=True, progress=progress
    ).installations


def _allowing(request: PlaceRequest, plan: Installations) -> Constraints:
    """A list may have been drawn up before an exclusion, and its own sensors stay all the same."""
    own = {cell for one in plan for cell in one.cells}
    return replace(request.constraints, excluded=request.constraints.excluded - own)


def _affordable(
    request: PlaceRequest, sensors: Sensors, subject: str = "This plan already costs"
) -> Installations:
    given, plan = request.constraints, installations_for(request, sensors)
    cost = cost_of(plan, given.years)
    if given.max_cost is not None and cost > given.max_cost * (1 + MONEY_TOLERANCE):
        message = (
            f"{subject} {given.money(cost)}, which is over the budget of {given.money(given.max_cost)}. "
            "Raise the budget, or mark the sensors that are already installed as existing."
        )
        raise InfeasibleError(Advice(message, "max_cost"))
    return plan
