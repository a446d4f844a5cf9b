"""Read polygons: areas to clip to, areas in which sensors are forbidden or allowed, and districts."""

import re
from pathlib import Path

import pandas as pd
import shapely

from roadnet.errors import Advice, InputError, name_some
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.gis_files import Layer, read_layer
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Ints, Shapes

_SAYS_NAME = r"name|nom|navn|naam|nm$|district|ward|county|borough|bezirk"


def read_areas(
    path: Path | str, *, crs: str | None = None, layer: str | None = None
) -> tuple[shapely.Polygon, ...]:
    """The polygons of a GeoJSON file, a GeoPackage or a (zipped) Shapefile, in longitude and latitude.

    An outline that crosses itself is mended. Points and lines are passed over.

    Parameters
    ----------
    path
        A file, a folder or a zip.
    crs
        The coordinate system, where the file has none or a wrong one.
    layer
        The layer of a GeoPackage that has several.
    """
    return tuple(_placed_polygons(read_layer(Path(path), "Polygon", layer=layer), crs)[0])


def read_districts(path: Path | str, *, name: str | None = None) -> dict[str, shapely.Geometry]:
    """The same polygons by name. Those of one name are one district.

    Parameters
    ----------
    path
        A file, a folder or a zip.
    name
        The column of names. By default it is the likeliest one; with none, the features are numbered.
    """
    found = read_layer(Path(path), "Polygon")
    table, (areas, feature) = found.table, _placed_polygons(found, None)
    if name and name not in table:
        problem = f"{table.source}: has no column '{name}'. Choose from {name_some(table.headings, most=30)}."
        raise InputError(Advice(problem, "district_name"))
    names = table.text(name or _likeliest_names(table))
    names = names.mask(names == "", "District " + table.frame.index.astype(str)).iloc[feature]
    return {str(name): shapely.union_all(part) for name, part in pd.Series(areas).groupby(names.to_numpy())}


def _likeliest_names(table: Table) -> str:
    def fitness(heading: str) -> tuple[bool, bool, int]:
        texts = table.text(heading)
        in_words = bool(texts.str.contains(r"[^\d\s.,+-]").all())
        return in_words, bool(re.search(_SAYS_NAME, column_key(heading))), texts.nunique()

    return max(table.headings, key=fitness, default="")


def _placed_polygons(found: Layer, crs: str | None) -> tuple[Shapes, Ints]:
    """Sound polygons in longitude and latitude, and the feature that each is from."""
    source = found.table.source
    shapes, feature = _polygons(shapely.force_2d(found.shapes))
    if crs or found.crs:
        shapes = coordinates.place(shapes, crs or found.crs, source).shapes
    if not coordinates.within_lon_lat(shapes):
        raise InputError(
            f"{source}: its coordinates are not longitude and latitude, and it names no system. "
            "Export it in WGS 84 (EPSG:4326)."
        )
    areas, mended = _polygons(shapely.make_valid(shapes))
    if not len(areas):
        raise InputError(
            f"{source}: has no polygons. Draw each area as a closed shape, not a line or a point."
        )
    return areas, feature[mended]


def _polygons(shapes: Shapes) -> tuple[Shapes, Ints]:
    members, shape = shapely.get_parts(shapes, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], shape[member[kept]]
