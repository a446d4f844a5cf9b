"""Loopwise for scripts: every main job, by the same requests that the app and the command line make.

| Job | Call | Write it with |
|---|---|---|
| Open or convert a network | `open_project` | `write_network`, `write_project` |
| Annual averages from counts | `read_counts`, `site_averages` | `write_csv` |
| Check stations | `check_stations` | `write_csv` of its `standing` faults |
| Estimate every road's volume | `estimate`, `AnnualReturn` | `write_return` |
| Plan sensors or a count programme | `place`, `backtest_of` | `write_plan`, `write_crew_list` |
| Score a list of sensors | `open_sensor_list`, `score` | `write_plan` |
| Compare plans | `compare` | `write_report` |
| Replay a day | `open_day`, `replay` | `write_csv` of its `estimates.table()` |

Examples
--------
>>> from loopwise import Constraints, PlaceRequest, Settings, open_project, place
>>> project = open_project("rocade-sud")
>>> request = PlaceRequest(project.network, Constraints(budget=8), Settings(method="robust"))
>>> len(place(request).sensors)
8
"""

from typing import TYPE_CHECKING

from loopwise.lazy import loading_on_first_use

if TYPE_CHECKING:
    from flowmodel import AnnualAverages, StationHealth, Volumes, annual_averages, check_stations
    from flowmodel.loading.network_file import read_network
    from placement import (
        DEFAULT_CATALOGUE,
        Backtest,
        Catalogue,
        Constraints,
        SensorModel,
        Uncertainty,
        VirtualVarianceSettings,
        read_catalogue,
        read_type_rules,
    )
    from placement.programme.count_days import CountCalendar
    from planner.studies.intake.new_project import open_project
    from planner.studies.project import Area, Forecast, NamedPlan, Project, ReplaySettings, Settings
    from planner.studies.recordings import History, Recording, Source
    from planner.studies.sensor_lists import SensorList, open_sensor_list
    from planner.studies.storage.project_file import write_project
    from planner.tasks.annual_return import AnnualReturn
    from planner.tasks.assessment import Assessment, assess_sensors
    from planner.tasks.compare import CompareRequest, Comparison, compare
    from planner.tasks.counts import SiteAverages, site_averages
    from planner.tasks.days import Day, DayRequest, open_day, recorded_day, simulated_day
    from planner.tasks.estimate import Estimate, EstimateRequest, estimate
    from planner.tasks.ledger import Ledger, score
    from planner.tasks.place import place
    from planner.tasks.plan_quality import backtest_of, evidence, verdict
    from planner.tasks.programme_files import read_holidays, replanning
    from planner.tasks.replay import Replay, ReplayRequest, replay
    from planner.tasks.replay_errors import error_rows
    from planner.tasks.request import PlaceRequest
    from planner.tasks.station_health import faults_since
    from planner.tasks.totals import Breakdown, by_attribute, by_district
    from planner.views.exports.plan_files import write_crew_list, write_plan
    from planner.views.network_files import write_network
    from planner.views.report.document import write_report
    from planner.views.returns.return_files import write_return
    from roadnet import (
        CancelledError,
        CountRecords,
        InfeasibleError,
        InputError,
        LoopwiseError,
        Network,
        assumptions,
        read_cell_list,
        read_counts,
        read_detectors,
        read_forecast,
        read_speeds,
        require_sound,
    )
    from roadnet.formats.cell_lists import read_importance
    from roadnet.formats.counts import count_mapping
    from roadnet.formats.layers.areas import read_areas, read_districts
    from roadnet.formats.readings import column_mapping
    from roadnet.formats.tables import write_csv
    from roadnet.receipt import receipt_table
else:
    __getattr__, __dir__ = loading_on_first_use(__file__)

__version__ = "0.1.0"
__all__ = [
    "DEFAULT_CATALOGUE",
    "AnnualAverages",
    "AnnualReturn",
    "Area",
    "Assessment",
    "Backtest",
    "Breakdown",
    "CancelledError",
    "Catalogue",
    "CompareRequest",
    "Comparison",
    "Constraints",
    "CountCalendar",
    "CountRecords",
    "Day",
    "DayRequest",
    "Estimate",
    "EstimateRequest",
    "Forecast",
    "History",
    "InfeasibleError",
    "InputError",
    "Ledger",
    "LoopwiseError",
    "NamedPlan",
    "Network",
    "PlaceRequest",
    "Project",
    "Recording",
    "Replay",
    "ReplayRequest",
    "ReplaySettings",
    "SensorList",
    "SensorModel",
    "Settings",
    "SiteAverages",
    "Source",
    "StationHealth",
    "Uncertainty",
    "VirtualVarianceSettings",
    "Volumes",
    "annual_averages",
    "assess_sensors",
    "assumptions",
    "backtest_of",
    "by_attribute",
    "by_district",
    "check_stations",
    "column_mapping",
    "compare",
    "count_mapping",
    "error_rows",
    "estimate",
    "evidence",
    "faults_since",
    "open_day",
    "open_project",
    "open_sensor_list",
    "place",
    "read_areas",
    "read_catalogue",
    "read_cell_list",
    "read_counts",
    "read_detectors",
    "read_districts",
    "read_forecast",
    "read_holidays",
    "read_importance",
    "read_network",
    "read_speeds",
    "read_type_rules",
    "receipt_table",
    "recorded_day",
    "replanning",
    "replay",
    "require_sound",
    "score",
    "simulated_day",
    "site_averages",
    "verdict",
    "write_crew_list",
    "write_csv",
    "write_network",
    "write_plan",
    "write_project",
    "write_report",
    "write_return",
]
