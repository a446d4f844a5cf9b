"""The count history that the robust method learns from. It is kept in the study."""

from dataclasses import replace

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from planner.pages import workspace
from planner.pages.messages import errors_shown, show_notes
from planner.pages.uploads import MOST_UPLOAD_MB
from planner.pages.widgets import ask_date_order
from planner.studies.project import Project
from planner.studies.recordings import History, Recording, Source
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import InputError
from roadnet.errors import counted


def show_history_upload(project: Project) -> None:
    if project.history:
        with errors_shown():
            _show_summary(project.history.as_history(project.network), project.history)
        st.button("Forget the history", on_click=_keep, args=(None, "Removed the past counts"))
        return
    with st.form("place:history-files", border=False):
        counts = st.file_uploader(
            "Past counts, on any of the cells",
            accept_multiple_files=True,
            help="A table of `time`, `cell` and `flow_vph`, or a PeMS, PORTAL or SUMO export.",
            max_upload_size=MOST_UPLOAD_MB,
        )
        speeds = st.file_uploader(
            "Probe speeds (optional)",
            accept_multiple_files=True,
            help="With speeds of the same period, the plan aims at the replay's density error.",
            max_upload_size=MOST_UPLOAD_MB,
        )
        day_first = ask_date_order("place:date-order")
        submitted = st.form_submit_button("Learn from these")
    if submitted:
        with errors_shown(), st.spinner("Reading"):
            recording = _recording(project, counts, speeds, day_first)
            recording.as_history(project.network)
            _keep(recording, f"Added the past counts '{counts[0].name}'")
            st.rerun()


def _keep(history: Recording | None, label: str) -> None:
    workspace.update(lambda project: replace(project, history=history), label=label)


def _recording(
    project: Project, counts: list[UploadedFile], speeds: list[UploadedFile], day_first: bool | None
) -> Recording:
    if not counts:
        raise InputError("Choose a file of past counts first.")
    detectors, probes = (
        Source(Upload.of({file.name: file.getvalue() for file in files})) for files in (counts, speeds)
    )
    return Recording(
        detectors, probes if speeds else None, project.settings.replay.vehicle_length_m, day_first
    )


def _show_summary(history: History, recording: Recording) -> None:
    readings = history.readings
    st.markdown(
        f"Learning from {markdown_text(recording.detectors.name)}: "
        f"{counted(len(readings.times), 'time slot')} on {counted(len(readings.cells), 'cell')}"
        f"{'' if history.speeds is None else ', with probe speeds'}."
    )
    show_notes(history.notes)
