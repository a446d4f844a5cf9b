"""Which of a file's lines are roads that exist and are open to cars."""

import re

import pandas as pd

from roadnet.formats.networks.attributes.columns import heading
from roadnet.formats.networks.attributes.words import CLASSES, first_value, listed_values, parsed, road_class
from roadnet.formats.tables import Table, column_key

NOT_FOR_CARS = frozenset(
    {"footway", "sidewalk", "path", "steps", "pedestrian", "cycleway", "bridleway", "track", "corridor"}
    | {"platform", "construction", "proposed", "abandoned", "busway", "bus_guideway", "railway", "ferry"}
    | {"raceway", "elevator", "via_ferrata"}
)
# What else the lines of an OpenStreetMap export may be.
_OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "man_made", "power", "boundary", "natural")
# OpenStreetMap's tags for who may drive there. The first that is given decides.
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "bus", "psv"}
# The values by which other columns say that a road is gone, not yet built, or not for cars.
_CLOSED_BY = {
    ("action",): "delete",
    ("visible",): "false",
    ("deleted", "is_deleted"): "1|y|yes|t|true",
    ("status", "road_status", "lifecycle", "etat_de_l_objet"): "deleted|removed|retired|abandoned|vacated|"
    "demolished|proposed|planned|unbuilt|not built|under construction|en projet|en construction",
    ("acces_vehicule_leger",): "physiquement impossible",
}
_CAR_USES = r"(?i)(?:^|[^a-z])(?:all|auto|cars?|sov|hov\d?|motor\w*|vehicles?|drive)(?:$|[^a-z])|^$"
_OTHER_USES = r"(?i)walk|bike|cycl|ped|foot|bus|truck|rail|tram|train|transit|none|park"
# How files of counts or trips are named when they are not about motor traffic.
NOT_CARS = re.compile(
    r"(?i)bicy|(?<!motor)(?<!motor_)(bike|cycl)|fahrrad|v[eé]lo(?!c)|pedestr|(?<![a-z])(rad|peds?|walk|trams?|pt)(?![a-z])"
)


def closed_to_cars(table: Table, wanted: frozenset[str]) -> pd.Series:
    """Flag the rows that a status, a list of uses or OpenStreetMap's tags close. `wanted` ways stay open."""
    closed = pd.Series(False, table.frame.index)
    for names, pattern in _CLOSED_BY.items():
        for column in filter(None, (heading(table, name) for name in names)):
            closed |= table.text(column).str.fullmatch(pattern, case=False)
    if uses := heading(table, "allowed_uses", "modes"):
        admitted = admit_cars(table.text(uses))
        closed |= ~admitted & (bool(admitted.any()) or column_key(uses) != "modes")
    if highway := table.find("highway", "fclass"):
        tags = parsed(table.text(highway), first_value)
        closed |= _is_other_way(tags) & ~tags.isin(wanted)
        for other in filter(table.find, _OTHER_LINES):
            closed |= (tags == "") & (table.text(other) != "")
        access = table.text("")
        for key in ACCESS_KEYS:
            access = access.mask(access == "", table.text(key))
        closed |= parsed(access, bars_cars).astype(bool)
    return closed


def bars_cars(access: str) -> bool:
    return set(listed_values(access)) <= _BARRED


def admit_cars(uses: pd.Series) -> pd.Series:
    """Uses are words, such as `auto, bike`, or in some files letters run together, with c for car."""
    in_words = uses.str.contains(_CAR_USES)
    if (in_words & (uses != "")).any() or uses.str.contains(_OTHER_USES).any():
        return in_words
    letter = "c" if uses.str.contains("c", case=False).any() else "a"
    return in_words | uses.str.contains(letter, case=False)


def _is_other_way(tags: pd.Series) -> pd.Series:
    """Where a column holds OpenStreetMap's `highway` tags, flag all that are not those of a road.

    Anyone may coin a tag, so the roads are listed and the rest are not.
    """
    if not tags.isin(CLASSES).any():
        return tags.isin(NOT_FOR_CARS)
    return tags.str.fullmatch("[a-z_]+") & ~parsed(tags, road_class).isin([*CLASSES, "road", "unknown"])
