"""Find the tables of a GMNS network."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from roadnet.formats.tables import Table, column_key, peek, read_table, table_stem, tables_in, tables_near

LINK_COLUMNS = ("link_id", "from_node_id", "to_node_id")
# A table that has been through a Shapefile has its names cut to ten letters.
_LONG_NAMES = {
    column_key(name[:10]): name
    for name in ("from_node_id", "facility_type", "allowed_uses", "geometry_id", "long_length")
}
_PARTS = ("node", "movement", "geometry", "config", "demand", "lane", "segment", "zone")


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
