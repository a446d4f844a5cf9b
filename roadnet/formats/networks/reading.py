"""Find the network in a file, a folder or a zip, and hand it to its format's reader."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.files.archives import located
from roadnet.formats.files.kinds import Kind, kind_of, of_kind, plain_name
from roadnet.formats.layers.gis_files import GIS_KINDS, likeliest_layers
from roadnet.formats.networks.aequilibrae import find_project, read_aequilibrae
from roadnet.formats.networks.centre_lines import read_gis
from roadnet.formats.networks.gmns.gmns_network import read_gmns
from roadnet.formats.networks.gmns.tables import find_link_table
from roadnet.formats.networks.matsim import read_matsim
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.osm.graphml import read_graphml
from roadnet.formats.networks.osm.osm_network import read_osm
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.networks.sumo_network import read_sumo
from roadnet.formats.networks.table_networks import find_table_network, read_table_network
from roadnet.formats.networks.tntp_network import read_tntp


@dataclass(frozen=True)
class NetworkFormat:
    """A format that `read_network` knows.

    Attributes
    ----------
    kinds
        What its main file is.
    find
        Where the kind is not enough: given a file of that kind, or a folder, the main file if there is one.
    parts, remedy
        The files that belong with the main one, and what to tell someone who gives one of them instead.
    is_map
        A model's network often has beside it the map that it was made from, which is then passed over.
    """

    name: str
    read: Callable[[Path, ReadOptions], RoadTables]
    kinds: tuple[Kind, ...]
    find: Callable[[Path], Path | None] | None = None
    parts: tuple[Kind, ...] = ()
    remedy: str = ""
    is_map: bool = False


FORMATS = (
    NetworkFormat(
        "TNTP",
        read_tntp,
        (Kind.TNTP,),
        parts=(Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS),
        remedy="It is not a network: give the _net.tntp file, with this one beside it.",
    ),
    NetworkFormat(
        "SUMO",
        read_sumo,
        (Kind.SUMO,),
        parts=(Kind.SUMO_ROUTES, Kind.SUMO_COUNTS, Kind.SUMO_ADDITIONAL, Kind.SUMO_CONFIG),
        remedy="It is not a network: give the .net.xml file, with this one beside it.",
    ),
    NetworkFormat(
        "MATSim",
        read_matsim,
        (Kind.MATSIM,),
        parts=(Kind.MATSIM_COUNTS,),
        remedy="It is not a network: give network.xml, with this one beside it.",
    ),
    NetworkFormat("AequilibraE", read_aequilibrae, (Kind.SQLITE,), find_project),
    NetworkFormat("GMNS", read_gmns, (Kind.TABLE,), find_link_table),
    NetworkFormat(
        "cell tables and station lists (CSV, Excel)", read_table_network, (Kind.TABLE,), find_table_network
    ),
    NetworkFormat("OpenStreetMap", read_osm, (Kind.OSM,), is_map=True),
    NetworkFormat("GraphML", read_graphml, (Kind.GRAPHML,), is_map=True),
    NetworkFormat(
        "GeoJSON, GeoPackage and Shapefile",
        read_gis,
        GIS_KINDS,
        parts=(Kind.SHAPEFILE_PART,),
        remedy="Give the .shp file, with its .shx, .dbf and .prj beside it.",
        is_map=True,
    ),
)
_WHAT_IS_READ = f"Loopwise reads {', '.join(known.name for known in FORMATS)}."


def read_roads(path: Path, options: ReadOptions) -> RoadTables:
    """What the reader of its own format makes of a file, or of the one in a folder or a zip."""
    with located(path, _networks_among, f"holds no network. {_WHAT_IS_READ}") as file:
        known, file = _format_of(file)
        roads = known.read(file, options)
    return replace(roads, name=roads.name or _network_name(file), source=roads.source or file.name)


def _format_of(file: Path) -> tuple[NetworkFormat, Path]:
    """A file's format and main file. Failing that, the last format of its kind says what is wrong."""
    kind = kind_of(file)
    if not (possible := [known for known in FORMATS if kind in known.kinds]):
        remedy = next((known.remedy for known in FORMATS if kind in known.parts), _WHAT_IS_READ)
        raise InputError(f"{file.name}: this is {kind.value}. {remedy}")
    for known in possible[:-1]:
        if main := known.find(file) if known.find else file:
            return known, main
    return possible[-1], file


def _networks_among(kinds: dict[Path, Kind]) -> list[Path]:
    """The main files of the first format that a folder holds, or else its maps."""
    maps = []
    for known in FORMATS:
        found = of_kind(kinds, *known.kinds)
        if found and known.find:
            found = [main] if (main := known.find(found[0].parent)) else []
        if found and not known.is_map:
            return found
        maps += found
    return likeliest_layers(sorted(maps), "LineString")


def _network_name(file: Path) -> str:
    """The file's name without its endings; the folder's, where the file's says nothing."""
    name = re.sub(r"([._-](net|network|osm|links?))+$", "", Path(plain_name(file)).stem, flags=re.IGNORECASE)
    if name.lower() in ("", "link", "links", "net", "network", "output", "osm", "project_database"):
        return file.resolve().parent.name.removesuffix(".zip") or "network"
    return name
