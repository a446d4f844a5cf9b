"""A study: a project with a name, an address and a history of changes."""

import json
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from planner.studies.edit_summary import summarise_edit
from planner.studies.project import Project
from planner.studies.stored_form import DamageError, Encoded, Part, decode, encode, part_sizes
from planner.studies.three_way_merge import merged, merged_items
from roadnet import InputError, Network

MOST_STEPS = 100
MOST_HISTORY_BYTES = 200 * 1024**2
MOST_STUDY_BYTES = 700 * 1024**2
LONGEST_NAME = 120

Choice = str | bool | int | None


def new_id() -> str:
    """128 random bits, which nobody can guess."""
    return secrets.token_hex(16)


@dataclass(frozen=True)
class UndoStep:
    """One step to undo. `before` and `after` hold the stored form of the fields that it changed.

    `touched` says what an edit of the network did to the sensors, bans, counts and plans.
    """

    label: str
    at: float
    before: Any = field(hash=False)
    after: Any = field(hash=False)
    touched: str = ""

    @cached_property
    def sizes(self) -> dict[str, int]:
        return part_sizes([self.before, self.after])

    @cached_property
    def own_size(self) -> int:
        return len(json.dumps([self.label, self.before, self.after]))


@dataclass(frozen=True, eq=False)
class Study:
    """Its methods return a new study, or the very same one if nothing changes.

    Attributes
    ----------
    name
        As the planner gave it; "" if they have not.
    done, undone
        What Undo and Redo would take, the next one last.
    parts
        The arrays and files that those steps name.
    choices
        What the pages are set to show, by name. They are no part of the project, and Undo leaves them.
    revision
        Tells the saved state that this one grew from apart from any other; "" if it was never saved.
    """

    project: Project
    name: str = ""
    done: tuple[UndoStep, ...] = ()
    undone: tuple[UndoStep, ...] = ()
    parts: Mapping[str, Part] = field(default_factory=dict, repr=False)
    id: str = field(default_factory=new_id)
    revision: str = ""
    choices: Mapping[str, Choice] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.name or self.project.network.name

    def changed(self, project: Project, label: str = "") -> Self:
        """With another project. A change that has a `label` can be undone."""
        if project is self.project:
            return self
        step, parts = self._step(label, project)
        if not step.after:
            return self
        if not label:
            return replace(self, project=project)._within_limits()
        done = (*self.done, replace(step, touched=summarise_edit(self.project, project)))
        return replace(self, project=project, done=done, undone=(), parts=parts)._within_limits()

    def choosing(self, name: str, value: Choice) -> Self:
        """With the choice called `name` set to this `value`."""
        if name in self.choices and self.choices[name] == value:
            return self
        return replace(self, choices={**self.choices, name: value})

    def undo(self) -> Self:
        """Without the last step. A budget or a plan that was made since then stays."""
        if not self.done:
            return self
        study, opposite = self._reverted(self.done[-1])
        return replace(study, done=self.done[:-1], undone=(*self.undone, opposite))._within_limits()

    def redo(self) -> Self:
        """With the step that was last undone."""
        if not self.undone:
            return self
        study, opposite = self._reverted(self.undone[-1])
        return replace(study, done=(*self.done, opposite), undone=self.undone[:-1])._within_limits()

    def renamed(self, name: str) -> Self:
        """Under a name of the planner's own, which keeps it from being cleared away."""
        if not (name := " ".join(name.split())[:LONGEST_NAME]):
            raise InputError("A study's name cannot be empty. Type one.")
        return self if name == self.name else replace(self, name=name)

    def copy(self) -> Self:
        """The same work at a new address."""
        name = f"{self.title[: LONGEST_NAME - 7]} (copy)"
        return replace(self, name=name, id=new_id(), revision="")

    def without_history(self) -> Self:
        return replace(self, done=(), undone=(), parts={})

    def rebased(self, base: Self, newer: Self) -> Self:
        """With the changes that led from `base` to `newer` as well as its own; or a `ConflictError`."""
        return replace(
            newer,
            project=merged(base.project, self.project, newer.project),
            name=merged(base.name, self.name, newer.name, name="name"),
            done=merged_items(base.done, self.done, newer.done),
            undone=merged_items(base.undone, self.undone, newer.undone),
            parts={**newer.parts, **self.parts},
            # What a page shows is not worth a conflict: the later choice stands.
            choices={**newer.choices, **dict(self.choices.items() - base.choices.items())},
        )._within_limits()

    def encoded(self) -> Encoded:
        """The stored form. It is read back at once, so that nothing is saved that could not be opened."""
        project = encode(self._within_limits().project)
        decode(Project, project.document, project.parts)
        done, undone = (
            [{part.name: getattr(step, part.name) for part in fields(step)} for step in steps]
            for steps in (self.done, self.undone)
        )
        document = {"name": self.name, **project.document, "done": done, "undone": undone}
        if self.choices:
            document["choices"] = encode(self.choices).document
        return Encoded(document, {**self.parts, **project.parts})

    @classmethod
    def decoded(cls, stored: Encoded) -> Self:
        """The study of a stored form, at a new address."""
        document, parts = dict(stored.document), stored.parts
        name = decode(str, document.pop("name", ""), parts, "name")
        done, undone = (
            decode(tuple[UndoStep, ...], document.pop(key, []), parts, key) for key in ("done", "undone")
        )
        choices = decode(Mapping[str, Choice], document.pop("choices", []), parts, "choices")
        project = decode(Project, document, parts)
        _check_columns(project.network)
        return cls(project, name, done, undone, parts, choices=choices)._within_limits()

    def _step(self, label: str, project: Project) -> tuple[UndoStep, dict[str, Part]]:
        old, new = encode(self.project), encode(project)
        names = [name for name, document in new.document.items() if document != old.document[name]]
        before, after = ({name: side.document[name] for name in names} for side in (old, new))
        return UndoStep(label, time.time(), before, after), {**self.parts, **old.parts, **new.parts}

    def _reverted(self, step: UndoStep) -> tuple[Self, UndoStep]:
        now = encode(self.project)
        parts = {**self.parts, **now.parts}
        after, before = (
            decode(Project, now.document | side if isinstance(side, dict) else side, parts, "its history")
            for side in (step.after, step.before)
        )
        _check_columns(before.network)
        project = merged(after, before, self.project, insist=True)
        opposite, parts = self._step(step.label, project)
        return replace(self, project=project, parts=parts), replace(opposite, touched=step.touched)

    def _within_limits(self) -> Self:
        """Refuse a project that is too large, and forget the oldest steps that there is no room for."""
        document = encode(self.project).document
        sizes = part_sizes(document)
        size = sum(sizes.values()) + len(json.dumps(document))
        if size > MOST_STUDY_BYTES:
            raise InputError(
                f"The study would hold {size / 1024**2:,.0f} MB, over the limit of "
                f"{MOST_STUDY_BYTES / 1024**2:,.0f} MB. Use a shorter period of readings, or zip the files."
            )
        history_size = 0

        def latest(steps: tuple[UndoStep, ...]) -> tuple[UndoStep, ...]:
            nonlocal history_size
            kept: list[UndoStep] = []
            for step in reversed(steps[-MOST_STEPS:]):
                more = step.own_size + sum(step.sizes[digest] for digest in step.sizes.keys() - sizes.keys())
                # The latest step is kept if at all possible, however much it removed.
                if history_size + more > min(MOST_STUDY_BYTES - size, MOST_HISTORY_BYTES if kept else np.inf):
                    break
                kept.append(step)
                sizes.update(step.sizes)
                history_size += more
            return tuple(reversed(kept))

        done, undone = latest(self.done), latest(self.undone)
        named = {digest for step in (*done, *undone) for digest in step.sizes}
        parts = {digest: part for digest, part in self.parts.items() if digest in named}
        return replace(self, done=done, undone=undone, parts=parts)


def _check_columns(network: Network) -> None:
    cells = network.cells.size
    columns = (getattr(network, part.name) for part in fields(network))
    if network.splitting_ratios.shape != (cells, cells) or any(
        column.shape[:1] != (cells,) for column in columns if isinstance(column, np.ndarray)
    ):
        raise DamageError("network", "its columns differ in length")
