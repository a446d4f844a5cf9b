"""How a study starts in the app: with the method left to the data, and on an example with a budget."""

from dataclasses import replace

from placement import Constraints
from planner.studies.intake.example_stations import with_stations
from planner.studies.intake.new_project import open_project
from planner.studies.project import Project
from roadnet import cnir_sensors

STATIONS_EXAMPLE = "stations"
_EXAMPLE_BUDGET = 10


def example_project(name: str) -> Project:
    """An example with its counts. On the Rocade the budget is the number of CNIR loops, to compare fairly."""
    project = open_project("town" if name == STATIONS_EXAMPLE else name)
    if name == STATIONS_EXAMPLE and project.counts:
        project = replace(project, counts=with_stations(project.network, project.counts))
    budget = len(cnir_sensors(project.network)) or min(_EXAMPLE_BUDGET, len(project.network) // 4)
    return replace(project, constraints=Constraints(budget=budget), suit_method=True)


def following(previous: Project, new: Project) -> Project:
    """A `new` project, with the choices of the `previous` one that do not depend on its roads."""
    old = previous.constraints
    return replace(
        new,
        constraints=replace(new.constraints, catalogue=old.catalogue, years=old.years),
        settings=replace(new.settings, method=previous.settings.method),
        suit_method=previous.suit_method,
        miles=previous.miles,
    )
