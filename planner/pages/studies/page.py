"""The page's layout: the visitor's studies, beside the open one's history of changes."""

import pandas as pd
import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.studies.listing import ago, show_studies
from planner.pages.widgets import errors_shown
from planner.studies.study import Study
from planner.views.text import markdown_text

MOST_LISTED = 20


def show() -> None:
    """Draw the Studies page."""
    studies, history = st.columns([5, 2], gap="large")
    with studies, errors_shown():
        _show_list()
    with history:
        _show_history(workspace.study())


def _show_list() -> None:
    session = workspace.session()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Your studies", anchor=False)
        if st.button("New study", icon=":material/add:", help="From an example, your files or a drawing."):
            workspace.start_example(workspace.FIRST_EXAMPLE)
            st.switch_page(navigation.page("network"))
    where = "on this computer" if session.personal else "on the server, and listed only in this browser"
    st.caption(
        f"A study holds a network with its counts, readings and plans. It is saved as you work, {where}."
    )
    studies = session.listed()
    if not studies:
        st.info("There are none yet. Open a network of your own, or change an example, and it appears here.")
    if len(studies) > MOST_LISTED:
        wanted = st.text_input("Find by name", icon=":material/search:").strip().casefold()
        studies = [study for study in studies if wanted in study.title.casefold()]
        st.caption(f"Showing {min(len(studies), MOST_LISTED)} of {len(studies):,}, the last used first.")
    show_studies(studies[:MOST_LISTED])


def _show_history(study: Study) -> None:
    st.markdown("##### Changes")
    st.caption(
        f"To {markdown_text(study.title)}, the latest first." if study.done else "There are none to undo."
    )
    with errors_shown(), st.container(horizontal=True):
        for label, steps, act in (
            ("Undo", study.done, workspace.undo),
            ("Redo", study.undone, workspace.redo),
        ):
            about = markdown_text(steps[-1].label) if steps else None
            if st.button(label, icon=f":material/{label.lower()}:", disabled=not steps, help=about):
                act()
                st.rerun()
    if study.done:
        rows = [(step.label, ago(step.at)) for step in reversed(study.done)]
        st.dataframe(pd.DataFrame(rows, columns=["Change", "When"]), hide_index=True)
