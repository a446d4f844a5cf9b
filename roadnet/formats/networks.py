"""Read a network from a file, a folder or a zip, whatever its format."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from roadnet.clipping import clip, clip_tables
from roadnet.errors import InputError
from roadnet.formats import lengths
from roadnet.formats.archives import hiding, unzipped
from roadnet.formats.coordinates import parse_crs, within_lon_lat
from roadnet.formats.finding import FORMATS, REMEDIES, find_network
from roadnet.formats.kinds import Kind, kind_of, plain_name
from roadnet.formats.roads import ReadOptions, Roads
from roadnet.formats.tntp.reader import read_tntp
from roadnet.network import Network

Area = BaseGeometry | Collection[BaseGeometry]

_READERS: dict[Kind, Callable[[Path, ReadOptions], Roads]] = {
    Kind.TNTP: read_tntp,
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
    path = Path(path)
    options = checked_options(length_unit, road_classes, area, crs=crs, layer=layer, road=road)
    if not _exists(path):
        raise InputError(f"{path}: there is no such file or folder. Check the name.")
    if path.is_file() and kind_of(path) is not Kind.ZIP:
        return _read(path, options)
    with hiding(path):
        return _read_container(path, options)


def checked_options(
    length_unit: str | None, road_classes: Collection[str] | None, area: Area | None, **others: str | None
) -> ReadOptions:
    unit = lengths.unit_named(length_unit) if length_unit else None
    if length_unit and not unit:
        raise InputError(f"The length unit '{length_unit}' is not known. Use m, km, ft or mi.")
    if crs := others.get("crs"):
        parse_crs(crs, "--crs")
    classes = road_classes.split(",") if isinstance(road_classes, str) else road_classes or ()
    return ReadOptions(
        length_unit=unit,
        road_classes=frozenset(name.strip().lower() for name in classes if name.strip()) or None,
        area=None if area is None else _one_polygon(area),
        **others,
    )


def assemble(roads: Roads, options: ReadOptions, *, name: str, source: str) -> Network:
    """Clip and build. Clipping comes first, so that a region over the limit can be cut down to size."""
    if not (options.road_classes or options.area):
        return roads.build(name, source)
    if roads.has_flows:
        return _clipped(roads.build(name, source), options)
    cells, turns, notes = clip_tables(
        roads.cells, roads.turns, area=options.area, road_classes=options.road_classes, source=source
    )
    return replace(roads, cells=cells, turns=turns).noting(*notes).build(name, source)


def _read_container(path: Path, options: ReadOptions, *, zips_left: int = 2) -> Network:
    """An uploaded folder may hold a zip, and that zip a zipped Shapefile."""
    if path.is_dir():
        path = find_network(path)
    if path.is_dir() or kind_of(path) is not Kind.ZIP:
        return _read(path, options)
    if not zips_left:
        raise InputError(f"{path.name}: is a zip in a zip in a zip. Unzip it first.")
    with unzipped(path) as folder:
        return _read_container(folder, options, zips_left=zips_left - 1)


def _read(path: Path, options: ReadOptions) -> Network:
    kind = Kind.TABLE if path.is_dir() else kind_of(path)
    if kind is Kind.TABLE:
        from roadnet.formats.table_networks import read_table_network

        return _clipped(read_table_network(path, road=options.road), options)
    if kind not in _READERS:
        raise InputError(f"{path.name}: this is {kind.value}, not a network. {REMEDIES.get(kind, FORMATS)}")
    name = re.sub(r"([._-]net(work)?|\.osm)$", "", Path(plain_name(path)).stem)
    return assemble(_READERS[kind](path, options), options, name=name, source=path.name)


def _clipped(network: Network, options: ReadOptions) -> Network:
    if not (options.road_classes or options.area):
        return network
    return clip(network, area=options.area, road_classes=options.road_classes)


def _one_polygon(area: Area) -> BaseGeometry:
    parts = shapely.get_parts([area] if isinstance(area, BaseGeometry) else list(area))
    if not within_lon_lat(parts) or not shapely.area(parts).any():
        raise InputError("The area is not a polygon in longitude and latitude. Give one in WGS 84 degrees.")
    return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))


def _exists(path: Path) -> bool:
    try:
        return path.is_file() or path.is_dir()
    except OSError:
        return False
