"""Read from the headings what each column of values measures: a direction, a turn, a class or a lane."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from roadnet.formats.observations.columns.units import HOURLY, PER_SLOT, UNIT_TABLE, Unit, unit_of
from roadnet.formats.tables import column_key

# In order of preference, where a table has several.
TOTALS = (
    *("flow_vph", "count", "all_motor_vehicles", "all_motor_", "volume", "vol", "total", "vehicles"),
    *("counts", "kfz", "q", "débit_horaire", "debit_horaire", "intensidad", "vph", "flow_vphpl"),
    *("flow_veh_min", "flow", "débit", "debit", "traffic"),
)
_NOT_MOTOR = (
    r"\bped(s|al|est)|\bped\b|cycl|bike|\bfoot|walk|v[ée]lo|fahrr[aä]d|pi[ée]ton|fu(ß|ss)g|\be ?scoot"
)
_MOTOR = r"moto(?!ri[sz]ed)|moped|cyclomot|\bm ?cycl"
# A count's heading may hold these words, but they do not make it one.
_NO_COUNT_ALONE = {
    *("all", "min", "minute", "minutes", "motor", "vehicle", "hourly", "number", "num", "carriageway"),
    "counted",
}
_SAYS_COUNT = {"count", "counts", "volume", "vol", "total", "vehicles", "veh", "kfz", "traffic", "flow"}
_COUNT_WORDS = _SAYS_COUNT | _NO_COUNT_ALONE
_FILLERS = {"appr", "approach", "bound", "and", "or", "of", "from"}
_CARS = {"car", "cars", "pkw", "light", "lights", "auto", "autos", "passenger", "vl"}
_CLASSES = _CARS | {
    *("truck", "trucks", "hgv", "hgvs", "heavy", "heavies", "lkw", "pl", "ogv", "lorry", "lorries", "medium"),
    *("bus", "buses", "coach", "coaches", "psv", "lgv", "lgvs", "van", "vans", "taxi", "taxis", "other"),
    *("others", "motorcycle", "motorcycles", "motorbike", "motorbikes", "wheeled", "mc", "moped", "mopeds"),
    *("tractor", "tractors", "minibus", "minibuses", "pickup", "pickups", "trailer", "trailers", "krad"),
    *("unclassified", "unknown"),
}
_CLASS_DETAILS = {"two", "rigid", "axle", "articulated", "more", "single", "unit", "goods", "with"}
_LANES = {"lane", "ln", "channel", "chan", "ch", "tube", "loop", "kanal", "voie", "spur", "fahrstreifen"}
NUMBERED_BINS = {"class", "cls", "fhwa", "fwha", "bin", "kph", "kmh", "mph"}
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
_HEADING |= {"inbound": "inbound", "outbound": "outbound"}
_OPPOSITE = str.maketrans("NESW", "SWNE")


@dataclass(frozen=True, kw_only=True)
class ValueColumns:
    """Columns that add up to one value, and what their headings say of it.

    Attributes
    ----------
    unit
        A key of `UNIT_TABLE`.
    start, minutes
        If the column stands for a time of day: the minutes from midnight, and how many it lasts.
    year
        If it holds one year's annual averages.
    classes
        The columns that divide it by the class of vehicle, whether or not they make up the whole.
    unless
        For a total beside its directions: their columns. It stands only in the rows where all are empty.
    """

    columns: tuple[str, ...]
    unit: str = PER_SLOT
    direction: str = ""
    turn: str = ""
    sensor: str = ""
    start: int = 0
    minutes: int | None = None
    year: int | None = None
    classes: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()

    @property
    def about(self) -> Unit:
        return UNIT_TABLE[self.unit]


class Meaning(NamedTuple):
    """What a heading says of its counts. `kind` is "total", or a "lane", "class" or "bin" of one."""

    direction: str
    turn: str
    kind: str


def side_by_side(headings: Sequence[str]) -> list[ValueColumns]:
    """The flows in a table with one row a slot. A total is never added to its own parts."""
    groups: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for heading in headings:
        if found := meaning(heading):
            groups[found.direction, found.turn][found.kind].append(heading)
    measures = [
        ValueColumns(
            columns=columns,
            unit=unit_of(columns[0], "flow"),
            direction=direction,
            turn=turn,
            classes=_without_subclasses(kinds["class"]),
        )
        for (direction, turn), kinds in groups.items()
        if (columns := _whole(kinds))
    ]
    # Bare N and E are a northing and an easting.
    if {column_key(it.columns[0]) for it in measures if it.direction} <= {"n", "e"}:
        measures = [it for it in measures if not it.direction]
    turning = {it.direction for it in measures if it.turn}
    measures = [it for it in measures if it.turn or it.direction not in turning]
    parts = [it for it in measures if it.direction or it.turn]
    if not parts or turning:
        return parts or measures
    directions = tuple(heading for it in parts for heading in it.columns)
    return parts + [replace(it, unless=directions) for it in measures if not it.direction]


def class_columns(headings: Sequence[str]) -> tuple[str, ...]:
    """Those that hold one class of vehicles, in all directions."""
    return _without_subclasses([heading for heading in headings if meaning(heading) == ("", "", "class")])


def is_class(name: str) -> bool:
    """Whether a heading or a value names a class of motor vehicles."""
    return (found := meaning(name)) is not None and found.kind == "class"


def has_cars(name: str) -> bool:
    return not _CARS.isdisjoint(words_of(name))


def class_named(heading: str) -> str:
    """A class's heading without its direction and turn: "cars" for "n_appr_cars_l"."""
    other = {*_HEADING, *_TURNS, *_FILLERS, "vol", "count", "volume"} - {"and", "or"}
    return " ".join(word for word in words_of(heading) if word not in other)


def turn_named(word: str) -> str:
    """The turn that a word such as "L", "Thru" or "NBR" names; "" if none."""
    return next((_TURNS[part] for part in words_of(word) if part in _TURNS), "")


def is_not_motor(name: str) -> bool:
    """Whether a class is of cycles or people on foot. A motor cycle is not."""
    text = " ".join(words_of(name))
    if re.search(r"\b(non|un|not) ?motor", text):
        return True
    return bool(re.search(_NOT_MOTOR, text) and not re.search(_MOTOR, text))


def words_of(heading: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    text = re.sub(r"\b([nsew]b|[ns][ew]b?)(l|t|r|u|lt|rt|th)(\d?)\b", r"\1 \2", text)
    text = re.sub(r"(north|south)[ _-]?(east|west)(bound)?", lambda both: both[1][0] + both[2][0], text)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"u[ _-]turns?", "uturn", text))


def meaning(heading: str) -> Meaning | None:
    """None if the heading is not that of a count of motor vehicles."""
    if column_key(heading) in map(column_key, TOTALS):
        return Meaning("", "", "total")
    if is_not_motor(heading) or "%" in heading:
        return None
    text = re.sub(HOURLY, "count", " ".join(words_of(heading)))
    text = re.sub(r"motor (?=cycle|bike)", "motor", text)
    direction = ""
    if numbered := re.search(r"\b(?:r|ri|dir|direction|sens|richtung) ([12ab])\b", text):
        direction, text = numbered[1].upper(), text.replace(numbered[0], "count")
    text, lanes = re.subn(rf"\b({'|'.join(_LANES)}) (\d+|[a-h])\b", "count", text)
    words = text.split()
    binned = any(word.isdigit() for word in words) and bool(NUMBERED_BINS.intersection(words))
    if compass := next((word for word in (words[:1] + words[-1:]) if word in _HEADING), None):
        # "n_appr" and "from north" name the arm that traffic comes from.
        arm = {"appr", "approach", "from"}.intersection(words) and not compass.endswith(("b", "bound"))
        direction = _HEADING[compass].translate(_OPPOSITE) if arm else _HEADING[compass]
        words.remove(compass)
    turn = next((_TURNS[word] for word in words if word in _TURNS), "")
    if binned and not {"mean", "avg", "average", "pct", "percent", "th", "limit"}.intersection(words):
        return Meaning(direction, "", "class" if {"kph", "kmh", "mph", "bin"}.isdisjoint(words) else "bin")
    rest = {word for word in words if not word.isdigit()} - _FILLERS - {*_TURNS, "turn"}
    if rest & _CLASSES and rest <= _CLASSES | _CLASS_DETAILS | _COUNT_WORDS:
        return Meaning(direction, turn, "class")
    named = direction or rest - _NO_COUNT_ALONE or any(len(word) > 3 and word in _TURNS for word in words)
    return Meaning(direction, turn, "lane" if lanes else "total") if named and rest <= _COUNT_WORDS else None


def _whole(kinds: dict[str, list[str]]) -> tuple[str, ...]:
    """The total if there is one, else one set of parts that makes it up."""
    if totals := kinds["total"]:
        rank = {column_key(name): place for place, name in enumerate(TOTALS)}
        return (min(totals, key=lambda name: rank.get(column_key(name), len(rank))),)
    classes = _without_subclasses(kinds["class"])
    complete = any(has_cars(name) or NUMBERED_BINS.intersection(words_of(name)) for name in classes)
    return tuple(kinds["lane"] or (classes if complete else kinds["bin"]))


def _without_subclasses(classes: Sequence[str]) -> tuple[str, ...]:
    """Beside "all_hgvs", the kinds of HGV are not classes of their own."""
    subtotals = [name for name in classes if {"all", "total"}.intersection(words_of(name))]
    covered = _CLASSES.intersection(word for name in subtotals for word in words_of(name))
    return tuple(name for name in classes if name in subtotals or covered.isdisjoint(words_of(name)))
