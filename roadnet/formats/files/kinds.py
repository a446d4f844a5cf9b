"""Recognise a file by what it holds, and find the files that belong with a network."""

import re
from enum import Enum
from itertools import takewhile
from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.files.contents import first_bytes, first_text


class Kind(Enum):
    """What a file is. The value completes "This is ..."."""

    TABLE = "a table"
    TNTP = "a TNTP network"
    TNTP_NODES = "a TNTP node file"
    TNTP_FLOWS = "a TNTP flow file"
    TNTP_TRIPS = "a TNTP trips file (demand between zones)"
    SUMO = "a SUMO network"
    SUMO_ROUTES = "a SUMO route file"
    SUMO_COUNTS = "a SUMO file of counts or turn ratios"
    SUMO_CONFIG = "a SUMO configuration"
    SUMO_ADDITIONAL = "a SUMO additional file (detectors)"
    MATSIM = "a MATSim network"
    MATSIM_COUNTS = "a MATSim counts file"
    OSM = "an OpenStreetMap extract"
    GRAPHML = "a GraphML graph"
    GEOJSON = "a GeoJSON layer"
    GEOPACKAGE = "a GeoPackage"
    SQLITE = "an SQLite database"
    SHAPEFILE = "a Shapefile"
    SHAPEFILE_PART = "a side file of a Shapefile"
    ZIP = "a zip"
    UNKNOWN = "in no format that Loopwise knows"


_XML_ROOTS = {
    "net": Kind.SUMO,
    "routes": Kind.SUMO_ROUTES,
    "data": Kind.SUMO_COUNTS,
    "meandata": Kind.SUMO_COUNTS,
    "edgerelations": Kind.SUMO_COUNTS,
    "turns": Kind.SUMO_COUNTS,
    "additional": Kind.SUMO_ADDITIONAL,
    "add": Kind.SUMO_ADDITIONAL,
    "detectors": Kind.SUMO_ADDITIONAL,
    "network": Kind.MATSIM,
    "counts": Kind.MATSIM_COUNTS,
    "configuration": Kind.SUMO_CONFIG,
    "sumoconfiguration": Kind.SUMO_CONFIG,
    "osm": Kind.OSM,
    "graphml": Kind.GRAPHML,
}
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".parquet", ".pq")
_SHAPEFILE_PARTS = {".dbf", ".shx", ".prj", ".cpg"}
_COMPRESSED = {".gz", ".bz2", ".xz"}
_WORKBOOK_PART = rb"(?s)PK\x03\x04.{26}xl/"
_XML_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)


def kind_of(path: Path) -> Kind:
    suffix = _suffix(path)
    if suffix in _SHAPEFILE_PARTS:
        return Kind.SHAPEFILE_PART
    start = first_bytes(path, 32)
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        is_workbook = suffix in (".xlsx", ".xlsm") or re.search(_WORKBOOK_PART, first_bytes(path, 4096))
        return Kind.TABLE if is_workbook else Kind.ZIP
    if start.startswith(b"PAR1"):
        return Kind.TABLE
    if start.startswith(b"SQLite format 3"):
        # A GeoPackage has its mark in the header, or at least its own tables.
        is_geopackage = suffix == ".gpkg" or re.search(
            rb"\A.{68}GP|gpkg_", first_bytes(path, 65_536), re.DOTALL
        )
        return Kind.GEOPACKAGE if is_geopackage else Kind.SQLITE
    if start.startswith(b"\x00\x00\x27\x0a"):
        return Kind.SHAPEFILE
    if b"OSMHeader" in start:
        return Kind.OSM
    text = first_text(path).lstrip()
    if suffix == ".tntp" or re.search(r"<(NUMBER OF|END OF METADATA)", text, re.IGNORECASE):
        return _tntp_kind(path, text)
    root = re.search(r"<(?:\w+:)?(\w+)", _XML_COMMENT.sub("", text)) if text.startswith("<") else None
    if root and (root[1].lower() in _XML_ROOTS or suffix not in TABLE_SUFFIXES):
        return _XML_ROOTS.get(root[1].lower(), Kind.UNKNOWN)
    if suffix == ".geojson" or (text.startswith("{") and re.search(r'"(features|coordinates)"', text)):
        return Kind.GEOJSON
    return Kind.TABLE if suffix in TABLE_SUFFIXES else Kind.UNKNOWN


def plain_name(path: Path) -> str:
    """The file's name without a compression suffix."""
    return path.stem if path.suffix.lower() in _COMPRESSED else path.name


def files_in(folder: Path) -> list[Path]:
    """The files of a folder, without the hidden ones and lock files that Macs and Excel leave."""
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")
    except OSError:
        return []


def folders_in(folder: Path) -> list[Path]:
    """The folders in a folder, without links, hidden ones and those that Macs add to a zip."""
    try:
        below = sorted(path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    except OSError:
        return []
    return [path for path in below if not path.name.startswith((".", "__"))]


def kinds_in(folder: Path) -> dict[Path, Kind]:
    """What each file of a folder is. One that cannot be read is unknown: it may well be a stranger."""
    kinds = {}
    for path in files_in(folder):
        try:
            kinds[path] = kind_of(path)
        except InputError:
            kinds[path] = Kind.UNKNOWN
    return kinds


def of_kind(kinds: dict[Path, Kind], *wanted: Kind) -> list[Path]:
    return [path for path, kind in kinds.items() if kind in wanted]


def companions(network: Path, *wanted: Kind) -> dict[Kind, list[Path]]:
    """The files of the wanted kinds beside a network, unless named more like another network there."""
    kinds = kinds_in(network.parent)
    own_kind = kind_of(network)
    rivals = [path for path, kind in kinds.items() if kind is own_kind and path.name != network.name]
    found: dict[Kind, list[Path]] = {kind: [] for kind in wanted}
    for path, kind in kinds.items():
        if any(_same_start(path, rival) > _same_start(path, network) for rival in rivals):
            continue
        if kind is Kind.UNKNOWN and _suffix(path) == _suffix(network):
            # If it is too large or damaged, say so rather than go on without it.
            kind_of(path)
        if kind in found:
            found[kind].append(path)
    return {
        kind: sorted(paths, key=lambda path: -_same_start(path, network)) for kind, paths in found.items()
    }


def _suffix(path: Path) -> str:
    return Path(plain_name(path)).suffix.lower()


def _same_start(one: Path, other: Path) -> int:
    """How many letters the two names start with in common."""
    letters = zip(one.name.lower(), other.name.lower(), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], letters))


def _tntp_kind(path: Path, text: str) -> Kind:
    if re.search(r"<TOTAL OD FLOW|^[ \t]*Origin\s+\d", text, re.IGNORECASE | re.MULTILINE):
        return Kind.TNTP_TRIPS
    words = text.lower()
    row = re.search(r"^[ \t]*\d.*", text, re.MULTILINE)
    width = len(re.sub("[;:]", " ", row[0]).split()) if row else 0
    if width >= 6 or "capacity" in words.replace("volume capacity", ""):
        return Kind.TNTP
    if "volume" in words or "flow" in path.name.lower():
        return Kind.TNTP_FLOWS
    if width == 3 or "node" in path.name.lower():
        return Kind.TNTP_NODES
    return Kind.TNTP if "<number of links>" in words else Kind.UNKNOWN
