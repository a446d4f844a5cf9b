"""A report made from uploads, as in the app, is reproduced by the command that it prints."""

import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

import loopwise
from planner.cli import commands
from planner.studies.project import NamedPlan
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from planner.tasks.compare import cost_curve, curve_reach
from planner.views.report.command import compare_command
from planner.views.report.document import comparison_report
from tests.planner.recordings import STATIONS, detector_table


def test_the_command_gives_the_same_report_with_survey_zone_date_order_and_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stations.csv").write_text(STATIONS)
    table = detector_table()
    table["time"] = pd.to_datetime(table["time"]).dt.strftime("%d/%m/%Y %H:%M:%SZ")
    table.to_csv("my loops.csv", index=False)
    source = Source(Upload.of({"my loops.csv": Path("my loops.csv").read_bytes()}))
    recording = Recording(source, day_first=True, time_zone="Europe/Paris")
    project = loopwise.open_project("stations.csv")
    cells, network = project.network.cells, project.network
    plans = {"a": (cells[0], cells[4]), "b": (cells[1],)}
    day = loopwise.DayRequest(recording=recording, start=np.datetime64("2025-01-07", "s"), survey=False)
    request = loopwise.CompareRequest(
        loopwise.PlaceRequest.of(project, recording.as_history(network)),
        tuple(loopwise.SensorList(*plan) for plan in plans.items()),
        recommend=1,
        day=loopwise.open_day(network, day),
    )
    for plan in plans.items():
        project = project.with_plan(NamedPlan(*plan))
    loopwise.write_project(project, "study.loopwise.json")
    comparison = loopwise.compare(request)
    command = compare_command(request, ["study.loopwise.json", "--sensors", "a", "--sensors", "b"])
    report = comparison_report(
        comparison,
        command,
        cost_curve(request.placing, curve_reach(comparison.contenders)),
    )

    printed = unescape(re.search("<pre>(.*)</pre>", report)[1])
    assert {"--no-survey", "--day-first", "Europe/Paris"} <= set(shlex.split(printed))
    result = CliRunner().invoke(commands, shlex.split(printed)[1:])
    assert result.exit_code == 0, result.output
    assert Path("report.html").read_text(encoding="utf-8") == report
    assert "vary by 20%" not in report
