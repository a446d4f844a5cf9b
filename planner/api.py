"""The public names of `planner`. In `__init__` they would slow every `loopwise --help`."""

from planner.studies.history import History, read_history
from planner.studies.opening import open_project
from planner.studies.project import Area, NamedPlan, Project, ReplaySettings, Settings
from planner.studies.project_file import write_project
from planner.tasks.days import Day, recorded_day, simulated_day
from planner.tasks.place import Assessment, assess, make_plan
from planner.tasks.replay import Replay, replay
from planner.views.exports import sensor_table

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
