"""The count history that the robust method learns from. It lasts for the visit, and is not saved."""

from dataclasses import dataclass

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from planner.pages import workspace
from planner.pages.widgets import ask_date_order, errors_shown, show_notes
from planner.studies.project import Project
from planner.studies.recordings import History, Recording, Source
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import InputError
from roadnet.errors import counted

_KEY = "place:history"


@dataclass(frozen=True)
class _Learnt:
    network_name: str
    file_name: str
    history: History


def current_history() -> History | None:
    """The uploaded history, as long as the network is the one that it was read for, edited or not."""
    upload: _Learnt | None = st.session_state.get(_KEY)
    network = workspace.current().network
    if upload is None or upload.network_name != network.name:
        return None
    return upload.history if network.index.keys() >= set(upload.history.readings.cells) else None


def show_history_upload(project: Project) -> None:
    if history := current_history():
        _show_summary(history)
        return
    with st.form("place:history-files", border=False):
        counts = st.file_uploader(
            "Past counts, on any of the cells",
            accept_multiple_files=True,
            help="A table of `time`, `cell` and `flow_vph`, or a PeMS, PORTAL or SUMO export.",
        )
        speeds = st.file_uploader(
            "Probe speeds (optional)",
            accept_multiple_files=True,
            help="With speeds of the same period, the plan aims at the replay's density error.",
        )
        day_first = ask_date_order("place:date-order")
        submitted = st.form_submit_button("Learn from these")
    if submitted:
        with errors_shown(), st.spinner("Reading"):
            history = _read(project, counts, speeds, day_first)
            st.session_state[_KEY] = _Learnt(project.network.name, counts[0].name, history)
            st.rerun()


def _read(
    project: Project, counts: list[UploadedFile], speeds: list[UploadedFile], day_first: bool | None
) -> History:
    if not counts:
        raise InputError("Choose a file of past counts first.")
    detectors, probes = (
        Source(Upload.of({file.name: file.getvalue() for file in files})) for files in (counts, speeds)
    )
    recording = Recording(
        detectors, probes if speeds else None, project.settings.replay.vehicle_length_m, day_first
    )
    return recording.as_history(project.network)


def _show_summary(history: History) -> None:
    readings = history.readings
    st.markdown(
        f"Learning from {markdown_text(st.session_state[_KEY].file_name)}: "
        f"{counted(len(readings.times), 'time slot')} on {counted(len(readings.cells), 'cell')}"
        f"{'' if history.speeds is None else ', with probe speeds'}."
    )
    show_notes([*history.notes, "A history is not saved with the project: a refresh forgets it."])
    st.button("Forget the history", on_click=st.session_state.pop, args=(_KEY, None))
