"""Which day to replay: a simulated one, or the planner's own files."""

from datetime import timedelta
from zoneinfo import available_timezones

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from planner.pages.replay.mapping import column_mapping
from planner.pages.uploads import upload
from planner.pages.widgets import ask_date_order, bound, errors_shown, run_job
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from planner.tasks.days import Day, DayRequest, open_day
from roadnet import Network

_SIMULATED, _RECORDED = "A simulated day", "My detector files"
_RECORDING = "replay:recording"
_DETECTOR_HELP = (
    "A table of time, cell, flow_vph and density_vpkm (CSV, gzip, Excel or Parquet), or a PeMS, PORTAL or "
    "SUMO export with the files that belong to it. For any other table you will be asked for its columns."
)
_SPEED_HELP = "A table of time, cell and speed_kmh, or an INRIX or NPMRDS export with TMC_Identification.csv."


def choose_day(project: Project, *, files: DeltaGenerator, status: DeltaGenerator) -> Day | None:
    """Draw the controls here and the uploads in `files`. Progress and errors go to `status`."""
    source = st.radio(
        "Traffic", (_SIMULATED, _RECORDED), horizontal=True, key="replay:traffic", persist_state="session"
    )
    st.session_state.pop(_RECORDING, None)
    if source == _RECORDED:
        return _recorded(project.network, files, status)
    _ask_which_simulation()
    with status, errors_shown():
        return _simulated(project)
    return None


def current_day(project: Project) -> Day | None:
    """The day that this page last showed, for other pages; None, with progress drawn, while it is made.

    It is the simulated one unless files were read for this very network.
    """
    fingerprint, day = st.session_state.get(_RECORDING, (None, None))
    return day if fingerprint == project.network.fingerprint else _simulated(project)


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
    settings = project.settings.replay
    return _opened(
        "Simulating a day", project.network, DayRequest(seed=settings.seed, survey=settings.survey)
    )


def _opened(label: str, network: Network, request: DayRequest) -> Day | None:
    return run_job(
        label, lambda progress: open_day(network, request, progress=progress), (network.fingerprint, request)
    )


def _recorded(network: Network, area: DeltaGenerator, status: DeltaGenerator) -> Day | None:
    with area:
        files = _ask_for_files(network, status)
    if files is None:
        return None
    inputs, times, day = (network.fingerprint, files), None, None
    with status, errors_shown():
        times = run_job("Reading the detectors", lambda _: files.read_detectors(network).times, inputs)
    if times is not None:
        start = _ask_for_start(times)
        survey = st.checkbox(
            "Calibrate on a survey",
            value=True,
            key="replay:survey",
            persist_state="session",
            help="Use every cell's earlier readings. Turn it off to see what the sensors could learn alone.",
        )
        # Where the history ends decides which faults may be judged in hindsight, so the file is read again.
        with status, errors_shown():
            day = _opened(
                "Checking the readings", network, DayRequest(recording=files, start=start, survey=survey)
            )
    if day is not None:
        st.session_state[_RECORDING] = network.fingerprint, day
    return day


def _ask_for_files(network: Network, status: DeltaGenerator) -> Recording | None:
    left, right = st.columns(2, gap="medium")
    with left:
        detector_files = upload("Detector readings", "detectors", help=_DETECTOR_HELP)
        detectors = _source(detector_files, network, speeds=False)
    with right:
        speed_files = upload("Probe speeds (optional)", "speeds", help=_SPEED_HELP)
        speeds = _source(speed_files, network, speeds=True)
    with st.expander("Vehicle length, dates and time zone"):
        options = _ask_how_to_read()
    if detector_files is None:
        status.info(
            "Upload detector readings whose ids are this network's cells. For a corridor, first load its "
            "station list on the Network page. Uploads last until you refresh or close this tab."
        )
    if detectors is None or (speed_files is not None and speeds is None):
        return None
    return Recording(detectors, speeds, *options)


def _source(given: Upload | None, network: Network, *, speeds: bool) -> Source | None:
    if given is not None:
        with errors_shown():
            mapping, ready = column_mapping(given, network, speeds=speeds)
            return Source(given, mapping) if ready else None
    return None


def _ask_how_to_read() -> tuple[float, bool | None, str | None]:
    length_column, order_column, zone_column = st.columns(3)
    length = bound(
        length_column.number_input,
        "Vehicle length (m)",
        "settings.replay.vehicle_length_m",
        min_value=1.0,
        max_value=30.0,
        step=0.1,
        format="%g",
        help="The mean length of a vehicle plus the loop's. It turns occupancy into density.",
    )
    with order_column:
        day_first = ask_date_order("replay:date-order")
    zone = zone_column.selectbox(
        "The road's time zone",
        _time_zones(),
        index=None,
        placeholder="As in the file",
        key="replay:time-zone",
        persist_state="session",
        help="Needed only if the times are in UTC.",
    )
    return length, day_first, zone


@st.cache_data(show_spinner=False)
def _time_zones() -> list[str]:
    return sorted(available_timezones())


def _ask_for_start(times: np.ndarray) -> np.datetime64:
    """By default the last day; or the second half, if there is only one."""
    first, last = times[[0, -1]].astype("datetime64[m]").tolist()
    days = times.astype("datetime64[D]")
    usual = times[np.searchsorted(days, days[-1]) or len(times) // 2].astype("datetime64[m]").item()
    start = st.datetime_input(
        "Replay from",
        value=usual,
        min_value=first,
        max_value=last,
        step=timedelta(minutes=30),
        format="YYYY-MM-DD",
        key=f"replay:start:{first}:{last}",
        persist_state="session",
        help="Every reading before this is for calibration. From here on only the sensors are read.",
    )
    return np.datetime64(start or usual, "s")
