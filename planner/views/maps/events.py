"""What the planner does on the map, handed to the page once."""

import secrets
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class MapEvent:
    """Something done on the map.

    A click on a road is of kind "cell", and its data holds `cell`, `x` and `y`. A click on a named point is
    of kind "point", with `name` and `layer`. A `Control` sends kinds of its own.
    """

    kind: str
    data: Mapping[str, Any]


class Inbox:
    """The browser repeats its latest events, as Streamlit drops a value that a newer one overtakes.

    Events name the `session` of the scene that they were made on, so none is applied again after a restart.
    """

    def __init__(self) -> None:
        self.session = secrets.token_hex(4)
        self._seen: set[str] = set()
        self._waiting: list[MapEvent] = []
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def receive(self, sent: Iterable[Mapping[str, Any]]) -> None:
        with self._lock:
            for event in sent:
                if event["session"] == self.session and event["id"] not in self._seen:
                    self._seen.add(event["id"])
                    self._waiting.append(MapEvent(event["kind"], event["data"]))

    def take(self) -> list[MapEvent]:
        with self._lock:
            events, self._waiting = self._waiting, []
        return events

    def take_clicks(self) -> list[str]:
        return [event.data["cell"] for event in self.take() if event.kind == "cell"]
