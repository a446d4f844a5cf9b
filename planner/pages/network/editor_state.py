"""One visitor's state on the Network page: what is selected, and what can be undone."""

import secrets
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from planner.studies.project import Project
from planner.views.maps.editor import Blank, Selection

MOST_STEPS = 100
# Every step holds a whole network, so a region gets fewer steps than a village.
MOST_CELLS_KEPT = 400_000


@dataclass(frozen=True)
class Canvas:
    """What the map is open on. A new `id` fits the view afresh; `blank` hides the project's network."""

    id: str = field(default_factory=lambda: secrets.token_hex(8))
    blank: Blank | None = None


@dataclass(frozen=True)
class _Step:
    label: str
    before: Project
    after: Project
    sheet_before: Canvas


class EditorState:
    """Its methods take the current project and return the next, for `workspace.update`."""

    def __init__(self) -> None:
        self.sheet = Canvas()
        self.selection = Selection()
        self.last_gesture: str | None = None
        self._notice: dict[str, str] | None = None
        self._past: list[_Step] = []
        self._future: list[_Step] = []

    def record(self, label: str, before: Project, after: Project, *, sheet: Canvas | None = None) -> Project:
        """Make a change undoable. A change of `sheet` means that the whole project was replaced."""
        if after == before and sheet is None:
            return before
        self._past.append(_Step(label, before, after, self.sheet))
        self._future.clear()
        self._forget_oldest()
        if sheet is not None:
            self.sheet, self.selection = sheet, Selection()
        self.announce(label)
        return after

    def undo(self, project: Project) -> Project:
        return self._revert(project, self._past, self._future, "Undone")

    def redo(self, project: Project) -> Project:
        return self._revert(project, self._future, self._past, "Redone")

    def announce(self, text: str, kind: Literal["done", "refusal"] = "done") -> None:
        self._notice = {"id": secrets.token_hex(4), "text": text, "kind": kind}

    def deselect(self) -> None:
        self.selection = Selection()

    def selected(self, project: Project) -> Selection:
        """The selection, unless an edit has removed it."""
        network, cell, junction = project.network, self.selection.cell, self.selection.junction
        known = cell in network.index or junction in network.from_nodes or junction in network.to_nodes
        return self.selection if known else Selection()

    def status(self) -> dict[str, Any]:
        """What the map's toolbar shows."""
        return {
            "undo": self._past[-1].label if self._past else None,
            "redo": self._future[-1].label if self._future else None,
            "notice": self._notice,
            "receipt": self.last_gesture,
        }

    def _revert(self, project: Project, steps: list[_Step], opposite: list[_Step], word: str) -> Project:
        if not steps:
            return project
        step = steps.pop()
        reverted = step.before if step.sheet_before != self.sheet else _without(step, project)
        opposite.append(_Step(step.label, project, reverted, self.sheet))
        self.sheet = step.sheet_before
        self.announce(f"{word}: {step.label}")
        return reverted

    def _forget_oldest(self) -> None:
        del self._past[:-MOST_STEPS]
        while len(self._past) > 1 and self._cells_kept() > MOST_CELLS_KEPT:
            del self._past[0]

    def _cells_kept(self) -> int:
        return sum(len(network) for network in {step.before.network for step in self._past})


def _without(step: _Step, project: Project) -> Project:
    """Take back only what the step changed, so that a budget or a plan made since then stays."""
    parts = {
        name: _taken_back(getattr(project, name), getattr(step.before, name), getattr(step.after, name))
        for name in ("constraints", "settings")
    }
    plans = step.before.plans if project.plans == step.after.plans else project.plans
    return replace(_taken_back(project, step.before, step.after), plans=plans, **parts)


def _taken_back(now: Any, before: Any, after: Any) -> Any:
    changes = {}
    for name in (part.name for part in fields(now)):
        old, new = getattr(before, name), getattr(after, name)
        if old != new:
            changes[name] = (
                (getattr(now, name) - (new - old)) | (old - new) if isinstance(old, frozenset) else old
            )
    return replace(now, **changes)
