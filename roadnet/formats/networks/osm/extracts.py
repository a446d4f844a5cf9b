"""Scan an OpenStreetMap file, XML or PBF, for its roads and turn restrictions."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from roadnet.errors import InputError
from roadnet.formats.files.contents import check_unpacks_within_limit, first_bytes, unpacked
from roadnet.formats.files.safe_xml import opened_xml
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.osm.restrictions import Restriction, restriction_of
from roadnet.road_classes import TYPICAL
from roadnet.support.limits import check_unpacked_size

ROAD_CLASSES = frozenset({*TYPICAL, "road"}) - {"service"}
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "bus", "psv"}

Point = tuple[float, float]
# Field numbers in the format's BlobHeader and Blob messages.
_BLOB_SIZE, _INFLATED_SIZE = 3, 2
_LARGEST_BLOB = 32 * 1024**2


@dataclass(frozen=True)
class Way:
    """An unbroken run of a way's nodes: the edge of an extract may cut one way into several."""

    id: int
    tags: dict[str, str]
    nodes: tuple[int, ...]
    points: tuple[Point, ...]


@dataclass(frozen=True)
class Extract:
    """`left_out` counts, by class, the highways that are of other classes or closed to cars."""

    ways: list[Way] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)


def scan(path: Path, options: ReadOptions) -> Extract:
    import osmium

    with _plain_copy(path) as copy:
        try:
            if not options.clips:
                options.check_size(_count_roads(str(copy)), path.name)
            return _scan(str(copy), options, path.name)
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{path.name}: the OpenStreetMap data is damaged or cut short ({error}). Export it again."
            ) from error


@contextmanager
def _plain_copy(path: Path) -> Iterator[Path]:
    """osmium picks its parser by a file's name, and would fetch a name that looks like a URL."""
    binary = b"OSMHeader" in first_bytes(path, 32)
    if binary:
        check_unpacks_within_limit(path)
        _check_pbf_size(path)
    with tempfile.TemporaryDirectory(prefix="loopwise-") as scratch:
        copy = Path(scratch, "extract.osm.pbf" if binary else "extract.osm")
        with (unpacked if binary else opened_xml)(path) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield copy


def _count_roads(file: str) -> int:
    """Counting is several times quicker than reading, and a road gives one cell at least."""
    import osmium

    roads = osmium.filter.TagFilter(*(("highway", name) for name in ROAD_CLASSES))
    return sum(1 for _ in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(roads))


def _scan(file: str, options: ReadOptions, source: str) -> Extract:
    import osmium

    # Nodes get a pass of their own, since Overpass may write them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)
    items = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION)
    items.with_filter(osmium.filter.KeyFilter("highway", "restriction", "restriction:motorcar"))
    extract, seen = Extract(), set()
    drafts: dict[int, Point] | None = None
    for item in items.with_filter(locations):
        if (key := (item.type_str(), item.id)) in seen or getattr(item, "deleted", False):
            continue
        seen.add(key)
        if isinstance(item, osmium.osm.Relation):
            extract.restrictions.extend(restriction_of(item))
        elif isinstance(item, osmium.osm.Way) and _is_wanted(tags := dict(item.tags), options):
            nodes = [(node.ref, _point(node)) for node in item.nodes]
            if any(ref < 0 for ref, _ in nodes):
                drafts = _draft_nodes(file) if drafts is None else drafts
                nodes = [(ref, drafts.get(ref, point)) for ref, point in nodes]
            extract.ways.extend(way for way in _runs(item.id, tags, nodes) if _is_near(way, options))
            options.check_size(len(extract.ways), source)
        elif "highway" in item.tags:
            extract.left_out[item.tags["highway"]] += 1
    return extract


def _is_wanted(tags: dict[str, str], options: ReadOptions) -> bool:
    classes, highway = options.road_classes or ROAD_CLASSES, tags.get("highway", "")
    access = next((tags[key] for key in _ACCESS_KEYS if key in tags), "yes")
    listed = highway in classes or highway.removesuffix("_link") in classes
    return listed and tags.get("area") != "yes" and not set(access.split(";")) <= _CLOSED


def _point(node: Any) -> Point | None:
    location = node.location
    return (location.lon, location.lat) if location.valid() else None


def _draft_nodes(file: str) -> dict[int, Point]:
    """Editors give new nodes negative ids, which osmium's index does not hold."""
    import osmium

    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    return {node.id: point for node in nodes if node.id < 0 and (point := _point(node))}


def _runs(way: int, tags: dict[str, str], nodes: list[tuple[int, Any]]) -> Iterator[Way]:
    distinct = (node for node, _ in groupby(nodes))
    for located, group in groupby(distinct, key=lambda node: node[1] is not None):
        if located and len(run := list(group)) > 1:
            yield Way(way, tags, *zip(*run, strict=True))


def _is_near(way: Way, options: ReadOptions) -> bool:
    if options.area is None:
        return True
    west, south, east, north = options.area.bounds
    lons, lats = zip(*way.points, strict=True)
    return min(lons) <= east and max(lons) >= west and min(lats) <= north and max(lats) >= south


def _check_pbf_size(path: Path) -> None:
    """Add up the inflated sizes in the blocks' headers. Damage ends the count, for osmium to report."""
    total = 0
    with unpacked(path) as file:
        while header := file.read(min(int.from_bytes(file.read(4)), _LARGEST_BLOB)):
            blob = file.read(min(_number(header, _BLOB_SIZE), _LARGEST_BLOB))
            total += max(_number(blob, _INFLATED_SIZE), len(blob))
            check_unpacked_size(total, path.name)


def _number(message: bytes, field: int) -> int:
    """A whole-number field of a protocol buffer; 0 if it is not there."""
    position = found = 0
    while position < len(message):
        key, position = _varint(message, position)
        value, position = _varint(message, position)
        if key == field << 3:
            found = value
        elif key & 7:
            position += value
    return found


def _varint(message: bytes, start: int) -> tuple[int, int]:
    value = 0
    for offset, byte in enumerate(message[start : start + 10]):
        value |= (byte & 0x7F) << (7 * offset)
        if byte < 0x80:
            return value, start + offset + 1
    return 0, len(message)
