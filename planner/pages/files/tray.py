"""The files that wait in the dialog, and what came of the last ones."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import streamlit as st

from planner.studies.intake.memory import Memory
from planner.studies.study import new_id
from planner.studies.uploads import Upload

if TYPE_CHECKING:
    from planner.studies.intake.file_roles import Role, Sorted
    from roadnet.formats.readings import UnknownLayoutError

_TRAY = "files:tray"
RECEIPT, DOWNLOAD = "files:receipt", "files:download"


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

    expected: Collection["Role"] = ()
    files: Upload = field(default_factory=Upload)
    found: tuple["Sorted", ...] | None = None
    roads: Collection[str] = ()
    questions: dict[tuple["Role", str], "UnknownLayoutError"] = field(default_factory=dict)
    refusal: str = ""
    memory: Memory = field(default_factory=Memory)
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


def open_tray(expected: Collection["Role"] = ()) -> Tray:
    tray = st.session_state[_TRAY] = Tray(expected)
    return tray


def close_tray() -> None:
    st.session_state.pop(_TRAY, None)
