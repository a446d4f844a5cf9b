"""Lists of cells, such as sensors or excluded roads: by id, by place, or as SUMO's loops."""

import re
from dataclasses import dataclass, replace
from itertools import chain, compress
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import Caution, InputError, counted, name_some
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.formats.layers.coordinates import place
from roadnet.formats.layers.gis_files import GIS_KINDS, read_layer
from roadnet.formats.networks.stations import read_places
from roadnet.formats.observations.agencies.sumo import read_sumo_loops
from roadnet.formats.tables import Table, column_key, read_table, sheet_called
from roadnet.formats.tables.totals import TOTAL_WORD
from roadnet.geometry import COMPASS
from roadnet.network import Network
from roadnet.snapping import MAX_SNAP_M, Snap, snap_points

_IDS = ("cell", "cell_id", "cells", "station", "station_id", "vds", "link_id", "edge")
_LOOSE_IDS = ("id", "sensor", "sensors")
_LATITUDES = ("lat", "latitude", "latlon")
_HEADINGS = (*_IDS, *_LOOSE_IDS, *_LATITUDES, "lon", "longitude")
_NO_SENSOR = ("removed", "retired", "none")
_RAMP = r"(?i)\bramps?\b|(on|off)_?ramp|slip|bretelle|^(on|off|or|fr|entry|exit|entrée|sortie)$"
_BEARINGS = {point.lower(): 45.0 * at for at, point in enumerate(COMPASS)}

ListedVisits = tuple[tuple[str, str, int, str], ...]
"""For each cell that a programme's visit reads: the cell, the type, the year, and any first day."""


@dataclass(frozen=True)
class CellList:
    """Cells in the file's order, each once.

    Attributes
    ----------
    existing
        Those whose `status` is "existing".
    sensors, existing_types
        A cell and its `type` for every row, "" if it has none; and for the existing ones that have a type.
    snaps
        For each row that gave a place instead of an id: its number, and where it met the network.
    numbers, retired
        Of an exported plan: each row's cell, type and `site` number; and its retired cells with their types.
    visits
        Of an exported count programme: each dated row's cell, type, `year` and `first_day` as written.
    """

    cells: tuple[str, ...]
    existing: tuple[str, ...] = ()
    snaps: tuple[tuple[int, Snap], ...] = ()
    notes: tuple[str, ...] = ()
    sensors: tuple[tuple[str, str], ...] = ()
    existing_types: tuple[tuple[str, str], ...] = ()
    numbers: tuple[tuple[str, str, int], ...] = ()
    retired: tuple[tuple[str, str], ...] = ()
    visits: ListedVisits = ()


def read_cell_list(path: Path | str, network: Network, *, drives_on_left: bool = False) -> CellList:
    """Read a `cell` column, bare ids, `lat` and `lon` (with a `bearing`), GIS points or SUMO loops.

    The file at `path` names cells of the `network`. A point with no bearing beside a two-way road is taken
    for the direction on its side, which `drives_on_left` decides.
    """
    path = Path(path)
    if kind_of(path) is Kind.SUMO_ADDITIONAL:
        return _sumo_loops(path, network)
    table, column = _open(path, network)
    table = _without_total(table, network)
    numbers, retired = _of_a_plan(table, column)
    table = table.where(~table.text("status").str.lower().isin(_NO_SENSOR))
    ids = table.text(column) if column else pd.Series("", index=table.frame.index, dtype="str")
    _require_known(table, ids, network)
    snaps = _snapped(table.where(ids == ""), network, drives_on_left)
    by_row = [(cell,) if cell else snaps[row].cells for row, cell in zip(ids.index, ids, strict=True)]
    types = table.text(table.find("type", "sensor_type") or "type")
    years, days = table.numbers("year", strict=False), table.text("first_day")
    due = (years >= 1) & (ids != "") & ("recount" in table and "first_day" in table)
    pairs = [[(cell, name) for cell in cells] for cells, name in zip(by_row, types, strict=True)]
    existing = list(chain.from_iterable(compress(pairs, table.text("status").str.lower() == "existing")))
    empty = [Caution(f"{table.source} lists no cell.")] * (not by_row)
    return CellList(
        cells=tuple(dict.fromkeys(chain.from_iterable(by_row))),
        existing=tuple(dict.fromkeys(cell for cell, _ in existing)),
        sensors=tuple(chain.from_iterable(pairs)),
        existing_types=tuple(pair for pair in existing if pair[1]),
        numbers=numbers,
        retired=retired,
        visits=tuple(zip(ids[due], types[due], map(int, years[due]), days[due], strict=True)),
        snaps=tuple(snaps.items()),
        notes=(*table.notes, *empty, *_snap_notes(snaps, table.source)),
    )


def read_importance(path: Path | str, network: Network) -> dict[str, float]:
    """Read `cell` and `weight`: how much the error on each listed cell counts.

    Parameters
    ----------
    path
        The table.
    network
        The network whose cells it names.
    """
    table = _without_total(read_table(path, expect=("cell", "weight", "importance")), network)
    column = table.find("weight", "importance") or "weight"
    table.require("cell", column)
    ids, weights = table.text("cell"), table.numbers(column)
    table.refuse(ids == "", "cell", "is empty. Give its id, or remove the row.")
    table.refuse(ids.duplicated(), "cell", "is listed twice. Keep one row.")
    table.refuse(~((weights >= 0) & np.isfinite(weights)), column, "is no weight. Give zero or more.")
    _require_known(table, ids, network)
    return dict(zip(ids, weights, strict=True))


def _open(path: Path, network: Network) -> tuple[Table, str | None]:
    """The table, and its column of ids if it has one."""
    is_layer = kind_of(path) in (*GIS_KINDS, Kind.ZIP)
    sheet = None if is_layer else sheet_called(path, "sensors", "existing")
    table = _points(path) if is_layer else read_table(path, expect=_HEADINGS, sheet=sheet)
    column = table.find(*_IDS, *_LOOSE_IDS)
    if table.find(*_LATITUDES):
        # Beside coordinates, an id other than `cell` may well be the agency's own number for the site.
        ours = column == "cell" or (column in _IDS and table.text(column).isin(network.cells).all())
        return table, column if ours else None
    if column and not all(heading in network.index for heading in table.headings):
        return table, column
    bare = read_table(path, sheet=sheet, header=False)
    remarks = len(bare) > 1 and not bare.frame.iloc[:, 1:].isin(network.cells).any(axis=None)
    if len(bare.headings) == 1 or (remarks and table.headings[0] in network.index):
        return bare, bare.headings[0]
    if len(bare) == 1:
        row = bare.frame.iloc[0].to_numpy()
        return Table(source=bare.source, frame=pd.DataFrame({"cell": row}, index=[1] * len(row))), "cell"
    raise InputError(
        f"{table.source}: no column 'cell'; its header has {name_some(table.headings)}. "
        "Give a cell column, or lat and lon, or one id a line."
    )


def _without_total(table: Table, network: Network) -> Table:
    """A spreadsheet's last row may add the others up."""
    label = table.frame.iloc[-1, 0] if len(table) > 1 else ""
    is_total = bool(re.fullmatch(rf"(?i)\W*{TOTAL_WORD}\W*", str(label))) and label not in network.index
    return table.where(np.arange(len(table)) < len(table) - is_total)


def _of_a_plan(
    table: Table, column: str | None
) -> tuple[tuple[tuple[str, str, int], ...], tuple[tuple[str, str], ...]]:
    if not (column and "status" in table):
        return (), ()
    cells, types, sites = table.text(column), table.text("type"), table.numbers("site", strict=False)
    numbered = (sites >= 1) & (sites % 1 == 0) & (cells != "")
    retired = (table.text("status").str.lower() == "retired") & (cells != "")
    return (
        tuple(zip(cells[numbered], types[numbered], map(int, sites[numbered]), strict=True)),
        tuple(zip(cells[retired], types[retired], strict=True)),
    )


def _points(path: Path) -> Table:
    """A GIS layer's attributes, with `lat` and `lon` from those of its shapes that are points."""
    layer = read_layer(path, "Point")
    shapes = place(layer.shapes, layer.crs, layer.table.source).shapes if layer.crs else layer.shapes
    single = shapely.get_num_coordinates(shapes) == 1
    lon_lat = np.full((len(shapes), 2), np.nan)
    lon_lat[single] = shapely.get_coordinates(shapes[single])
    frame = layer.table.frame.loc[
        :, [column_key(name) not in ("lat", "lon") for name in layer.table.headings]
    ]
    return replace(
        layer.table, frame=frame.assign(lon=lon_lat[:, 0], lat=lon_lat[:, 1]).astype("str").fillna("")
    )


def _require_known(table: Table, ids: pd.Series, network: Network) -> None:
    unknown = ids[(ids != "") & ~ids.isin(network.cells)]
    if len(unknown):
        network.positions(unknown.unique(), source=f"{table.source}, row {unknown.index[0]}")


def _snapped(table: Table, network: Network, drives_on_left: bool) -> dict[int, Snap]:
    if not len(table):
        return {}
    lat, lon = read_places(table)
    if (blank := lat.isna() | lon.isna()).any():
        raise InputError(f"{table.source}, row {blank.idxmax()}: give a cell, or both lat and lon.")
    try:
        found = snap_points(
            network,
            lat=lat,
            lon=lon,
            bearing=_bearings(table),
            drives_on_left=drives_on_left,
            on_ramp=_on_ramp(table),
        )
    except InputError as error:
        raise InputError(f"{table.source}: {str(error).removeprefix(table.source).lstrip(':, ')}") from error
    if "ramp" in table:
        found = [replace(snap, ramp="") for snap in found]
    snaps = dict(zip(lat.index, found, strict=True))
    for row, snap in snaps.items():
        if not snap.cells:
            raise InputError(
                f"{table.source}, row {row}: no road within {MAX_SNAP_M:g} m heads that way; the nearest is "
                f"{snap.distance_m:,.0f} m off. Check lat, lon and the bearing, or give the cell's id."
            )
    return snaps


def _on_ramp(table: Table) -> pd.Series:
    """A `ramp` column says so, or a word in the name or the type."""
    columns = ("ramp", "name", "type", "kind", "lane_type", "location", "description", "road_class")
    said = pd.concat([table.text(name).str.count(_RAMP) > 0 for name in columns], axis=1).any(axis=1)
    return said | table.text("ramp").str.lower().isin(("yes", "true", "1", "x"))


def _bearings(table: Table) -> pd.Series:
    """Degrees from north, or points of the compass such as NE, NB or southbound."""
    column = table.find("bearing", "heading", "direction") or "bearing"
    words = table.text(column).str.lower().str.replace(r"orth|outh|ast|est|bound|b$|[- ]", "", regex=True)
    bearings = table.numbers(column, strict=False).fillna(words.map(_BEARINGS).astype(float))
    table.refuse(
        ~np.isfinite(bearings) & (words != ""), column, "is no direction. Give degrees, or N, E, S, W."
    )
    return bearings


def _snap_notes(snaps: dict[int, Snap], source: str) -> list[str]:
    if not snaps:
        return []
    row = max(snaps, key=lambda row: snaps[row].distance_m)
    notes = [
        f"{source}: {counted(len(snaps), 'point')} snapped to the nearest road, "
        f"by at most {snaps[row].distance_m:,.0f} m (row {row})."
    ]
    if guessed := [row for row, snap in snaps.items() if snap.ambiguous]:
        note = f"{source}: the direction is a guess on row {name_some(guessed)}. Add a bearing column."
        notes.append(Caution(note, cells=[snaps[row].cells[0] for row in guessed]))
    if beside := [row for row, snap in snaps.items() if snap.ramp]:
        note = (
            f"{source}: it is ambiguous whether row {name_some(beside)} is on the main line, as taken, or on "
            "the ramp beside it. Add a column 'ramp' with yes or no, or give each cell's id."
        )
        notes.append(Caution(note, cells=[snaps[row].ramp for row in beside]))
    return notes


def _sumo_loops(path: Path, network: Network) -> CellList:
    edges = dict.fromkeys(loop.edge for loop in read_sumo_loops(path))
    cells = tuple(edge for edge in edges if edge in network.index)
    if not cells:
        raise InputError(f"{path.name}: has no detector on {network.name}. Give that network's own file.")
    off = [edge for edge in edges if edge not in network.index]
    notes = (
        [f"{path.name}: the loops on {name_some(off)} are off the network, and are left out."] if off else []
    )
    return CellList(cells=cells, notes=tuple(notes), sensors=tuple((cell, "") for cell in cells))
