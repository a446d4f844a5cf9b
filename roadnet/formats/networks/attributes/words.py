"""Directions, road classes, speed limits and lanes, as files spell them."""

import re
from collections.abc import Callable
from statistics import fmean

import numpy as np
import pandas as pd

from roadnet.building.cell_columns import MAX_LANES
from roadnet.formats.lengths import UNIT_KM
from roadnet.typical_traffic import TYPICAL

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
MPH = UNIT_KM["mi"]
ALONG, AGAINST, BOTH, CLOSED = 1, -1, 0, 9
YES = ("1", "1.0", "yes", "y", "true", "t", "x", "oui", "vrai", "ja", "wahr")
NO = ("0", "0.0", "no", "n", "false", "f", "non", "faux", "nein", "falsch")
_TELLING = {
    ALONG: "along|ft|forward|with|oneway|one-way|one way|sens direct|sens unique|indirection|in direction|"
    "same direction|direct|único|unico",
    AGAINST: "against|tf|reverse|backward|sens inverse|inoppositedirection|in opposite direction|"
    "opposite direction|inverse",
    BOTH: "both|tw|twoway|two-way|two way|double sens|bothdirections|both directions|reversible|alternating|"
    "double|doble",
    CLOSED: "closed|sans objet",
}
# Words that mean a direction of travel and nothing else, unlike 1 or yes.
TELLING_DIRECTIONS = frozenset("|".join(_TELLING.values()).split("|")) - {
    *("closed", "both", "with", "direct", "double", "doble", "único", "unico")
}
DIRECTIONS = {
    **{word: way for way, listed in _TELLING.items() for word in listed.split("|")},
    **{word: ALONG for word in YES if word != "t"},
    **{word: BOTH for word in (*NO, "b") if word != "f"},
    **dict.fromkeys(("-1", "-1.0"), AGAINST),
}
CLASSES = frozenset(TYPICAL)
# The US Federal Highway Administration's functional classes, as HPMS numbers them.
FUNCTIONAL_SYSTEM = dict(
    zip("1234567", "motorway trunk primary secondary tertiary unclassified residential".split(), strict=True)  # noqa: SIM905
)
# Other people's words for OpenStreetMap's classes; the first that fits counts. S1100 is TIGER's.
_CLASS_WORDS = {
    "track": r"track( grade ?\d)?|chemin|s1500|(farm|forest) track",
    "footway": r"foot ?(path)?|walk(way|ing)?|trail|sentier|escalier|stair(s|way)|crosswalk|s17[12]0",
    "cycleway": r"(bike|bicycle|cycle) ?(way|path|track|trail)?|shared use path|piste cyclable|s1820",
    "busway": r"(bus|transit) ?(only|way|lane|road)",
    "railway": r"rail(road)?|light rail|tram(way)?|subway",
    "ferry": r"bac ou liaison maritime",
    "abandoned": r"disused|razed|demolished|removed",
    "proposed": r"planned",
    "motorway_link": r"(.* |on|off)?ramps?|slip road|bretelle|s1630",
    "trunk": r"highway|(.* )?expressways?|(minor|other) freeways?( .*)?",
    "motorway": r"(.* )?(interstate|freeway)( .*)?|autobahn|autoroute|type autoroutier|s1100",
    "secondary": r"(minor|secondary) arterial|b road",
    "primary": r"(.* )?arterial( other)?|a road|s1200",
    "unclassified": r"minor collector",
    "tertiary": r"(.* )?collector",
    "residential": r"local( road| street)?|s1400",
}
_LADDERS = {
    1: "primary",
    2: "primary secondary",
    3: "primary secondary tertiary",
    4: "motorway primary secondary tertiary",
    5: "motorway trunk primary secondary tertiary",
    6: "motorway trunk primary secondary tertiary unclassified",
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
FASTEST_KMH = 200


def speed_kmh(text: str, in_mph: bool = False) -> float:
    """`50`, `65 mph` or `RO:urban` in km/h; the mean of several (`70|100`); NaN for `none` and the like."""
    parts = [part.lower() for part in listed_values(text)]
    # In "55|65 mph" the unit is for both.
    unit_kmh = MPH if in_mph or (parts and parts[-1].endswith("mph")) else 1.0
    speeds = [speed for part in parts if 0 < (speed := _one_speed(part, unit_kmh)) <= FASTEST_KMH]
    return fmean(speeds) if speeds else np.nan


def lane_count(text: str) -> float:
    """The fewest lanes named, since those are what the whole road has; NaN if none."""
    counts = [
        int(found[1])
        for part in listed_values(text)
        if (found := re.fullmatch(r"([0-9]{1,2})([.,][0-9]*)?", part))
    ]
    return min((count for count in counts if 1 <= count <= MAX_LANES), default=np.nan)


def listed_values(text: str) -> list[str]:
    """The values in `50;70`, in `2|3`, or in a Python list."""
    separators = r"[,;|]" if text.startswith("[") else r"[;|]"
    return [part.strip("[]'\" ") for part in re.split(separators, text)]


def first_value(text: str) -> str:
    """OSMnx writes the values of merged roads as a Python list."""
    first = re.match(r"""\[(['"])(.*?)\1(, ['"].*)?\]$""", text)
    return first[2] if first else text


def code(text: str) -> str:
    """A value as it is compared: in lower case, and `0.00000` is `0`."""
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text.strip()).lower()


def road_class(text: str) -> str:
    """OpenStreetMap's word where there is one, else the file's own."""
    word = code(first_value(text))
    spaced = re.sub(r"[\W_]+", " ", word[:80]).strip()
    if (joined := spaced.replace(" ", "_")) in CLASSES:
        return joined
    return next((name for name, pattern in _CLASS_WORDS.items() if re.fullmatch(pattern, spaced)), word)


def ranked_classes(codes: pd.Series, size: pd.Series | None) -> dict[str, str]:
    """Spread numbered classes, or yes and no, from main roads down to side streets; {} for other codes.

    1 is the biggest unless `size` says otherwise, or most roads have it. Empty and 0 are side streets.
    """
    present = set(codes.unique())
    plain = sorted(present & {"", *NO})
    ranks = sorted(present - set(plain), key=lambda rank: (len(rank), rank))
    if not ranks or not all(rank.isdecimal() or rank in YES for rank in ranks):
        return {}
    typical = pd.Series() if size is None else size.groupby(codes).mean().reindex(ranks).dropna()
    if typical.nunique() > 1:
        upside_down = typical.iloc[-1] > typical.iloc[0]
    else:
        upside_down = (codes == ranks[0]).mean() > 0.5
    ranks = ranks[::-1] if upside_down else ranks
    # With few roads left uncoded, the side streets are the last class.
    if len(ranks) > 1 and codes.isin(plain).mean() < 0.2:
        plain.insert(0, ranks.pop())
    ladder = _LADDERS[min(len(ranks), len(_LADDERS))].split()
    main = {rank: ladder[place * len(ladder) // len(ranks)] for place, rank in enumerate(ranks)}
    return main | dict.fromkeys(plain, "residential")


def are_directions(texts: pd.Series) -> bool:
    """Whether most values are directions of travel, and none is a point of the compass."""
    given = texts[texts != ""].str.lower()
    compass = given.str.fullmatch(r"[sew]|[nsew]b|[ns][ew]|(north|south|east|west).*").any()
    return bool(not compass and given.isin([*DIRECTIONS, "t", "f", "nv"]).mean() > 0.6)


def implies_one_way(highway: pd.Series, junction: pd.Series) -> pd.Series:
    return highway.isin(["motorway", "motorway_link"]) | junction.isin(["roundabout", "circular"])


def parsed(texts: pd.Series, parse: Callable[[str], object]) -> pd.Series:
    """Apply a parser once to each distinct value."""
    values = texts.map({text: parse(text) for text in texts.unique()})
    return values if len(texts) else values.astype(texts.dtype)


def _one_speed(text: str, unit_kmh: float) -> float:
    if number := _SPEED.fullmatch(text):
        return float(number[1].replace(",", ".")) * {None: unit_kmh, "mph": MPH}.get(number[2], 1.0)
    return _IMPLIED.get(text, _IMPLIED.get(text.rpartition(":")[2], np.nan))
