"""Turn what was drawn, dragged or clicked on the map into changes of the project."""

from collections.abc import Iterable, Mapping
from typing import Any

from planner.pages.network.editor_state import EditorState
from planner.studies import edits
from planner.studies.carry_over import with_network
from planner.studies.intake.new_project import next_project
from planner.studies.project import Project
from planner.studies.study import Study
from planner.views.maps.areas import AREA_EVENTS
from planner.views.maps.editor import Selection
from planner.views.maps.events import MapEvent
from roadnet import LoopwiseError
from roadnet.editing import Road, add_road, bend_road, delete_cells, first_road, move_junction
from roadnet.errors import counted
from roadnet.snapping import lanes_of

Data = Mapping[str, Any]


def apply_gestures(editing: EditorState, study: Study, gestures: Iterable[MapEvent]) -> Study:
    """Apply them in order. One that is refused leaves a message, and the rest go on."""
    for gesture in gestures:
        # The numbered pins of crossings report clicks, like any on the map, but are only there to be read.
        if gesture.kind == "site":
            continue
        try:
            study = _apply(editing, study, gesture.kind, gesture.data)
        except LoopwiseError as error:
            editing.announce(str(error), "refusal")
        finally:
            editing.last_gesture = gesture.data["stamp"]
    return study


def _apply(editing: EditorState, study: Study, kind: str, data: Data) -> Study:
    if kind in ("undo", "redo"):
        return editing.undo(study) if kind == "undo" else editing.redo(study)
    if blank := editing.sheet.blank:
        if kind != "road":
            return study
        drawn = first_road(_road(data), geographic=blank.geographic)
        return editing.begin("Drew a road", next_project(study.project, drawn))
    if kind == "select":
        editing.selection = Selection(data.get("cell"), data.get("junction"))
        return study
    label, edited = _EDITS[kind](study.project, data)
    if kind == "road":
        editing.note_drawn(study.project.network, edited.network)
    return editing.record(label, study, edited)


def _road(data: Data) -> Road:
    return Road([(x, y) for x, y in data["points"]], two_way=data["two_way"], lanes=data["lanes"])


def _draw(project: Project, data: Data) -> tuple[str, Project]:
    network = add_road(edits.with_lines(project).network, _road(data), snap_km=data["snap_km"])
    return "Drew a road", with_network(project, network)


def _move(project: Project, data: Data) -> tuple[str, Project]:
    network = edits.with_lines(project).network
    moved = move_junction(network, data["junction"], tuple(data["to"]), snap_km=data["snap_km"])
    return f"Moved junction {data['junction']}", with_network(project, moved)


def _bend(project: Project, data: Data) -> tuple[str, Project]:
    network = edits.with_lines(project).network
    bent = bend_road(
        network, data["cell"], tuple(data["grabbed"]), tuple(data["to"]), snap_km=data["snap_km"]
    )
    return f"Bent {data['cell']}", with_network(project, bent)


def _delete(project: Project, data: Data) -> tuple[str, Project]:
    network = delete_cells(project.network, lanes_of(project.network, data["cell"]))
    return f"Deleted {data['cell']}", with_network(project, network)


def _group(project: Project, data: Data) -> tuple[str, Project]:
    return f"Grouped {counted(len(data['cells']), 'road')}", edits.with_group(project, data["cells"])


def _sensor(project: Project, data: Data) -> tuple[str, Project]:
    cell = data["cell"]
    add = cell not in project.effective_constraints.existing
    label = f"Marked an existing sensor on {cell}" if add else f"Took the sensor off {cell}"
    return label, edits.with_sensors(project, lanes_of(project.network, cell), existing=add)


_EDITS = {
    "road": _draw,
    "move": _move,
    "bend": _bend,
    "delete": _delete,
    **AREA_EVENTS,
    "group": _group,
    "sensor": _sensor,
}
