"""Make an undoable change from a control on the page: run the page again, or show why it was refused."""

from collections.abc import Callable

import streamlit as st

from planner.pages import workspace
from planner.pages.network.editor_state import Canvas, EditorState
from planner.pages.widgets import errors_shown
from planner.studies.edits import with_network
from planner.studies.project import Project
from planner.views.maps.editor import Blank
from roadnet import Network


def current_editor() -> EditorState:
    editing: EditorState = st.session_state.setdefault("network:editing", EditorState())
    return editing


def change_project(label: str, change: Callable[[Project], Project], *, sheet: Canvas | None = None) -> None:
    editing = current_editor()
    with errors_shown():
        workspace.update(lambda project: editing.record(label, project, change(project), sheet=sheet))
        st.rerun()


def change_network(label: str, change: Callable[[Network], Network]) -> None:
    change_project(label, lambda project: with_network(project, change(project.network)))


def replace_project(project: Project) -> None:
    change_project(f"Opened {project.network.name}", lambda _: project, sheet=Canvas())


def start_blank(blank: Blank) -> None:
    """The project stays as it is until the first road is drawn."""
    change_project("Started a blank sheet", lambda project: project, sheet=Canvas(blank=blank))
