"""Turn the areas drawn and removed on a map into changes of the project."""

from collections.abc import Mapping
from typing import Any

import shapely

from planner.studies import edits
from planner.studies.project import Project
from planner.views.maps.events import MapEvent
from roadnet.errors import counted


def apply_area(project: Project, event: MapEvent) -> tuple[str, Project]:
    """What an `event` of one of the `AREA_EVENTS` does to the `project`: in words, and the result."""
    return AREA_EVENTS[event.kind](project, event.data)


def _drawn(project: Project, data: Mapping[str, Any]) -> tuple[str, Project]:
    edited = edits.with_area(edits.with_lines(project), data["rule"], data["points"])
    return f"Drew an area. Areas now rule out {counted(len(edited.off_limits), 'road')}", edited


def _deleted(project: Project, data: Mapping[str, Any]) -> tuple[str, Project]:
    under = [area for area in project.areas if area.polygon.covers(shapely.Point(data["at"]))]
    smallest = min(under, key=lambda area: area.polygon.area, default=None)
    return "Deleted an area", edits.without_area(project, smallest) if smallest else project


AREA_EVENTS = {"area": _drawn, "delete-area": _deleted}
