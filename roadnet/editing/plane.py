"""Measure, cut and search lines near one place, on the Earth or on a sketch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from shapely import LineString

from roadnet.errors import InputError
from roadnet.geometry import KM_PER_DEGREE
from roadnet.network import Network
from roadnet.support.arrays import Floats, Shapes

Point = tuple[float, float]


@dataclass(frozen=True)
class Plane:
    """Coordinates stretched by `scale`, so that a unit is equally long in every direction.

    That unit is a degree of latitude, or the sketch's own.
    """

    scale: Floats

    @classmethod
    def around(cls, point: Point, *, geographic: bool) -> "Plane":
        x, y = point
        if not (abs(x) <= 180 and abs(y) < 90 if geographic else np.isfinite(point).all()):
            raise InputError(f"The point ({x:g}, {y:g}) is off the map. Choose one on it.")
        return cls(np.array([np.cos(np.radians(y)) if geographic else 1.0, 1.0]))

    def flatten(self, lines: Shapes) -> Shapes:
        return shapely.transform(lines, lambda points: points * self.scale)

    def distances(self, points: Floats, point: Point) -> Floats:
        return np.linalg.norm((points - point) * self.scale, axis=1)

    def line_distances(self, lines: Shapes, point: Point) -> Floats:
        """Infinite where there is no line."""
        distances = shapely.distance(self.flatten(lines), shapely.Point(point * self.scale))
        return np.nan_to_num(distances, nan=np.inf)

    def length(self, line: LineString) -> float:
        return self._flat(line).length

    def foot(self, line: LineString, point: Point) -> Point:
        """The point of the line that is nearest."""
        flat = self._flat(line)
        x, y = flat.interpolate(flat.project(shapely.Point(point * self.scale))).coords[0] / self.scale
        return x, y

    def cut(self, line: LineString, point: Point) -> tuple[LineString, LineString]:
        """The line before and after `point`, both bent to meet exactly there."""
        points = shapely.get_coordinates(line)
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points * self.scale, axis=0), axis=1))][1:-1]
        at = self._flat(line).project(shapely.Point(point * self.scale))
        bends, margin = points[1:-1], 1e-9 * self.length(line)
        return (
            LineString([points[0], *bends[along < at - margin], point]),
            LineString([point, *bends[along > at + margin], points[-1]]),
        )

    def _flat(self, line: LineString) -> LineString:
        return LineString(shapely.get_coordinates(line) * self.scale)


def junction_points(from_nodes: np.ndarray, to_nodes: np.ndarray, lines: Shapes) -> pd.DataFrame:
    """The x and y of each node that has a line: the middle of the line ends that meet there."""
    drawn = ~shapely.is_missing(lines)
    points, last = shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines[drawn])) - 1
    first = np.r_[0, last + 1][:-1]
    ends = pd.DataFrame(points[np.r_[first, last]], columns=["x", "y"])
    return ends.groupby(np.r_[from_nodes[drawn], to_nodes[drawn]], sort=False).median()


def km_per_unit(network: Network) -> float:
    """How long a unit of `Plane` is. A sketch takes the scale that its roads' lengths suggest."""
    if network.geographic:
        return KM_PER_DEGREE
    drawn = shapely.length(network.geometry)
    return float(np.median(network.length_km[drawn > 0] / drawn[drawn > 0])) if (drawn > 0).any() else 1.0
