"""Combine two changes to one value. It serves two tabs that save at once, and Undo after later changes."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

from planner.studies.stored_form import encode, is_bulky
from roadnet import InputError, LoopwiseError

T = TypeVar("T")


class ConflictError(LoopwiseError):
    """Both sides changed the same thing, each in its own way. The message is that field's name."""


def same(one: object, other: object) -> bool:
    """Whether two values have equal content, arrays and tables included."""
    return one is other or encode(one).document == encode(other).document


def merged(base: T, ours: T, theirs: T, *, insist: bool = False, name: str = "study") -> T:
    """The value with both sides' changes.

    Parameters
    ----------
    base
        What both started from.
    ours, theirs
        What each made of it.
    insist
        Where they conflict, take ours instead of raising `ConflictError`.
    name
        What the value is called in that error.
    """
    if same(ours, base):
        return theirs
    if same(theirs, base) or same(theirs, ours):
        return ours
    alike = type(base) is type(ours) is type(theirs)
    if alike and (both := _by_member(base, ours, theirs, insist)) is not None:
        return both
    if insist:
        return ours
    raise ConflictError(name.replace("_", " "))


def merged_items(base: tuple[T, ...], ours: tuple[T, ...], theirs: tuple[T, ...]) -> tuple[T, ...]:
    """Their items, less those that we removed, and then those that we added."""
    known, kept, there = set(base), set(ours), set(theirs)
    added = (item for item in ours if item not in known and item not in there)
    return (*(item for item in theirs if item in kept or item not in known), *added)


def _by_member(base: Any, ours: Any, theirs: Any, insist: bool) -> Any:
    """None if the value cannot be taken apart, or its items clash."""
    if isinstance(base, frozenset):
        return (theirs - (base - ours)) | (ours - base)
    if isinstance(base, tuple):
        items = merged_items(base, ours, theirs)
        by_label = {_label(item): item for item in items}
        both_replaced = set(base) - set(ours) - set(theirs) and all(
            set(side) - set(base) for side in (ours, theirs)
        )
        if len(by_label) == len(items) and not both_replaced:
            return items
        return tuple(by_label.values()) if insist else None
    if not is_dataclass(base) or is_bulky(type(base)):
        return None
    names = (field.name for field in fields(base) if field.init)
    sides = {name: [getattr(side, name) for side in (base, ours, theirs)] for name in names}
    members = {name: merged(*values, insist=insist, name=name) for name, values in sides.items()}
    try:
        return replace(ours, **members)
    except InputError:
        # Each change is valid alone, but they are not together.
        return None


def _label(item: Any) -> object:
    """What no two items may share: a plan's name, or the cell that a (cell, value) pair is about."""
    return item[:1] if isinstance(item, tuple) else getattr(item, "name", item)
