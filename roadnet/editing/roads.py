"""Add, reverse and delete roads."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pandas as pd
import shapely
from shapely import LineString

from roadnet.building.assembly import SHORTEST_KM, build_network
from roadnet.building.cell_columns import VOLUME_COLUMNS
from roadnet.editing.junctions import junction_at
from roadnet.editing.plane import Point, km_per_unit
from roadnet.editing.worksheet import Worksheet, among, unused
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.snapping import lanes_of, opposite_of

# A point with the junction that it is, or None for a mere bend.
Stop = tuple[str | None, Point]


@dataclass(frozen=True)
class Road:
    """A road to add: its points in the direction of travel, as (lon, lat) or on the sketch."""

    points: Sequence[Point]
    two_way: bool = False
    lanes: int = 1
    name: str = ""
    road_class: str = ""


def first_road(road: Road, *, geographic: bool = False, name: str = "My network") -> Network:
    """Start a network. On a sketch, a unit is a kilometre.

    Parameters
    ----------
    road
        Its first road.
    geographic
        Whether the points are (lon, lat).
    name
        What to call the network.
    """
    stops: list[Stop] = [(None, point) for point in _distinct(road.points)]
    rows = list(_rows(road, _with_junctions(stops, unused("J", ())), geographic, km_per_unit=1.0))
    cells = pd.DataFrame(rows).assign(cell=[f"R{number + 1}" for number in range(len(rows))])
    return build_network(cells, name=name)


def add_road(network: Network, road: Road, *, snap_km: float = 0.005) -> Network:
    """Add a road, joined to the network at each of its points within `snap_km` of a junction or a road.

    A road that is joined is split there. One that is only crossed is not: that is a bridge, until
    `join_crossings` makes it a junction.

    Parameters
    ----------
    network
        The network to edit.
    road
        The road to add.
    snap_km
        How near a junction or a road a point must be to join it.
    """
    if not network.has_geometry:
        raise InputError(f"{network.name} has no coordinates to draw on. Give its cells lines first.")
    sheet, scale = Worksheet(network), km_per_unit(network)
    snapped = [
        junction_at(sheet, point, snap_km / scale) or (None, point) for point in _distinct(road.points)
    ]
    stops = _with_junctions([stop for stop, _ in groupby(snapped)], sheet.new_node_ids())
    added = []
    for row in _rows(road, stops, network.geographic, km_per_unit=scale):
        added.append(sheet.new_cell_id("R"))
        sheet.append(added[-1], row)
    sheet.open_turns(added)
    _carry_inflows_upstream(sheet, added)
    return sheet.finish()


def reverse_road(network: Network, cell: str) -> Network:
    """Turn a one-way road round, with all its lanes.

    Parameters
    ----------
    network
        The network to edit.
    cell
        Any cell of the road.
    """
    if opposite_of(network, cell):
        raise InputError(f"'{cell}' is part of a two-way road. Delete one direction to make it one-way.")
    sheet, lanes = Worksheet(network), lanes_of(network, cell)
    sheet.close_turns(lanes)
    for lane in lanes:
        sheet.put(lane, **_turned_round(sheet, lane))
    sheet.open_turns(lanes)
    return sheet.finish()


def make_two_way(network: Network, cell: str) -> Network:
    """Add the opposite direction of a one-way road, with as many lanes.

    Parameters
    ----------
    network
        The network to edit.
    cell
        Any cell of the road.
    """
    if opposite_of(network, cell):
        raise InputError(f"'{cell}' is two-way already. Choose a one-way road.")
    sheet, added = Worksheet(network), []
    group = next(unused("G", set(network.groups)))
    for lane in lanes_of(network, cell):
        row = sheet.cells.loc[lane].to_dict() | _turned_round(sheet, lane) | {"existing": False}
        added.append(sheet.new_cell_id("R"))
        sheet.append(added[-1], row | {"group": row["group"] and group})
    sheet.open_turns(added)
    return sheet.finish()


def delete_cells(network: Network, cells: Collection[str]) -> Network:
    """Remove cells. Their traffic spreads over the other arms; a road left hanging is an entry or exit.

    Parameters
    ----------
    network
        The network to edit.
    cells
        The ids to remove.
    """
    if network.mask(cells, source="The roads to delete").all():
        raise InputError("A network needs at least one road. Draw another first, or start a blank one.")
    sheet = Worksheet(network)
    sheet.close_turns(list(cells))
    sheet.cells = sheet.cells.drop(index=list(cells))
    return sheet.finish()


def _distinct(points: Sequence[Point]) -> list[Point]:
    return [point for point, _ in groupby((float(x), float(y)) for x, y in points)]


def _with_junctions(stops: list[Stop], new_ids: Iterator[str]) -> list[Stop]:
    """Make junctions of the road's loose ends, and of the points where it meets itself."""
    if len(stops) < 2:
        raise InputError("A road needs two different points. Click where it starts, then where it ends.")
    visits = Counter(point for _, point in stops)
    made: dict[Point, str] = {}
    for place, (node, point) in enumerate(stops):
        if node is None and point not in made and (visits[point] > 1 or place in (0, len(stops) - 1)):
            made[point] = next(new_ids)
    return [(node or made.get(point), point) for node, point in stops]


def _rows(road: Road, stops: list[Stop], geographic: bool, *, km_per_unit: float) -> Iterator[dict]:
    """A cell for each direction of each stretch between junctions."""
    for first, last in pairwise(place for place, (node, _) in enumerate(stops) if node):
        stretch = stops[first : last + 1]
        for way in [stretch, stretch[::-1]] if road.two_way else [stretch]:
            line = LineString([point for _, point in way])
            yield {
                "from_node": way[0][0],
                "to_node": way[-1][0],
                "length_km": np.nan if geographic else max(round(line.length * km_per_unit, 3), SHORTEST_KM),
                "lanes": road.lanes,
                "name": road.name,
                "road_class": road.road_class,
                "group": "",
                "geometry" if geographic else "sketch": line,
            }


def _carry_inflows_upstream(sheet: Worksheet, added: list[str]) -> None:
    """A road that only lengthens an entry takes over its inflow."""
    for cell in reversed(added):
        arms = sheet.arms(cell).index
        if len(arms) and among(sheet.turns["to_cell"], arms).sum() == len(arms):
            sheet.put(cell, inflow_vph=sheet.cells.loc[arms, "inflow_vph"].sum(skipna=False))


def _turned_round(sheet: Worksheet, cell: str) -> dict:
    row = sheet.cells.loc[cell]
    return {
        "from_node": row["to_node"],
        "to_node": row["from_node"],
        **dict.fromkeys(("inflow_vph", "turn_samples", *VOLUME_COLUMNS), np.nan),
        sheet.line_column: shapely.reverse(row[sheet.line_column]),
    }
