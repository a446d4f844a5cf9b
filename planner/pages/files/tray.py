"""The files that wait in the dialog, and the receipt for the last ones that were added."""

from collections.abc import Collection
from dataclasses import dataclass, field

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.files.samples import show_rows, show_unused
from planner.pages.messages import show_by_weight
from planner.studies.intake.add_files import Added
from planner.studies.intake.batch import StepCache
from planner.studies.intake.file_roles import IncomingFile, Role
from planner.studies.study import UndoStep, new_id
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet.formats.readings import UnknownLayoutError

_TRAY = "files:tray"
RECEIPT, DOWNLOAD = "files:receipt", "files:download"
_ONWARD = {"volumes": "See the volumes", "replay": "Replay the readings", "compare": "Compare the plans"}


@dataclass
class Tray:
    """The dialog is open for as long as there is one.

    Attributes
    ----------
    expected
        What the planner was asked for, which settles a doubt.
    found
        What each of the `files` is for, once that has been worked out.
    roads, questions
        What a reader asked back: one of these roads, or the columns of a file with a role.
    refusal
        Why the last try failed.
    page
        The one that it is open on.
    """

    expected: Collection[Role] = ()
    files: Upload = field(default_factory=Upload)
    found: list[IncomingFile] | None = None
    roads: Collection[str] = ()
    questions: dict[tuple[Role, str], UnknownLayoutError] = field(default_factory=dict)
    refusal: str = ""
    cache: StepCache = field(default_factory=StepCache)
    id: str = field(default_factory=new_id)
    page: str = ""

    def add(self, files: dict[str, bytes]) -> None:
        """A file whose name is taken gets a number, unless it mends one that was refused."""
        new = Upload(tuple(file for file in files.items() if file not in self.files.files))
        mended = [name for name in new.names if name in self.refusal]
        kept = self.files.only(set(self.files.names) - set(mended))
        self.files = Upload(kept.files + new.beside(kept.names).files)
        self.found, self.roads, self.refusal = None, (), ""
        self.questions = {about: error for about, error in self.questions.items() if about[1] not in mended}


def current_tray() -> Tray | None:
    return st.session_state.get(_TRAY)


def open_tray(expected: Collection[Role] = ()) -> Tray:
    tray = st.session_state[_TRAY] = Tray(expected)
    return tray


def close_tray() -> None:
    st.session_state.pop(_TRAY, None)


@dataclass
class LastAddition:
    """What was just `added` to the open study. Its receipt shows until the planner goes on to something else.

    Attributes
    ----------
    onward
        The page that shows the result.
    files
        Those that made a new study, in case the planner wants them read otherwise.
    step
        The one that added them, which Undo takes back while it is the last.
    """

    added: Added
    onward: str | None = None
    files: Upload = field(default_factory=Upload)
    step: UndoStep | None = None
    study_id: str = field(default_factory=lambda: workspace.study().id)
    shown_on: str | None = None

    def leave_receipt(self) -> None:
        st.session_state[RECEIPT] = self


def show_receipt(page: str) -> None:
    """It outlasts edits, because the map would jump under the planner's hand if it went."""
    last: LastAddition | None = st.session_state.get(RECEIPT)
    if last is None:
        return
    study, last.shown_on = workspace.study(), last.shown_on or page
    if last.shown_on != page or last.study_id != study.id or study.undone:
        _dismiss()
        return
    with st.container(border=True, gap="xsmall", key="receipt"):
        if lines := [f":green[:material/check_circle:] {markdown_text(line)}" for line in last.added.receipt]:
            st.markdown("  \n".join(lines))
        show_unused(last.added.unused)
        show_rows(last.added.rows, "receipt")
        show_by_weight(last.added.notes, key="receipt")
        with st.container(horizontal=True, vertical_alignment="center"):
            if last.onward and last.onward != page:
                st.page_link(navigation.page(last.onward), label=f"**{_ONWARD[last.onward]}**")
            if last.files:
                about = "Read the same files again, with other columns, units or a smaller area."
                st.button("Read again", type="tertiary", help=about, on_click=read_again)
            elif study.done and study.done[-1] == last.step:
                st.button("Undo", type="tertiary", key="receipt:undo", on_click=workspace.undo)
            st.button("Dismiss", type="tertiary", on_click=_dismiss)


def read_again() -> None:
    """Open the dialog, with the files that made this study while their receipt still has them."""
    last: LastAddition | None = st.session_state.get(RECEIPT)
    open_tray().add(dict(last.files.files) if last else {})


def _dismiss() -> None:
    st.session_state.pop(RECEIPT, None)
