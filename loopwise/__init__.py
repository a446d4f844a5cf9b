"""Loopwise for scripts: the main jobs, by the same requests that the app and the command line make.

>>> project = open_project("rocade-sud")
>>> request = PlaceRequest(project.network, Constraints(budget=8), Settings(method="robust"))
>>> len(place(request).plan.sensors)
8
"""

from importlib.metadata import version

from flowmodel import annual_averages, check_stations
from flowmodel.loading.network_file import read_network
from placement import Constraints
from planner.studies.intake.new_project import open_project
from planner.studies.project import Project, ReplaySettings, Settings
from planner.studies.sensor_lists import SensorList
from planner.studies.storage.project_file import write_project
from planner.tasks.annual_return import AnnualReturn
from planner.tasks.assessment import assess_sensors
from planner.tasks.backtest import backtest_of
from planner.tasks.compare import CompareRequest, compare
from planner.tasks.days import DayRequest, open_day
from planner.tasks.estimate import EstimateRequest, estimate
from planner.tasks.ledger import Ledger
from planner.tasks.place import place
from planner.tasks.replay import replay
from planner.tasks.request import PlaceRequest
from planner.views.returns.files import write_return
from roadnet import LoopwiseError, read_counts

__version__ = version("loopwise")
__all__ = [
    "AnnualReturn",
    "CompareRequest",
    "Constraints",
    "DayRequest",
    "EstimateRequest",
    "Ledger",
    "LoopwiseError",
    "PlaceRequest",
    "Project",
    "ReplaySettings",
    "SensorList",
    "Settings",
    "annual_averages",
    "assess_sensors",
    "backtest_of",
    "check_stations",
    "compare",
    "estimate",
    "open_day",
    "open_project",
    "place",
    "read_counts",
    "read_network",
    "replay",
    "write_project",
    "write_return",
]
