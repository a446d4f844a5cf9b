"""Work on the first screen while the server and the browser are still starting."""

from importlib import import_module
from threading import Thread

from planner.pages.jobs import Claim, server_jobs
from planner.studies.intake.examples import example_project
from planner.tasks.ledger import Ledger
from planner.tasks.place import place
from planner.tasks.request import PlaceRequest

FIRST_EXAMPLE, PLACING = "rocade-sud", "Placing sensors"


def start_first_plan() -> Claim[Ledger]:
    """Load the map's library, and start the job that the first visitor joins. Keep the claim on it."""
    Thread(target=import_module, args=("folium.plugins",), daemon=True).start()
    request = PlaceRequest.of(example_project(FIRST_EXAMPLE))
    return server_jobs().claim((PLACING, request), lambda progress: place(request, progress=progress))
