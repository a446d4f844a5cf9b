"""Find the network among the files of a folder, and say what to do with a file that is not one."""

from pathlib import Path

from roadnet.errors import InputError, name_some
from roadnet.formats.kinds import Kind, files_in, kind_of, kinds_in

FORMATS = (
    "Loopwise reads cell tables and station lists (CSV, Excel), TNTP, GMNS, SUMO, OpenStreetMap, GraphML, "
    "GeoJSON, GeoPackage and Shapefile."
)
REMEDIES = {
    **dict.fromkeys(
        (Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS),
        "Give the _net.tntp file, with this one beside it.",
    ),
    **dict.fromkeys(
        (Kind.SUMO_ROUTES, Kind.SUMO_COUNTS, Kind.SUMO_ADDITIONAL),
        "Give the .net.xml file, with this one beside it.",
    ),
    Kind.SHAPEFILE_PART: "Give the .shp file, with its .shx, .dbf and .prj beside it.",
}
# A model's network often has beside it the map it was made from, or a layer to draw it with.
_MODELS = (Kind.TNTP, Kind.SUMO)
_MAPS = (Kind.GRAPHML, Kind.OSM, Kind.GEOPACKAGE, Kind.SHAPEFILE, Kind.GEOJSON)
_MAX_DEPTH = 4


def find_network(folder: Path) -> Path:
    """The one network file, or zip, in a folder; failing that, in the folders below it."""
    level = [folder]
    for _ in range(_MAX_DEPTH):
        if found := [path for place in level for path in _networks_in(place)]:
            break
        level = [below for place in level for below in _folders_in(place)]
    if len(found) > 1:
        names = name_some(path.relative_to(folder).as_posix() for path in found)
        raise InputError(f"There are several networks: {names}. Give one of them, with its own files.")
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


def _table_network(folder: Path) -> list[Path]:
    from roadnet.formats.table_networks import find_table_network

    return [found] if (found := find_table_network(folder)) else []


def _folders_in(folder: Path) -> list[Path]:
    try:
        below = sorted(path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    except OSError:
        return []
    return [path for path in below if not path.name.startswith((".", "__MACOSX"))]
