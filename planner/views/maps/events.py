"""What the planner does on the map, handed to the page once; and what drawing an area does to a project."""

import secrets
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import shapely

from planner.studies import edits
from planner.studies.project import Project
from roadnet.errors import counted


@dataclass(frozen=True)
class MapEvent:
    """Something done on the map.

    Attributes
    ----------
    kind, data
        "cell" is a click on a road, with `cell`, `x` and `y`. "site" is a click on a pin, with its `id`.
        "point" is a click on a named point, with `name` and `layer`; "moved" adds the `x` and `y` that it was
        dragged to. "area" and "delete-area" are for `apply_area`. A `Control` sends kinds of its own.
    """

    kind: str
    data: Mapping[str, Any]
    id: str = ""


class Inbox:
    """The browser repeats its latest events, as Streamlit drops a value that a newer one overtakes.

    Events name the `session` of the scene that they were made on, so none is applied again after a restart.
    What the browser draws ahead of the server has a stamp, and stays drawn until that is the `receipt`.
    `held` names the parts of a scene that the browser has, and need not be sent again.
    """

    def __init__(self) -> None:
        self.session = secrets.token_hex(4)
        self.painted = False
        self.receipt: str | None = None
        self.last_handled: str | None = None
        self.held: frozenset[str] = frozenset()
        self._clicked = False
        self._seen: set[str] = set()
        self._waiting: dict[str, MapEvent] = {}
        self._lock = threading.RLock()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def receive(self, sent: Iterable[Mapping[str, Any]]) -> bool:
        """Returns whether any of the events is new."""
        with self._lock:
            before = len(self._seen)
            for event in sent:
                if event["session"] == self.session and event["id"] not in self._seen:
                    self._seen.add(event["id"])
                    self._waiting[event["id"]] = MapEvent(event["kind"], event["data"], event["id"])
            return len(self._seen) > before

    def take(self) -> list[MapEvent]:
        with self._lock:
            return [event for event in list(self._waiting.values()) if self.close(event)]

    def one_by_one(self) -> Iterator[MapEvent]:
        """Each event waits until the loop goes on from it, so a run that is ended meanwhile loses none."""
        for event in list(self._waiting.values()):
            yield event
            self.close(event)

    def close(self, event: MapEvent) -> bool:
        """Mark an `event` as handled. False if it was already, which guards what must not happen twice."""
        with self._lock:
            if self._waiting.pop(event.id, None) is None:
                return False
            self.receipt, self.last_handled = event.data.get("stamp", self.receipt), event.id
            self._clicked = event.kind in ("cell", "site", "point")
            return True

    def is_answering_a_click(self) -> bool:
        """True once after a click has been handled."""
        clicked, self._clicked = self._clicked, False
        return clicked


def apply_area(project: Project, event: MapEvent) -> tuple[str, Project]:
    """What an `event` of one of the `AREA_EVENTS` does to the `project`: in words, and the result."""
    return AREA_EVENTS[event.kind](project, event.data)


def _area_drawn(project: Project, data: Mapping[str, Any]) -> tuple[str, Project]:
    edited = edits.with_area(edits.with_lines(project), data["rule"], data["points"])
    return f"Drew an area. Areas now rule out {counted(len(edited.off_limits), 'road')}", edited


def _area_deleted(project: Project, data: Mapping[str, Any]) -> tuple[str, Project]:
    under = [area for area in project.areas if area.polygon.covers(shapely.Point(data["at"]))]
    smallest = min(under, key=lambda area: area.polygon.area, default=None)
    return "Deleted an area", edits.without_area(project, smallest) if smallest else project


AREA_EVENTS = {"area": _area_drawn, "delete-area": _area_deleted}
