"""The released names of `planner.api` and `planner.report`. Today's are in `loopwise`."""

from collections.abc import Iterable, Sequence

import pandas as pd

from placement import CurvePoint, Plan
from planner.studies.intake.new_project import open_project
from planner.studies.project import Area, NamedPlan, Project, ReplaySettings, Settings
from planner.studies.recordings import History, read_history
from planner.studies.storage.project_file import write_project
from planner.tasks.assessment import Assessment, assess_sensors
from planner.tasks.compare import Change, CompareRequest, Comparison
from planner.tasks.compared_replays import ComparedReplays
from planner.tasks.days import Day, recorded_day, simulated_day
from planner.tasks.ledger import Ledger, as_ledger
from planner.tasks.place import place
from planner.tasks.replay import Replay, replay
from planner.tasks.request import PlaceRequest
from planner.views.plan_tables import sensor_rows
from planner.views.report.document import comparison_report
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
    "report_html",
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
    return sensor_rows(as_ledger(PlaceRequest.of(project), assessment))


def report_html(
    project: Project,
    contenders: Sequence[Ledger],
    change: Change,
    *,
    command: str,
    curve: Sequence[CurvePoint] = (),
    replays: ComparedReplays | None = None,
    notes: Sequence[str] = (),
) -> str:
    """The report on a `project`'s `change`, beside all `contenders`, their `replays` and the cost `curve`.

    `command` is how to reproduce it, and `notes` join its assumptions.
    """
    request = CompareRequest(PlaceRequest.of(project), ())
    return comparison_report(Comparison(request, list(contenders), change, replays), command, curve, notes)
