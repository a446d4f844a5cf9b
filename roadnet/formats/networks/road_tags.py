"""Speed limits, lanes and road classes, as OpenStreetMap and GIS layers spell them."""

import re
from collections.abc import Callable
from statistics import fmean

import numpy as np
import pandas as pd

from roadnet.building.cell_columns import MAX_LANES

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
MPH = 1.609344
NOT_FOR_CARS = frozenset(
    {"footway", "sidewalk", "path", "steps", "pedestrian", "cycleway", "bikeway", "bridleway", "track"}
    | {"corridor", "platform", "construction", "proposed", "busway", "bus_guideway", "rail", "railway"}
)
_OSM_CLASSES = {
    "freeway": "motorway",
    "interstate": "motorway",
    "expressway": "trunk",
    "highway": "trunk",
    "arterial": "primary",
    "collector": "tertiary",
    "local": "residential",
    **dict.fromkeys(("ramp", "on-ramp", "off-ramp", "on_ramp", "off_ramp"), "motorway_link"),
}
# Limits that the law implies, in km/h: the usual one, then the countries that differ.
_IMPLIED = {
    **{"urban": 50, "rural": 90, "trunk": 100, "motorway": 130, "living_street": 20, "walk": 7},
    **{"nsl_restricted": 30 * MPH, "nsl_single": 60 * MPH, "nsl_dual": 70 * MPH, "gb:motorway": 70 * MPH},
    **dict.fromkeys(("ru:urban", "by:urban"), 60),
    **dict.fromkeys(("de:rural", "at:rural"), 100),
    **dict.fromkeys(("fr:rural", "ch:rural", "nl:rural", "dk:rural", "no:rural", "fi:rural"), 80),
    **dict.fromkeys(("ch:motorway", "be:motorway", "es:motorway", "pt:motorway"), 120),
    **{"ru:motorway": 110, "pl:motorway": 140},
}
_SPEED = re.compile(r"(?:[a-z-]+:)?(?:zone:?)?(\d{1,3}(?:[.,]\d+)?) ?(mph|km/?h|kph)?")
_FASTEST_KMH = 200


def speed_kmh(text: str, unit_kmh: float = 1.0) -> float:
    """`50`, `65 mph` or `RO:urban` in km/h; the mean of several (`70|100`); NaN for `none` and the like."""
    parts = [part.lower() for part in _parts(text)]
    # In "55|65 mph" the unit is for both.
    unit_kmh = MPH if parts and parts[-1].endswith("mph") else unit_kmh
    speeds = [speed for part in parts if 0 < (speed := _one_speed(part, unit_kmh)) <= _FASTEST_KMH]
    return fmean(speeds) if speeds else np.nan


def lane_count(text: str) -> float:
    """The fewest lanes named, since those are what the whole road has; NaN if none."""
    counts = [int(float(part)) for part in _parts(text) if re.fullmatch(r"[0-9]{1,2}(\.[0-9]*)?", part)]
    return min((count for count in counts if 1 <= count <= MAX_LANES), default=np.nan)


def first_value(text: str) -> str:
    """OSMnx writes the values of merged roads as a Python list."""
    first = re.match(r"""\[(['"])(.*?)\1(, ['"].*)?\]$""", text)
    return first[2] if first else text


def road_class(text: str) -> str:
    """OpenStreetMap's word where there is one, else the file's own; `0.00000` is `0`."""
    word = re.sub(r"^(-?\d+)\.0*$", r"\1", first_value(text).strip())
    return _OSM_CLASSES.get(word.lower(), word.lower())


def implies_one_way(highway: pd.Series, junction: pd.Series) -> pd.Series:
    return highway.isin(["motorway", "motorway_link"]) | junction.isin(["roundabout", "circular"])


def parsed(texts: pd.Series, parse: Callable[[str], object]) -> pd.Series:
    """Apply a parser once to each distinct value."""
    return texts.map({text: parse(text) for text in texts.unique()})


def _parts(text: str) -> list[str]:
    separators = r"[,;|]" if text.startswith("[") else r"[;|]"
    return [part.strip("[]'\" ") for part in re.split(separators, text)]


def _one_speed(text: str, unit_kmh: float) -> float:
    if number := _SPEED.fullmatch(text):
        return float(number[1].replace(",", ".")) * {None: unit_kmh, "mph": MPH}.get(number[2], 1.0)
    return _IMPLIED.get(text, _IMPLIED.get(text.rpartition(":")[2], np.nan))
