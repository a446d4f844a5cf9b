"""Make an undoable change from a control on the page, and say what it touched or why it was refused."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from planner.pages import workspace
from planner.pages.messages import show_error
from planner.pages.network.editor_state import EditorState
from planner.studies.carry_over import with_network
from planner.studies.project import Project
from planner.views.text import markdown_text
from roadnet import LoopwiseError, Network


def current_editor() -> EditorState:
    editing: EditorState = st.session_state.setdefault("network:editing", EditorState())
    editing.follow(workspace.study())
    return editing


def apply_change(label: str, change: Callable[[Project], Project]) -> bool:
    """Make a `change` to the study as last saved by any tab, and return whether it was made."""
    workspace.session().catch_up()
    editing = current_editor()
    try:
        workspace.update_study(lambda study: editing.record(label, study, change(study.project)))
    except LoopwiseError as error:
        editing.refusal = str(error)
        return False
    return True


def on_network(change: Callable[[Network], Network]) -> Callable[[Project], Project]:
    """A `change` of the roads, as one of the project that stands on them."""
    return lambda project: with_network(project, change(project.network))


def edit_button(label: str, done: str, change: Callable[[Project], Project], **options: Any) -> None:
    """A button that makes a `change` before the page is drawn again, as a step called `done`."""

    def apply() -> None:
        apply_change(done, change)

    st.button(label, on_click=apply, **options)


def show_last_edit() -> None:
    """Why the last change was refused; or what it did to the sensors, bans, counts and plans."""
    editing = current_editor()
    if editing.refusal:
        show_error(editing.refusal)
        editing.refusal = ""
    elif editing.touched:
        st.warning(markdown_text(editing.touched), icon=":material/warning:")
