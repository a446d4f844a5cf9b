"""Tables with a column for each time of day, each year's average, or each sensor."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from roadnet.formats.observations.columns.headings import ABOVE, find, share_of
from roadnet.formats.observations.columns.measures import (
    NUMBERED_BINS,
    ValueColumns,
    class_columns,
    meaning,
    side_by_side,
    words_of,
)
from roadnet.formats.observations.columns.units import (
    DETECTOR_UNITS,
    PER_DAY,
    PER_HOUR,
    PER_SLOT,
    UNIT_OF_HEADING,
)
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.tables import Table, column_key
from roadnet.formats.tables.numbers import respellings

DAY_MINUTES = 1440
# The likelier heading goes first.
AVERAGES = (
    *("aadt_unidir", "aadt", "aadf", "cur_aadt", "rdwy_aadt", "dtv_kfz_mobisso_q", "dtv", "dtv_kfz", "tmja"),
    *("imd", "tgm", "ådt", "adt", "7_day_adt", "all_motor_vehicles", "fdall_mv", "aawdt", "aawt", "awdt"),
    *("dtvw", "tmjo"),
)
_AVERAGE = r"(?i)aa?dt|tmja|dtv"
_NOT_A_TOTAL = r"truck|trk|singl|comb|hgv|heavy|year|yr|date|vd|pct|percent|fut|low|high|type|src"
_CLOCK = r"(?<!\d)(\d\d?)(?:[:.h_]?(\d\d)(?::00)?|h)?(?!\d)\s*(?:([ap])\.?(?:m\.?)?(?![a-z]))?"
_SPAN = rf"{_CLOCK}[ _]*(?:-|–|to|_)[ _]*{_CLOCK}"
_HOUR_WORDS = {"h", "hr", "hour", "hora", "heure", "std", "stunde", "he", "t", "uhr"}
_IMPLIED = {"flow": PER_HOUR, "flows": PER_HOUR, "volumes": PER_SLOT, "speed": "km/h", "speeds": "km/h"}
_IMPLIED |= {"density": "veh/km", "densities": "veh/km"}
_WORDS = [*_IMPLIED, *(heading for unit in DETECTOR_UNITS.values() for heading in unit.headings)]
_LONGEST_FIRST = "|".join(sorted(_WORDS, key=len, reverse=True)).replace("_", "[^a-z0-9]*")
QUANTITY_WORD = re.compile(rf"(?<![a-z])({_LONGEST_FIRST})(?![a-z])", re.IGNORECASE | re.ASCII)

# Sets of columns, by the words that their headings have in common.
Sets = dict[str, list[ValueColumns]]


def by_time_of_day(headings: Sequence[str], *, stamped_at_end: bool | None) -> list[ValueColumns]:
    """The columns of a table with one row a day and one column a slot; none for any other table."""
    sets = _spans(headings) or _numbered(headings) or _clocks(headings, stamped_at_end)
    sets = {
        words: measures
        for words, measures in sets.items()
        if NUMBERED_BINS.isdisjoint(words_of(words))
        and not re.search(r"avg|average|mean|speed|occ|pct|%|\bk?c?m\b|flag|status", words)
    }
    ways = {words: found.direction for words in sets if (found := meaning(words)) and found.direction}
    if ways and len(set(ways.values())) == len(ways):
        return [replace(measure, direction=way) for words, way in ways.items() for measure in sets[words]]
    totals = [words for words in sets if meaning(words) == ("", "", "total")]
    chosen = list(sets) if len(sets) == 1 else totals
    return sets[chosen[0]] if len(chosen) == 1 else []


def annual_columns(headings: Sequence[str], given: str) -> list[ValueColumns]:
    """The column of annual averages, or one a year or direction; none if there is a choice of several."""
    if heading := given or find(headings, AVERAGES):
        classes = class_columns([other for other in headings if other != heading])
        return [ValueColumns(columns=(heading,), unit=PER_DAY, year=year_in(heading), classes=classes)]
    named = [name for name in headings if re.search(_AVERAGE, column_key(name))]
    measures = []
    for name in (name for name in named if not re.search(_NOT_A_TOTAL, column_key(name))):
        found = meaning(re.sub(_AVERAGE, " count ", name))
        direction = found.direction if found else ""
        measures.append(ValueColumns(columns=(name,), unit=PER_DAY, year=year_in(name), direction=direction))
    stems = {re.sub(r"\d", "", measure.columns[0]) for measure in measures}
    by_year = len(stems) == 1 and all(measure.year for measure in measures)
    by_direction = len({measure.direction for measure in measures} - {""}) == len(measures)
    return measures if len(measures) == 1 or by_year or by_direction else []


def sensor_columns(
    head: Table, mapping: MappingDict, free: list[str], cells: Collection[str]
) -> list[ValueColumns]:
    """Those of a table with one column a sensor; none if the `free` headings are not sensors' ids.

    A column's unit is as the mapping gives it, or that of a word in its heading, or of one above the header.
    """
    word = "".join(head.text(ABOVE.format("quantity"))[:1]) or mapping.get("quantity", "flow")
    spellings = Counter(cell.casefold() for cell in cells)
    cell_for = {cell.casefold(): cell for cell in cells if spellings[cell.casefold()] == 1}
    sensors = []
    for heading in (it for it in free if it in cells or share_of(head.text(it), r".*\pL{3}.*") <= 0.9):
        sensor, own = heading, None if heading in cells else QUANTITY_WORD.search(heading)
        if own:
            sensor = (heading[: own.start() - 1] if own.start() else heading[own.end() + 1 :]).strip()
        sensor = sensor if sensor in cells else cell_for.get(sensor.casefold(), sensor)
        key = column_key(own[0] if own else word)
        unit = mapping.get("wide_unit") or _IMPLIED.get(key) or UNIT_OF_HEADING[key]
        sensors.append(ValueColumns(columns=(heading,), unit=unit, sensor=sensor))
    spelt = respellings((it.sensor for it in sensors), cells)
    sensors = [replace(it, sensor=spelt.get(it.sensor, it.sensor)) for it in sensors]
    if mapping.get("by_sensor") or any(it.sensor in cells for it in sensors):
        return sensors
    # The ids of probe segments are not known yet.
    segments = mapping.get("quantity") == "speed" and len(sensors) > 1 and not side_by_side(free)
    return sensors if segments and all(it.sensor for it in sensors) else []


def year_in(name: str) -> int | None:
    years = re.findall(r"(?<!\d)(?:199|20[0-4])\d(?!\d)", name)
    return int(years[0]) if len(years) == 1 else None


def _minute(hour: str, minute: str | None, half: str | None) -> int:
    return (int(hour) % 12 + 12 * (half == "p") if half else int(hour)) * 60 + int(minute or 0)


def _found(headings: Iterable[str], pattern: str) -> dict[str, dict[str, tuple[str, ...]]]:
    """The headings that hold the pattern, with its groups, by whatever is written round it."""
    sets: dict[str, dict[str, tuple[str, ...]]] = defaultdict(dict)
    for heading in headings:
        text = heading.lower().replace("noon", "12pm").replace("midnight", "12am")
        if found := re.search(pattern, text):
            around = f"{text[: found.start()]} {text[found.end() :]}"
            sets[" ".join(re.findall(r"[^\W_]+|%", around))][heading] = found.groups()
    return sets


def _spans(headings: Iterable[str]) -> Sets:
    """Such as "07:00-08:00", or "11:00-12:00PM", where a lone AM or PM belongs to the end."""
    sets: Sets = {}
    for words, spans in _found(headings, _SPAN).items():
        ends = {heading: (_minute(*span[:3]), _minute(*span[3:])) for heading, span in spans.items()}
        measures = []
        for heading, (start, end) in ends.items():
            minutes = (end - start) % (DAY_MINUTES // 2)
            # An end of 07:59 is the slot's last minute.
            start, minutes = (end - minutes) % DAY_MINUTES, minutes + (minutes % 5 == 4)
            measures.append(ValueColumns(columns=(heading,), start=start, minutes=minutes))
        # Bins of speed or length run past 24, and a series such as 1_1, 1_2 repeats its starts.
        in_a_day = all(max(pair) <= DAY_MINUTES for pair in ends.values())
        distinct = len({measure.start for measure in measures}) == len(measures)
        if len(measures) >= 4 and in_a_day and distinct and all(measure.minutes for measure in measures):
            sets[words] = measures
    return sets


def _numbered(headings: Iterable[str]) -> Sets:
    """V00 to V95, I1 to I24, INTERVAL_1_1 to INTERVAL_24_4: a series that fills a day, or HOR1 to HOR12."""
    sets: Sets = {}
    for words, numbers in _found(headings, r"(?<!\d)(\d+)(?:[ _.](\d+))?$").items():
        columns = sorted((int(first), int(second or 0), name) for name, (first, second) in numbers.items())
        half_day = words == "hor" and len(columns) == 12
        unbroken = columns[-1][0] - columns[0][0] in (23, len(columns) - 1)
        fills_a_day = len(columns) in (24, 48, 96, 144, 288) and unbroken
        if (half_day or fills_a_day) and columns[0][0] <= 1:
            minutes = 60 if half_day else DAY_MINUTES // len(columns)
            sets[words] = [
                ValueColumns(columns=(heading,), start=place * minutes, minutes=minutes)
                for place, (*_, heading) in enumerate(columns)
            ]
    return sets


def _clocks(headings: Iterable[str], stamped_at_end: bool | None) -> Sets:
    """Such as "07:15", "0715", "7 AM" or an hour's number."""
    sets: Sets = {}
    for words, clocks in _found(headings, _CLOCK).items():
        stamps = sorted({_minute(*clock) for clock in clocks.values()})
        # A few bare numbers after an unknown word may be lanes or classes.
        plain = set(words.split()) <= _HOUR_WORDS or all(any(clock[1:]) for clock in clocks.values())
        if len(clocks) > len(stamps) or len(stamps) < (6 if plain else 24) or stamps[-1] > DAY_MINUTES:
            continue
        minutes = min(later - earlier for earlier, later in pairwise(stamps))
        at_end = stamps[0] > 0 and (stamps[-1] == DAY_MINUTES or "end" in words)
        shift = minutes * (at_end if stamped_at_end is None else stamped_at_end)
        sets[words] = [
            ValueColumns(columns=(name,), start=_minute(*clock) - shift, minutes=minutes)
            for name, clock in clocks.items()
        ]
    return sets
