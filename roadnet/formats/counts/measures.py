"""Read from the headings what each column counts: a time of day, a direction, a turn, or a part of one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from roadnet.formats.tables import column_key

DAY_MINUTES = 1440
# In order of preference, where a table has several.
TOTALS = (
    *("count", "all_motor_vehicles", "volume", "vol", "total", "vehicles", "counts", "kfz", "q"),
    *("débit_horaire", "debit_horaire", "intensidad", "flow_vph", "vph", "flow", "traffic"),
)
NOT_MOTOR = r"(?i)ped|bicycle|(?<!motor)(?<!motor )(bike|cycl)|foot|vélo|fahrrad"

_COUNT_WORDS = {"count", "counts", "volume", "vol", "total", "vehicles", "veh", "kfz", "all", "motor", "min"}
_FILLERS = {"appr", "approach", "bound", "and", "or", "of", "from"}
_CARS = {"car", "cars", "pkw", "light", "lights", "auto", "autos", "passenger", "vl"}
_HEAVY = {"truck", "trucks", "hgv", "hgvs", "heavy", "heavies", "lkw", "pl", "ogv", "lorries", "medium"}
_OTHERS = {"bus", "buses", "coaches", "psv", "lgv", "lgvs", "van", "vans", "taxi", "taxis", "other", "others"}
_MOTORCYCLES = {"motorcycle", "motorcycles", "motorbike", "motorbikes", "wheeled", "mc"}
_CLASSES = _CARS | _HEAVY | _OTHERS | _MOTORCYCLES
_CLASS_DETAILS = {"two", "rigid", "axle", "articulated", "more", "single", "unit", "goods"}
_NUMBERED_BINS = {"class", "cls", "fhwa", "fwha", "bin", "kph", "kmh", "mph"}
_TURNS = {
    **dict.fromkeys(("l", "lt", "left"), "left"),
    **dict.fromkeys(("t", "th", "thru", "through", "straight"), "through"),
    **dict.fromkeys(("r", "rt", "right"), "right"),
    **dict.fromkeys(("u", "ut", "uturn"), "back"),
}
_COMPASS = {"north": "N", "east": "E", "south": "S", "west": "W"}
_HEADING = {
    word: point for name, point in _COMPASS.items() for word in (name, f"{name}bound", name[0], f"{name[0]}b")
} | {word: word[:2].upper() for point in ("ne", "se", "sw", "nw") for word in (point, f"{point}b")}
_OPPOSITE = str.maketrans("NESW", "SWNE")
_CLOCK = r"(\d\d?)(?:[:.h_]?(\d\d)(?::00)?|h)?\s*([ap])?\.?m?\.?"


@dataclass(frozen=True, kw_only=True)
class CountColumns:
    """Columns that add up to one count. `start` and `minutes` are set if they stand for a time of day."""

    columns: tuple[str, ...]
    direction: str = ""
    turn: str = ""
    start: int = 0
    minutes: int | None = None


def times_of_day(headings: Sequence[str], *, stamped_at_end: bool | None) -> list[CountColumns]:
    """The columns of a table with one row a day and one column a slot; none for any other table."""
    return _ranges(headings) or _clocks(headings, stamped_at_end) or _numbered(headings)


def side_by_side(headings: Sequence[str]) -> list[CountColumns]:
    """The columns of a table with one row a slot. A total is never added to its own parts."""
    groups: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for heading in headings:
        if meaning := _meaning(heading):
            direction, turn, kind = meaning
            groups[direction, turn][kind].append(heading)
    measures = [
        CountColumns(columns=columns, direction=direction, turn=turn)
        for (direction, turn), kinds in groups.items()
        if (columns := _whole(kinds))
    ]
    # Bare N and E are a northing and an easting.
    if {column_key(it.columns[0]) for it in measures if it.direction} <= {"n", "e"}:
        measures = [it for it in measures if not it.direction]
    turning = {it.direction for it in measures if it.turn}
    measures = [it for it in measures if it.turn or it.direction not in turning]
    return [it for it in measures if it.direction or it.turn] or measures


def turn_named(word: str) -> str:
    """The turn that a word such as "L", "Thru" or "NBR" names; "" if none."""
    return next((_TURNS[part] for part in _words(word) if part in _TURNS), "")


def _words(heading: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    text = re.sub(r"\b([nsew]b|[ns][ew]b?)(l|t|r|u|lt|rt|th)(\d?)\b", r"\1 \2", text)
    text = re.sub(r"(north|south)[ _-]?(east|west)(bound)?", lambda both: both[1][0] + both[2][0], text)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"u[ _-]turns?", "uturn", text))


def _meaning(heading: str) -> tuple[str, str, str] | None:
    """A column's direction, its turn, and whether it is a "total", or a "lane", "class" or "bin" of one."""
    if column_key(heading) in map(column_key, TOTALS):
        return "", "", "total"
    if re.search(NOT_MOTOR, heading.replace("_", " ")) and "speed" not in heading.lower():
        return None
    text = " ".join(_words(heading))
    direction = ""
    if numbered := re.search(r"\b(?:r|ri|dir|direction|sens|richtung) ([12ab])\b", text):
        direction, text = numbered[1].upper(), text.replace(numbered[0], "count")
    words = text.split()
    has_number = any(word.isdigit() for word in words)
    binned = has_number and bool(_NUMBERED_BINS.intersection(words))
    if compass := next((word for word in (words[:1] + words[-1:]) if word in _HEADING), None):
        # "n_appr" and "from north" name the arm that traffic comes from.
        arm = {"appr", "approach", "from"}.intersection(words) and not compass.endswith(("b", "bound"))
        direction = _HEADING[compass].translate(_OPPOSITE) if arm else _HEADING[compass]
        words.remove(compass)
    turn = next((_TURNS[word] for word in words if word in _TURNS), "")
    if binned and not {"mean", "avg", "average", "pct", "percent", "th", "limit"}.intersection(words):
        return direction, "", "class" if {"kph", "kmh", "mph", "bin"}.isdisjoint(words) else "bin"
    rest = {word for word in words if not word.isdigit()} - _FILLERS - {*_TURNS, "turn"}
    if rest & _CLASSES and rest <= _CLASSES | _CLASS_DETAILS | _COUNT_WORDS:
        return direction, turn, "class"
    if has_number and "lane" in rest and rest <= _COUNT_WORDS | {"lane"}:
        return direction, turn, "lane"
    named = (
        direction or rest - {"all", "min", "motor"} or any(len(word) > 3 and word in _TURNS for word in words)
    )
    return (direction, turn, "total") if named and rest <= _COUNT_WORDS else None


def _whole(kinds: dict[str, list[str]]) -> tuple[str, ...]:
    """The total if there is one, else one set of parts that makes it up."""
    if totals := kinds["total"]:
        rank = {column_key(name): place for place, name in enumerate(TOTALS)}
        return (min(totals, key=lambda name: rank.get(column_key(name), len(rank))),)
    classes = kinds["class"]
    if subtotals := [name for name in classes if {"all", "total"}.intersection(_words(name))]:
        covered = _CLASSES.intersection(word for name in subtotals for word in _words(name))
        classes = subtotals + [name for name in classes if covered.isdisjoint(_words(name))]
    has_cars = any((_CARS | _NUMBERED_BINS).intersection(_words(name)) for name in classes)
    return tuple(kinds["lane"] or (classes if has_cars else kinds["bin"]))


def _minute(hour: str, minute: str | None, half: str | None) -> int:
    return (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) * 60 + int(minute or 0)


def _ranges(headings: Iterable[str]) -> list[CountColumns]:
    """Spans such as "07:00-08:00", or "11:00-12:00PM", where a lone AM or PM belongs to the end."""
    measures = []
    for heading in headings:
        if span := re.fullmatch(rf"_?{_CLOCK}[ _]*(?:-|–|to|_)[ _]*{_CLOCK}", heading.lower()):
            start, end = _minute(*span.groups()[:3]), _minute(*span.groups()[3:])
            minutes = (end - start) % (DAY_MINUTES // 2)
            measures.append(
                CountColumns(columns=(heading,), start=(end - minutes) % DAY_MINUTES, minutes=minutes)
            )
    return measures if len(measures) >= 4 and all(it.minutes for it in measures) else []


def _clocks(headings: Iterable[str], stamped_at_end: bool | None) -> list[CountColumns]:
    """Times such as "07:15", "0715", "7 AM", or an hour's number with or without a word before it."""
    pattern = rf"(?:h|hr|hour|hora|heure|std|stunde|he|t)?[ _]?{_CLOCK}"
    found = {name: clock for name in headings if (clock := re.fullmatch(pattern, name.lower()))}
    stamps = sorted({_minute(*clock.groups()) for clock in found.values()})
    if len(stamps) < 6 or stamps[-1] > DAY_MINUTES or len(stamps) < len(found):
        return []
    minutes = min(later - earlier for earlier, later in pairwise(stamps))
    if stamped_at_end is None:
        stamped_at_end = stamps[-1] == DAY_MINUTES and stamps[0] > 0
    return [
        CountColumns(
            columns=(name,), start=_minute(*clock.groups()) - minutes * stamped_at_end, minutes=minutes
        )
        for name, clock in found.items()
    ]


def _numbered(headings: Iterable[str]) -> list[CountColumns]:
    """V00 to V95, I1 to I24, INTERVAL_1_1 to INTERVAL_24_4: a series that fills a day, or HOR1 to HOR12."""
    series = defaultdict(list)
    for heading in headings:
        if numbered := re.fullmatch(r"(\D*)(\d+)(?:[ _.](\d+))?", heading):
            series[column_key(numbered[1])].append((int(numbered[2]), int(numbered[3] or 0), heading))
    for word, columns in series.items():
        half_day = word == "hor" and len(columns) == 12
        is_counted = word not in _NUMBERED_BINS and not re.search("avg|average|mean|speed|occ", word)
        if half_day or (is_counted and len(columns) in (24, 48, 96, 144, 288)):
            slot = CountColumns(columns=(), minutes=60 if half_day else DAY_MINUTES // len(columns))
            return [
                replace(slot, columns=(heading,), start=place * (slot.minutes or 0))
                for place, (*_, heading) in enumerate(sorted(columns))
            ]
    return []
