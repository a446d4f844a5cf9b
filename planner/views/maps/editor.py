"""The Network page's map: the shared map, with the drawing tools of static/editor/ on it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from planner.studies.project import Project
from planner.views.layers import Categories, Control, Markers, Overlay, Pin, Pins, area_layers
from planner.views.maps.view import show_map
from planner.views.palette import EXISTING, GREY, NEW_SITE, RED, Symbol
from roadnet import Network
from roadnet.building.drawing import drawn_lines
from roadnet.editing import Crossing
from roadnet.editing.plane import Point, junction_points, km_per_unit
from roadnet.geometry import KM_PER_DEGREE
from roadnet.snapping import carriageways

KEY = "editor"
_MODULE = "editor/main.js"
_ROAD, _NO_SENSOR, _FAULT = "Road", "No sensor allowed", "At fault"
_COLOURS = {_ROAD: "#5b7fa6", _NO_SENSOR: GREY, _FAULT: RED}


@dataclass(frozen=True)
class Selection:
    """The road or the junction that was clicked, if any."""

    cell: str | None = None
    junction: str | None = None


@dataclass(frozen=True)
class Blank:
    """An empty sheet to draw on: a plain sketch, or the map around (lon, lat)."""

    geographic: bool = False
    centre: Point = (0.0, 0.0)


def show_editor(
    project: Project,
    *,
    frame: str,
    selection: Selection,
    faulty: Collection[str],
    status: Mapping[str, Any],
    crossings: Sequence[Crossing] = (),
    focus: Collection[str] = (),
) -> None:
    """Draw the project's network for editing. The view is kept for as long as `frame` is."""
    network = project.network
    groups = enumerate(project.constraints.groups, start=1)
    state = {
        **status,
        "blank": None,
        "selected_junction": selection.junction,
        "groups": [
            (network.index[cell], f"G{number}")
            for number, group in groups
            for cell in group
            if cell in network.index
        ],
        "shares": _shares(network, selection.cell),
    }
    show_map(
        network,
        key=KEY,
        colours=_colours(project, faulty),
        overlays=_overlays(project, faulty, crossings),
        focus=focus,
        highlight=[selection.cell] if selection.cell else [],
        miles=project.miles,
        label="Map for editing the roads",
        frame=frame,
        control=Control(_MODULE, state, _layout(network)),
        first=True,
    )


def show_blank_editor(blank: Blank, *, frame: str, status: Mapping[str, Any], miles: bool) -> None:
    state = {
        **status,
        "blank": blank.centre,
        "geographic": blank.geographic,
        "km_per_unit": KM_PER_DEGREE if blank.geographic else 1,
        "junctions": {"ids": []},
        **dict.fromkeys(("ends", "groups", "shares"), ()),
    }
    control = Control(_MODULE, state)
    show_map(None, key=KEY, sketch=not blank.geographic, miles=miles, frame=frame, control=control)


@lru_cache(maxsize=4)
def _layout(network: Network) -> dict[str, Any]:
    """The part of the editor's state that changes only with the network."""
    lines = drawn_lines(network)
    junctions = junction_points(network.from_nodes, network.to_nodes, lines)
    forks = set(network.to_nodes[np.diff(network.splitting_ratios.indptr) > 1])
    return {
        "geographic": network.is_on_map,
        "km_per_unit": km_per_unit(network) if network.has_geometry else 1,
        "junctions": {
            "ids": junctions.index.tolist(),
            "places": junctions.to_numpy().round(7).tolist(),
            "forks": [junction in forks for junction in junctions.index],
        },
        "ends": _ends(network, drawn=~shapely.is_missing(lines)),
        "carriageways": carriageways(network).tolist() if network.lane.any() else None,
    }


def _ends(network: Network, drawn: np.ndarray) -> list[tuple[int, str]]:
    """For each junction where traffic enters or leaves: a cell that ends there, and the word to show."""
    entries = {network.from_nodes[cell]: int(cell) for cell in network.entries if drawn[cell]}
    exits = {network.to_nodes[cell]: int(cell) for cell in network.exits if drawn[cell]}
    return [
        *((cell, "IN/OUT" if node in exits else "IN") for node, cell in entries.items()),
        *((cell, "OUT") for node, cell in exits.items() if node not in entries),
    ]


def _shares(network: Network, cell: str | None) -> Sequence[tuple[int, str]]:
    if cell is None:
        return []
    arms = network.onward_ratios[[network.index[cell]]]
    shares = [(int(arm), f"{share:.0%}") for arm, share in zip(arms.indices, arms.data, strict=True)]
    return shares if len(shares) > 1 else []


def _colours(project: Project, faulty: Collection[str]) -> Categories:
    network = project.network
    labels = np.full(len(network), _ROAD, dtype=object)
    labels[~network.allowed | network.mask(project.effective_constraints.excluded)] = _NO_SENSOR
    labels[network.mask(faulty)] = _FAULT
    return Categories("", labels, _COLOURS, dashed=[_NO_SENSOR])


def _overlays(project: Project, faulty: Collection[str], crossings: Sequence[Crossing]) -> list[Overlay]:
    pins = [Pin(str(number), (), str(number), at=it.point) for number, it in enumerate(crossings, start=1)]
    return [
        *area_layers(project),
        Markers("Existing sensor", project.effective_constraints.existing, EXISTING),
        Markers("Fault", faulty, Symbol("triangle-up", RED, 15)),
        Pins("Junction or bridge?", pins, Symbol("diamond", NEW_SITE, 20)),
    ]
