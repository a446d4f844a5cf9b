"""Find the junction at a point, or make one by splitting the road that passes there."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import SHORTEST_KM
from roadnet.editing.plane import Plane, Point, junction_points
from roadnet.editing.worksheet import Worksheet, among, unused


def junction_at(
    sheet: Worksheet, point: Point, reach: float, *, ignored_node: str | None = None
) -> tuple[str, Point] | None:
    """The junction within `reach`, else a new one on the road within reach, else None.

    `ignored_node` and its roads are passed over, so that a junction being moved does not meet itself.
    """
    plane = Plane.around(point, geographic=sheet.network.geographic)
    starts, ends = sheet.cells["from_node"].to_numpy(), sheet.cells["to_node"].to_numpy()
    lines = sheet.cells[sheet.line_column].to_numpy()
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
    road = sheet.cells[sheet.line_column][sheet.whole_road(sheet.cells.index[nearest])].dropna()
    _split(sheet, road.index, node, foot, plane)
    return node, foot


def _split(sheet: Worksheet, cells: Collection[str], node: str, point: Point, plane: Plane) -> None:
    offcuts_by_group = defaultdict(list)
    for cell in cells:
        offcuts_by_group[sheet.cells["group"][cell]].append(_split_cell(sheet, cell, node, point, plane))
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
    for part, line, share in ((first, head, head_share), (second, tail, 1 - head_share)):
        sheet.put(part, length_km=max(row["length_km"] * share, SHORTEST_KM), **{sheet.line_column: line})
    sheet.put(first, to_node=node)
    sheet.put(second, from_node=node, inflow_vph=np.nan)
    sheet.turns = sheet.turns.replace({"from_cell": {cell: second}, "to_cell": {cell: first}})
    sheet.set_arms(first, pd.Series({second: 1.0}))
    return offcut
