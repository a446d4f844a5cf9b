"""Variations on a plan, and the baselines to hold it against. Each returns the sensors of a new plan.

All keep the request's exclusions, groups, types and money, year by year. The size asked for replaces its
budget in sensors.
"""

from collections.abc import Callable
from dataclasses import replace

from placement import Constraints, VolumeErrors, add_sites, busiest_roads, cost_of, even_spacing, move_sites
from placement.gaussian.error import error_model
from placement.sites import MONEY_TOLERANCE, Sensors, cells_of, group_labels
from placement.sites.installations import Installations
from placement.sites.rules import forbidden_cells
from planner.studies.methods import ROBUST
from planner.studies.recordings import History
from planner.tasks.assessment import existing_sensors, installations_for
from planner.tasks.ledger import Ledger, ledger_of
from planner.tasks.place import place
from planner.tasks.request import PlaceRequest, is_whole
from roadnet import InfeasibleError, Readings
from roadnet.errors import Advice, counted
from roadnet.support.progress import Progress, silent

BASELINES: dict[str, Callable[..., tuple[str, ...]]] = {
    "Even spacing": even_spacing,
    "Busiest roads": busiest_roads,
}
_BASELINE_SIZE_WITHOUT_A_PLAN = 10


def baseline(request: PlaceRequest, name: str, budget: int | None = None) -> Installations:
    """A rule of thumb's plan, of one type of sensor. With no `budget` in sensors it has the request's."""
    network = request.traffic() if is_whole(request.network) else request.network
    given = replace(request, settings=replace(request.settings, held=())).for_search().constraints
    constraints, kind = _for_one_type(request, given if budget is None else replace(given, budget=budget))
    if isinstance(model := request.error_model(), VolumeErrors):
        counted_already = set(network.cells[model.volumes.counted]) - given.existing - given.required_cells
        constraints = replace(constraints, excluded=given.excluded | counted_already)
    known = {"traffic": request.measure.traffic} if BASELINES[name] is busiest_roads else {}
    cells = set(BASELINES[name](network, constraints, sensor_model=request.settings.sensor_model, **known))
    settled = [one for one in existing_sensors(request) if cells.issuperset(one.cells)]
    settled += installations_for(request, given.required_types)
    others = [(cell, kind) for cell in sorted(cells.difference(cells_of(settled)))]
    plan = installations_for(request, [*settled, *others])
    return ledger_of(request, plan).installations if request.settings.yearly_budgets else plan


def baseline_for(plan: Ledger | PlaceRequest, rule: str) -> Ledger:
    """What a `rule` of thumb gives with a `plan`'s rules and money; with no limit in money, at its size."""
    request = plan.request if isinstance(plan, Ledger) else plan
    limits = request.constraints
    budget = limits.budget
    if isinstance(plan, Ledger) and (plan.bought or plan.retired):
        limits = replace(limits, keep=len(plan.kept) if plan.retired else None)
        request = replace(request, constraints=limits)
        budget = budget if request.limited_in_money else len(plan.bought)
    elif budget is None and not request.limited_in_money:
        budget = _BASELINE_SIZE_WITHOUT_A_PLAN
    sensors = baseline(request, rule, budget)
    return ledger_of(request, sensors, name=f"{rule}, {len(sensors):,}")


def best_kept(
    request: PlaceRequest, keep: int, *, past: Readings | None = None, progress: Progress = silent
) -> Installations:
    """The best `keep` of the existing sensors, learning from the `past` if the request has no history."""
    asked = request.within(budget=0)
    asked = replace(
        asked,
        constraints=replace(asked.constraints, keep=keep, required=frozenset(), required_types=()),
        settings=replace(asked.settings, method=(request.method if request.method.daily else ROBUST).name),
        history=request.history or (History(past) if past else None),
    )
    return place(asked, progress=progress).installations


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
    barred = request.constraints.excluded.union(network.cells[~network.allowed | network.connector])
    forbidden = {
        (rule.cell, rule.type.casefold()) for rule in request.constraints.type_rules if not rule.allowed
    }
    for one in added:
        if ruled_out := [it for it in one.cells if it in barred or (it, one.type.casefold()) in forbidden]:
            raise InfeasibleError(
                f"No {one.type or 'sensor'} may go on '{ruled_out[0]}'. Lift that rule on the Place page."
            )
    return _affordable(request, (*plan, *added), "With that site the plan would cost").installations


def extended(
    request: PlaceRequest, sensors: Sensors, more: int, *, progress: Progress = silent
) -> Installations:
    """Keep these sensors, and add those that lower the expected error most. If none, says what stops them."""
    plan = _affordable(request, sensors)
    constraints = replace(_allowing(plan), affordable_in=plan.left_each_year)
    added = add_sites(
        request.error_model(), plan.installations, more=more, constraints=constraints, progress=progress
    )
    larger = plan.edited(added.installations)
    if more and len(larger.bought) <= len(plan.bought):
        raise InfeasibleError(_why_no_more(plan, more))
    return larger.installations


def moved(
    request: PlaceRequest, sensors: Sensors, most: int, *, progress: Progress = silent
) -> Installations:
    """Move at most this many sites, existing ones too, to where they lower the expected error most."""
    plan, model = _affordable(request, sensors), request.error_model()
    after = move_sites(
        model, plan.installations, _allowing(plan), at_most=most, move_existing=True, progress=progress
    )
    return _affordable(request, after.installations, "With those moves the plan would cost").installations


def _for_one_type(request: PlaceRequest, constraints: Constraints) -> tuple[Constraints, str]:
    """The standard type; but where money buys daily counts, the cheapest that suits some road."""
    if (catalogue := constraints.catalogue) is None:
        return constraints, ""
    if not request.method.daily or constraints.max_cost is None:
        return constraints, catalogue.standard.type
    suited = [kind for kind in catalogue.types if not forbidden_cells(request.network, kind).all()]
    cheapest = min(
        suited or catalogue.types,
        key=lambda kind: (kind.covers == "junction", kind.cost + constraints.years * kind.yearly_cost),
    )
    # The first permanent type is the standard one.
    types = replace(cheapest, days=None), *(kind for kind in catalogue.types if kind != cheapest)
    return replace(constraints, catalogue=replace(catalogue, types=types)), cheapest.type


def _allowing(plan: Ledger) -> Constraints:
    """A list may have been drawn up before a rule, and is the starting point all the same."""
    given, own = plan.constraints, set(plan.sensors)
    required = frozenset(given.required_cells & own)
    return replace(given, excluded=given.excluded - own, required=required, required_types=())


def _affordable(request: PlaceRequest, sensors: Sensors, subject: str = "This plan already costs") -> Ledger:
    given, plan = request.constraints, ledger_of(request, sensors)
    cost = cost_of((*plan.installations, *plan.unfunded), given.years)
    if given.max_cost is not None and cost > given.max_cost * (1 + MONEY_TOLERANCE):
        limit, setting = f"over the budget of {given.money(given.max_cost)}", "max_cost"
    elif plan.unfunded:
        limit, setting = "more than the yearly budgets can pay", "yearly_budgets"
    else:
        return plan
    message = (
        f"{subject} {given.money(cost)}, which is {limit}. "
        "Raise the budget, or mark the sensors that are already installed as existing."
    )
    raise InfeasibleError(Advice(message, setting))


def _why_no_more(plan: Ledger, more: int) -> Advice:
    given, model = _allowing(plan), error_model(plan.request.error_model())
    limits = model.sites(given.without_budgets(), held=plan.installations).limits
    size, cost, money = limits.size[~limits.kept], limits.cost[~limits.kept], given.money
    if not len(size):
        return Advice("No sensor can be added: every allowed road has one. Allow more roads.", "exclude")
    if size.min() > more:
        smallest = counted(int(size.min()), "sensor")
        cause = f"the smallest all-or-none group left takes {smallest}. Add that many, or break up the groups"
        return Advice(f"No sensor can be added: {cause}.", "no_pairing")
    cheapest = f"No sensor can be added: the cheapest site costs {money(cost[size <= more].min())}"
    if given.max_cost is not None and cost[size <= more].min() > (left := given.max_cost - plan.cost):
        budget = f"{money(left)} of the budget of {money(given.max_cost)} is left"
        return Advice(f"{cheapest}, and {budget}. Raise the budget.", "max_cost")
    if plan.request.settings.yearly_budgets:
        left_over = "; ".join(map(money, plan.left_each_year))
        return Advice(
            f"{cheapest}, and the years have {left_over} left. Raise a year's budget.", "yearly_budgets"
        )
    return Advice("No sensor was added: no further one would lower the error.")
