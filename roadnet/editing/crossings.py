"""Find where roads cross without meeting, and make junctions there."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from roadnet.editing.junctions import merge_junctions, split_road
from roadnet.editing.plane import Plane, Point, km_per_unit
from roadnet.editing.worksheet import Worksheet
from roadnet.errors import InputError
from roadnet.network import Network


@dataclass(frozen=True)
class Crossing:
    """A `point` where the road of `cell` passes over the road of `other`, which is called `other_name`."""

    point: Point
    cell: str
    other: str
    other_name: str


def drawn_cells(before: Network, after: Network) -> tuple[str, ...]:
    """The cells of the roads that an edit has added, without the pieces that it cut off others.

    Parameters
    ----------
    before, after
        The network before and after the edit.
    """
    return tuple(cell for cell in after.cells if cell not in before.index and "." not in cell)


def find_crossings(
    network: Network, cells: Collection[str], *, snap_km: float = 0.005
) -> tuple[Crossing, ...]:
    """The places where some roads cross others with no junction, in the order of travel.

    Parameters
    ----------
    network
        The network that holds the roads.
    cells
        The roads to follow, such as `drawn_cells`. Their directions and lanes give one crossing together.
    snap_km
        Places this near one another are the same.
    """
    ids, names = network.cells, network.names
    lines, reach = network.geometry, snap_km / km_per_unit(network)
    ends = np.column_stack([network.from_nodes, network.to_nodes])
    found: list[Crossing] = []
    for cell in network.positions(cells, source="The roads to follow"):
        line, here = lines[cell], list[Crossing]()
        for other in np.flatnonzero(shapely.intersects(line, lines)):
            if set(ends[other]) == set(ends[cell]):
                continue
            joined = shapely.get_coordinates(line)[[0, -1]][np.isin(ends[cell], ends[other])]
            meeting = shapely.get_parts(shapely.intersection(line, lines[other]))
            for x, y in shapely.get_coordinates(meeting[shapely.get_type_id(meeting) == 0]).tolist():
                known = np.array([*joined, *(crossing.point for crossing in (*found, *here))]).reshape(-1, 2)
                plane = Plane.around((x, y), geographic=network.geographic)
                if (plane.distances(known, (x, y)) > reach).all():
                    here.append(Crossing((x, y), ids[cell], ids[other], names[other]))
        found += sorted(here, key=lambda crossing: line.project(shapely.Point(crossing.point)))
    return tuple(found)


def join_crossings(network: Network, crossings: Iterable[Crossing], *, snap_km: float = 0.005) -> Network:
    """Make a junction at each crossing, with every turn between its two roads. The others stay bridges.

    Parameters
    ----------
    network
        The network in which they were found.
    crossings
        Some or all of those from `find_crossings`.
    snap_km
        A junction of either road that is this near is used, and no new one is made.
    """
    sheet, reach = Worksheet(network), snap_km / km_per_unit(network)
    for crossing in crossings:
        plane = Plane.around(crossing.point, geographic=network.geographic)
        # Each road first gets a junction of its own there, so that only the turns between them are new.
        own, other = (
            _junction_on(sheet, cell, crossing.point, plane, reach)
            for cell in (crossing.cell, crossing.other)
        )
        if own != other:
            merge_junctions(sheet, own, other)
    return sheet.finish()


def _junction_on(sheet: Worksheet, cell: str, point: Point, plane: Plane, reach: float) -> str:
    """The junction at a point of a road, which earlier crossings may have cut into pieces."""
    ids = sheet.cells.index
    lines = sheet.lines[(ids == cell) | ids.str.startswith(f"{cell}.")]
    distances = plane.line_distances(lines.to_numpy(), point)
    if not (distances <= reach).any():
        raise InputError(f"'{cell}' no longer passes that crossing. Look for its crossings again.")
    piece = lines.index[int(distances.argmin())]
    to_ends = plane.distances(shapely.get_coordinates(lines[piece])[[0, -1]], point)
    if to_ends.min() <= reach:
        return str(sheet.cells[("from_node", "to_node")[to_ends.argmin()]][piece])
    node = next(sheet.new_node_ids())
    split_road(sheet, piece, node, point, plane)
    return node
