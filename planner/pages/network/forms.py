"""Forms and tables that save only what was typed, on top of whatever else has been saved meanwhile.

What was typed is kept apart from its controls, since a control forgets its text when a search hides it, or
when another tab's edit redraws the page.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from planner.pages import workspace
from planner.pages.network.actions import apply_change
from planner.studies.project import Project
from roadnet.errors import InputError, counted, name_some

MOST_ROWS = 1000
_TABLE_HEIGHT_PX = 248
Values = Mapping[str, Mapping[str, Any]]
"""By row and column: a road and an attribute, or the cell that a turn leaves and the one that it enters."""


@dataclass(frozen=True)
class Subject:
    """What a form or a table edits.

    Attributes
    ----------
    read
        The saved values of some rows of a project. Rows that it lacks are left out.
    write
        The project with some values changed.
    describe
        The label of a step that changes these rows.
    """

    read: Callable[[Project, Collection[str]], Values]
    write: Callable[[Project, Values], Project]
    describe: Callable[[list[str]], str]


class Unsaved:
    """The `typed` values, by row and column. Each remembers the saved value that it was typed over."""

    def __init__(self) -> None:
        self.typed: dict[tuple[str, str], Any] = {}
        self._replaced: dict[tuple[str, str], Any] = {}
        # Goes into the controls' keys, so that they start afresh after a save.
        self.saves = 0

    def __len__(self) -> int:
        return len(self.typed)

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(row for row, _ in self.typed))

    def note(self, row: str, column: str, *, saved: Any, typed: Any) -> None:
        """A value was `typed` in this `row` and `column`, over the `saved` one."""
        self.typed[row, column] = typed
        if self._replaced.setdefault((row, column), saved) == typed:
            self._forget(row, column)

    def clear(self) -> None:
        self.typed, self._replaced, self.saves = {}, {}, self.saves + 1

    def changes(self, saved: Values) -> dict[str, dict[str, Any]]:
        """The typed values, to be laid over those that are `saved` now.

        Raises
        ------
        InputError
            If any of those was changed or removed meanwhile. That is said once: the next call goes ahead.
        """
        gone = [(row, column) for row, column in self.typed if column not in saved.get(row, ())]
        for row, column in gone:
            self._forget(row, column)
        now = {(row, column): saved[row][column] for row, column in self.typed}
        overtaken = [at for at, value in now.items() if value not in (self._replaced[at], self.typed[at])]
        self._replaced = now
        if gone or overtaken:
            raise InputError(_clash(gone, overtaken, now))
        changes: dict[str, dict[str, Any]] = {}
        for (row, column), value in self.typed.items():
            changes.setdefault(row, {})[column] = value
        return changes

    def _forget(self, row: str, column: str) -> None:
        del self.typed[row, column], self._replaced[row, column]


class Form:
    """The controls of one form or table about a `subject`, as drawn in this run. Its `name` is unique."""

    def __init__(self, name: str, subject: Subject) -> None:
        self.name, self.subject = name, subject
        key = f"network:unsaved:{workspace.study().id}:{name}"
        self.unsaved: Unsaved = st.session_state.setdefault(key, Unsaved())
        # Save calls these, to note what the controls hold.
        self._readers: list[Callable[[], None]] = []

    def field(self, row: str, column: str, saved: Any, *, factor: float | None = None) -> tuple[str, Any]:
        """The key of one value's control, and what it is to show: times `factor`, if there is one.

        The key changes with this value alone, so an edit elsewhere leaves what is being typed.
        """
        value = self.unsaved.typed.get((row, column), saved)
        showing = value * factor if factor and value else value
        key = f"{self.name}:{self.unsaved.saves}:{hash((row, column, showing))}"

        def read() -> None:
            if (typed := st.session_state.get(key, showing)) != showing:
                typed = typed / factor if factor and typed else typed
                self.unsaved.note(row, column, saved=saved, typed=typed)

        self._readers.append(read)
        return key, showing

    def show_buttons(self, label: str, button: Callable[..., bool] = st.form_submit_button) -> None:
        """Save, under this `label`, and Discard. Outside a form, give `st.button` as the `button`."""
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content"):
            button(label, type="primary", on_click=self._save)
            if waiting := self.unsaved:
                button(f"Discard {counted(len(waiting), 'unsaved change')}", on_click=waiting.clear)

    def search(self, table: pd.DataFrame, columns: list[str], hint: str) -> pd.DataFrame:
        """The bar above a `table`, with its search and Save. Returns the rows that were found."""
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            query = st.text_input(
                f"Search the {self.name}",
                placeholder=hint,
                icon=":material/search:",
                label_visibility="collapsed",
                width=320,
            ).strip()
            self.show_buttons("Save the table", st.button)
            if query:
                found = [table[column].str.contains(query, case=False, regex=False) for column in columns]
                table = table[np.any(found, axis=0)]
            if len(table) > MOST_ROWS:
                st.caption(f"The first {MOST_ROWS:,} of {len(table):,}. Search to reach the others.")
        return table.head(MOST_ROWS)

    def show_table(self, rows: pd.DataFrame, note: Callable[[int, str, Any], None], **options: Any) -> None:
        """Each edit goes to `note` at once, by its row's position, so that a search cannot lose it."""
        saves = self.unsaved.saves
        key = f"{self.name}:{saves}:{hash((*rows.index, workspace.current().miles))}"

        def read() -> None:
            # An edit can arrive together with the click on Save, which has then taken it already.
            if self.unsaved.saves != saves:
                return
            edited: Mapping[int, Mapping[str, Any]] = st.session_state.get(key, {}).get("edited_rows", {})
            for position, values in edited.items():
                for column, typed in values.items():
                    note(int(position), column, typed)

        self._readers.append(read)
        rows = rows.reset_index(drop=True)
        st.data_editor(rows, height=_TABLE_HEIGHT_PX, hide_index=True, key=key, on_change=read, **options)

    def _save(self) -> None:
        for read in self._readers:
            read()
        unsaved, subject = self.unsaved, self.subject

        def change(project: Project) -> Project:
            return subject.write(project, unsaved.changes(subject.read(project, unsaved.rows)))

        if unsaved and apply_change(subject.describe(unsaved.rows), change):
            unsaved.clear()


def _clash(gone: list[tuple[str, str]], overtaken: list[tuple[str, str]], now: Mapping[Any, Any]) -> str:
    sentences = ["Nothing was saved."]
    if gone:
        rows = name_some(dict.fromkeys(row for row, _ in gone))
        sentences.append(f"What you typed for {rows} is dropped, as a road was removed meanwhile.")
    if overtaken:
        rows = name_some(dict.fromkeys(row for row, _ in overtaken))
        values = name_some("" if now[at] is None else now[at] for at in overtaken)
        sentences.append(f"Another tab or edit changed the same values of {rows} meanwhile, to {values}.")
    if now:
        sentences.append(f"{'The rest' if gone else 'What you typed'} is still here: save again to use it.")
    return " ".join(sentences)
