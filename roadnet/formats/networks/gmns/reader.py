"""A GMNS network: link.csv, with the node, geometry, movement, config and demand tables beside it."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import counted
from roadnet.formats.networks.gmns.links import for_cars, link_lines, streets_of, volumes
from roadnet.formats.networks.junctions import at_dead_end, on_any_arm, possible_turns, with_traffic
from roadnet.formats.networks.link_flows import ratios_from_flows
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.road_tags import OSM_CREDIT
from roadnet.formats.networks.roads import RoadTables, directed_cells
from roadnet.formats.tables import Table, column_key, peek, read_table, table_stem, tables_in, tables_near
from roadnet.network import RatioSource
from roadnet.support.arrays import Flags

_SETTINGS = ("long_length", "speed", "crs")
_MOVEMENT_COLUMNS = ("ib_link_id", "ob_link_id")
_ORIGINS, _TRIPS = ("o_zone_id", "orig_taz"), ("volume", "total")
LINK_COLUMNS = ("link_id", "from_node_id", "to_node_id")
# A table that has been through a Shapefile has its names cut to ten letters.
_LONG_NAMES = {
    column_key(name[:10]): name
    for name in ("from_node_id", "facility_type", "allowed_uses", "geometry_id", "long_length")
}
_PARTS = ("node", "movement", "geometry", "config", "demand", "lane", "segment", "zone")


def read_gmns(path: Path, options: ReadOptions) -> RoadTables:
    table = read_part(path, LINK_COLUMNS)
    table.require(*LINK_COLUMNS)
    options.check_size(len(table), table.source)
    for column in LINK_COLUMNS:
        table.refuse(table.text(column) == "", column, "is empty. Give it an id.")
    table.refuse(table.text("link_id").duplicated(), "link_id", "is used twice. Give each link its own id.")
    links, notes = for_cars(table, options)
    nodes = part_beside(path, "node", ("node_id", "x_coord", "y_coord"))
    lines = link_lines(links, nodes, part_beside(path, "geometry", ("geometry_id", "geometry")))
    streets, found = streets_of(links, lines, _config(part_beside(path, "config", _SETTINGS)), options)
    cells = directed_cells(streets)
    options.check_size(len(cells), table.source)
    pairs, skipped = _turns(cells, nodes, part_beside(path, "movement", _MOVEMENT_COLUMNS), table)
    entry = ~np.isin(np.arange(len(cells)), pairs["target"])
    demand = part_beside(path, "demand", (*_ORIGINS, *_TRIPS))
    cells["inflow_vph"], assumed = _inflows(cells, entry, nodes, demand)
    if cells["count"].notna().all() and pairs["count"].isna().all():
        ratios = ratios_from_flows(cells, pairs, cells["count"].to_numpy())
        pairs = pairs.assign(ratio=ratios, source=RatioSource.MODELLED.value)
    from_osm = any("osm" in heading.lower() for heading in table.headings)
    roads = with_traffic(cells, pairs).noting(*table.notes, *notes, *found, *skipped, *assumed)
    return roads.crediting(OSM_CREDIT if from_osm else "")


def _config(table: Table | None) -> dict[str, str]:
    return {name: table.text(name).iloc[0] if table else "" for name in _SETTINGS}


def _turns(
    cells: pd.DataFrame, nodes: Table | None, movements: Table | None, all_links: Table
) -> tuple[pd.DataFrame, list[str]]:
    """A link with movements has those turns alone; any other has every turn but the U-turn."""
    pairs = possible_turns(cells).assign(listed=False, count=np.nan)
    notes: list[str] = []
    if movements is not None:
        pairs, notes = _with_movements(cells, pairs, movements, all_links)
    unlisted_too = ~on_any_arm(pairs["listed"], pairs) | _takes_the_rest(cells, pairs)
    at_centroid = cells["to_node"].isin(_centroids(cells, nodes)).to_numpy()[pairs["origin"]]
    pairs = pairs[pairs["listed"] | (unlisted_too & ~pairs["u_turn"] & ~at_centroid)]
    return pairs[~at_dead_end(cells, pairs)], notes


def _takes_the_rest(cells: pd.DataFrame, pairs: pd.DataFrame) -> pd.Series:
    """A table of counted movements may omit a link altogether. The vehicles left over went there."""
    counted_out = pairs.groupby("origin")["count"].transform("sum", min_count=1)
    fed = pairs.groupby("target")["listed"].transform("any").astype(bool)
    return ~fed & (counted_out < cells["count"].to_numpy()[pairs["origin"]])


def _with_movements(
    cells: pd.DataFrame, pairs: pd.DataFrame, movements: Table, all_links: Table
) -> tuple[pd.DataFrame, list[str]]:
    movements.require(*_MOVEMENT_COLUMNS)
    for column in _MOVEMENT_COLUMNS:
        unknown = ~movements.text(column).isin(all_links.text("link_id"))
        movements.refuse(unknown, column, f"is not in {all_links.source}. Correct the id, or remove the row.")
    given = pd.DataFrame({column: movements.text(column) for column in (*_MOVEMENT_COLUMNS, "node_id")})
    given = given.assign(
        volume=volumes(movements), row=given.index, back=movements.text("type").str.lower() == "uturn"
    )
    link, end = (cells[column].to_numpy(dtype=object) for column in ("link", "to_node"))
    origin, target = pairs["origin"].to_numpy(), pairs["target"].to_numpy()
    turns = pd.DataFrame(
        {"ib_link_id": link[origin], "ob_link_id": link[target], "node": end[origin], "pair": pairs.index}
    ).astype(dict.fromkeys(_MOVEMENT_COLUMNS, "str"))
    found = turns.merge(given, on=list(_MOVEMENT_COLUMNS))
    # Two undirected links may meet at both ends; otherwise the node adds nothing.
    found = found[
        (found["node"] == found["node_id"]) | (found["node_id"] == "") | ~found["row"].duplicated(keep=False)
    ]
    # A movement has a row for each pair of lanes.
    counts = found.groupby("pair")["volume"].sum(min_count=1)
    between_cells = given["ib_link_id"].isin(link) & given["ob_link_id"].isin(link)
    apart = int((between_cells & ~given["row"].isin(found["row"])).sum())
    notes = [f"Left out {counted(apart, 'movement')} between links that do not meet."] if apart else []
    # On a divided road, a U-turn does not lead back to the same node.
    u_turn = pairs["u_turn"] | pairs.index.isin(found["pair"][found["back"]])
    return pairs.assign(listed=pairs.index.isin(counts.index), count=counts, u_turn=u_turn), notes


def _centroids(cells: pd.DataFrame, nodes: Table | None) -> set[str]:
    """Nodes typed as centroids, and those numbered as their zone unless roads join them to one another."""
    if nodes is None:
        return set()
    ids = nodes.text("node_id")
    typed, zones = (
        set(ids[nodes.text("node_type").str.lower() == "centroid"]),
        set(ids[ids == nodes.text("zone_id")]),
    )
    joined = (cells["from_node"].isin(zones) & cells["to_node"].isin(zones)).any()
    return typed if joined or len(zones) < 2 else typed | zones


def _inflows(
    cells: pd.DataFrame, entry: Flags, nodes: Table | None, demand: Table | None
) -> tuple[pd.Series, list[str]]:
    """The entries' own volumes; else each zone's trips, shared equally among its entries."""
    inflows = cells["count"].where(entry)
    if inflows.notna().any():
        return inflows, ["Link volumes are taken to be for one hour."]
    if demand is None or not (origins := demand.find(*_ORIGINS)) or not (trips := demand.find(*_TRIPS)):
        return inflows, []
    amounts = demand.numbers(trips, counts=True)
    demand.refuse(~amounts.fillna(0).between(0, 1e12), trips, "is not a count. Make it zero or more.")
    travels = demand.text(origins) != demand.text(demand.find("d_zone_id", "dest_taz") or "d_zone_id")
    sent = amounts.where(travels, 0).groupby(demand.text(origins)).sum()
    start = cells["from_node"].where(entry)
    zone = start.map(nodes.text("zone_id").groupby(nodes.text("node_id")).first()) if nodes else start
    # A node outside every zone that has a zone's number is that zone's gateway.
    zone = zone.where(zone.isin(sent.index), start)
    if not zone.isin(sent.index).any():
        return inflows, []
    shared = zone.map(sent / zone.value_counts()).astype(float).fillna(0).where(entry)
    notes = [f"Inflows are the trips in {demand.source}, taken to be for one hour."]
    if lost := round(sent.sum() - shared.sum()):
        notes.append(f"Left out {counted(lost, 'trip')} from zones where no entry starts.")
    return shared, notes


def find_link_table(path: Path) -> Path | None:
    """The link table that this file is or belongs with, or that this folder holds; else None."""
    if path.is_dir():
        named = [file for file in tables_in(path) if "link" in table_stem(file).lower()]
        return next(filter(_is_link_table, sorted(named, key=lambda file: len(file.name))), None)
    if _is_link_table(path):
        return path
    return find_link_table(path.parent) if table_stem(path).lower().removesuffix("s") in _PARTS else None


def read_part(path: Path, expect: Collection[str]) -> Table:
    table = _with_whole_names(read_table(path, expect=expect))
    # A script that met one blank id writes all the others as decimals: node 12.0 is node 12.
    frame = table.frame.copy()
    for position, heading in enumerate(table.headings):
        if column_key(heading).endswith(("id", "taz")):
            frame.iloc[:, position] = frame.iloc[:, position].str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return replace(table, frame=frame)


def part_beside(links: Path, part: str, expect: Collection[str]) -> Table | None:
    """node.csv for link.csv, and city_nodes.csv for city_links.csv."""
    stem = table_stem(links).lower()
    files = {table_stem(file).lower(): file for file in reversed(tables_near(links)) if file != links}
    names = [re.sub("links?", name, stem) for name in (part, f"{part}s")] + [part, f"{part}s"]
    return next((read_part(files[name], expect) for name in names if name in files), None)


def _is_link_table(path: Path) -> bool:
    head = peek(path, LINK_COLUMNS)
    return head is not None and sum(name in _with_whole_names(head) for name in LINK_COLUMNS) >= 2


def _with_whole_names(table: Table) -> Table:
    cut = {name: _LONG_NAMES.get(column_key(name), name) for name in table.headings if len(name) == 10}
    return replace(table, frame=table.frame.rename(columns={a: b for a, b in cut.items() if b not in table}))
