"""An AequilibraE project: the links and nodes of its SpatiaLite database."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import shapely

from roadnet.errors import InputError
from roadnet.formats.files.contents import check_unpacks_within_limit
from roadnet.formats.files.kinds import Kind, kinds_in, of_kind
from roadnet.formats.layers.gis_files import attribute_table
from roadnet.formats.networks.gmns.gmns_network import gmns_roads
from roadnet.formats.networks.gmns.tables import GmnsTables
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables
from roadnet.support.arrays import Shapes

_AS_IN_GMNS = {"a_node": "from_node_id", "b_node": "to_node_id", "distance": "length"}
# A SpatiaLite shape is a header of this size, then WKB without its byte order, then an end mark.
_HEADER_BYTES = 39


def find_project(path: Path) -> Path | None:
    """The project's database, if this file is one or this folder holds one."""
    for file in of_kind(kinds_in(path), Kind.SQLITE) if path.is_dir() else [path]:
        try:
            with closing(_open(file)) as database:
                if {"link_id", "a_node", "b_node", "modes"} <= set(_columns(database, "links")):
                    return file
        except (sqlite3.Error, UnicodeError):
            continue
    return None


def read_aequilibrae(path: Path, options: ReadOptions) -> RoadTables:
    check_unpacks_within_limit(path)
    if not find_project(path):
        raise InputError(
            f"{path.name}: this SQLite database is neither a GeoPackage nor a whole AequilibraE project. "
            "Give project_database.sqlite, or export the roads as a GeoPackage."
        )
    try:
        with closing(_open(path)) as database:
            options.check_size(database.execute("SELECT count(*) FROM links").fetchone()[0], path.name)
            links, nodes, modes = (_read(database, name) for name in ("links", "nodes", "modes"))
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"{path.name}: the AequilibraE project is cut short. Copy it again.") from error
    total = len(links["link_id"])
    names = zip(modes.get("mode_id", ()), modes.get("mode_name", ()), strict=False)
    car = next((str(letter) for letter, name in names if str(name).lower() in ("car", "cars", "auto")), "c")
    links["allowed_uses"] = ["auto" if car in str(uses) else "none" for uses in links.pop("modes")]
    lines = _shapes(links.get("geometry", [None] * total), shapely.GeometryType.LINESTRING)
    links["geometry"] = shapely.to_wkt(lines, rounding_precision=-1).tolist()
    points = _shapes(nodes.pop("geometry", []), shapely.GeometryType.POINT)
    if len(points):
        nodes |= {"x_coord": shapely.get_x(points).tolist(), "y_coord": shapely.get_y(points).tolist()}
    tables = GmnsTables(
        attribute_table({_AS_IN_GMNS.get(name, name): it for name, it in links.items()}, total, path.name),
        attribute_table(nodes, len(nodes["node_id"]), path.name) if "node_id" in nodes else None,
        {"long_length": "m", "crs": "EPSG:4326"},
    )
    return gmns_roads(tables, options)


def _open(path: Path) -> sqlite3.Connection:
    """Read only, and with no file beside it opened or made."""
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    """The stored columns of a plain table. Views, virtual tables and generated columns would run code."""
    plain = "SELECT 1 FROM sqlite_master WHERE lower(name) = ? AND sql LIKE 'CREATE TABLE%'"
    if not database.execute(plain, [table]).fetchone():
        return []
    return [name.lower() for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])]


def _read(database: sqlite3.Connection, table: str) -> dict[str, list[object]]:
    if not (names := _columns(database, table)):
        return {}
    listed = ", ".join('"{}"'.format(name.replace('"', '""')) for name in names)
    rows = database.execute(f"SELECT {listed} FROM {table}").fetchall()
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _shapes(blobs: list[object], kind: shapely.GeometryType) -> Shapes:
    """None for any other kind of shape, and for a compressed one."""

    def wkb(blob: object) -> bytes | None:
        if not isinstance(blob, bytes) or len(blob) < _HEADER_BYTES + 5:
            return None
        code = int.from_bytes(blob[_HEADER_BYTES:][:4], "little" if blob[1] else "big")
        return blob[1:2] + blob[_HEADER_BYTES:-1] if code < 4000 and code % 1000 == kind + 1 else None

    with np.errstate(all="ignore"):
        return shapely.force_2d(
            shapely.from_wkb(np.array([*map(wkb, blobs)], dtype=object), on_invalid="ignore")
        )
