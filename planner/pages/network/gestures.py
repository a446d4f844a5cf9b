"""Turn what was drawn, dragged or clicked on the map into changes of the project."""

from collections.abc import Iterable, Mapping
from typing import Any

from planner.pages.network.editor_state import EditorState
from planner.studies import edits
from planner.studies.carry_over import with_network
from planner.studies.intake.new_project import next_project
from planner.studies.project import Project
from planner.studies.study import Study
from planner.views.maps import AREA_EVENTS, MapEvent
from planner.views.maps.editor import Selection
from roadnet import LoopwiseError, Network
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
    label, edited = _edited(study.project, kind, data)
    if kind == "road":
        editing.note_drawn(study.project.network, edited.network)
    return editing.record(label, study, edited)


def _road(data: Data) -> Road:
    return Road([(x, y) for x, y in data["points"]], two_way=data["two_way"], lanes=data["lanes"])


def _edited(project: Project, kind: str, data: Data) -> tuple[str, Project]:
    """What a gesture did, in words, and the project after it."""
    if kind in AREA_EVENTS:
        return AREA_EVENTS[kind](project, data)
    if kind == "group":
        return f"Grouped {counted(len(data['cells']), 'road')}", edits.with_group(project, data["cells"])
    if kind == "sensor":
        add = (cell := data["cell"]) not in project.effective_constraints.existing
        label = f"Marked an existing sensor on {cell}" if add else f"Took the sensor off {cell}"
        return label, edits.with_sensors(project, lanes_of(project.network, cell), existing=add)
    label, network = _edited_roads(project, kind, data)
    return label, with_network(project, network)


def _edited_roads(project: Project, kind: str, data: Data) -> tuple[str, Network]:
    if kind == "delete":
        return f"Deleted {data['cell']}", delete_cells(
            project.network, lanes_of(project.network, data["cell"])
        )
    network, snap_km = edits.with_lines(project).network, data["snap_km"]
    if kind == "road":
        return "Drew a road", add_road(network, _road(data), snap_km=snap_km)
    if kind == "move":
        moved = move_junction(network, data["junction"], tuple(data["to"]), snap_km=snap_km)
        return f"Moved junction {data['junction']}", moved
    bent = bend_road(network, data["cell"], tuple(data["grabbed"]), tuple(data["to"]), snap_km=snap_km)
    return f"Bent {data['cell']}", bent
