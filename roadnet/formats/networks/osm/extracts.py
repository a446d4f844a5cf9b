"""Scan an OpenStreetMap file, XML or PBF, for its roads and turn restrictions."""

import mmap
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from roadnet.errors import InputError
from roadnet.formats.files.contents import check_unpacks_within_limit, first_bytes, unpacked
from roadnet.formats.files.safe_xml import opened_xml
from roadnet.formats.networks.attributes.access import ACCESS_KEYS, bars_cars
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.osm.restrictions import Restriction, restriction_of
from roadnet.support.limits import check_unpacked_size
from roadnet.typical_traffic import TYPICAL

ROAD_CLASSES = frozenset({*TYPICAL, "road"}) - {"service"}
_DELETED = re.compile(rb"""<(node|way|relation)\s[^<>]*?(?:action=.delete|visible=.false)[^<>]*>""")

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
    """`left_out` counts, by class, the highways that are of other classes or closed to cars.

    `cut` names the ways of which some node is not in the file.
    """

    ways: list[Way] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    cut: list[str] = field(default_factory=list)
    deleted: int = 0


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
        if binary:
            with unpacked(path) as content, copy.open("wb") as target:
                shutil.copyfileobj(content, target)
        else:
            with opened_xml(path) as text, copy.open("w", encoding="utf-8", newline="") as recoded:
                shutil.copyfileobj(text, recoded)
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
    deleted = _deleted(file)
    extract = Extract(deleted=sum(kind == "w" for kind, _ in deleted))
    versions: dict[tuple[str, int], int] = {}
    runs: dict[int, list[Way]] = {}
    drafts: dict[int, Point] | None = None
    for item in items.with_filter(locations):
        # Merged extracts repeat a way, and a history file has each of its versions.
        key, version = (item.type_str(), item.id), getattr(item, "version", 0)
        if key in deleted or getattr(item, "deleted", False) or versions.get(key, -1) >= version:
            continue
        versions[key] = version
        if key[0] == "w":
            runs.pop(item.id, None)
        if isinstance(item, osmium.osm.Relation):
            extract.restrictions.extend(restriction_of(item))
        elif isinstance(item, osmium.osm.Way) and _is_wanted(tags := dict(item.tags), options):
            nodes = [(node.ref, _point(node)) for node in item.nodes if ("n", node.ref) not in deleted]
            if any(ref < 0 for ref, _ in nodes):
                drafts = _draft_nodes(file) if drafts is None else drafts
                nodes = [(ref, drafts.get(ref, point)) for ref, point in nodes]
            near = [way for way in _runs(item.id, tags, nodes) if _is_near(way, options)]
            if any(point is None for _, point in nodes) and (near or options.area is None):
                extract.cut.append(tags.get("name", str(item.id)))
            if near:
                runs[item.id] = near
            options.check_size(len(runs), source)
        elif "highway" in item.tags:
            extract.left_out[item.tags["highway"]] += 1
    extract.ways.extend(chain.from_iterable(runs.values()))
    return extract


def _deleted(file: str) -> set[tuple[str, int]]:
    """What an editor has marked as deleted and not yet uploaded, as (type, id). osmium ignores the mark."""
    if file.endswith(".pbf"):
        return set()
    with Path(file).open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as text:
        if text.find(b"delete") < 0 and text.find(b"false") < 0:
            return set()
        marked = [(found[1], re.search(rb"\sid=.(-?\d+)", found[0])) for found in _DELETED.finditer(text)]
    return {(chr(kind[0]), int(number[1])) for kind, number in marked if number}


def _is_wanted(tags: dict[str, str], options: ReadOptions) -> bool:
    classes, highway = options.road_classes or ROAD_CLASSES, tags.get("highway", "")
    access = next((tags[key] for key in ACCESS_KEYS if key in tags), "yes")
    listed = highway in classes or highway.removesuffix("_link") in classes
    return listed and tags.get("area") != "yes" and not bars_cars(access)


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
