"""Find and open the tables of a GMNS network."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import counted
from roadnet.formats.networks.attributes.columns import find_fields
from roadnet.formats.networks.node_ids import whole_ids
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.tables import Table, column_key, peek, read_table, table_stem, tables_in, tables_near
from roadnet.formats.tables.companions import MOST_LOOKED_AT
from roadnet.formats.tables.totals import without_totals

LINK_COLUMNS = ("link_id", "from_node_id", "to_node_id")
MOVEMENT_COLUMNS = ("ib_link_id", "ob_link_id")
HOURLY_VOLUMES = ("volume", "count", "obs_volume")
ORIGINS, DESTINATIONS, TRIPS = ("o_zone_id", "orig_taz"), ("d_zone_id", "dest_taz"), ("volume", "total")
# Our own word under `movements` in config.csv: a turn that movement.csv does not list is not allowed.
ALL_LISTED = "all listed"
_SETTINGS = ("long_length", "speed", "crs", "movements")
# A table that has been through a Shapefile has its names cut to ten letters.
_LONG_NAMES = {
    column_key(name[:10]): name
    for name in ("from_node_id", "facility_type", "allowed_uses", "geometry_id", "long_length")
}
_PARTS = ("node", "movement", "geometry", "config", "demand", "lane", "segment", "zone")


@dataclass(frozen=True, eq=False)
class GmnsTables:
    """A network under GMNS's column names. Other formats of links and nodes are brought to this too.

    `config` may give `long_length`, `speed`, `crs` and `movements`.
    `banned` holds turns, as pairs of link ids.
    """

    links: Table
    nodes: Table | None = None
    config: dict[str, str] = field(default_factory=dict)
    shapes: Table | None = None
    lanes: Table | None = None
    movements: Table | None = None
    demand: Table | None = None
    banned: Collection[tuple[str, str]] = ()


def find_link_table(path: Path) -> Path | None:
    """The link table that this file is or belongs with, or that this folder holds; else None."""
    if path.is_dir():
        named = [file for file in tables_in(path) if "link" in table_stem(file).lower()]
        return next(filter(_is_link_table, sorted(named, key=lambda file: len(file.name))), None)
    if _is_link_table(path):
        return path
    return find_link_table(path.parent) if table_stem(path).lower().removesuffix("s") in _PARTS else None


def read_tables(path: Path, options: ReadOptions) -> GmnsTables:
    links = without_totals(_read_part(path, LINK_COLUMNS), *LINK_COLUMNS)
    links.require(*LINK_COLUMNS)
    options.check_size(len(links), links.source)
    config = _part_beside(path, "config", _SETTINGS)
    return GmnsTables(
        links=_with_volumes_beside(links, path, options),
        nodes=_part_beside(path, "node", ("node_id", "x_coord", "y_coord")),
        config={name: config.text(name).iloc[0] for name in _SETTINGS} if config else {},
        shapes=_part_beside(path, "geometry", ("geometry_id", "geometry")),
        lanes=_part_beside(path, "lane", ("link_id", "lane_num")),
        movements=_part_beside(path, "movement", MOVEMENT_COLUMNS),
        demand=_part_beside(path, "demand", (*ORIGINS, *DESTINATIONS), *TRIPS),
    )


def _read_part(path: Path, expect: Collection[str]) -> Table:
    table = _with_whole_names(read_table(path, expect=expect))
    frame = table.frame.copy()
    for position, heading in enumerate(table.headings):
        if column_key(heading).endswith(("id", "taz")):
            frame.iloc[:, position] = whole_ids(frame.iloc[:, position])
    return replace(table, frame=frame)


def _part_beside(links: Path, part: str, ids: tuple[str, ...], *others: str) -> Table | None:
    """node.csv for link.csv, and city_nodes.csv for city_links.csv."""
    stem = table_stem(links).lower()
    files = {table_stem(file).lower(): file for file in reversed(tables_near(links)) if file != links}
    names = [re.sub("links?", name, stem) for name in (part, f"{part}s")] + [part, f"{part}s"]
    found = (_read_part(files[name], (*ids, *others)) for name in names if name in files)
    return next((without_totals(table, *ids) for table in found), None)


def _with_volumes_beside(links: Table, path: Path, options: ReadOptions) -> Table:
    """Join on the columns of any table of daily volumes by link_id, or of one that has a chosen field."""
    for file in tables_near(path)[:MOST_LOOKED_AT]:
        head = peek(file, ("link_id",))
        if head is None or "link_id" not in head or "from_node_id" in _with_whole_names(head):
            continue
        # The first rows may be empty where later ones are not.
        named = replace(head, frame=head.frame.map(lambda _: "1"))
        chosen = (it.column for it in options.fields.values() if it.column not in links)
        new_roles = find_fields(named).keys() - find_fields(links).keys()
        if new_roles & {"volume", "forecast"} or head.find(*chosen):
            links = _joined(links, without_totals(_read_part(file, ("link_id",)), "link_id"))
    return links


def _joined(links: Table, other: Table) -> Table:
    """A link that is listed twice keeps the values on which its rows agree."""
    added = [name for name in other.headings if name not in links]
    by_link = pd.DataFrame({name: _without_separators(other, name) for name in added}).groupby(
        other.text("link_id")
    )
    agreed = by_link.nunique() == 1
    values = by_link.first().where(agreed).reindex(links.text("link_id")).fillna("")
    notes = [f"Read with the network: '{other.source}'."]
    if clashes := int((~agreed).any(axis=1).sum()):
        notes.append(
            f"{other.source} gives {counted(clashes, 'link')} several values, which are left unknown."
        )
    frame = links.frame.join(values.set_axis(links.frame.index))
    return replace(links, frame=frame, notes=(*links.notes, *other.notes, *notes))


def _without_separators(table: Table, name: str) -> pd.Series:
    """A column with no point or comma in its numbers, since only their own file tells what those mean."""
    numbers = table.numbers(name, counts=True, strict=False)
    marked = np.isfinite(numbers) & table.text(name).str.contains("[.,]")
    plain = numbers[marked].map(lambda value: f"{value * 1e6:.0f}e-6" if value % 1 else f"{value:.0f}")
    return table.text(name).mask(marked, plain)


def _is_link_table(path: Path) -> bool:
    head = peek(path, LINK_COLUMNS)
    return head is not None and sum(name in _with_whole_names(head) for name in LINK_COLUMNS) >= 2


def _with_whole_names(table: Table) -> Table:
    cut = {name: _LONG_NAMES.get(column_key(name), name) for name in table.headings if len(name) == 10}
    return replace(table, frame=table.frame.rename(columns={a: b for a, b in cut.items() if b not in table}))
