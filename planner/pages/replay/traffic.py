"""Which day to replay: a simulated one, or the planner's own files."""

from dataclasses import replace
from datetime import timedelta
from zoneinfo import available_timezones

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from planner.pages import workspace
from planner.pages.replay.mapping import ask_for_columns
from planner.pages.uploads import upload
from planner.pages.widgets import bound, errors_shown, run_job, set_field
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from planner.tasks.days import Day, DayRequest, open_day
from roadnet import Network

_SIMULATED, _RECORDED = "A simulated day", "My detector files"
_AS_IN_FILE = "As in the file"
_DATE_ORDERS = {None: "As the file shows", True: "Day first", False: "Month first"}
_DETECTOR_HELP = (
    "A table of time, cell, flow_vph and density_vpkm (CSV, gzip, Excel or Parquet), or a PeMS, PORTAL or "
    "SUMO export with the files that belong to it. For any other table you will be asked for its columns."
)
_SPEED_HELP = "A table of time, cell and speed_kmh, or an INRIX or NPMRDS export with TMC_Identification.csv."


def choose_day(project: Project, *, files: DeltaGenerator, status: DeltaGenerator) -> Day | None:
    """Draw the controls here and the uploads in `files`. Progress and errors go to `status`."""
    st.radio(
        "Traffic",
        (_SIMULATED, _RECORDED),
        index=int(_is_recorded(project)),
        horizontal=True,
        key=_traffic_key(),
        persist_state="session",
    )
    if _is_recorded(project):
        return _recorded(project, files, status)
    _ask_which_simulation()
    with status, errors_shown():
        return _simulated(project)
    return None


def current_day(project: Project) -> Day | None:
    """The day that this page is set to, for other pages; None, with progress drawn, while it is made."""
    if project.readings and _is_recorded(project):
        return _opened("Checking the readings", project.network, DayRequest.of(project))
    return _simulated(project)


def _traffic_key() -> str:
    return f"replay:traffic:{workspace.study().id}"


def _is_recorded(project: Project) -> bool:
    usual = _SIMULATED if project.readings is None else _RECORDED
    return bool(st.session_state.get(_traffic_key(), usual) == _RECORDED)


def _ask_which_simulation() -> None:
    bound(
        st.number_input,
        "Day number (seed)",
        "settings.replay.seed",
        min_value=0,
        step=1,
        help="Each number gives another pair of days: one to calibrate on, and one to replay.",
    )
    bound(
        st.checkbox,
        "Calibrate on a survey",
        "settings.replay.survey",
        help="As if every cell had been counted on the day before, and not only those with a sensor.",
    )


def _simulated(project: Project) -> Day | None:
    return _opened("Simulating a day", project.network, DayRequest.simulated(project))


def _opened(label: str, network: Network, request: DayRequest) -> Day | None:
    return run_job(
        label, lambda progress: open_day(network, request, progress=progress), (network.fingerprint, request)
    )


def _recorded(project: Project, area: DeltaGenerator, status: DeltaGenerator) -> Day | None:
    network, files, times = project.network, project.readings, None
    with area:
        ready = _ask_for_files(project)
    if not files:
        status.info(
            "Upload detector readings whose ids are this network's cells. For a corridor, first load its "
            "station list on the Network page. The files are kept with the study."
        )
    if not (files and ready):
        return None
    with status, errors_shown():
        inputs = network.fingerprint, files
        times = run_job("Reading the detectors", lambda _: files.read_detectors(network).times, inputs)
    if times is None:
        return None
    _ask_for_start(times, project.settings.replay.start)
    bound(
        st.checkbox,
        "Calibrate on a survey",
        "settings.replay.survey_readings",
        help="Use every cell's earlier readings. Turn it off to see what the sensors could learn alone.",
    )
    # Where the history ends decides which faults may be judged in hindsight, so the file is read again.
    with status, errors_shown():
        return current_day(workspace.current())
    return None


def _ask_for_files(project: Project) -> bool:
    """Whether all the files that there are can be read as they stand."""
    left, right = st.columns(2, gap="medium")
    with left:
        detectors = _ask_for_source(project, "Detector readings", "detectors", _DETECTOR_HELP)
    with right:
        speeds = _ask_for_source(project, "Probe speeds (optional)", "speeds", _SPEED_HELP)
    if project.readings is not None:
        with st.expander("Vehicle length, dates and time zone"):
            _ask_how_to_read()
    return detectors and speeds


def _ask_for_source(project: Project, label: str, role: str, help: str) -> bool:
    source: Source = getattr(project.readings, role, None) or Source(Upload())
    given = source.files if isinstance(source.files, Upload) else Upload()

    def keep(changed: Source, done: str) -> None:
        workspace.update(lambda project: _with_source(project, role, changed), label=done)

    upload(label, role, given, lambda files, done: keep(Source(files), done), help=help)
    if not given:
        return True
    with errors_shown():
        return ask_for_columns(
            given,
            source.mapping,
            project.network,
            speeds=role == "speeds",
            keep=lambda mapping: keep(Source(given, mapping), f"Named the columns of '{source.name}'"),
        )
    return False


def _with_source(project: Project, role: str, source: Source) -> Project:
    readings = project.readings
    if readings is None:
        readings = Recording(Source(Upload()), vehicle_length_m=project.settings.replay.vehicle_length_m)
    if role == "speeds":
        readings = replace(readings, speeds=source if source.files else None)
    else:
        readings = replace(readings, detectors=source)
    return replace(project, readings=readings if readings or readings.speeds else None)


def _ask_how_to_read() -> None:
    length_column, order_column, zone_column = st.columns(3)
    bound(
        length_column.number_input,
        "Vehicle length (m)",
        "readings.vehicle_length_m",
        min_value=1.0,
        max_value=30.0,
        step=0.1,
        format="%g",
        help="The mean length of a vehicle plus the loop's. It turns occupancy into density.",
    )
    bound(
        order_column.selectbox,
        "Dates like 01/02/2024",
        "readings.day_first",
        shown=_DATE_ORDERS.__getitem__,
        stored={words: order for order, words in _DATE_ORDERS.items()}.__getitem__,
        options=list(_DATE_ORDERS.values()),
    )
    bound(
        zone_column.selectbox,
        "The road's time zone",
        "readings.time_zone",
        shown=lambda zone: zone if zone in _time_zones() else _AS_IN_FILE,
        stored=lambda zone: None if zone == _AS_IN_FILE else zone,
        options=[_AS_IN_FILE, *_time_zones()],
        help="Needed only if the times are in UTC.",
    )


@st.cache_data(show_spinner=False)
def _time_zones() -> list[str]:
    return sorted(available_timezones())


def _ask_for_start(times: np.ndarray, start: np.datetime64 | None) -> None:
    """By default the last day; or the second half, if there is only one."""
    first, last = times[[0, -1]].astype("datetime64[m]")
    if start is None or not first <= start <= last:
        days = times.astype("datetime64[D]")
        usual = times[np.searchsorted(days, days[-1]) or len(times) // 2]
        set_field("settings.replay.start", usual.astype("datetime64[m]").astype("datetime64[s]"))
    bound(
        st.datetime_input,
        "Replay from",
        "settings.replay.start",
        shown=lambda start: start.astype("datetime64[s]").item(),
        stored=lambda start: start and np.datetime64(start, "s"),
        min_value=first.item(),
        max_value=last.item(),
        step=timedelta(minutes=30),
        format="YYYY-MM-DD",
        help="Every reading before this is for calibration. From here on only the sensors are read.",
    )
