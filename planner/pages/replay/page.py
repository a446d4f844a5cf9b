"""Gather a day, sensors and a method; replay them; show the result."""

import streamlit as st

from planner.pages import workspace
from planner.pages.replay import controls, results, traffic
from planner.pages.widgets import errors_shown, offer_repair, run_job
from planner.studies.project import Project
from planner.tasks.days import Day
from planner.tasks.replay import Replay, ReplayRequest
from planner.tasks.replay_errors import ErrorRow, error_rows
from planner.views.text import markdown_text
from roadnet.support.progress import Progress


def show() -> None:
    project = workspace.current()
    st.subheader(f"Replay a day on {markdown_text(project.network.name)}", anchor=False)
    if offer_repair(project.network):
        return

    with st.container(border=True):
        traffic_column, sensor_column, method_column = st.columns(3, gap="medium")
        files = st.container()
    status = st.container()
    with method_column:
        controls.method()
    with traffic_column:
        day = traffic.choose_day(project, files=files, status=status)
    with sensor_column:
        sensors = controls.sensors(project, day, status=status)
    if day is None or sensors is None:
        return
    outcome = None
    with status, errors_shown():
        outcome = _replayed(project, day, sensors)
    if outcome is not None:
        results.show(project.network, day, *outcome)


def _replayed(project: Project, day: Day, sensors: tuple[str, ...]) -> tuple[Replay, list[ErrorRow]] | None:
    request = ReplayRequest.of(project, day, sensors)
    return run_job("Replaying", lambda progress: _work(request, progress), request)


def _work(request: ReplayRequest, progress: Progress) -> tuple[Replay, list[ErrorRow]]:
    result = request.run(progress)
    return result, error_rows(request.network, request.day, result)
