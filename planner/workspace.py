"""This visitor's project. Pages read it with `current` and change it with `save`."""

from dataclasses import replace

import streamlit as st

from planner.drafts import Draft, new_draft, open_draft, save_draft
from planner.project import Project
from planner.text import markdown_text
from roadnet import InputError
from roadnet.examples import load_example

_DRAFT = "draft"
_TROUBLE = "draft_trouble"


def current() -> Project:
    return _draft().project


def save(project: Project) -> None:
    """Make this the current project, and keep it on disk. Safe in a widget's callback."""
    draft = _draft()
    if project == draft.project:
        return
    try:
        draft = save_draft(draft, project)
        st.session_state.pop(_TROUBLE, None)
    except InputError:
        draft = replace(draft, project=project)
        st.session_state[_TROUBLE] = (
            "The server cannot write to its data folder, so a refresh would lose this work. "
            "Download the project from the Network page."
        )
    st.session_state[_DRAFT] = draft
    _show_id(draft)


def attach() -> None:
    """Run before each page: a change of page drops the draft's id from the address."""
    _show_id(_draft())
    if trouble := st.session_state.get(_TROUBLE):
        st.warning(markdown_text(trouble))


def _draft() -> Draft:
    if _DRAFT not in st.session_state:
        st.session_state[_DRAFT] = _saved_draft() or new_draft(Project(load_example("rocade-sud")))
    draft: Draft = st.session_state[_DRAFT]
    return draft


def _saved_draft() -> Draft | None:
    try:
        return open_draft(st.query_params.get(_DRAFT, ""))
    except InputError as error:
        st.session_state[_TROUBLE] = f"Your draft was left untouched, and this is a new one. {error}"
        return None


def _show_id(draft: Draft) -> None:
    if st.query_params.get(_DRAFT) != draft.id:
        st.query_params[_DRAFT] = draft.id
