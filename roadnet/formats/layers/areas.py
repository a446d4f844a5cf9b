"""Read polygons: areas to clip to, or in which sensors are forbidden or allowed."""

from pathlib import Path

import shapely

from roadnet.errors import InputError
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.opening import read_layer
from roadnet.support.arrays import Shapes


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
    found = read_layer(Path(path), "Polygon", layer=layer)
    source = found.table.source
    shapes = _polygons(shapely.force_2d(found.shapes))
    if crs or found.crs:
        shapes = coordinates.place(shapes, crs or found.crs, source)[0]
    if not coordinates.within_lon_lat(shapes):
        raise InputError(
            f"{source}: its coordinates are not longitude and latitude, and it names no system. "
            "Export it in WGS 84 (EPSG:4326)."
        )
    if not len(areas := _polygons(shapely.make_valid(shapes))):
        raise InputError(
            f"{source}: has no polygons. Draw each area as a closed shape, not a line or a point."
        )
    return tuple(areas)


def _polygons(shapes: Shapes) -> Shapes:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
