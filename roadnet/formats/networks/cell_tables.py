"""Our own network format: cells.csv and turns.csv, or a workbook with sheets of those names."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.agency_attributes import CLASH_PREFIX, packed, unpacked, with_attributes
from roadnet.building.assembly import cell_table, turn_table
from roadnet.building.cell_columns import FLAG_DEFAULTS, ID_COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS
from roadnet.building.splitting import has_opposite
from roadnet.errors import InputError, name_some
from roadnet.flows import entry_inflows
from roadnet.formats.layers.coordinates import with_parts_merged
from roadnet.formats.lengths import UNIT_KM, length_column
from roadnet.formats.networks.attributes.columns import find_fields, heading
from roadnet.formats.networks.attributes.fields import RoadField
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import ALONG, CLOSED, lane_count, parsed
from roadnet.formats.networks.node_ids import with_matching_nodes
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, directed_cells
from roadnet.formats.tables import (
    Table,
    column_key,
    csv_text,
    peek,
    read_table,
    sheet_called,
    table_beside,
    table_stem,
    tables_in,
    tables_near,
)
from roadnet.formats.tables.totals import without_totals
from roadnet.network import Network
from roadnet.support.arrays import Shapes
from roadnet.support.limits import check_cell_count
from roadnet.support.saving import write_atomically

TURN_COLUMNS = ("from_cell", "to_cell")
_COUNTS = ("inflow_vph", "capacity_vph", "count", "turn_samples", "counted_aadt", "forecast_aadt")
_OTHER_SPELLINGS = {
    "speed_kmh": {"speed_kph": 1.0, "speed_mph": UNIT_KM["mi"]},
    "inflow_vph": {"inflow_veh_h": 1.0},
    "capacity_vph": {"capacity_veh_h": 1.0},
}
# Our own columns for each role of a field.
_BY_ROLE = {
    **{role: (role,) for role in ("name", "road_class", "lanes")},
    "speed": ("speed_kmh", *_OTHER_SPELLINGS["speed_kmh"]),
    "volume": ("counted_aadt",),
    "forecast": ("forecast_aadt",),
}
_KNOWN = (
    *(*ID_COLUMNS, *TEXT_COLUMNS, *FLAG_DEFAULTS, *NUMBER_COLUMNS, "geometry", "wkt", "sketch", "segment"),
    *(name for spellings in _OTHER_SPELLINGS.values() for name in spellings),
)

# Columns that would make a cell table pass for a layer of streets, or for GMNS links.
_OF_OTHER_FORMATS = ("oneway", "from_node_id", "to_node_id")
_OURS = (*_KNOWN, "turns", "ratio_source")


def cell_table_roads(file: Path, options: ReadOptions) -> RoadTables:
    """Read a cell table, and the turns beside it if there are any."""
    table = without_totals(
        read_table(file, expect=ID_COLUMNS, sheet=sheet_called(file, "cells")), *ID_COLUMNS
    )
    table.require(*ID_COLUMNS)
    check_cell_count(len(table), table.source)
    cells, attributes = cells_of(with_matching_nodes(table, "from_node", "to_node"), options)
    stem = table_stem(file)
    name = (file.resolve().parent.name or stem) if stem.lower() == "cells" else stem
    roads = RoadTables(cells, name=name, source=table.source)
    if (turns := _turns_of(file)) is not None:
        turns = without_totals(turns, *TURN_COLUMNS)
        roads = replace(roads, turns=_typed_turns(turns), turns_source=turns.source, notes=turns.notes)
    return roads.noting(*_unused(attributes)).described_by(attributes)


def cells_of(table: Table, options: ReadOptions, **lines: Shapes) -> tuple[pd.DataFrame, Attributes]:
    """`typed_cells`, with other columns standing in for ours where those are absent or the user asks.

    `lines` are a layer's shapes, as `geometry` or `sketch`.
    """
    ours = {role: found for role, names in _BY_ROLE.items() if (found := heading(table, *names))}
    replaced = [ours[role] for role in options.fields if role in ours]
    cells = typed_cells(replace(table, frame=table.frame.drop(columns=replaced))).assign(**lines)
    stated = dict.fromkeys((*ours, "direction"), RoadField(""))
    attributes = Attributes(table, options.fields, stated, lanes_each_way=True)
    attributes.taken.update(name for name in table.headings if column_key(name) in map(column_key, _KNOWN))
    # Each row is one cell, unless the user names a field that says which are two-way.
    two_way_rows = "direction" in options.fields
    direction = attributes.directions(ALONG) if two_way_rows else pd.Series(ALONG, cells.index)
    values = attributes.values(direction, has_opposite(cells) if attributes.fields else False)
    taken = [_BY_ROLE[role][0] for role in attributes.fields if role in _BY_ROLE]
    taken += [f"{name}_backward" for name in taken if two_way_rows]
    for name in values.filter([*taken, "count_year", "counted_on_weekdays"]):
        cells[name] = values[name]
    if "road_class" in attributes.fields:
        cells["agency_class"] = table.text(attributes.fields["road_class"].column)
    if "lanes" in attributes.fields:
        cells["lanes_known"] = True
    cells = cells.assign(attributes=_own_columns(table), direction=direction)
    cells = cells[(direction != CLOSED) & (attributes.classes != "closed")]
    return directed_cells(cells) if two_way_rows else cells, attributes


def _own_columns(table: Table) -> pd.Series:
    ours, reserved = (set(map(column_key, names)) for names in (_OURS, (*_OURS, *_OF_OTHER_FORMATS)))
    frame = table.frame.loc[:, [column_key(name) not in ours for name in table.headings]]
    bare = {name: name.removeprefix(CLASH_PREFIX) for name in frame.columns}
    return packed(frame.rename(columns={a: b for a, b in bare.items() if column_key(b) in reserved}))


def with_agency_columns(cells: pd.DataFrame) -> pd.DataFrame:
    """A `cell_table` with a column for each of the agency's attributes. It reads back the same."""
    attributes = cells["attributes"].to_numpy(dtype=object)
    own = Table(source="", frame=unpacked(attributes))
    empty = [role for role, (ours, *_) in _BY_ROLE.items() if (cells[ours].isna() | cells[ours].eq("")).all()]
    # A column that was given no role, or another one, must not gain this one by its name.
    misleading: list[str] = []
    while found := [field.column for role, field in find_fields(own).items() if role in empty]:
        misleading += found
        own = replace(own, frame=own.frame.drop(columns=found))
    avoid = (*_OURS, *_OF_OTHER_FORMATS, *misleading)
    return with_attributes(cells.drop(columns="attributes"), attributes, avoid=avoid)


def write_cell_tables(network: Network, folder: Path | str) -> None:
    """Write cells.csv and turns.csv as the solvers see them: guessed inflows and ratios are written too.

    Parameters
    ----------
    network
        The network to save.
    folder
        Where to put the two files. It is made if need be.
    """
    for name, text in cell_table_texts(network).items():
        write_atomically(Path(folder) / name, text)


def cell_table_texts(network: Network) -> dict[str, str]:
    """The content of cells.csv and turns.csv, by file name."""
    cells = cell_table(network)
    cells["derived"] |= cells["entry"] & cells["inflow_vph"].isna()
    cells["inflow_vph"] = np.where(cells["entry"], entry_inflows(network), network.inflow_vph)
    cells["geometry" if network.geographic else "sketch"] = exact_wkt(network.geometry)
    return {"cells.csv": csv_text(with_agency_columns(cells)), "turns.csv": csv_text(turn_table(network))}


def cells_file_in(folder: Path) -> Path | None:
    """The file called cells; else the only table that has a cell table's columns."""
    tables = tables_in(folder)
    found = [file for file in tables if table_stem(file).lower() == "cells"] or [
        file for file in tables if (head := peek(file, ID_COLUMNS)) is not None and is_cell_table(head)
    ]
    if len(found) > 1:
        raise InputError(f"{folder.name}: holds {name_some(file.name for file in found)}. Give one of them.")
    return found[0] if found else None


def is_cell_table(head: Table) -> bool:
    return "cell" in head and ("from_node" in head or "to_node" in head)


def _turns_of(cells: Path) -> Table | None:
    if sheet := sheet_called(cells, "turns"):
        return read_table(cells, expect=TURN_COLUMNS, sheet=sheet)
    tables = tables_near(cells)
    stem = table_stem(cells).lower()
    stems = [table_stem(file).lower() for file in tables]
    partners = {re.sub("cell", "turn", stem), f"{stem}_turns", f"{stem}-turns"} - {stem}
    named = [file for file, other in zip(tables, stems, strict=True) if other in partners]
    if named:
        return read_table(max(named, key=lambda file: file.suffixes == cells.suffixes), expect=TURN_COLUMNS)
    # A turns table under another name is ours only if no other cell table could claim it.
    if any("cells" in other for other in stems):
        return None
    turns = table_beside(cells, TURN_COLUMNS, named=("turn",))
    return turns if turns is not None and "turn" in turns.source.lower() else None


def typed_cells(table: Table) -> pd.DataFrame:
    """The columns of a cell table as `build_network` takes them; empty where the table lacks them."""
    cells = pd.DataFrame({name: table.text(name) for name in (*ID_COLUMNS, *TEXT_COLUMNS)})
    for name in FLAG_DEFAULTS:
        cells[name] = table.flags(name)
    # A road merged from several lists their lanes, and has the fewest all along.
    if (listed := table.text("lanes").str.contains(r"\d\W*[;|]\W*\d|^\[")).any():
        fewest = parsed(table.text("lanes"), lane_count).map("{:.0f}".format)
        lanes = {str(heading(table, "lanes")): table.text("lanes").mask(listed, fewest)}
        table = replace(table, frame=table.frame.assign(**lanes))
    for name in NUMBER_COLUMNS:
        cells[name] = table.numbers(name, counts=name in _COUNTS)
        for spelling, factor in _OTHER_SPELLINGS.get(name, {}).items():
            if spelling in table:
                cells[name] = cells[name].fillna(table.numbers(spelling, counts=name in _COUNTS) * factor)
    for spelling, unit in filter(None, (length_column([name]) for name in table.headings)):
        cells["length_km"] = cells["length_km"].fillna(table.numbers(spelling) * UNIT_KM[unit])
    if "length" in table and cells["length_km"].isna().all():
        raise InputError(f"{table.source}: 'length' has no unit. Call it length_km, length_m or length_mi.")
    cells["geometry"] = _lines(table, table.find("geometry", "wkt") or "geometry")
    cells["sketch"] = _lines(table, "sketch")
    return cells


def _typed_turns(table: Table) -> pd.DataFrame:
    table.require(*TURN_COLUMNS)
    if not table.find("ratio", "count") and len(table.headings) > len(TURN_COLUMNS) + ("source" in table):
        raise InputError(
            f"{table.source}: no column 'ratio' or 'count'; its header has {name_some(table.headings)}. "
            "Rename the column that holds the shares."
        )
    turns = pd.DataFrame({name: table.text(name) for name in (*TURN_COLUMNS, "source")})
    percent = any(column_key(name) == "ratio" and "%" in name for name in table.headings)
    bare = percent & ~table.text("ratio").str.endswith("%")
    ratio = table.numbers("ratio") / np.where(bare, 100, 1)
    return turns.assign(ratio=ratio, count=table.numbers("count", counts=True))


def _lines(table: Table, name: str) -> Shapes:
    """WKT, or the hexadecimal WKB of GeoParquet and PostGIS."""
    texts = table.text(name).str.replace(r"^SRID=4326;", "", regex=True)
    given = (texts != "").to_numpy()
    # Only lines get to GEOS, which reads collections by a recursion that deep nesting would overflow.
    written = texts.str.match(r"(?i)(MULTI)?LINESTRING").to_numpy()
    packed = texts.str.fullmatch("(010500000001000000)?0102[0-9A-Fa-f]+").to_numpy()
    lines = np.full(len(texts), None, dtype=object)
    with np.errstate(invalid="ignore", over="ignore"):
        lines[written] = shapely.from_wkt(texts[written].to_numpy(dtype=object), on_invalid="ignore")
        lines[packed] = shapely.from_wkb(texts[packed].to_numpy(dtype=object), on_invalid="ignore")
    table.refuse(
        given & shapely.is_missing(lines),
        name,
        "is not a line. Write it as LINESTRING (lon lat, lon lat), in quotes, or leave it empty.",
    )
    return with_parts_merged(lines)


def exact_wkt(lines: Shapes) -> list[str]:
    """With every digit: GEOS rounds off the last."""
    points = [f"{x!r} {y!r}" for x, y in shapely.get_coordinates(lines).tolist()]
    ends = np.cumsum(shapely.get_num_coordinates(lines)).tolist()
    spans = zip([0, *ends], ends, strict=False)
    return [f"LINESTRING ({', '.join(points[start:end])})" if end > start else "" for start, end in spans]


def _unused(attributes: Attributes) -> list[str]:
    table = attributes.table
    if "agency_class" in table:
        # Loopwise wrote this table, and the other columns are the agency's.
        return []
    known = set(map(column_key, (*_KNOWN, *(field.column for field in attributes.fields.values()))))
    unused = [
        name
        for name in table.headings
        if not (column_key(name) in known or name.isdigit() or length_column([name]))
    ]
    note = f"{table.source}: {name_some(unused)} is no column of a cell table, and is only carried along."
    return [note] if unused else []
