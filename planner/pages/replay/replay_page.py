"""The Replay page: its controls, its headline, and then its results."""

from dataclasses import replace

import streamlit as st

from planner.pages import workspace
from planner.pages.frame import Download, Frame, show_downloads
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown, offer_repair, show_by_weight
from planner.pages.replay import controls, day_choice, reading_files, results
from planner.studies.project import Project
from planner.tasks.days import Day, data_notes
from planner.tasks.replay import LiveSensors, ReplayRequest
from planner.tasks.replay_errors import Scored, ScoredReplays, scored_replays
from planner.views.replay_tables import SURVEY_NAMES, estimates_csv, finding
from planner.views.text import file_stem
from planner.views.units import Units
from reconstruction.errors import Errors
from roadnet.errors import Caution, counted

_UNCHECKED = (
    "The estimates are drawn, but cannot be checked: that takes readings on a cell that has no "
    "sensor in the replay."
)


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
        if not recorded or reading_files.are_readable(project):
            day, readable = day_choice.current_day(project, with_survey=not recorded), True
    if recorded:
        # With nothing to replay yet, the files and their columns get the picture's room.
        with files if readable else frame.picture:
            reading_files.show(project, needs_attention=not readable, receipt=day.receipt if day else ())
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
    frame.show_headline(_headline(project, replays, scored))
    with frame.buttons:
        show_downloads([_download(project, scored)])
    with frame.notes:
        show_by_weight(_notes(replays, scored))
    results.show(frame, project, replays, scored)


def _replayed(project: Project, day: Day, sensors: LiveSensors) -> ScoredReplays | None:
    # Real readings are replayed both ways at once, so choosing between the two must not start again.
    settings = replace(project.settings.replay, survey_readings=False)
    request = replace(ReplayRequest.of(project, day, None), sensors=sensors, settings=settings)
    return run_job("Replaying", lambda progress: scored_replays(request, progress), request)


def _headline(project: Project, replays: ScoredReplays, scored: Scored) -> str:
    """What was replayed and what it showed, in Markdown."""
    labels = [SURVEY_NAMES[scored.day.survey]] * (len(replays.by_survey) > 1 or scored.day.survey)
    labels += ["After the fact: reads ahead"] * scored.result.after_the_fact
    sentence = finding(scored, Units(project.miles)) or _UNCHECKED
    return "".join(f":violet-badge[{label}] " for label in labels) + sentence


def _notes(replays: ScoredReplays, scored: Scored) -> list[str]:
    """The feeds that failed; for real readings, what else is amiss, and which result to expect."""
    day, result = scored.day, scored.result
    lacking = list(data_notes(day, result.sensors))
    failures = [note for note in result.notes if isinstance(note, Caution) and note not in lacking]
    if day.simulated:
        return [*failures]
    listed = [f"Data health lists {counted(len(day.health), 'problem')} in the readings."] * bool(day.health)
    verdict = [replays.verdict] * (result.errors != Errors())
    return [*failures, *map(Caution, [*lacking, *listed]), *verdict]


def _download(project: Project, scored: Scored) -> Download:
    result, day = scored.result, scored.day
    kinds = {"simulated": day.simulated, "survey": day.survey, "after-the-fact": result.after_the_fact}
    words = [file_stem(controls.sensors_name(project)), *(kind for kind, holds in kinds.items() if holds)]
    about = "flow, density and speed for every cell and time slot, marked as measured or estimated"
    ending = f"-{'-'.join(words)}-estimates.csv"
    return Download("Estimates", about, ending, lambda: estimates_csv(result.estimates))
