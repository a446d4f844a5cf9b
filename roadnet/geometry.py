"""Measure lines, and find points on them."""

import numpy as np
import shapely

from roadnet.support.arrays import Floats, Shapes

COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
KM_PER_DEGREE = 111.195


def geodesic_km(lines: Shapes) -> Floats:
    """Length of each line on the WGS 84 ellipsoid; NaN where there is no line."""
    from pyproj import Geod

    points, line = shapely.get_coordinates(lines, return_index=True)
    lengths = np.zeros(len(lines))
    if len(points) > 1:
        metres = np.asarray(Geod(ellps="WGS84").line_lengths(points[:, 0], points[:, 1]))
        within = line[1:] == line[:-1]
        lengths += np.bincount(line[1:][within], metres[within], minlength=len(lines)) / 1000
    return np.where(shapely.is_missing(lines), np.nan, lengths)


def point_coordinates(points: Shapes) -> Floats:
    """The x and y, or lon and lat, of each point; NaN where there is none."""
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def vertices(lines: Shapes, index: int) -> Floats:
    """One vertex of each line, 0 for its start and -1 for its end; NaN where there is no line."""
    return point_coordinates(shapely.get_point(lines, index))


def points_along(lines: Shapes, share: float) -> Floats:
    """The point so far along each line, from 0 to 1; NaN where there is no line."""
    return point_coordinates(shapely.line_interpolate_point(lines, share, normalized=True))


def midpoints(lines: Shapes) -> Floats:
    return points_along(lines, 0.5)


def compass_point(bearing: float) -> str:
    return COMPASS[round(bearing / 45) % 8]
