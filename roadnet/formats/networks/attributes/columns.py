"""Find the column for each role, under the names that agencies and exports give it."""

import re
from collections.abc import Collection, Iterator

import pandas as pd

from roadnet.formats.networks.attributes import words
from roadnet.formats.networks.attributes.fields import EACH_WAY, RoadField
from roadnet.formats.tables import Table, column_key

SURELY_DIRECTIONS = (
    *("oneway", "one_way_dir", "oneway_dir_code", "is_oneway", "directed"),
    *("sens_de_circulation", "sens_unique", "einbahn", "einbahnstrasse", "rijrichtng"),
)
TWO_WAY_FLAGS = ("two_way", "is_two_way", "bidirectional")
CONNECTOR_FLAGS = ("connector", "is_connector", "centroid_connector", "zone_connector")
MOST_CODES = 30
_NAMES = {
    "name": "name street street_name road_name full_name label nom nom_voie strassenname ref",
    "road_class": "road_class highway fclass f_system facility_type link_type_name class road_type link_type "
    "mtfcc nature type",
    "lanes": "lanes num_lanes n_lanes lane_count number_of_lanes no_lanes through_lanes thru_lanes nb_voies "
    "nombre_de_voies nbr_lanes fahrstreifen anz_spuren carriles",
    "speed": "maxspeed speed_limit speed_kmh speed_kph speed_mph speed_limit_mph free_speed free_speed_mph "
    "free_speed_kmh posted_speed speed vitesse_moyenne_vl",
    "direction": " ".join((*SURELY_DIRECTIONS, *TWO_WAY_FLAGS))
    + " direction dir dir_travel travel_dir trafdir traffic_dir directionality sens sentido",
}
_DAILY = "aadt|aawdt|aawt|awdt|adt|aadf|tmja|tmjo|mja|dtvw?|imd|tgm|ådt"
_VOLUME = re.compile(
    rf"(?:counted|cur|current|rdwy|tot|total|obs)?(?:{_DAILY})(?:kfz|total|all|unidir)?(?P<year>(?:19|20)?\d\d)?"
)
_FORECAST = re.compile(
    rf"(?:mpo|model|modell?ed|forecast|assigned)(?:vol|volume|flow)?(?:{_DAILY}|total|daily|day|24h?)"
    r"|(?:daily|day)(?:model|assigned)(?:vol|volume|flow)"
)
_YEARS = ("count_year", "aadt_year", "aadt_yr", "year_record", "data_year", "annee", "jahr")
# How the two directions' own columns are named, along the line and against it.
_SIDES = (
    *(("{}forward", "{}backward"), ("{}fwd", "{}bwd"), ("{}ab", "{}ba"), ("{}ft", "{}tf")),
    *(("ab{}", "ba{}"), ("ft{}", "tf{}"), ("pdir{}", "ndir{}")),
)
_LIKELY = {
    "road_class": r"class|fsys|func|major|hierarch|ategor|importance|(road|rd|link|way)typ|klasse",
    "lanes": r"^(?!.*(bike|cycle|bus|turn|width|park)).*(lane|voies|streifen|spur)",
    "speed": r"speed|spd|vitesse|tempo|geschw|mph|kmh|kph",
    "direction": r"oneway|1way|einbahn|richt|circulation|^sen(s|tido)"
    r"|(trav|traf|flow|drive).*dir|^dir(ection)?$",
    "name": r"name|street|strasse",
    "volume": rf"{_DAILY}|^vol|volume|traffic|count(?!y|ry)",
    "forecast": r"forecast|model|assign|totflow",
}


def heading(table: Table, *names: str) -> str | None:
    """The file's own heading for the first of these names that has values. A Shapefile keeps ten letters."""
    for name in names:
        for spelling in (name, name[:10]):
            found = spelling if spelling in table.headings else table.heading(spelling)
            if found and (spelling == name or len(found) == 10) and (table.text(found) != "").any():
                return found
    return None


def sides(table: Table, column: str) -> tuple[str | None, str | None, str | None]:
    """The headings for the whole road, along its line and against it, given any one of them."""
    key = column_key(column)
    for ahead, behind in _SIDES:
        own = re.fullmatch(ahead.format("(.+)"), key) or re.fullmatch(behind.format("(.+)"), key)
        for stem in (key, *(own.groups() if own else ())):
            pair = [
                heading(table, name) if name in table else None
                for name in (ahead.format(stem), behind.format(stem))
            ]
            if any(pair) and (stem == key or all(name.format(stem) in table for name in (ahead, behind))):
                return heading(table, column if stem == key else stem), pair[0], pair[1]
    return heading(table, column), None, None


def find_fields(table: Table) -> dict[str, RoadField]:
    """The columns whose names, or words, leave no doubt about their role."""
    found = {role: _first(table, role, names.split()) for role, names in _NAMES.items()}
    found["direction"] = found["direction"] or _with_direction_words(table)
    found["volume"] = _latest_volume(table)
    found["forecast"] = heading(table, *(it for it in table.headings if _FORECAST.fullmatch(column_key(it))))
    fields = {
        role: RoadField(column, unit=EACH_WAY if column_key(column).endswith("unidir") else "")
        for role, column in found.items()
        if column
    }
    if "volume" in fields and "aadt_mean" in table and "as_counted" in table:
        # Loopwise's own estimates are no counts, and each is for one direction.
        fields["forecast"] = RoadField(fields.pop("volume").column, unit=EACH_WAY)
    return fields


def likely_roles(table: Table, taken: Collection[str]) -> Iterator[tuple[str, str]]:
    """The roles that the other columns look fit for, by name and content: (role, heading)."""
    for column in dict.fromkeys(table.headings):
        roles = [role for role, pattern in _LIKELY.items() if re.search(pattern, column_key(column))]
        if column in taken or not roles or (values := _distinct(table, column)).empty:
            continue
        numeric = values.str.fullmatch(r"-?[\d.,' ]+( ?mph| ?km/h)?").mean() > 0.5
        fits = {"road_class": len(values) <= MOST_CODES, "direction": len(values) <= 8, "name": not numeric}
        yield from ((role, column) for role in roles if fits.get(role, numeric))


def count_years(table: Table, column: str) -> pd.Series:
    """From a heading such as AADT_2019, else from a column of years."""
    years = table.numbers(heading(table, *_YEARS) or _YEARS[0], strict=False)
    if year := _year_in(column):
        return pd.Series(float(year), years.index)
    return years.where(years.between(1900, 2200))


def _distinct(table: Table, column: str) -> pd.Series:
    values = table.text(column).drop_duplicates()
    return values[values != ""]


def _first(table: Table, role: str, names: list[str]) -> str | None:
    for name in names:
        found = next(filter(None, sides(table, name)), None) if role in ("lanes", "speed") else None
        column = found or heading(table, name)
        # A field called direction may as well hold north and south.
        doubtful = role == "direction" and name not in SURELY_DIRECTIONS
        if column and (not doubtful or words.are_directions(table.text(column))):
            return column
    return None


def _with_direction_words(table: Table) -> str | None:
    for position, column in enumerate(table.headings):
        values = set(table.frame.iloc[:200, position].str.lower()) - {""}
        if len(values & words.TELLING_DIRECTIONS) > 1 and words.are_directions(table.text(column)):
            return column
    return None


def _latest_volume(table: Table) -> str | None:
    def is_volume(key: str) -> bool:
        one_side = (re.fullmatch(ahead.format("(.+)"), key) for ahead, _ in _SIDES)
        return any(_VOLUME.fullmatch(stem) for stem in (key, *(side[1] for side in one_side if side)))

    found = [column for column in table.headings if is_volume(column_key(column))]
    return heading(table, *sorted(found, key=lambda column: (-(_year_in(column) or 9999), len(column))))


def _year_in(column: str) -> int | None:
    """AADT24 may as well be the total of 24 hours, so only four digits date a count."""
    year = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", column)
    return int(year[0]) if year else None
