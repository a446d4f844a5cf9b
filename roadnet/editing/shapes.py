"""Move junctions and bend roads. Lengths stretch with the lines."""

import numpy as np
import shapely
from shapely import LineString

from roadnet.building.assembly import SHORTEST_KM
from roadnet.editing.junctions import junction_at
from roadnet.editing.plane import Plane, Point, km_per_unit
from roadnet.editing.worksheet import Worksheet
from roadnet.errors import InputError
from roadnet.network import Network


def move_junction(network: Network, node: str, to: Point, *, snap_km: float = 0.005) -> Network:
    """Move a junction with the ends of its roads. Dropped on another junction or a road, it joins it."""
    sheet, plane = Worksheet(network), Plane.around(to, geographic=network.geographic)
    arriving, leaving = sheet.arriving(node), sheet.leaving(node)
    if not arriving and not leaving:
        raise InputError(f"{network.name} has no junction '{node}'. Choose one on the map.")
    other, to = junction_at(sheet, to, snap_km / km_per_unit(network), ignored_node=node) or (None, to)
    for cells, end in ((leaving, 0), (arriving, -1)):
        for cell in cells:
            if (line := sheet.cells[sheet.line_column][cell]) is not None:
                points = shapely.get_coordinates(line)
                points[end] = to
                _reshape(sheet, cell, LineString(points), plane)
    if other is not None:
        _merge(sheet, node, other)
    return sheet.finish()


def bend_road(network: Network, cell: str, grabbed: Point, to: Point, *, snap_km: float = 0.005) -> Network:
    """Pull a road, with its lanes and its other direction, from `grabbed` to `to`.

    A bend within `snap_km` of `grabbed` moves; otherwise a new one is made.
    """
    if network.geometry[network.positions([cell], source="The road to move")[0]] is None:
        raise InputError(f"'{cell}' has no line to move. Choose a road that is on the map.")
    sheet, plane = Worksheet(network), Plane.around(to, geographic=network.geographic)
    for part in sheet.whole_road(cell):
        if (line := sheet.cells[sheet.line_column][part]) is None:
            continue
        points = shapely.get_coordinates(line)
        distances = plane.distances(points[1:-1], grabbed)
        if (distances <= snap_km / km_per_unit(network)).any():
            points[1 + distances.argmin()] = to
        else:
            head, tail = plane.cut(line, grabbed)
            points = np.array([*head.coords[:-1], to, *tail.coords[1:]])
        _reshape(sheet, part, LineString(points), plane)
    return sheet.finish()


def _reshape(sheet: Worksheet, cell: str, line: LineString, plane: Plane) -> None:
    row = sheet.cells.loc[cell].to_dict()
    before = plane.length(row[sheet.line_column])
    stretch = plane.length(line) / before if before else 1.0
    sheet.put(cell, length_km=max(row["length_km"] * stretch, SHORTEST_KM), **{sheet.line_column: line})


def _merge(sheet: Worksheet, node: str, other: str) -> None:
    arriving, leaving = sheet.arriving(node), sheet.leaving(node)
    other_arriving, other_leaving = sheet.arriving(other), sheet.leaving(other)
    if {*arriving, *leaving} & {*other_arriving, *other_leaving}:
        raise InputError(
            f"Junctions '{node}' and '{other}' are the two ends of one road. Delete it, then join them."
        )
    sheet.cells = sheet.cells.replace({"from_node": {node: other}, "to_node": {node: other}})
    sheet.connect(arriving, other_leaving)
    sheet.connect(other_arriving, leaving)
