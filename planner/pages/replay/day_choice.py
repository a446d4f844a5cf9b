"""Which day to replay: a simulated one, or the planner's own readings."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import streamlit as st

from planner.pages.jobs import run_job
from planner.pages.widgets import bound, chosen, kept, set_field
from planner.studies.project import Project
from planner.studies.recordings import Recording
from planner.tasks.days import Day, DayRequest, open_day

_SIMULATED, _RECORDED = "Simulated", "My readings"


def is_recorded(project: Project) -> bool:
    """Whether the page is set to the planner's readings, as it is once there are any."""
    usual = _SIMULATED if project.readings is None else _RECORDED
    return chosen(_traffic_key(project), usual) == _RECORDED


def current_day(project: Project, *, with_survey: bool = True) -> Day | None:
    """The day that this page is set to, for Compare too; None, with progress drawn, while it is made.

    Unless `with_survey`, the planner's choice of a survey is left out.
    """
    if project.readings and is_recorded(project):
        if (start := _start(project, project.readings)) is None:
            return None
        label, request = "Checking the readings", replace(DayRequest.of(project), start=start)
    else:
        label, request = "Simulating a day", DayRequest.simulated(project)
    network, asked = project.network, request if with_survey else replace(request, survey=False)
    return run_job(
        label, lambda progress: open_day(network, asked, progress=progress), (network.fingerprint, asked)
    )


def ask_for_traffic(project: Project) -> None:
    usual, options = _RECORDED if is_recorded(project) else _SIMULATED, (_SIMULATED, _RECORDED)
    name = _traffic_key(project)
    kept(st.segmented_control, "Traffic", name, usual, options=options, required=True, width="stretch")


def ask_when(project: Project, day: Day | None) -> None:
    if not is_recorded(project):
        about = "Each number gives another pair of made-up days: one to learn from, and one to replay."
        bound(
            st.number_input, "Simulated day number", "settings.replay.seed", min_value=0, step=1, help=about
        )
    elif day is not None:
        first, last = (day.history or day.readings).times[0], day.readings.times[-1]
        bound(
            st.datetime_input,
            "Replay from",
            "settings.replay.start",
            shown=lambda _: day.readings.times[0].astype("datetime64[s]").item(),
            stored=lambda start: start and np.datetime64(start, "s"),
            min_value=first.astype("datetime64[m]").item(),
            max_value=last.astype("datetime64[m]").item(),
            step=timedelta(minutes=30),
            format="YYYY-MM-DD",
            help="The replay learns from the readings before this. From here on it reads only the sensors.",
        )


def _traffic_key(project: Project) -> str:
    """A new key once readings are added, so that the page turns to them."""
    return f"replay:traffic:{project.readings is None}"


def _start(project: Project, files: Recording) -> np.datetime64 | None:
    """The planner's choice, if the readings reach it; else the last day, or half of the only one."""
    network, start = project.network, project.settings.replay.start
    inputs = network.fingerprint, files
    times = run_job("Reading the detectors", lambda _: files.read_detectors(network).times, inputs)
    if times is None:
        return None
    first, last = times[[0, -1]].astype("datetime64[m]")
    if start is None or not first <= start <= last:
        days = times.astype("datetime64[D]")
        usual = times[np.searchsorted(days, days[-1]) or len(times) // 2]
        start = usual.astype("datetime64[m]").astype("datetime64[s]")
        if project.settings.replay.start is None:
            set_field("settings.replay.start", start)
    return start
