"""Parse GeoJSON. GDAL is not used, since it would follow a link in the file's `crs` member."""

import json
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from roadnet.errors import InputError
from roadnet.formats.files.contents import decoded
from roadnet.formats.layers.coordinates import within_lon_lat
from roadnet.formats.layers.layer import Layer, SizeCheck, as_text, attribute_table

MAX_ATTRIBUTES = 300


def read_geojson_layer(path: Path, check_size: SizeCheck) -> Layer:
    text, notes = decoded(path)
    check_size(text.count('LineString"'), path.name)
    content = _parse(text, path.name)
    del text
    features = content.pop("features") if "features" in content else [_as_feature(content)]
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{path.name}: 'features' is not a list of features. Export the layer again.")
    shapes = np.empty(len(features), dtype=object)
    with np.errstate(all="ignore"):
        shapes[:] = [_shape(feature, row, path.name) for row, feature in enumerate(features, start=1)]
    rows = [row if isinstance(row := feature.get("properties"), dict) else {} for feature in features]
    # Layers from OpenStreetMap have thousands of rare tags; the ones that matter are common.
    names = [name for name, _ in Counter(chain.from_iterable(rows)).most_common(MAX_ATTRIBUTES)]
    columns = {as_text(name): [row.get(name) for row in rows] for name in names}
    columns.setdefault("feature_id", [feature.get("id") for feature in features])
    crs = _crs(content) or ("OGC:CRS84" if within_lon_lat(shapes) else "")
    return Layer(shapes, attribute_table(columns, len(rows), path.name, notes), crs, content)


def _parse(text: str, source: str) -> dict[str, Any]:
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
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"{source}, feature {row}: its geometry is not valid GeoJSON; a line needs two points or more, "
            "each of two numbers. Correct or remove it."
        ) from error


def _crs(content: dict[str, Any]) -> str:
    """The `crs` member that GeoJSON had before 2016, and that GIS programs still write."""
    match content.get("crs"):
        case {"properties": {"name": str(name)}} | str(name):
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return ""
