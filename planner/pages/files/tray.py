"""The files that wait in the dialog, and what came of the last ones."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import streamlit as st

from planner.studies.study import new_id
from planner.studies.uploads import Upload

if TYPE_CHECKING:
    from planner.studies.sorting import Role, Sorted
    from roadnet.formats.counts import CountPreview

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
    roads, counts
        What a reader asked back: one of these roads, or the columns of this table.
    """

    expected: Collection["Role"] = ()
    files: Upload = field(default_factory=Upload)
    found: tuple["Sorted", ...] | None = None
    roads: Collection[str] = ()
    counts: "CountPreview | None" = None
    id: str = field(default_factory=new_id)

    def add(self, files: dict[str, bytes]) -> None:
        self.files = Upload.of(dict(self.files.files) | files)
        self.found, self.roads, self.counts = None, (), None


def current_tray() -> Tray | None:
    return st.session_state.get(_TRAY)


def open_tray(expected: Collection["Role"] = ()) -> Tray:
    tray = st.session_state[_TRAY] = Tray(expected)
    return tray


def close_tray() -> None:
    st.session_state.pop(_TRAY, None)
