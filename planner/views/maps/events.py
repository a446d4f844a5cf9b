"""What the planner does on the map, handed to the page once."""

import secrets
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class MapEvent:
    """Something done on the map.

    Attributes
    ----------
    kind, data
        "cell" is a click on a road, with `cell`, `x` and `y`. "site" is a click on a pin, with its `id`.
        "point" is a click on a named point, with `name` and `layer`; "moved" adds the `x` and `y` that it was
        dragged to. "area" and "delete-area" are for `areas.apply_area`. A `Control` sends kinds of its own.
    """

    kind: str
    data: Mapping[str, Any]


class Inbox:
    """The browser repeats its latest events, as Streamlit drops a value that a newer one overtakes.

    Events name the `session` of the scene that they were made on, so none is applied again after a restart.
    What the browser draws ahead of the server has a stamp, and stays drawn until that is the `receipt`.
    """

    def __init__(self) -> None:
        self.session = secrets.token_hex(4)
        self.painted = False
        self.receipt: str | None = None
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
            for event in events:
                self.receipt = event.data.get("stamp", self.receipt)
        return events

    def take_clicks(self) -> list[str]:
        return [event.data["cell"] for event in self.take() if event.kind == "cell"]
