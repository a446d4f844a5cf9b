"""The Studies page, in the frame: the visitor's studies, beside the open one's history of changes."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.frame import Download, Frame, show_downloads
from planner.pages.messages import errors_shown
from planner.pages.studies.listing import ago, show_studies
from planner.pages.widgets import pressed
from planner.studies.edit_summary import left_behind
from planner.studies.storage.project_file import SUFFIX, study_json
from planner.studies.storage.store import Listing
from planner.studies.study import Study
from planner.views.text import markdown_text
from roadnet.errors import LoopwiseError, counted

MOST_LISTED = 20


def show() -> None:
    """Draw the Studies page."""
    frame, session = Frame(), workspace.session()
    with frame.panel:
        _show_history(workspace.study())
    with frame.buttons:
        if pressed("New study", icon=":material/add:", help="From an example, your files or a drawing."):
            workspace.start_example(workspace.FIRST_EXAMPLE)
            st.switch_page(navigation.page("network"))
        whole = "the open study, with its counts, readings, plans and changes"
        show_downloads([Download("Project file", whole, SUFFIX, partial(study_json, workspace.study()))])
    studies: Sequence[Listing] = ()
    with frame.status, errors_shown():
        studies = session.listed()
        where = "on this computer" if session.personal else "on the server and listed only in this browser"
        frame.show_headline(
            f"You have {counted(len(studies), 'study', 'studies')}, saved as you work {where}."
            if studies
            else "A study holds a network with its counts, readings and plans. There are none yet: open a "
            "network of your own, or change an example, and it appears here."
        )
    if len(studies) > MOST_LISTED:
        studies = _found(frame, studies)
    with frame.picture, st.container(gap="xsmall"):
        show_studies(studies)


def _found(frame: Frame, studies: Sequence[Listing]) -> Sequence[Listing]:
    label = "Find by name"
    wanted = frame.tools.text_input(label, placeholder=label, label_visibility="collapsed", width=230)
    found = [study for study in studies if wanted.strip().casefold() in study.title.casefold()]
    frame.notes.caption(f"Showing {min(len(found), MOST_LISTED)} of {len(found):,}, the last used first.")
    return found[:MOST_LISTED]


def _show_history(study: Study) -> None:
    st.markdown("**Changes to the open study**")
    buttons = st.container(horizontal=True, gap="xsmall")
    for label, steps in (("Undo", study.done), ("Redo", study.undone)):
        about = markdown_text(steps[-1].label) if steps else None
        icon = f":material/{label.lower()}:"
        buttons.button(label, icon=icon, disabled=not steps, help=about, on_click=_step, args=(label,))
    if not study.done:
        st.caption("There are none to undo.")
    for step in reversed(study.done):
        with st.container(gap=None):
            st.markdown(markdown_text(step.label))
            st.caption(f"{ago(step.at).capitalize()}. {markdown_text(step.touched)}")


def _step(label: str) -> None:
    session = workspace.session()
    before = session.study.project
    try:
        workspace.update_study(Study.undo if label == "Undo" else Study.redo)
    except LoopwiseError as error:
        session.notice = str(error)
    else:
        session.notice = session.notice or left_behind(before, session.study.project)
