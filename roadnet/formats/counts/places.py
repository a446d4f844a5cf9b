"""Where count sites are, from degrees, projected coordinates or shapes; and which way their traffic runs."""

import re

import numpy as np
import pandas as pd
import shapely

from roadnet.counts import Covers
from roadnet.errors import Caution
from roadnet.formats.layers.coordinates import is_finite, place, straight_lines, within_lon_lat
from roadnet.formats.observations.columns.headings import LINE_ENDS
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import column_key
from roadnet.formats.tables.numbers import NO_VALUE, parse_numbers
from roadnet.geometry import COMPASS, compass_point, point_coordinates
from roadnet.support.arrays import Floats, Shapes

_ARM = r"(?i)^(.+) ([NSEW]|[NS][EW]) of "
_ARMS = ("approach", "arm", "leg")
_IN_DEGREES = ("bearing", "heading")
# Under a German heading O is east. Elsewhere it may be west, and stays a mere label.
_GERMAN = "richtung|hiri"
_BOTH = (
    r"(b|c|t|both.*|two ?way|2 ?way|bi.*dir.*|combined|total|all|sum|nan|none"
    r"|n ?s|s ?n|e ?w|w ?e|nb ?sb|eb ?wb)?"
)
_LETTERS = {
    "north|nord|norte": "n",
    "south|süd|sud|sur": "s",
    "west|ouest|oeste": "w",
    "east|ost|este|est": "e",
}


def read_places(labels: pd.DataFrame, sheet: Sheet, roles: Roles) -> pd.DataFrame:
    """Each series' `lat`, `lon` and bearing `along` its line, NaN where unknown; and any `fault`."""
    job, source = sheet.job, sheet.source
    lat, lon, fault = _degrees(labels, job.crs)
    shapes = _shapes(labels, roles, unplaced=bool(np.isnan(lat).all() and not any(fault)))
    if not within_lon_lat(shapes):
        system = job.crs or roles.format.crs
        if not system and np.isnan(lat).any():
            problem = f"{source}: its coordinates are not degrees. To place the counts, name their system."
            job.log.note(Caution(problem, "count_crs"))
        shapes = place(shapes, system, source)[0] if system else np.full(len(labels), None)
    middle, before, after = (_point_along(shapes, share) for share in (0.5, 0.49, 0.51))
    east, north = (after - before).T
    along = np.degrees(np.arctan2(east * np.cos(np.radians(middle[:, 1])), north)) % 360
    return pd.DataFrame(
        {
            "lat": np.where(np.isnan(lat), middle[:, 1], lat),
            "lon": np.where(np.isnan(lat), middle[:, 0], lon),
            "along": np.where((east == 0) & (north == 0), np.nan, along),
            "fault": fault,
        }
    )


def add_directions(sites: pd.DataFrame, roles: Roles) -> None:
    """Set each site's `direction`, its `bearing`, and what it `covers`."""
    texts = sites["direction"]
    if not roles["direction"]:
        texts = sites["movement"].str.extract(r"(?i)^([nsew]b)")[0].fillna("")
    arms = sites["name"].str.extract(_ARM)[1]
    # One id with names like "High St N of Main St" on several sides is a junction, counted on each arm.
    several_arms = arms.groupby(sites["station"]).transform("nunique") > 1
    by_arm = (texts == "") & (sites["station"] != "") & several_arms
    texts = texts.mask(by_arm & arms.notna(), "from " + arms)
    # A direction in a column's heading wins over that of its row.
    in_column = sites.get("column_direction", pd.Series("", index=sites.index, dtype="str"))
    own = in_column != ""
    found = _directions(texts, roles["direction"]).mask(own, _directions(in_column, ""), axis=0)
    direction, bearing = (
        found["label"],
        found["bearing"].fillna(_directions(sites["bearing"], "bearing")["bearing"]),
    )
    two_way = roles.mapping.get("two_way")
    if two_way is None:
        stated = sites["two_way"].str.lower()
        both = stated.isin(["yes", "true", "1"]) & ~own
        one = ((direction != "") | stated.isin(["no", "false", "0"]) | roles.format.one_way) & ~both
    else:
        both = pd.Series(two_way, index=sites.index) & ~own
        one = ~both
    sites["direction"] = direction.where(one, "")
    # A route signed "northbound" may run east here; its line knows better, unless it is drawn backwards.
    agrees = ~(np.cos(np.radians(sites["along"] - bearing)) < -0.5)
    sites["bearing"] = sites["along"].where(agrees | ~one).fillna(bearing.where(one))
    unlabelled = one & (sites["direction"] == "") & sites["bearing"].notna()
    sites.loc[unlabelled, "direction"] = [compass_point(bearing) for bearing in sites["bearing"][unlabelled]]
    arrives = by_arm | (sites["turn"] != "") | (one & (column_key(roles["direction"]) in _ARMS))
    said_both = both | ((texts != "") & ~one)
    sites["covers"] = np.select(
        [sites["turn"] != "", (sites["cell"] != "") & ~said_both & ~own, arrives, one],
        [Covers.APPROACH.value, Covers.CELL.value, Covers.APPROACH.value, Covers.DIRECTION.value],
        Covers.ROAD.value,
    )


def direction_of(text: str, heading: str) -> tuple[str, float]:
    """A direction's label, "" for both ways, and its bearing, NaN if the label is no point of the compass."""
    column = column_key(heading)
    if re.fullmatch(r"\d+(\.\d+)?", number := text.rstrip("°")):
        value = float(number)
        if column in _IN_DEGREES or 9 < value <= 360:
            return compass_point(value), value % 360
    words = " ".join(re.findall(r"[^\W_]+", text.lower()))
    for names, letter in _LETTERS.items():
        words = re.sub(rf"(?:\b|(?<=\b[ns]))(?:{names})(?=\b|bound|east|west)", letter, words)
    if re.search(_GERMAN, column):
        words = re.sub(r"^([ns]?)o$", r"\1e", words)
    if re.fullmatch(_BOTH, words):
        return "", np.nan
    if found := re.fullmatch(r"(from (?:the )?)?([ns] ?[ew]|[nsew]) ?(bound|b|bd)?(?: (.+))?", words):
        # The north approach is the one on which traffic heads south.
        is_arm = bool(found[1]) or (column in _ARMS and not found[3])
        point = (COMPASS.index(found[2].replace(" ", "").upper()) + 4 * is_arm) % 8
        return f"{COMPASS[point]} {(found[4] or '').upper()}".strip(), 45.0 * point
    return text, np.nan


def _directions(texts: pd.Series, heading: str) -> pd.DataFrame:
    codes, distinct = pd.factorize(texts)
    found = pd.DataFrame([direction_of(text, heading) for text in distinct], columns=["label", "bearing"])
    return found.astype({"label": "str", "bearing": float}).iloc[codes].set_axis(texts.index)


def _coordinates(texts: pd.Series) -> Floats:
    """A coordinate has no thousands separator, so its one comma or point is the decimal mark."""
    plain = texts.str.replace(r"^([-+−]?\d+)[.,](\d+)°?$", r"\1.\2e0", regex=True)
    return parse_numbers(plain, delimiter=",", marks=frozenset(), counts=True, strict=False)


def _degrees(labels: pd.DataFrame, crs: str | None) -> tuple[Floats, Floats, np.ndarray]:
    texts = labels[["lat", "lon"]]
    if (labels["point"] != "").any() and not (labels["lat"] != "").any():
        texts = labels["point"].str.extract(r"^\(?(-?\d+\.?\d*)[,; ]+(-?\d+\.?\d*)\)?$").fillna("")
    lat, lon = (_coordinates(column) for _, column in texts.items())
    blank = texts.apply(lambda text: text.str.lower().isin(NO_VALUE)).any(axis=1).to_numpy()
    known = (lat != 0) & ~np.isnan(lat + lon) & (not (crs and (np.abs(lat) > 180).any()))
    north, east = np.abs(lat), np.abs(lon)
    faults = {
        "latitude and longitude are swapped": known & (north > 90) & (north <= 180) & (east <= 90),
        "its coordinates are not degrees, and their system is not named": known
        & ((north > 90) | (east > 180)),
        "a coordinate is not a number": np.isnan(lat + lon) & ~blank,
    }
    fault = np.select(list(faults.values()), list(faults), "")
    return np.where(known & (fault == ""), lat, np.nan), np.where(known & (fault == ""), lon, np.nan), fault


def _shapes(labels: pd.DataFrame, roles: Roles, *, unplaced: bool) -> Shapes:
    if roles["shape"]:
        is_json = labels["shape"].str.startswith("{").to_numpy()
        values = labels["shape"].to_numpy(dtype=object)
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.where(is_json, "", values), on_invalid="ignore")
            shapes[is_json] = shapely.from_geojson(values[is_json], on_invalid="ignore")
    elif all(roles[role] for role in LINE_ENDS):
        ends = np.column_stack([_coordinates(labels[role]) for role in LINE_ENDS])
        shapes = straight_lines(ends[:, :2], ends[:, 2:])
    elif unplaced:
        x, y = (_coordinates(labels[role]) for role in (("x", "y") if roles["x"] else ("lon", "lat")))
        shapes = np.asarray(shapely.points(x, np.where(y == 0, np.nan, y)))
    else:
        return np.full(len(labels), None)
    shapes[~is_finite(shapes)] = None
    return shapes


def _point_along(shapes: Shapes, share: float) -> Floats:
    points = shapely.centroid(shapes)
    lines = shapely.get_dimensions(shapes) == 1
    points[lines] = shapely.line_interpolate_point(shapes[lines], share, normalized=True)
    return point_coordinates(points)
