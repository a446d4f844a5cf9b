"""The jobs, asked of a whole project. In `__init__` these names would slow every `loopwise --help`."""

from collections.abc import Iterable

import pandas as pd

from placement import Plan
from planner.studies.intake.new_project import open_project
from planner.studies.project import Area, NamedPlan, Project, ReplaySettings, Settings
from planner.studies.recordings import History, read_history
from planner.studies.storage.project_file import write_project
from planner.tasks.assessment import Assessment, assess_sensors
from planner.tasks.days import Day, recorded_day, simulated_day
from planner.tasks.place import place
from planner.tasks.replay import Replay, replay
from planner.tasks.request import PlaceRequest
from planner.views import exports
from roadnet.support.progress import Progress, silent

__all__ = [
    "Area",
    "Assessment",
    "Day",
    "History",
    "NamedPlan",
    "Project",
    "Replay",
    "ReplaySettings",
    "Settings",
    "assess",
    "make_plan",
    "open_project",
    "read_history",
    "recorded_day",
    "replay",
    "sensor_table",
    "simulated_day",
    "write_project",
]


def make_plan(project: Project, *, history: History | None = None, progress: Progress = silent) -> Plan:
    """Place sensors by the `project`'s method, which may learn from a `history`, reporting to `progress`."""
    plan = place(PlaceRequest.of(project, history), progress=progress).plan
    assert plan is not None
    return plan


def assess(project: Project, sensors: Iterable[str], *, history: History | None = None) -> Assessment:
    """Assess exactly these `sensors` under the `project`'s settings, and any `history`."""
    return assess_sensors(PlaceRequest.of(project, history), sensors)


def sensor_table(project: Project, assessment: Assessment) -> pd.DataFrame:
    """One row for each sensor of an `assessment` on the `project`, as exported."""
    return exports.sensor_table(PlaceRequest.of(project), assessment)
