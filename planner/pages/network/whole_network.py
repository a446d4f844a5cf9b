"""Changes to the whole network: its name, one cell a lane, and keeping only some road classes."""

from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.messages import errors_shown
from planner.pages.network.actions import apply_change, on_network
from planner.studies.project import Project
from planner.studies.study import LONGEST_NAME
from roadnet import Network
from roadnet.editing.clipping import clip
from roadnet.editing.lanes import LANE_CHANGE_SHARE, expand_lanes


def show_whole_network(project: Project) -> None:
    lanes, classes, name = st.columns(3, gap="large")
    with lanes, st.form("lanes", border=False):
        _show_lanes(project.network)
    with classes, st.form("classes", border=False):
        _show_classes(project.network)
    with name, st.form("name", border=False):
        st.markdown("##### Name")
        about = "It heads every page, and begins the name of every download."
        title = workspace.study().title
        typed = st.text_input("The study's name", title, max_chars=LONGEST_NAME, help=about)
        if st.form_submit_button("Rename"):
            with errors_shown():
                workspace.update_study(lambda study: study.renamed(typed))
                st.rerun()


def _show_lanes(network: Network) -> None:
    st.markdown("##### One cell a lane")
    wide = bool((network.lanes > 1).any())
    st.caption(
        f"Plan a sensor for each lane: {len(network):,} cells become {network.lanes.sum():,}."
        if wide
        else "Every cell is a single lane already."
    )
    percent = st.slider(
        "Lane-change share",
        0,
        100,
        round(100 * LANE_CHANGE_SHARE),
        format="%d%%",
        help="The traffic that moves to a neighbouring lane from one cell to the next.",
    )
    paired = st.checkbox("Pair the lanes", value=True, help="A road's lanes get sensors together.")
    if st.form_submit_button("Expand to lanes", disabled=not wide):
        expand = partial(expand_lanes, lane_change=percent / 100, paired=paired)
        apply_change("Expanded to lanes", on_network(expand))
        st.rerun()


def _show_classes(network: Network) -> None:
    st.markdown("##### Keep some road classes")
    present = sorted(set(network.road_class) - {""})
    st.caption("The other roads are dropped." if len(present) > 1 else "The roads do not differ in class.")
    kept = st.multiselect("Classes to keep", present, help="A class brings its slip roads.")
    if st.form_submit_button("Drop the others", disabled=len(present) < 2) and kept:
        apply_change("Dropped some road classes", on_network(partial(clip, road_classes=kept)))
        st.rerun()
