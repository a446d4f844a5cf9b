"""Read a network from a file, a folder or a zip, whatever its format."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

from roadnet.editing.clipping import clip
from roadnet.errors import InputError
from roadnet.formats.files.kinds import Kind, kind_of, plain_name
from roadnet.formats.layers.opening import GIS_KINDS
from roadnet.formats.networks.discovery import FORMATS, REMEDIES, located
from roadnet.formats.networks.gis.reader import read_gis
from roadnet.formats.networks.gmns.files import find_link_table
from roadnet.formats.networks.gmns.reader import read_gmns
from roadnet.formats.networks.options import Area, ReadOptions, checked_options
from roadnet.formats.networks.osm.graphml import read_graphml
from roadnet.formats.networks.osm.reader import read_osm
from roadnet.formats.networks.roads import Roads
from roadnet.formats.networks.sumo.reader import read_sumo
from roadnet.formats.networks.table_networks import read_table_network
from roadnet.formats.networks.tntp.reader import read_tntp
from roadnet.network import Network

_READERS: dict[Kind, Callable[[Path, ReadOptions], Roads]] = {
    Kind.TNTP: read_tntp,
    Kind.OSM: read_osm,
    Kind.GRAPHML: read_graphml,
    Kind.SUMO: read_sumo,
    **dict.fromkeys(GIS_KINDS, read_gis),
}


def read_network(
    path: Path | str,
    *,
    length_unit: str | None = None,
    road_classes: Collection[str] | None = None,
    area: Area | None = None,
    crs: str | None = None,
    layer: str | None = None,
    road: str | None = None,
) -> Network:
    """Read a network in any supported format, with the files that belong to it.

    The result may hold faults that `repair` can mend; `require_sound` reports them.

    Parameters
    ----------
    path
        A file, a folder or a zip. Nodes, flows, turns and detectors are found beside the network's file.
    length_unit
        "m", "km", "ft" or "mi", for lengths whose unit the file does not settle.
    road_classes
        Keep only roads of these classes, and their slip roads.
    area
        Keep only what lies in these polygons, given in longitude and latitude.
    crs
        The coordinate system, such as "EPSG:2154", where the file has none or a wrong one.
    layer
        The layer of a GeoPackage that has several.
    road
        The road and direction, in a station list that has several.
    """
    options = checked_options(
        length_unit=length_unit, road_classes=road_classes, area=area, crs=crs, layer=layer, road=road
    )
    with located(Path(path)) as file:
        kind = kind_of(file)
        if kind is Kind.TABLE:
            return _read_tables(file, options)
        if kind not in _READERS:
            raise InputError(f"{file.name}: this is {kind.value}. {REMEDIES.get(kind, FORMATS)}")
        return _READERS[kind](file, options).build(options, name=_name(file), source=file.name)


def _read_tables(file: Path, options: ReadOptions) -> Network:
    if links := find_link_table(file):
        return read_gmns(links, options).build(options, name=_name(links), source=links.name)
    network = read_table_network(file, road=options.road)
    return clip(network, area=options.area, road_classes=options.road_classes)


def _name(file: Path) -> str:
    """The file's name without its endings; the folder's, where the file's says nothing."""
    name = re.sub(r"([._-](net|network|osm|links?))+$", "", Path(plain_name(file)).stem, flags=re.IGNORECASE)
    if name.lower() in ("", "link", "links", "net", "osm"):
        return file.resolve().parent.name.removesuffix(".zip") or "network"
    return name
