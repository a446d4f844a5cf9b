"""One visitor's state on the Network page: what the map is open on, and what is selected."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from planner.studies.edit_summary import left_behind
from planner.studies.project import Project
from planner.studies.study import Study, UndoStep
from planner.views.maps.editor import Blank, Selection
from roadnet import Network
from roadnet.editing import Crossing, drawn_cells, find_crossings


@dataclass(frozen=True)
class Canvas:
    """What the map is open on. A new `id` fits the view afresh; `blank` hides the project's network."""

    id: str = field(default_factory=lambda: secrets.token_hex(8))
    blank: Blank | None = None


class EditorState:
    """Its methods take the current study and return the next, for `workspace.update_study`.

    Attributes
    ----------
    touched
        What the latest edit dropped, moved or put in doubt, until the next edit.
    refusal
        Why a control's change was not made, until that has been shown.
    """

    def __init__(self) -> None:
        self.refusal = ""
        self._notice: dict[str, str] | None = None
        self._reported_at: tuple[UndoStep, ...] = ()
        self._study_id: str | None = None
        self._start(Canvas(), drawn_on=None)

    def _start(self, sheet: Canvas, drawn_on: Blank | None) -> None:
        """Forget all that belongs to one study. `drawn_on` is the blank sheet that the next began as."""
        self.sheet, self.selection, self.touched = sheet, Selection(), ""
        self._drawn_on = drawn_on
        self._drawn: list[str] = []
        self._bridges: set[tuple[float, ...]] = set()

    def follow(self, study: Study) -> None:
        """Start afresh if another study has been opened. A step taken elsewhere outdates `touched`."""
        if self._study_id not in (None, study.id):
            self._start(Canvas(), drawn_on=None)
        self._study_id = study.id
        if study.done[-1:] != self._reported_at:
            self.touched = ""

    def record(self, label: str, study: Study, project: Project) -> Study:
        """Make a change that can be undone."""
        if (changed := study.changed(project, label)) is not study:
            self._report(changed, label, changed.done[-1].touched if changed.done else "")
        return changed

    def begin(self, label: str, project: Project) -> Study:
        """The new study that the first road on a blank sheet starts. The view stays where it is."""
        study = Study(project)
        self._study_id = study.id
        self._start(replace(self.sheet, blank=None), drawn_on=self.sheet.blank)
        self._report(study, label)
        return study

    def note_drawn(self, before: Network, after: Network) -> None:
        self._drawn += drawn_cells(before, after)

    def open_crossings(self, network: Network) -> list[Crossing]:
        """Where the roads drawn on this visit cross others, unless the planner has called it a bridge."""
        if not (self._drawn and network.has_geometry):
            return []
        # The latest road first. A piece that was cut off a road has that road's id before a dot.
        roads = np.array([cell.partition(".")[0] for cell in network.cells])
        drawn = [cell for road in reversed(self._drawn) for cell in network.cells[roads == road]]
        return [it for it in find_crossings(network, drawn) if _place(it) not in self._bridges]

    def bridge(self, crossings: Iterable[Crossing]) -> None:
        self._bridges.update(map(_place, crossings))

    def undo(self, study: Study) -> Study:
        label, undone = self._undoable(study), study
        if self.sheet.blank:
            self.sheet, self._drawn_on = Canvas(), None
        elif study.done:
            undone = study.undo()
        elif self._drawn_on:
            self.sheet = replace(self.sheet, blank=self._drawn_on)
        if label:
            self._report(undone, f"Undone: {label}", left_behind(study.project, undone.project))
        return undone

    def redo(self, study: Study) -> Study:
        if self.sheet.blank or not study.undone:
            return study
        step, redone = study.undone[-1], study.redo()
        self._report(redone, f"Redone: {step.label}", step.touched)
        return redone

    def announce(self, text: str, kind: Literal["done", "refusal"] = "done") -> None:
        self._notice = {"id": secrets.token_hex(4), "text": text, "kind": kind}

    def deselect(self) -> None:
        self.selection = Selection()

    def selected(self, project: Project) -> Selection:
        """The selection, unless an edit has removed it."""
        network, cell, junction = project.network, self.selection.cell, self.selection.junction
        known = cell in network.index or junction in network.from_nodes or junction in network.to_nodes
        return self.selection if known else Selection()

    def status(self, study: Study) -> dict[str, Any]:
        """What the map's toolbar shows."""
        return {
            "undo": self._undoable(study),
            "redo": study.undone[-1].label if study.undone and not self.sheet.blank else None,
            "notice": self._notice,
        }

    def _report(self, study: Study, label: str, touched: str = "") -> None:
        self.touched, self._reported_at = touched and f"{label}. {touched}", study.done[-1:]
        self.announce(self.touched or label)

    def _undoable(self, study: Study) -> str | None:
        if self.sheet.blank:
            return "Started a blank sheet"
        return study.done[-1].label if study.done else "Drew the first road" if self._drawn_on else None


def _place(crossing: Crossing) -> tuple[float, ...]:
    """Rounded, since cutting either road elsewhere shifts the point's last digits."""
    return tuple(round(coordinate, 5) for coordinate in crossing.point)
