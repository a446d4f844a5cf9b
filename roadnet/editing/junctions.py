"""Make, move and join junctions, and bend the roads between them. Lengths stretch with the lines."""

from collections import defaultdict

import numpy as np
import pandas as pd
import shapely
from shapely import LineString

from roadnet.editing.plane import Plane, Point, junction_points, km_per_unit
from roadnet.editing.worksheet import Worksheet, among, unused
from roadnet.errors import InputError
from roadnet.network import Network


def junction_at(
    sheet: Worksheet, point: Point, reach: float, *, ignored_node: str | None = None
) -> tuple[str, Point] | None:
    """The junction within `reach`, else a new one on the road within reach, else None.

    `ignored_node` and its roads are passed over, so that a junction being moved does not meet itself.
    """
    plane = Plane.around(point, geographic=sheet.network.geographic)
    starts, ends = sheet.cells["from_node"].to_numpy(), sheet.cells["to_node"].to_numpy()
    lines = sheet.lines.to_numpy()
    nodes = junction_points(starts, ends, lines).drop(index=[ignored_node], errors="ignore")
    distances = plane.distances(nodes.to_numpy(), point)
    if (distances <= reach).any():
        found = nodes.iloc[int(distances.argmin())]
        return str(found.name), (found["x"], found["y"])
    window = shapely.box(*(point - reach / plane.scale), *(point + reach / plane.scale))
    near = np.flatnonzero(
        shapely.intersects(window, lines) & (starts != ignored_node) & (ends != ignored_node)
    )
    distances = plane.line_distances(lines[near], point)
    if not (distances <= reach).any():
        return None
    nearest = near[distances.argmin()]
    node, foot = next(sheet.new_node_ids()), plane.foot(lines[nearest], point)
    split_road(sheet, sheet.cells.index[nearest], node, foot, plane)
    return node, foot


def split_road(sheet: Worksheet, cell: str, node: str, point: Point, plane: Plane) -> None:
    """Cut a `cell`, with its lanes and its other direction, at a `point`, which becomes junction `node`."""
    offcuts_by_group = defaultdict(list)
    for part in sheet.lines[sheet.whole_road(cell)].dropna().index:
        offcuts_by_group[sheet.cells["group"][part]].append(_split_cell(sheet, part, node, point, plane))
    offcuts_by_group.pop("", None)
    for group, offcuts in offcuts_by_group.items():
        label = next(unused(f"{group}.", set(sheet.cells["group"])))
        sheet.cells.loc[among(sheet.cells.index, offcuts), "group"] = label


def _split_cell(sheet: Worksheet, cell: str, node: str, point: Point, plane: Plane) -> str:
    """Cut the cell in two and return the new id. The old id, and any sensor, stay on the longer part."""
    row = sheet.cells.loc[cell].to_dict()
    head, tail = plane.cut(row[sheet.line_column], point)
    head_share = plane.length(head) / (plane.length(head) + plane.length(tail) or 1)
    offcut = sheet.new_cell_id(f"{cell}.")
    sheet.append(offcut, row | {"existing": False})
    first, second = (cell, offcut) if head_share >= 0.5 else (offcut, cell)
    sheet.put_line(first, head, row["length_km"] * head_share)
    sheet.put_line(second, tail, row["length_km"] * (1 - head_share))
    sheet.put(first, to_node=node, ending_share=0.0)
    sheet.put(second, from_node=node, inflow_vph=np.nan)
    sheet.turns = sheet.turns.replace({"from_cell": {cell: second}, "to_cell": {cell: first}})
    sheet.set_arms(first, pd.Series({second: 1.0}))
    return offcut


def move_junction(network: Network, node: str, to: Point, *, snap_km: float = 0.005) -> Network:
    """Move a junction with the ends of its roads. Dropped on another junction or a road, it joins it.

    Parameters
    ----------
    network
        The network to edit.
    node
        The junction's id.
    to
        Its new place: (lon, lat), or a point of the sketch.
    snap_km
        How near a junction or road it must land to join it.
    """
    sheet, plane = Worksheet(network), Plane.around(to, geographic=network.geographic)
    arriving, leaving = sheet.arriving(node), sheet.leaving(node)
    if not arriving and not leaving:
        raise InputError(f"{network.name} has no junction '{node}'. Choose one on the map.")
    other, to = junction_at(sheet, to, snap_km / km_per_unit(network), ignored_node=node) or (None, to)
    for cells, end in ((leaving, 0), (arriving, -1)):
        for cell in cells:
            if (line := sheet.lines[cell]) is not None:
                points = shapely.get_coordinates(line)
                points[end] = to
                _reshape(sheet, cell, LineString(points), plane)
    if other is not None:
        merge_junctions(sheet, node, other)
    return sheet.finish()


def bend_road(network: Network, cell: str, grabbed: Point, to: Point, *, snap_km: float = 0.005) -> Network:
    """Pull a road, with its lanes and its other direction, from `grabbed` to `to`.

    A bend at `grabbed` moves; otherwise a new one is made.

    Parameters
    ----------
    network
        The network to edit.
    cell
        Any cell of the road.
    grabbed, to
        (lon, lat), or points of the sketch.
    snap_km
        How near a bend must be to move.
    """
    if network.geometry[network.positions([cell], source="The road to move")[0]] is None:
        raise InputError(f"'{cell}' has no line to move. Choose a road that is on the map.")
    sheet, plane = Worksheet(network), Plane.around(to, geographic=network.geographic)
    for part in sheet.whole_road(cell):
        if (line := sheet.lines[part]) is None:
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
    before = plane.length(sheet.lines[cell])
    stretch = plane.length(line) / before if before else 1.0
    sheet.put_line(cell, line, sheet.cells["length_km"][cell] * stretch)


def merge_junctions(sheet: Worksheet, node: str, other: str) -> None:
    arriving, leaving = sheet.arriving(node), sheet.leaving(node)
    other_arriving, other_leaving = sheet.arriving(other), sheet.leaving(other)
    if {*arriving, *leaving} & {*other_arriving, *other_leaving}:
        raise InputError(
            f"Junctions '{node}' and '{other}' are the two ends of one road. Delete it, then join them."
        )
    sheet.cells = sheet.cells.replace({"from_node": {node: other}, "to_node": {node: other}})
    sheet.connect(arriving, other_leaving)
    sheet.connect(other_arriving, leaving)
