"""This visitor's project. Pages read it with `current` and change it with `update`."""

from collections.abc import Callable
from dataclasses import replace
from threading import RLock

import streamlit as st

from planner.studies.drafts import Draft, new_draft, open_draft, save_draft
from planner.studies.project import Project
from planner.views.text import markdown_text
from roadnet import InputError
from roadnet.examples import load_example

_VISIT = "visit"
_DRAFT_PARAMETER = "draft"
_UNSAVED = (
    "The server cannot write to its data folder, so a refresh would lose this work. "
    "Download the project from the Network page."
)


class _Visit:
    """One visitor's draft.

    Streamlit may end a run at any of its own calls, while the next run starts in another thread. A change
    is therefore made here, under a lock, with no such call in between.
    """

    def __init__(self, draft_id: str) -> None:
        self.lock = RLock()
        self.trouble = ""
        saved: Draft | None = None
        try:
            saved = open_draft(draft_id)
        except InputError as error:
            self.trouble = f"Your draft was left untouched, and this is a new one. {error}"
        self.draft = saved or new_draft(Project(load_example("rocade-sud")))

    def update(self, change: Callable[[Project], Project]) -> None:
        with self.lock:
            project = change(self.draft.project)
            if project == self.draft.project:
                return
            try:
                self.draft, self.trouble = save_draft(self.draft, project), ""
            except InputError:
                self.draft, self.trouble = replace(self.draft, project=project), _UNSAVED


def current() -> Project:
    visit = _visit()
    with visit.lock:
        return visit.draft.project


def update(change: Callable[[Project], Project]) -> None:
    """Apply a change to the current project and keep the result on disk. `change` must not call Streamlit."""
    visit = _visit()
    visit.update(change)
    _show_id(visit.draft)


def attach() -> None:
    """Run before each page: a change of page drops the draft's id from the address."""
    visit = _visit()
    _show_id(visit.draft)
    if visit.trouble:
        st.warning(markdown_text(visit.trouble))


def _visit() -> _Visit:
    if _VISIT not in st.session_state:
        st.session_state[_VISIT] = _Visit(st.query_params.get(_DRAFT_PARAMETER, ""))
    visit: _Visit = st.session_state[_VISIT]
    return visit


def _show_id(draft: Draft) -> None:
    if st.query_params.get(_DRAFT_PARAMETER) != draft.id:
        st.query_params[_DRAFT_PARAMETER] = draft.id
