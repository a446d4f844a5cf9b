"""Make a plan by the request's method, within every limit that it sets."""

import logging
from collections.abc import Callable
from dataclasses import replace

from placement import Constraints, Plan, cost_of
from placement.sites import cells_of
from planner.tasks.ledger import Ledger, ledger_of
from planner.tasks.placement_methods import OnPlan, solve
from planner.tasks.programme import searched_for
from planner.tasks.request import PlaceRequest
from roadnet import InfeasibleError
from roadnet.errors import Advice, Caution, counted, name_some
from roadnet.support.progress import Progress, silent, stage

logger = logging.getLogger(__name__)

PlanAgain = Callable[[Constraints], Ledger]
"""Runs the same method under other constraints."""
_MOST_TOP_UPS = 3


def place(request: PlaceRequest, *, progress: Progress = silent, on_plan: OnPlan = None) -> Ledger:
    """Place sensors by the request's method, and work out what that changes and costs.

    Parameters
    ----------
    request
        The network, the limits and the settings.
    progress, on_plan
        Are told how far the work is, and handed any usable plan that comes before the last.
    """
    logger.info("Placing sensors on %r by the %s method", request.network, request.method.name)
    request.require_usable()
    search, first_share = request.for_search(), 0.5 if request.settings.yearly_budgets else 1
    search = replace(search, constraints=searched_for(request, search.constraints))
    plan = solve(search, stage(progress, 0, first_share), on_plan)
    if request.held:
        plan = replace(plan, measure=f"{plan.measure}, with the held sites kept")
    progress(first_share, "Scoring the plan")

    def plan_again(constraints: Constraints) -> Ledger:
        again = replace(
            search, constraints=constraints, settings=replace(search.settings, target_percent=None)
        )
        return placement_of(request, solve(again, stage(progress, first_share, 1)))

    ledger = placement_of(request, plan)
    if ledger.programme:
        _check_required(ledger, search.constraints)
    else:
        ledger = _within_each_year(ledger, search.constraints, plan_again)
    progress(1, "Done")
    return ledger


def placement_of(request: PlaceRequest, plan: Plan) -> Ledger:
    """The ledger of a `plan` that a search made for the `request`."""
    scoring = request if "catalogue" in request.method.reads else request.without_catalogue()
    plan = replace(plan, years=request.constraints.years)
    return ledger_of(scoring, plan.installations, numbers=request.settings.site_numbers, plan=plan)


def _within_each_year(first: Ledger, searched: Constraints, plan_again: PlanAgain) -> Ledger:
    """A plan that the years pay for one by one. The `first` was `searched` for all their money together."""
    if not first.unfunded:
        return first
    _check_required(first, searched)
    try:
        best = _cut_and_topped_up(first, searched, plan_again)
    except InfeasibleError as error:
        error.reword(f"The yearly budgets pay for {counted(len(first.bought), 'new sensor')} only. {error}")
        raise
    assert first.plan is not None and best.plan is not None
    notes = best.plan.notes
    if (target := first.request.settings.target_percent) and best.measure.percent(best.error) > target:
        notes += (Caution(f"The yearly budgets do not reach an error of {target:g}%.", "yearly_budgets"),)
    # Only the first search was free of the others' choices, so only its bound can hold for every plan.
    bound = min(first.plan.lower_bound, best.plan.value)
    plan = replace(
        best.plan, measure=first.plan.measure, lower_bound=bound, proved_optimal=False, notes=notes
    )
    return replace(best, plan=plan)


def _cut_and_topped_up(first: Ledger, searched: Constraints, plan_again: PlanAgain) -> Ledger:
    """Plan for the sum that could be spent, then hold that plan and spend what each year has left."""

    def spending(ledger: Ledger, more: float = 0) -> Constraints:
        money = cost_of(ledger.bought, searched.years) + more
        return replace(searched, max_cost=min(money, searched.max_cost or 0))

    def topped_up(ledger: Ledger, left: tuple[float, ...]) -> Ledger:
        held = tuple((cell, one.type) for one in ledger.bought for cell in one.cells)
        settled = spending(ledger, sum(left)).retiring(ledger.retired)
        return plan_again(replace(settled, required_types=held, affordable_in=left))

    best = min(first, plan_again(spending(first)), key=lambda it: it.error) if first.bought else first
    for _ in range(_MOST_TOP_UPS):
        trial = topped_up(best, best.left_each_year)
        if not trial.unfunded:
            return trial
        if trial.error >= best.error:
            break
        best = trial
    return topped_up(best, (0.0,) * len(best.phases))


def _check_required(ledger: Ledger, searched: Constraints) -> None:
    """Refuse a `ledger` that has no room for a site which the `searched` constraints require."""
    if unpaid := searched.required_cells.intersection(cells_of(ledger.unfunded)):
        if (calendar := ledger.request.settings.calendar) and ledger.programme:
            why = "a station of the earlier programme, " * bool(calendar.earlier) + "required or held"
            message = (
                f"{ledger.request.network.name}: no year has both the money and a free counter for "
                f"{name_some(sorted(unpaid))}, which is {why}. Give more, or require fewer."
            )
            raise InfeasibleError(Advice(message, "counters", "require"))
        budgets = searched.affordable_in
        message = (
            f"{ledger.request.network.name}: no year from 1 to {len(budgets)} has the money to buy and keep "
            f"the sensor on {name_some(sorted(unpaid))}, which is required or held. Raise the budget of year "
            f"{budgets.index(min(budgets)) + 1}, or require fewer."
        )
        raise InfeasibleError(Advice(message, "yearly_budgets", "require"))
