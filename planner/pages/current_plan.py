"""The plan for the project as it stands. Place, Compare and Replay all get it here, and so solve once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from threading import Thread

from placement import Plan
from planner.pages import workspace
from planner.pages.jobs import Claim, run_job, server_jobs
from planner.studies.intake.examples import example_project
from planner.studies.methods import PLACEMENT_METHODS
from planner.studies.project import Project
from planner.studies.recordings import History
from planner.tasks.ledger import Ledger
from planner.tasks.place import place, placement_of
from planner.tasks.request import PlaceRequest
from roadnet import InputError
from roadnet.support.progress import Progress

_PLACING = "Placing sensors"
# The first usable plan of each search that is still going on, for whoever waits for it.
_first_plans: dict[PlaceRequest, Plan] = {}


def current_request() -> PlaceRequest:
    return PlaceRequest.of(replace(workspace.current(), history=None), current_history())


def current_history() -> History | None:
    """The study's history; None if it no longer fits the network, as the Place page explains."""
    with suppress(InputError):
        return workspace.current().past_readings
    return None


def needs_budget(request: PlaceRequest) -> bool:
    """Whether to ask for a budget first. The paper's methods choose a number of sensors by themselves."""
    return not (request.limited or request.method.exact_turns or request.settings.price_decides)


def placed(
    request: PlaceRequest,
    *,
    label: str = _PLACING,
    on_early: Callable[[Ledger], None] | None = None,
) -> Ledger | None:
    """The plan; or None, with its progress drawn here, while there is none. Raises if it cannot be had.

    If a first plan is there in the meantime, `on_early` is handed it.
    """

    def keep_first(plan: Plan) -> None:
        _first_plans.setdefault(request, plan)

    def work(progress: Progress) -> Ledger:
        try:
            return place(request, progress=progress, on_plan=keep_first)
        finally:
            _first_plans.pop(request, None)

    first = _first_plans.get(request)
    news = (lambda: request in _first_plans) if on_early and first is None else None
    ledger = run_job(label, work, request, has_news=news)
    if ledger is None and on_early and first:
        on_early(placement_of(request, first))
    return ledger


def use_method(name: str, budget: int | None = None) -> None:
    """Set the planner's own choice of method, and a `budget` in sensors if one is given."""

    def change(project: Project) -> Project:
        reads, given = PLACEMENT_METHODS[name].reads, project.settings
        target = given.target_percent if "target_percent" in reads else None
        constraints = project.constraints if budget is None else replace(project.constraints, budget=budget)
        settings = replace(given.unedited(), method=name, target_percent=target)
        return replace(project, settings=settings, constraints=constraints, suit_method=False)

    workspace.update(change)


def start_first_plan() -> Claim[Ledger]:
    """Work on the first screen while the server and the browser are still starting. Keep the claim."""
    Thread(target=import_module, args=("folium.plugins",), daemon=True).start()
    request = PlaceRequest.of(example_project(workspace.FIRST_EXAMPLE))
    return server_jobs().claim((_PLACING, request), lambda progress: place(request, progress=progress))
