"""Open a GeoJSON file, a GeoPackage or a Shapefile as shapes with a table of attributes.

No file may lead GDAL anywhere else. It sees only a private copy, under a name of ours, whose first bytes
admit one driver. It is not used for GeoJSON, where it would follow a link in the `crs` member.
"""

import json
import re
import shutil
import sqlite3
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from roadnet.errors import Advice, InputError, name_some
from roadnet.formats.files.archives import located
from roadnet.formats.files.contents import (
    check_unpacks_within_limit,
    decoded,
    first_bytes,
    first_text,
    read_text,
    unpacked,
)
from roadnet.formats.files.kinds import Kind, files_in, kind_of, of_kind, plain_name
from roadnet.formats.layers.coordinates import within_lon_lat
from roadnet.formats.tables import Table
from roadnet.support.arrays import Shapes
from roadnet.support.limits import check_cell_count

SizeCheck = Callable[[int, str], None]
GIS_KINDS = (Kind.GEOJSON, Kind.GEOPACKAGE, Kind.SHAPEFILE)
_BAD_VALUES = (LookupError, TypeError, ValueError)
_GIVE_A_LAYER = "Give GeoJSON, a GeoPackage or a Shapefile."
_SHAPE_TYPES = {"Point": 1, "LineString": 3, "Polygon": 5}
_MAX_ATTRIBUTES = 300
_GEOPACKAGE_ID = int.from_bytes(b"GPKG")
# Views, triggers and virtual tables run code when read, and some can open other files.
_KEEP_PLAIN_TABLES = f"""
    PRAGMA writable_schema = ON;
    DELETE FROM sqlite_master WHERE sql IS NOT NULL
        AND NOT (sql LIKE 'CREATE TABLE %' OR sql LIKE 'CREATE INDEX %' OR sql LIKE 'CREATE UNIQUE INDEX %');
    PRAGMA application_id = {_GEOPACKAGE_ID};
"""


@dataclass(frozen=True, eq=False)
class Layer:
    """One row of `table` a shape, numbered from 1.

    `about` holds a GeoJSON file's other members, or a GeoPackage's keys as `fids`.
    """

    shapes: Shapes
    table: Table
    crs: str = ""
    about: dict[str, Any] = field(default_factory=dict)


def attribute_table(
    columns: Mapping[str, Iterable[object]], rows: int, source: str, notes: tuple[str, ...] = ()
) -> Table:
    texts = {name: [as_text(value) for value in values] for name, values in columns.items()}
    return Table(
        source=source, notes=notes, frame=pd.DataFrame(texts, index=np.arange(rows) + 1, dtype="str")
    )


def record_columns(
    records: Sequence[Mapping[str, object]], *, commonest_first: bool = False
) -> dict[str, list[object]]:
    """The records' attributes as columns, up to a limit: OpenStreetMap has thousands of rare tags."""
    seen = Counter(chain.from_iterable(records))
    names = [name for name, _ in seen.most_common()] if commonest_first else list(seen)
    return {as_text(name): [record.get(name) for record in records] for name in names[:_MAX_ATTRIBUTES]}


def as_text(value: object) -> str:
    """An attribute as it would be typed. Node 1094.0 is node 1094."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    if isinstance(value, list | dict):
        return json.dumps(value)
    return "" if value is None else str(value)


def read_layer(
    path: Path, shape_word: str, *, layer: str | None = None, check_size: SizeCheck = check_cell_count
) -> Layer:
    """Read the shapes and attributes of a GIS file, or of the one in a folder or zip.

    Parameters
    ----------
    path
        A file, a folder or a zip.
    shape_word
        "Point", "LineString" or "Polygon": picks the layer where there are several.
    layer
        The name of a GeoPackage's layer.
    check_size
        Called with the number of features and the file's name before they are read.
    """

    def layers(kinds: dict[Path, Kind]) -> list[Path]:
        return likeliest_layers(of_kind(kinds, *GIS_KINDS), shape_word)

    with located(path, layers, f"holds no layer. {_GIVE_A_LAYER}") as file:
        kind = kind_of(file)
        if kind is Kind.GEOJSON:
            return _read_geojson(file, check_size)
        if kind is Kind.GEOPACKAGE:
            return _read_geopackage(file, shape_word, layer, check_size)
        if kind is Kind.SHAPEFILE:
            return _read_shapefile(file, shape_word, check_size)
        raise InputError(f"{file.name}: this is {kind.value}. {_GIVE_A_LAYER}")


def likeliest_layers(files: list[Path], shape_word: str) -> list[Path]:
    """Pass over the layers of other shapes, unless there is nothing else."""
    return [path for path in files if may_hold(path, shape_word)] or files


def may_hold(path: Path, shape_word: str) -> bool:
    """False if the file's start shows that its shapes are of another sort."""
    kind = kind_of(path)
    if kind is Kind.SHAPEFILE:
        # The header's shape type; 10 and 20 are added for heights and measures.
        return int.from_bytes(first_bytes(path, 36)[32:], "little") % 10 == _SHAPE_TYPES[shape_word]
    shapes = re.findall(r'(LineString|Polygon|Point)"', first_text(path)) if kind is Kind.GEOJSON else []
    return shape_word in shapes or not shapes


def _read_geojson(path: Path, check_size: SizeCheck) -> Layer:
    text, notes = decoded(path)
    check_size(text.count('LineString"'), path.name)
    content = _parse_geojson(text, path.name)
    del text
    features = content.pop("features") if "features" in content else [_as_feature(content)]
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{path.name}: 'features' is not a list of features. Export the layer again.")
    shapes = np.empty(len(features), dtype=object)
    with np.errstate(all="ignore"):
        shapes[:] = [_shape(feature, row, path.name) for row, feature in enumerate(features, start=1)]
    rows = [row if isinstance(row := feature.get("properties"), dict) else {} for feature in features]
    columns = record_columns(rows, commonest_first=True)
    columns.setdefault("feature_id", [feature.get("id") for feature in features])
    crs = _geojson_crs(content) or ("OGC:CRS84" if within_lon_lat(shapes) else "")
    return Layer(shapes, attribute_table(columns, len(rows), path.name, notes), crs, content)


def _parse_geojson(text: str, source: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{source}{place}: the JSON is damaged or cut short. Export it again.") from error
    if not isinstance(content, dict) or not content.keys() & {"features", "geometry", "coordinates"}:
        raise InputError(f"{source}: is JSON, but not GeoJSON. Export the layer as a FeatureCollection.")
    return content


def _as_feature(content: dict[str, Any]) -> dict[str, Any]:
    return content if "geometry" in content else {"geometry": content}


def _shape(feature: dict[str, Any], row: int, source: str) -> shapely.Geometry | None:
    if (geometry := feature.get("geometry")) is None:
        return None
    try:
        # Heights, and measures beyond them, may be on some points and not on others.
        if geometry["type"] == "LineString":
            # A line of one point has no length, and is passed over like any other such line.
            if len(geometry["coordinates"]) == 1:
                return shapely.LineString([geometry["coordinates"][0][:2]] * 2)
            return shapely.LineString([point[:2] for point in geometry["coordinates"]])
        if geometry["type"] == "MultiLineString":
            return shapely.MultiLineString(
                [[point[:2] for point in part] for part in geometry["coordinates"] if len(part) > 1]
            )
        return shape(geometry)
    except (*_BAD_VALUES, AttributeError, ArithmeticError, RecursionError, ShapelyError) as error:
        raise InputError(
            f"{source}, feature {row}: its geometry is not valid GeoJSON; a line needs two points or more, "
            "each of two numbers. Correct or remove it."
        ) from error


def _geojson_crs(content: dict[str, Any]) -> str:
    """The `crs` member that GeoJSON had before 2016, and that GIS programs still write."""
    match content.get("crs"):
        case {"properties": {"name": str(name)}} | str(name):
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return ""


def _read_geopackage(path: Path, shape_word: str, chosen: str | None, check_size: SizeCheck) -> Layer:
    with tempfile.TemporaryDirectory(prefix="loopwise-") as scratch:
        copy = _copy(path, Path(scratch, "layer.gpkg"))
        # A GIS that has the layer open keeps saved edits in this log. SQLite applies them to the copy.
        if (log := path.with_name(f"{path.name}-wal")).is_file():
            _copy(log, Path(scratch, "layer.gpkg-wal"))
        try:
            with closing(sqlite3.connect(copy)) as database:
                database.executescript(_KEEP_PLAIN_TABLES)
        except (sqlite3.Error, UnicodeError) as error:
            raise _damaged(path) from error
        return _read_with_gdal(copy, path, shape_word, chosen, check_size)


def _read_shapefile(path: Path, shape_word: str, check_size: SizeCheck) -> Layer:
    stem = Path(plain_name(path)).stem.lower()
    beside = {file.suffix.lower(): file for file in files_in(path.parent) if file.stem.lower() == stem}
    if absent := [f"{Path(path.name).stem}{suffix}" for suffix in (".shx", ".dbf") if suffix not in beside]:
        raise InputError(
            f"{path.name}: a Shapefile is several files, and {name_some(absent)} did not come with it. "
            "Give the .shp, .shx, .dbf and .prj together, or in one zip."
        )
    with tempfile.TemporaryDirectory(prefix="loopwise-") as scratch:
        for suffix in beside.keys() & {".shx", ".dbf", ".cpg"}:
            _copy(beside[suffix], Path(scratch, f"layer{suffix}"))
        layer = _read_with_gdal(_copy(path, Path(scratch, "layer.shp")), path, shape_word, None, check_size)
    return replace(layer, crs=read_text(beside[".prj"]).strip() if ".prj" in beside else "")


def _copy(path: Path, copy: Path) -> Path:
    check_unpacks_within_limit(path)
    with unpacked(path) as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
    return copy


def _read_with_gdal(
    copy: Path, path: Path, shape_word: str, chosen: str | None, check_size: SizeCheck
) -> Layer:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            name = _choose_layer(dict(pyogrio.list_layers(copy)), chosen, shape_word, path)
            features = pyogrio.read_info(copy, layer=name, force_feature_count=True)["features"]
            check_size(features, path.name)
            about, fids, packed, values = pyogrio.raw.read(
                copy, layer=name, force_2d=True, datetime_as_string=True, return_fids=True
            )
            shapes = shapely.from_wkb(packed, on_invalid="ignore")
    except (DataSourceError, DataLayerError, *_BAD_VALUES, NotImplementedError) as error:
        raise _damaged(path) from error
    columns = {str(field): column.tolist() for field, column in zip(about["fields"], values, strict=True)}
    table, crs = attribute_table(columns, len(shapes), path.name), about["crs"] or ""
    keys = {"fids": fids.astype(str)} if copy.suffix == ".gpkg" else {}
    return Layer(shapes, table, "" if "Undefined" in crs else crs, keys)


def _choose_layer(layers: dict[str, str | None], chosen: str | None, shape_word: str, path: Path) -> str:
    spatial = {name: kind for name, kind in layers.items() if kind}
    if chosen in spatial:
        return str(chosen)
    fitting = [name for name, kind in spatial.items() if shape_word in kind] or list(spatial)
    if not fitting:
        raise InputError(
            f"{path.name}: has no table with shapes. Export the layer again; views are not read."
        )
    if chosen or len(fitting) > 1:
        problem = f"has no layer '{chosen}'" if chosen else "has several layers"
        raise InputError(
            Advice(f"{path.name}: {problem}. Name one of {name_some(fitting, most=15)}.", "layer")
        )
    return fitting[0]


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name}: the layer is damaged or cut short. Export it again.")
