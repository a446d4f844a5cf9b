"""The public names of `planner`. In `__init__` they would slow every `loopwise --help`."""

from planner.days import Day, recorded_day, simulated_day
from planner.exports import sensor_table
from planner.history import History, read_history
from planner.loading import open_project
from planner.planning import Assessment, assess, make_plan
from planner.project import Area, NamedPlan, Project, ReplaySettings, Settings
from planner.project_file import write_project
from planner.replaying import Replay, replay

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
