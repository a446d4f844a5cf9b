"""Bring coordinates to longitude and latitude, or recognise that they have no place on Earth."""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import Advice, InputError
from roadnet.formats.lengths import unit_by_geometry
from roadnet.geometry import geodesic_km, vertices
from roadnet.support.arrays import Flags, Floats, Shapes

if TYPE_CHECKING:
    from pyproj import CRS

_FARTHEST = 1e12
# Within this many degrees of (0, 0) there is only sea.
_ORIGIN_DEGREES = 4
_LONGEST_TYPICAL_KM = 40
_WITHOUT_GRIDS = re.compile(r"\+(nadgrids|geoidgrids)=[^\s\"]*", re.IGNORECASE)
_NAMES_A_FILE = re.compile(
    r"(grids|file|model)\s*=|init\s*=\s*(?!epsg:\d)|parameterfile|_grids|://(?!www\.opengis\.net/def/crs/)",
    re.IGNORECASE,
)


class Placed(NamedTuple):
    """Shapes in longitude and latitude if `geographic`, else as their file had them."""

    shapes: Shapes
    geographic: bool

    @property
    def column(self) -> str:
        """Where lines go in a cell table."""
        return "geometry" if self.geographic else "sketch"

    @property
    def km(self) -> Floats:
        """Each line's length; NaN in a sketch."""
        return geodesic_km(self.shapes) if self.geographic else np.full(len(self.shapes), np.nan)

    @property
    def notes(self) -> list[str]:
        if self.geographic or shapely.is_missing(self.shapes).all():
            return []
        return [_ask_for_crs("The coordinates are in no known system, so the network is a sketch. For a map")]


def place(shapes: Shapes, crs: str | None, source: str, lengths: Floats | None = None) -> Placed:
    """Bring shapes from `crs` to longitude and latitude. With no `crs`, stated `lengths` help to tell."""
    if crs:
        return Placed(_to_lon_lat(shapes, parse_crs(crs, source), source), True)
    return Placed(shapes, _looks_like_lon_lat(shapes, lengths))


def parse_crs(text: str, source: str) -> "CRS":
    """An EPSG code, WKT or PROJ string. Definitions that name files on this machine are refused."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = _WITHOUT_GRIDS.sub("", text).strip()
    try:
        if _NAMES_A_FILE.search(text):
            raise CRSError(text)
        return CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
    except (CRSError, ValueError) as error:
        raise InputError(
            _ask_for_crs(f"{source}: the coordinate system '{text[:60]}' is not known. To go on")
        ) from error


def _to_lon_lat(shapes: Shapes, crs: "CRS", source: str) -> Shapes:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    problem = _ask_for_crs(
        f"{source}: the coordinates do not fit their coordinate system, {crs.name}. To go on"
    )
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(problem)
    try:
        transformer = Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except ProjError as error:
        raise InputError(problem) from error
    moved = shapely.transform(shapes, lambda xy: np.column_stack(transformer.transform(*xy.T.tolist())))
    if not within_lon_lat(moved):
        raise InputError(problem)
    return moved


def within_lon_lat(shapes: Shapes) -> bool:
    return bool((np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all())


def _looks_like_lon_lat(lines: Shapes, lengths: Floats | None) -> bool:
    """Plane coordinates may be as small as degrees, but then lie near the origin or give absurd links."""
    points = shapely.get_coordinates(lines)
    if not len(points) or not within_lon_lat(lines):
        return False
    km = geodesic_km(lines)
    borne_out = lengths is not None and unit_by_geometry(lengths, km) is not None
    near_origin = (np.abs(np.median(points, axis=0)) < _ORIGIN_DEGREES).all()
    return bool(np.nanmedian(km) < _LONGEST_TYPICAL_KM and (borne_out or not near_origin))


def straight_lines(starts: Floats, ends: Floats) -> Shapes:
    """A line from each start to its end; None where either is unknown."""
    points = np.stack([starts, ends], axis=1)
    known = (np.abs(points) < _FARTHEST).all(axis=(1, 2))
    lines = np.full(len(points), None, dtype=object)
    lines[known] = shapely.linestrings(points[known])
    return lines


def with_parts_merged(shapes: Shapes) -> Shapes:
    """Make one line of each multi-line's parts that follow one another."""
    several = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING) & is_finite(shapes)
    merged = shapes.copy()
    merged[several] = shapely.line_merge(shapes[several], directed=True)
    return merged


def lines_from_wkt(texts: pd.Series) -> Shapes:
    """One flat line for each text; None if it is blank or holds anything else."""
    plain = texts.to_numpy(dtype=object, copy=True)
    plain[~texts.str.match(r"(?i)\s*(multi)?linestring").to_numpy()] = None
    with np.errstate(all="ignore"):
        lines = shapely.force_2d(shapely.from_wkt(plain, on_invalid="ignore"))
    lines[~is_finite(lines)] = None
    # The parts of one link follow one another, even across a gap.
    for several in np.flatnonzero(shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING):
        lines[several] = shapely.linestrings(shapely.get_coordinates(lines[several]))
    return lines


def is_finite(shapes: Shapes) -> Flags:
    """Flag the shapes that have points, all of them within reach of any coordinate system."""
    points, shape = shapely.get_coordinates(shapes, return_index=True)
    finite = shapely.get_num_coordinates(shapes) > 0
    finite[shape[~(np.abs(points) < _FARTHEST).all(axis=1)]] = False
    return finite


def from_start_to_end(
    lines: Shapes, starts: Floats, ends: Floats, flagged: Flags | bool = False
) -> tuple[Shapes, Flags]:
    """Each line from its start node on, or a straight one if it has none; and which were drawn backward.

    The nodes are better witnesses than a flag in the file, so `flagged` counts only where they cannot tell.
    """
    first, last = (vertices(lines, end) for end in (0, -1))
    with np.errstate(all="ignore"):
        forward = np.hypot(*(first - starts).T) + np.hypot(*(last - ends).T)
        nearer = np.hypot(*(first - ends).T) + np.hypot(*(last - starts).T) < forward
        backward = np.where(np.abs(starts - ends).sum(axis=1) > 0, nearer, flagged)
    lines = np.where(backward, shapely.reverse(lines), lines)
    return np.where(shapely.is_missing(lines), straight_lines(starts, ends), lines), backward


def _ask_for_crs(lead: str) -> Advice:
    return Advice(f"{lead}, give the coordinate system, such as EPSG:2154.", "crs")
