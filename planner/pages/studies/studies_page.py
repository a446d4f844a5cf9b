"""The Studies page, in the frame: the visitor's studies, beside the open one's history of changes."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.frame import Download, Frame, show_downloads
from planner.pages.messages import errors_shown
from planner.pages.widgets import pressed
from planner.studies.storage.project_file import SUFFIX, study_json
from planner.studies.storage.store import UNNAMED_DAYS, Listing
from planner.studies.study import LONGEST_NAME, Study
from planner.views.text import file_stem, markdown_text
from roadnet.errors import counted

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
        show_downloads([project_download()])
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


def project_download() -> Download:
    """The open study's file, for a page's Download menu."""
    whole = "the whole study, with its counts, readings, plans and changes"
    return Download("Project file", whole, SUFFIX, partial(study_json, workspace.study()))


def show_studies(studies: Sequence[Listing]) -> None:
    """One row for each of the `studies`."""
    for study in studies:
        with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"study:{study.id}"):
            _show_row(study)


def show_download(label: str, study_id: str, title: str, **options: Any) -> None:
    """A button for a study's file, which is made only when it is clicked. `options` are the button's."""
    session = workspace.session()
    st.download_button(
        label,
        lambda: study_json(session.fetch(study_id)),
        file_stem(title) + SUFFIX,
        on_click="ignore",
        icon=":material/download:",
        **options,
    )


def ago(moment: float) -> str:
    """How long ago a `moment` was, which needs no time zone."""
    seconds = time.time() - moment
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= length:
            return f"{counted(int(seconds // length), unit)} ago"
    return "just now"


def _found(frame: Frame, studies: Sequence[Listing]) -> Sequence[Listing]:
    label = "Find by name"
    wanted = frame.tools.text_input(label, placeholder=label, label_visibility="collapsed", width=230)
    found = [study for study in studies if wanted.strip().casefold() in study.title.casefold()]
    frame.notes.caption(f"Showing {min(len(found), MOST_LISTED)} of {len(found):,}, the last used first.")
    return found[:MOST_LISTED]


def _show_history(study: Study) -> None:
    st.markdown("**Changes to the open study**")
    buttons = st.container(horizontal=True, gap="xsmall")
    for label, steps, take in (("Undo", study.done, workspace.undo), ("Redo", study.undone, workspace.redo)):
        about = markdown_text(steps[-1].label) if steps else None
        icon = f":material/{label.lower()}:"
        buttons.button(label, icon=icon, disabled=not steps, help=about, on_click=take)
    if not study.done:
        st.caption("There are none to undo.")
    for step in reversed(study.done):
        with st.container(gap=None):
            st.markdown(markdown_text(step.label))
            st.caption(f"{ago(step.at).capitalize()}. {markdown_text(step.touched)}")


def _show_row(study: Listing) -> None:
    session, key = workspace.session(), f"study:{study.id}"
    with st.container(gap=None):
        badge = " :primary-badge[Open now]" if study.id == session.study.id else ""
        st.markdown(f"**{markdown_text(study.title.strip() or 'Untitled')}**{badge}")
        unnamed = "" if study.kept else f" Unnamed, so it is cleared if unused for {UNNAMED_DAYS} days."
        st.caption(f"{study.contents}. Used {ago(study.used_at)}.{unnamed}")
    with st.container(horizontal=True, width="content", vertical_alignment="center"):
        if pressed("Open", key=f"{key}:open"):
            with errors_shown():
                workspace.open_study(study.id)
                st.switch_page(navigation.page("place"))
        if pressed("Rename", key=f"{key}:rename", icon=":material/edit:", type="tertiary"):
            _ask_name(study)
        if pressed("Copy", key=f"{key}:copy", icon=":material/content_copy:", type="tertiary"):
            _act(lambda: session.copy(study.id))
        show_download("Download", study.id, study.title, key=f"{key}:download", type="tertiary")
        if pressed("Delete", key=f"{key}:delete", icon=":material/delete:", type="tertiary"):
            _ask_to_delete(study)


@st.dialog("Rename the study")
def _ask_name(study: Listing) -> None:
    with st.form("study:name", border=False):
        name = st.text_input("Name", study.title, max_chars=LONGEST_NAME)
        if st.form_submit_button("Save the name", type="primary"):
            _act(lambda: workspace.session().rename(study.id, name))


@st.dialog("Delete the study?")
def _ask_to_delete(study: Listing) -> None:
    st.markdown(f"{markdown_text(study.title)} ({study.contents}) will be gone for good. There is no undo.")
    with st.container(horizontal=True):
        show_download("Download it first", study.id, study.title)
        if st.button("Delete for good", type="primary"):
            _act(lambda: _delete(study.id))


def _delete(study_id: str) -> None:
    workspace.session().delete(study_id)
    if study_id == workspace.study().id:
        workspace.start_example(workspace.FIRST_EXAMPLE)


def _act(action: Callable[[], None]) -> None:
    with errors_shown():
        action()
        st.rerun()
