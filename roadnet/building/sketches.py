"""Quick builders for the two common shapes: a corridor and a grid. Both are sketches, in km."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from shapely import LineString

from roadnet.building.assembly import build_network
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.support.limits import check_cell_count

RAMP_KM = 0.25


@dataclass(frozen=True, kw_only=True)
class Section:
    """A stretch of a corridor. Its ramps are at its downstream end.

    Attributes
    ----------
    on_ramp_vph
        The inflow of an on-ramp; 0 for none.
    off_ramp_share
        The share of the section's traffic that leaves by an off-ramp; 0 for none.
    """

    length_km: float = 0.5
    lanes: int = 2
    name: str = ""
    on_ramp_vph: float = 0.0
    off_ramp_share: float = 0.0


def build_corridor(
    sections: Sequence[Section], *, inflow_vph: float | None = None, name: str = "Corridor"
) -> Network:
    """A one-way motorway from west to east, with cells S01, S02, ... and ramps S01-on, S01-off, ...

    Parameters
    ----------
    sections
        In the direction of travel.
    inflow_vph
        The traffic that enters the first section; guessed if None.
    name
        What to call the network.
    """
    _check_sections(sections)
    cells, turns, start = [], [], 0.0
    for number, section in enumerate(sections, start=1):
        cell, following, node = f"S{number:02}", f"S{number + 1:02}", f"N{number:02}"
        end = start + section.length_km
        main = _cell(cell, f"N{number - 1:02}", node, (start, 0), (end, 0), "motorway")
        inflow = inflow_vph if number == 1 else None
        cells.append(main | {"lanes": section.lanes, "name": section.name, "inflow_vph": inflow})
        run, drop = 0.8 * RAMP_KM, -0.6 * RAMP_KM
        if section.on_ramp_vph:
            ramp = _cell(f"{cell}-on", f"ON{number:02}", node, (end - run, drop), (end, 0), "motorway_link")
            cells.append(ramp | {"inflow_vph": section.on_ramp_vph})
            turns.append((f"{cell}-on", following, 1.0))
        if share := section.off_ramp_share:
            cells.append(
                _cell(f"{cell}-off", node, f"OFF{number:02}", (end, 0), (end + run, drop), "motorway_link")
            )
            turns += [(cell, f"{cell}-off", share), (cell, following, 1 - share)]
        start = end
    turn_table = pd.DataFrame(turns, columns=["from_cell", "to_cell", "ratio"])
    return build_network(_numbered(cells), turn_table, name=name)


def build_grid(
    rows: int,
    columns: int,
    *,
    block_km: float = 0.3,
    lanes: int = 1,
    two_way: bool = True,
    name: str = "Grid",
) -> Network:
    """Streets crossing avenues, each running one block past the edge. Splitting ratios are assumed equal.

    Parameters
    ----------
    rows, columns
        How many streets and avenues there are.
    block_km, lanes
        The length and the lanes of each cell.
    two_way
        If not, the streets alternate in direction.
    name
        What to call the network.
    """
    if rows < 1 or columns < 1 or not 0 < block_km < np.inf:
        raise InputError("A grid needs at least one street and one avenue, and blocks longer than zero.")
    check_cell_count((rows * (columns + 1) + columns * (rows + 1)) * (1 + two_way), name)
    cells = []
    for street, number, stops in _streets(rows, columns):
        for way in [stops, stops[::-1]] if two_way else [stops if number % 2 else stops[::-1]]:
            for ends in pairwise(way):
                start, end = (f"r{row}c{column}" for row, column in ends)
                first, last = ((column * block_km, -row * block_km) for row, column in ends)
                cell = _cell(f"{start}-{end}", start, end, first, last, "secondary")
                cells.append(cell | {"lanes": lanes, "name": f"{street} {number}", "keep_ratios": True})
    return build_network(_numbered(cells), name=name)


def _check_sections(sections: Sequence[Section]) -> None:
    if not sections:
        raise InputError("A corridor needs at least one section. Add one.")
    for number, section in enumerate(sections, start=1):
        if not 0 < section.length_km < np.inf:
            raise InputError(f"Section {number}: the length is {section.length_km:g} km. Make it above zero.")
        if not 0 <= section.off_ramp_share < 1:
            raise InputError(
                f"Section {number}: the off-ramp takes {section.off_ramp_share:.0%} of the traffic. "
                "Make it at least 0% and below 100%."
            )
    if sections[-1].on_ramp_vph or sections[-1].off_ramp_share:
        raise InputError("Ramps are at a section's end, so the last section can have none. Add one after it.")


def _streets(rows: int, columns: int) -> Iterator[tuple[str, int, list[tuple[int, int]]]]:
    for row in range(1, rows + 1):
        yield "Street", row, [(row, column) for column in range(columns + 2)]
    for column in range(1, columns + 1):
        yield "Avenue", column, [(row, column) for row in range(rows + 2)]


def _cell(
    cell: str, start: str, end: str, first: tuple[float, float], last: tuple[float, float], road_class: str
) -> dict[str, object]:
    line = LineString([first, last])
    return {
        "cell": cell,
        "from_node": start,
        "to_node": end,
        "length_km": round(line.length, 9),
        "road_class": road_class,
        "sketch": line,
    }


def _numbered(cells: list[dict[str, object]]) -> pd.DataFrame:
    return pd.DataFrame(cells, index=np.arange(len(cells)) + 1)
