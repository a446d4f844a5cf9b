"""The page's layout: the result first, and beside it what to replay."""

from dataclasses import replace

import streamlit as st

from planner.pages import workspace
from planner.pages.replay import controls, headline, results, sources, traffic
from planner.pages.widgets import errors_shown, offer_repair, run_job
from planner.studies.project import Project
from planner.tasks.days import Day
from planner.tasks.live_sensors import LiveSensors
from planner.tasks.replay import ReplayRequest
from planner.tasks.scored_replays import ScoredReplays, scored_replays


def show() -> None:
    project = workspace.current()
    if offer_repair(project.network):
        return
    recorded = traffic.is_recorded(project)
    # Every part keeps its slot whether it is filled or not: a map that moved would be loaded again.
    with st.container(key="beside-the-map"):
        side, main = st.columns([2, 5.5], gap="medium")
    with main:
        title = st.container(horizontal=True, vertical_alignment="center")
        # On a phone the style sheet puts the advice and the details after the picture.
        parts = ("status", "finding", "advice", "picture", "details")
        status, finding, advice, picture, files = (st.container(gap="xsmall", key=part) for part in parts)
    with title:
        headline.show_title(project, simulated=not recorded)

    with side:
        traffic.ask_for_traffic(project)
        when, where, how = (st.container() for _ in range(3))
    with how:
        controls.show_how(project, recorded=recorded)
    day, readable = None, False
    with status, errors_shown():
        if not recorded or sources.are_readable(project):
            day, readable = traffic.current_day(project, with_survey=not recorded), True
    if recorded:
        with files:
            sources.show(project, needs_attention=not readable)
    with when:
        traffic.ask_when(project, day)
    with where:
        sensors = controls.sensors(project, day, status=status)
    if day is None or sensors is None:
        return

    replays = None
    with status, errors_shown():
        replays = _replayed(workspace.current(), day, sensors)
    if replays is None:
        return
    scored = replays.shown(project.settings.replay.survey_readings)
    with title:
        headline.show_download(project, scored)
    with finding:
        headline.show_finding(project, replays, scored)
    with advice:
        headline.show_caveats(project, replays, scored)
    with picture:
        results.show(project, scored)


def _replayed(project: Project, day: Day, sensors: LiveSensors) -> ScoredReplays | None:
    # Real readings are replayed both ways at once, so choosing between the two must not start again.
    settings = replace(project.settings.replay, survey_readings=False)
    request = replace(ReplayRequest.of(project, day, None), sensors=sensors, settings=settings)
    return run_job("Replaying", lambda progress: scored_replays(request, progress), request)
