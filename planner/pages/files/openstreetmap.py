"""Download a place's roads from OpenStreetMap, as a new study."""

import streamlit as st

from planner.pages import workspace
from planner.pages.files.road_options import ask_box, ask_classes, parse_box
from planner.pages.files.tray import DOWNLOAD, LastAddition, close_tray
from planner.pages.jobs import run_job, was_cancelled
from planner.pages.messages import show_error
from planner.studies.intake.add_files import add_roads
from planner.studies.study import new_id
from roadnet import InputError, LoopwiseError
from roadnet.formats.networks.osm.download import download_osm

_JOB = "Downloading from OpenStreetMap"


def ask_for_download() -> None:
    st.caption("This starts a new study. The server fetches the roads, so it needs the internet.")
    place = st.text_input("Place", placeholder="Meylan, France").strip()
    box = ask_box("download", label="Or a box")
    classes = ask_classes("download")
    if st.button("Download the roads", type="primary"):
        area = [parse_box(box)] if box.strip() else None
        if area is None and not place:
            raise InputError("There is nothing to look for yet. Name a place, or give a box.")
        st.session_state[DOWNLOAD] = new_id(), area or place, classes
        close_tray()
        st.rerun()


def show_running_download() -> None:
    """The progress of the download that the dialog asked for, with Cancel; or why it failed."""
    attempt, place, classes = st.session_state[DOWNLOAD]
    try:
        network = run_job(
            _JOB, lambda progress: download_osm(place, road_classes=classes, progress=progress), attempt
        )
    except LoopwiseError as error:
        del st.session_state[DOWNLOAD]
        show_error(error)
        return
    if network is not None or was_cancelled(_JOB):
        del st.session_state[DOWNLOAD]
        if network is not None:
            added = add_roads(workspace.current(), network, network.name)
            workspace.start(added.study)
            LastAddition(added).leave_receipt()
        st.rerun()
