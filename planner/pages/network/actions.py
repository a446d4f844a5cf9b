"""Make an undoable change from a control on the page, and say what it touched or why it was refused."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from planner.pages import workspace
from planner.pages.messages import show_error
from planner.pages.network.editor_state import Canvas, EditorState
from planner.studies.carry_over import with_network
from planner.studies.intake.new_project import next_project
from planner.studies.project import Project
from planner.views.maps.editor import Blank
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


def change_project(label: str, change: Callable[[Project], Project]) -> None:
    """As `apply_change`, from the middle of the page, which then runs again."""
    apply_change(label, change)
    st.rerun()


def change_network(label: str, change: Callable[[Network], Network]) -> None:
    change_project(label, on_network(change))


def show_last_edit() -> None:
    """Why the last change was refused; or what it did to the sensors, bans, counts and plans."""
    editing = current_editor()
    if editing.refusal:
        show_error(editing.refusal)
        editing.refusal = ""
    elif editing.touched:
        st.warning(markdown_text(editing.touched), icon=":material/warning:")


def start_study(network: Network) -> None:
    """Go on with a new study of this `network`, and say that the one that was open is kept."""
    kept = "" if workspace.is_untouched() else f" {workspace.study().title} is kept under Studies."
    workspace.start(next_project(workspace.current(), network))
    current_editor().announce(f"Opened {workspace.study().title}.{kept}")
    st.rerun()


def start_blank(blank: Blank) -> None:
    """The study stays open until the first road is drawn, which starts a new one."""
    current_editor().sheet = Canvas(blank=blank)
    st.rerun()
