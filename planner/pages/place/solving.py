"""The plan for the project as it stands. Other pages get it here too, without solving again."""

from planner.pages import workspace
from planner.pages.place.history import current_history
from planner.pages.widgets import run_job
from planner.tasks.place import Placement, place
from planner.tasks.request import PlaceRequest


def current_request() -> PlaceRequest:
    return PlaceRequest.of(workspace.current(), current_history())


def placed(request: PlaceRequest, *, label: str = "Placing sensors") -> Placement | None:
    """The plan; or None, with its progress drawn here, while there is none. Raises if it cannot be had."""
    return run_job(label, lambda progress: place(request, progress=progress), request)
