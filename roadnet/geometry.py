"""Measure lines given in longitude and latitude."""

import numpy as np
import shapely

from roadnet.support.arrays import Floats, Shapes

COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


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


def midpoints(lines: Shapes) -> Floats:
    """The (lon, lat) halfway along each line; NaN where there is no line."""
    points = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def compass_point(bearing: float) -> str:
    return COMPASS[round(bearing / 45) % 8]
