"""Find the network among the files of a folder, and say what to do with a file that is not one."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from roadnet.errors import InputError, name_some
from roadnet.formats.files.archives import hiding, unzipped
from roadnet.formats.files.contents import first_bytes
from roadnet.formats.files.kinds import Kind, files_in, kind_of, kinds_in
from roadnet.formats.files.texts import first_text
from roadnet.formats.networks.gmns.files import find_link_table
from roadnet.formats.networks.table_networks import find_table_network

FORMATS = (
    "Loopwise reads cell tables and station lists (CSV, Excel), TNTP, GMNS, SUMO, OpenStreetMap, GraphML, "
    "GeoJSON, GeoPackage and Shapefile."
)
REMEDIES = {
    **dict.fromkeys(
        (Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS),
        "It is not a network: give the _net.tntp file, with this one beside it.",
    ),
    **dict.fromkeys(
        (Kind.SUMO_ROUTES, Kind.SUMO_COUNTS, Kind.SUMO_ADDITIONAL),
        "It is not a network: give the .net.xml file, with this one beside it.",
    ),
    Kind.SHAPEFILE_PART: "Give the .shp file, with its .shx, .dbf and .prj beside it.",
}
# A model's network often has beside it the map it was made from, or a layer to draw it with.
_MODELS = (Kind.TNTP, Kind.SUMO)
_MAPS = (Kind.GRAPHML, Kind.OSM, Kind.GEOPACKAGE, Kind.SHAPEFILE, Kind.GEOJSON)
_SHAPE_TYPES = {"LineString": 3, "Polygon": 5}
_MAX_DEPTH = 4
_MAX_ZIPS = 2


@contextmanager
def located(path: Path, shape_word: str = "LineString") -> Iterator[Path]:
    """The one file to read: `path` itself, or the one that its folder or zip holds.

    Among GIS layers, those of other shapes than `shape_word` are passed over.
    """
    if not (os.path.isfile(path) or os.path.isdir(path)):  # noqa: PTH112, PTH113 (these never raise)
        raise InputError(f"{path}: there is no such file or folder. Check the name.")
    with ExitStack() as stack:
        for _ in range(_MAX_ZIPS + 1):
            if path.is_dir():
                stack.enter_context(hiding(path.absolute()))
                path = _find(path, shape_word)
            if kind_of(path) is not Kind.ZIP:
                yield path
                return
            path = stack.enter_context(unzipped(path))
        raise InputError(f"{path.name}: is a zip in a zip in a zip. Unzip it first.")


def _find(folder: Path, shape_word: str) -> Path:
    """The one network file, or zip, in a folder; failing that, in the folders below it."""
    level = [folder]
    for _ in range(_MAX_DEPTH):
        if found := [path for place in level for path in _networks_in(place)]:
            break
        level = [below for place in level for below in _folders_in(place)]
    found = [path for path in found if _may_hold(path, shape_word)] or found
    if len(found) > 1:
        names = name_some(path.relative_to(folder).as_posix() for path in found)
        raise InputError(f"{folder.name}: holds {names}. Give one of them, with the files that belong to it.")
    if found:
        return found[0]
    if not (files := files_in(folder)):
        raise InputError(f"{folder.name}: holds no network. {FORMATS}")
    kinds = {path: kind_of(path) for path in files}
    # Reading the likeliest file says best what is wrong with it.
    return min(files, key=lambda path: (kinds[path] not in REMEDIES, kinds[path] is not Kind.TABLE))


def _networks_in(folder: Path) -> list[Path]:
    kinds = kinds_in(folder)

    def having(*wanted: Kind) -> list[Path]:
        return [path for path, kind in kinds.items() if kind in wanted]

    return (
        having(*_MODELS)
        or (_table_network(folder) if having(Kind.TABLE) else [])
        or having(*_MAPS)
        or having(Kind.ZIP)
    )


def _may_hold(path: Path, shape_word: str) -> bool:
    kind = kind_of(path)
    if kind is Kind.SHAPEFILE:
        # The header's shape type; 10 and 20 are added for heights and measures.
        return int.from_bytes(first_bytes(path, 36)[32:], "little") % 10 == _SHAPE_TYPES[shape_word]
    shapes = re.findall(r'(LineString|Polygon|Point)"', first_text(path)) if kind is Kind.GEOJSON else []
    return shape_word in shapes or not shapes


def _table_network(folder: Path) -> list[Path]:
    return [found] if (found := find_link_table(folder) or find_table_network(folder)) else []


def _folders_in(folder: Path) -> list[Path]:
    try:
        below = sorted(path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    except OSError:
        return []
    return [path for path in below if not path.name.startswith((".", "__MACOSX"))]
