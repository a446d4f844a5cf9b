"""Where the rows of a table are: from degrees, projected coordinates, or a point or line."""

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import Advice
from roadnet.formats.counts.mapping import CountMapping
from roadnet.formats.layers.coordinates import is_finite, place, straight_lines, within_lon_lat
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Floats, Shapes

_SHAPES = ("geometry", "wkt", "wkt_geom", "the_geom", "geom", "geo_shape")
_PAIRS = ("geo_point_2d", "latlon", "lat_long", "coordinates")
_LINE_ENDS = ("start_longitude", "start_latitude", "end_longitude", "end_latitude")
PLACE_HEADINGS = (*_SHAPES, *_PAIRS, *_LINE_ENDS)
# Headings that give the coordinate system away.
_SYSTEMS = {"count_point_id": "EPSG:27700", "cp": "EPSG:27700", "koor_utm32_e": "EPSG:25832"}


def has_places(table: Table, mapping: CountMapping) -> bool:
    return bool((mapping.lat and mapping.lon) or (mapping.x and mapping.y) or table.find(*PLACE_HEADINGS))


def read_places(table: Table, mapping: CountMapping, crs: str | None, notes: list[str]) -> pd.DataFrame:
    """Each row's `lat` and `lon`, and the bearing `along` its line there; NaN where unknown."""
    lat, lon = _degrees(table, mapping, crs)
    shapes = _shapes(table, mapping, lat.isna())
    if not within_lon_lat(shapes):
        system = crs or _SYSTEMS.get(table.find(*_SYSTEMS) or "")
        if not system and lat.isna().any():
            problem = (
                f"{table.source}: its coordinates are not degrees. To place the counts, name their system."
            )
            notes.append(Advice(problem, "count_crs"))
        shapes = place(shapes, system, table.source)[0] if system else np.full(len(table), None)
    middle, before, after = (_point_along(shapes, share) for share in (0.5, 0.49, 0.51))
    east, north = (after - before).T
    along = np.degrees(np.arctan2(east * np.cos(np.radians(middle[:, 1])), north)) % 360
    return pd.DataFrame(
        {
            "lat": np.where(lat.isna(), middle[:, 1], lat),
            "lon": np.where(lat.isna(), middle[:, 0], lon),
            "along": np.where((east == 0) & (north == 0), np.nan, along),
        },
        index=table.frame.index,
    )


def _coordinates(table: Table, column: str | None) -> pd.Series:
    """A coordinate has no thousands separator, so its one comma or point is the decimal mark."""
    texts = table.text(column or "").str.replace(r"^(-?\d+),(\d+)$", r"\1.\2", regex=True)
    plain = texts.str.fullmatch(r"-?\d+(\.\d+)?")
    return pd.to_numeric(texts.where(plain)).fillna(table.where(~plain).numbers(column or "")).astype(float)


def _degrees(table: Table, mapping: CountMapping, crs: str | None) -> tuple[pd.Series, pd.Series]:
    names = mapping.lat or "", mapping.lon or ""
    lat, lon = (_coordinates(table, name) for name in names)
    if not mapping.lat and (pair := table.find(*_PAIRS)):
        both = table.text(pair).str.extract(r"^\(?(-?\d+\.?\d*)[,; ]+(-?\d+\.?\d*)\)?$").astype(float)
        lat, lon, names = both[0], both[1], (pair, pair)
    if column_key(mapping.direction or "") == "traveldir":
        # TMAS gives millionths of a degree, and leaves the minus off its western longitudes.
        lat, lon = lat.mask(lat > 1000, lat / 1e6), -lon.abs().mask(lon.abs() > 1000, lon.abs() / 1e6)
    known = (lat != 0) & lat.notna() & lon.notna()
    if crs and (lat.abs() > 180).any():
        known &= False
    lat, lon = lat.where(known), lon.where(known)
    swapped = (lat.abs() > 90) & (lat.abs() <= 180) & (lon.abs() <= 90)
    table.refuse(
        swapped, names[0], "is no latitude: latitude and longitude are swapped. Swap the columns back."
    )
    table.refuse(lat.abs() > 90, names[0], "is no latitude. Give degrees, or name the coordinate system.")
    table.refuse(lon.abs() > 180, names[1], "is no longitude. Give degrees, or name the coordinate system.")
    return lat, lon


def _shapes(table: Table, mapping: CountMapping, unplaced: pd.Series) -> Shapes:
    if column := table.find(*_SHAPES):
        texts = table.text(column)
        is_json = texts.str.startswith("{").to_numpy()
        values = texts.to_numpy(dtype=object)
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.where(is_json, "", values), on_invalid="ignore")
            shapes[is_json] = shapely.from_geojson(values[is_json], on_invalid="ignore")
    elif all(name in table for name in _LINE_ENDS):
        ends = np.column_stack([_coordinates(table, name) for name in _LINE_ENDS])
        shapes = straight_lines(ends[:, :2], ends[:, 2:])
    elif unplaced.all():
        x, y = _coordinates(table, mapping.x or mapping.lon), _coordinates(table, mapping.y or mapping.lat)
        shapes = np.asarray(shapely.points(x, y.where(y != 0)))
    else:
        return np.full(len(table), None)
    shapes[~is_finite(shapes)] = None
    return shapes


def _point_along(shapes: Shapes, share: float) -> Floats:
    points = shapely.centroid(shapes)
    lines = shapely.get_dimensions(shapes) == 1
    points[lines] = shapely.line_interpolate_point(shapes[lines], share, normalized=True)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])
