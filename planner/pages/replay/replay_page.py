"""The Replay page, in the frame."""

from dataclasses import replace

import streamlit as st

from planner.pages import workspace
from planner.pages.frame import Frame, show_downloads
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown, offer_repair, show_by_weight
from planner.pages.replay import controls, day_choice, headline, results, sources
from planner.studies.project import Project
from planner.tasks.days import Day
from planner.tasks.live_sensors import LiveSensors
from planner.tasks.replay import ReplayRequest
from planner.tasks.scored_replays import ScoredReplays, scored_replays


def show() -> None:
    project = workspace.current()
    recorded = day_choice.is_recorded(project)
    frame = Frame(labels=["Simulated day"] * (not recorded))
    with frame.status:
        if offer_repair(project.network):
            return
    with frame.panel:
        day_choice.ask_for_traffic(project)
        files, when, where, how = (st.container(gap="xsmall") for _ in range(4))
    with how:
        controls.show_how(project, recorded=recorded)
    day, readable = None, False
    with frame.status, errors_shown():
        if not recorded or sources.are_readable(project):
            day, readable = day_choice.current_day(project, with_survey=not recorded), True
    if recorded:
        # With nothing to replay yet, the files and their columns get the picture's room.
        with files if readable else frame.picture:
            sources.show(project, needs_attention=not readable, receipt=day.receipt if day else ())
    with when:
        day_choice.ask_when(project, day)
    with where:
        sensors = controls.sensors(project, day, status=frame.status)
    if day is None or sensors is None:
        return

    replays = None
    with frame.status, errors_shown():
        replays = _replayed(workspace.current(), day, sensors)
    if replays is None:
        return
    scored = replays.shown(project.settings.replay.survey_readings)
    frame.show_headline(headline.answer(project, replays, scored))
    with frame.buttons:
        show_downloads([headline.download(project, scored)])
    with frame.notes:
        show_by_weight(headline.notes(replays, scored))
    results.show(frame, project, replays, scored)


def _replayed(project: Project, day: Day, sensors: LiveSensors) -> ScoredReplays | None:
    # Real readings are replayed both ways at once, so choosing between the two must not start again.
    settings = replace(project.settings.replay, survey_readings=False)
    request = replace(ReplayRequest.of(project, day, None), sensors=sensors, settings=settings)
    return run_job("Replaying", lambda progress: scored_replays(request, progress), request)
