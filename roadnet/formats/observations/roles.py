"""Give a table's columns their roles: as the planner says, as its format says, or by their headings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any

import pandas as pd

from roadnet.formats.observations.agencies import format_of, known_formats
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.headings import (
    ABOVE,
    HEADINGS,
    LINE_ENDS,
    OUR_CELL_KEYS,
    WHERE,
    find,
    is_from_above,
    share_of,
    summed,
)
from roadnet.formats.observations.columns.measures import TOTALS, ValueColumns, class_columns, side_by_side
from roadnet.formats.observations.columns.units import (
    EACH_VEHICLE,
    UNIT_OF_HEADING,
    UNIT_TABLE,
    UNSTATED,
    is_about,
    unit_of,
)
from roadnet.formats.observations.columns.wide import AVERAGES, annual_columns, by_time_of_day, sensor_columns
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.tables import Table, column_key

# A row of data may hold these words too.
_ALSO_VALUES = ("total", "loop", "road", "point", "junction", "end", "traffic")
COLUMN_ROLES = (*HEADINGS, "flow", "density", "speed", "aadt")
_CLOCK = r"(?i)\d\d?[:h]\d\d"
_DATE = r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{2,4}|\d\d?[- ][A-Za-z]{3,9}[- ,]+\d\d|[A-Za-z]{3,9} \d\d?,? \d{4}"
_STAMP = rf"(?:{_DATE}).*|20\d{{6}}T?\d{{4,6}}Z?|1\d{{9}}(?:\d{{3}})?|[345]\d{{4}}[.,]\d{{5,}}"
_BOOKKEEPING = r"updat|edit|creat|modif|publi|export|extract|load|active|install"
_OF_A_VEHICLE = r"(?i)speed|vitesse|geschw|length|axle|headway|gap|class|wheelbase"
_NUMBER = r"[-+]?[\d., ]+%?"
_HINTS = ("aadt", "adt", "dtv", "vol", "count", "veh", "traf", "flow", "total")


@dataclass(frozen=True, eq=False, kw_only=True)
class Roles:
    """How a table is read. `roles["site"]` is that column's heading, or "" if there is none."""

    format: AgencyFormat
    mapping: MappingDict
    columns: Mapping[str, str]
    measures: tuple[ValueColumns, ...] = ()

    def __getitem__(self, role: str) -> str:
        return self.columns.get(role, "")

    @property
    def layout(self) -> str:
        """The format's name; or for a table of no known agency, its shape."""
        first = self.measures[0] if self.measures else None
        if self.format.name or not first:
            return self.format.name or "list of stations"
        if first.sensor or first.minutes:
            return f"table with one column a {'sensor' if first.sensor else 'slot'}"
        if first.unit == EACH_VEHICLE:
            return f"table with {EACH_VEHICLE}"
        return "table of annual averages" if self.annual else "table with one row a slot"

    @property
    def purpose(self) -> str:
        """What the agency's format holds; "" for a table of no known agency."""
        return self.format.purpose

    @property
    def is_station_table(self) -> bool:
        """Whether it only says which cell each station is on."""
        return bool(self["cell"] and (self["site"] or self["name"]) and not self.timed and not self.measures)

    @property
    def timed(self) -> bool:
        return bool(self["time"] or self["date"] or self["day"])

    @property
    def names_a_place(self) -> bool:
        return any(self[role] for role in WHERE)

    @property
    def by_sensor(self) -> bool:
        """Whether it has one column a sensor."""
        return any(measure.sensor for measure in self.measures)

    @property
    def locates(self) -> bool:
        pairs = ("lat", "lon"), ("x", "y"), ("cell",), ("shape",), ("point",), LINE_ENDS
        return any(all(self[role] for role in roles) for roles in pairs)

    @property
    def quantities(self) -> set[str]:
        return {measure.about.quantity for measure in self.measures}

    @property
    def annual(self) -> bool:
        return "aadt" in self.quantities

    @property
    def sensor(self) -> str:
        """The role that names a detector: a link's id is less likely to be ours than a station's."""
        ours = column_key(self["cell"]) in OUR_CELL_KEYS and not self.mapping.get("site")
        return next((role for role in ["cell"] * ours + ["site", "cell", "name"] if self[role]), "")

    def of(self, measure: str) -> list[ValueColumns]:
        """The measures of "flow", "density" or "speed"."""
        return [it for it in self.measures if it.about.measure == measure]

    def in_words(self) -> tuple[tuple[str, str], ...]:
        """Each column that is understood, and what it is taken for."""
        words = {heading: role.replace("_", " ") for role, heading in self.columns.items()}
        for it in self.measures:
            unit = f"{it.unit}, with no unit" if it.unit in UNSTATED else it.unit
            when = f"from {it.start // 60 % 24:02}:{it.start % 60:02}" if it.minutes else it.year
            about = ", ".join(str(part) for part in (unit, it.sensor, it.direction, it.turn, when) if part)
            words |= dict.fromkeys(it.classes, "a class of vehicles")
            words |= dict.fromkeys(it.columns, about + ", added up" * (len(it.columns) > 1))
        return tuple(words.items())

    def unknown(self, headings: Sequence[str]) -> list[str]:
        """The columns that have no role."""
        known = {*dict(self.in_words()), *(find(headings, [name]) for name in self.mapping.get("ignore", ()))}
        return [heading for heading in headings if heading not in known and not is_from_above(heading)]


def known_headings() -> tuple[str, ...]:
    """The names that tell a header from the rows around it: the common ones, and those of agencies."""
    return _known_headings(known_formats())


@cache
def _known_headings(formats: tuple[AgencyFormat, ...]) -> tuple[str, ...]:
    common = chain(*HEADINGS.values(), TOTALS, AVERAGES, UNIT_OF_HEADING)
    marks = (name for it in formats for name in it.marks.replace("|", " ").split())
    return (*(name for name in common if len(name) > 2 and name not in _ALSO_VALUES), *marks)


def assign_roles(head: Table, agency: AgencyFormat, given: MappingDict, cells: Collection[str] = ()) -> Roles:
    """The roles of a table's columns, from its first rows.

    Parameters
    ----------
    head
        With a column for each fact that stands `ABOVE` the header.
    agency, given
        What the agency's format and the planner say. Columns that this table lacks are recognised instead.
    cells
        The ids that a table with one column a sensor would have for headings.
    """
    mapping = {**_fitting(agency.mapping, head), **_fitting(given, head)}
    roles = Roles(format=agency, mapping=mapping, columns=_columns(head, mapping))
    free = roles.unknown(head.headings)
    annual = [] if mapping.get("flow") else annual_columns(free, mapping.get("aadt", ""))
    roles = _with_times(roles, head, free, annual=bool(annual))
    free = roles.unknown(head.headings)
    measures: list[ValueColumns] = []
    if mapping.get("by_sensor") or (cells and roles.timed and not roles.sensor):
        measures = sensor_columns(head, mapping, free, cells)
    if not measures and not mapping.get("aadt"):
        # Probes report when they will too, but never by a station.
        by_segment = roles["cell"] or re.search("(?i)segment|tmc", roles["site"])
        measures = _value_columns(head, mapping, free, "" if by_segment else roles["time"] or roles["date"])
    flows = [measure for measure in measures if measure.about.measure == "flow"]
    # A list of averages may give the day of the count, and the vehicles seen on it.
    if annual and not (roles.timed and flows and (roles["time"] or flows[0].minutes)):
        return replace(roles, measures=tuple(annual))
    if measures and not measures[0].minutes and not mapping.get("site") and _numbers_the_rows(head, roles):
        roles = replace(roles, columns={role: it for role, it in roles.columns.items() if role != "site"})
    return replace(roles, measures=tuple(measures))


def roles_of(head: Table, cells: Collection[str] = ()) -> Roles:
    """The roles of an open table's columns, with no mapping.

    Parameters
    ----------
    head, cells
        Its first rows, and a network's ids.
    """
    return assign_roles(head, format_of(head, cells), {}, cells)


def suggested(head: Table, roles: Roles, cells: Collection[str] = ()) -> dict[str, str]:
    """The columns by role, with a guess from the values for what the headings left open. Never read by it."""
    columns, free = dict(roles.columns), roles.unknown(head.headings)
    numbers = [heading for heading in free if share_of(head.text(heading), _NUMBER) and heading not in cells]
    if not roles.sensor and not roles.locates and not roles.by_sensor and free:
        columns["site"] = max(free, key=lambda name: (head.text(name).isin(cells).sum(), name not in numbers))
        numbers = [heading for heading in numbers if heading != columns["site"]]
    if numbers and not roles.of("flow"):
        hinted = (heading for hint in _HINTS for heading in numbers if hint in column_key(heading))
        columns["flow" if roles.timed else "aadt"] = next(hinted, numbers[-1])
    if hinted_density := [heading for heading in numbers if re.match("(?i)dens|occ", heading)]:
        columns["density"] = hinted_density[0]
    return columns


def _numbers_the_rows(head: Table, roles: Roles) -> bool:
    """Whether the column taken for the site is only a row's own id."""
    ids = head.text(roles["site"])
    another_place = roles["name"] or roles.locates or ids.str.isdigit().all()
    bare = column_key(roles["site"]) == "id"
    return bool(bare and roles.timed and len(ids) > 1 and ids.is_unique and another_place)


def _fitting(mapping: MappingDict, head: Table) -> dict[str, Any]:
    """What is said of columns that this table has. That a column is absent holds only if all of it fits."""
    named = {role: heading for role in COLUMN_ROLES if (heading := mapping.get(role))}
    lacking = {role for role, heading in named.items() if not summed(heading, head.headings)}
    unfit = lacking | {f"{role}_unit" for role in lacking}
    fitting = {name: it for name, it in mapping.items() if name not in unfit and (it != "" or not lacking)}
    spelt = {role: find(head.headings, [named[role]]) or named[role] for role in named.keys() - lacking}
    return fitting | spelt


def _columns(head: Table, mapping: MappingDict) -> dict[str, str]:
    columns = {role: mapping[role] for role in HEADINGS if mapping.get(role)}
    ignored = {find(head.headings, [name]) for name in mapping.get("ignore", ())}
    taken = ignored | {mapping.get(role) for role in COLUMN_ROLES}
    free = [heading for heading in head.headings if heading not in taken]
    for role, names in HEADINGS.items():
        if role not in mapping and (heading := find(free, names)):
            columns[role] = heading
            free.remove(heading)
    if column_key(columns.get("date", "")) == "day" and {"year", "month"} <= columns.keys():
        columns["day"] = columns.pop("date")
    if not {"year", "month", "day"} <= columns.keys() or "date" in columns:
        columns = {role: heading for role, heading in columns.items() if role not in ("month", "day")}
    # What stands above the header is about one site, so a table of several has no use for it.
    above = ["direction", "minutes", *(() if columns.keys() & {*WHERE} else (*WHERE, "lon"))]
    if "time" in columns and share_of(head.text(columns["time"]), f"{_CLOCK}.*") > 0.5:
        above.append("date")
    facts = {role: ABOVE.format(role) for role in above if ABOVE.format(role) in head and role not in mapping}
    return facts | columns


def _with_times(roles: Roles, head: Table, free: list[str], *, annual: bool) -> Roles:
    """Dates and clocks can be told by their looks, whatever they are called."""
    columns = dict(roles.columns)
    free = [heading for heading in free[:50] if not re.search(_BOOKKEEPING, heading, re.IGNORECASE)]
    only_clocks = not roles["time"] or share_of(head.text(roles["time"]), rf"{_CLOCK}.*|\d\d?") > 0.5
    has_date = roles["date"] or roles["day"] or not only_clocks
    if not has_date and "date" not in roles.mapping and not (annual and roles["year"]):
        stamp = f"(?:{_DATE}).*" if annual else _STAMP
        if dates := [heading for heading in free if share_of(head.text(heading), stamp) > 0.8]:
            columns["date"] = dates[0]
    if "date" in columns and not (annual or roles["time"] or "time" in roles.mapping):
        clocks = [heading for heading in free if share_of(head.text(heading), f"{_CLOCK}.*") > 0.8]
        if len(clocks) == 1 and not re.search("(?i)peak|max|pk", clocks[0]):
            columns["time"] = clocks[0]
    return replace(roles, columns=columns)


def _value_columns(head: Table, mapping: MappingDict, free: list[str], stamps: str) -> list[ValueColumns]:
    """Among the `free` headings. If a column of `stamps` is named, the rows may be single vehicles."""
    found = _flows(head, mapping, free)
    if not found and mapping.get("quantity") != "speed" and _lists_vehicles(head, stamps, free):
        found = [ValueColumns(columns=(), unit=EACH_VEHICLE)]
    free = [heading for heading in free if all(heading not in it.columns for it in found)]
    for measure in ("density", "speed"):
        for heading in filter(None, [mapping[measure]]) if measure in mapping else _about(measure, free):
            unit = mapping.get(f"{measure}_unit") or unit_of(heading, measure)
            if all(it.about.quantity != UNIT_TABLE[unit].quantity for it in found):
                found.append(ValueColumns(columns=(heading,), unit=unit))
    return found


def _about(measure: str, headings: list[str]) -> list[str]:
    """Those under our own headings, since some rows may give one and some another; else the likeliest."""
    about = [heading for heading in headings if is_about(heading, measure)]
    ours = [heading for heading in about if column_key(heading) in UNIT_OF_HEADING]
    return ours or sorted(about, key=lambda heading: unit_of(heading, measure) == measure)[:1]


def _flows(head: Table, mapping: MappingDict, free: list[str]) -> list[ValueColumns]:
    if (unit := mapping.get("flow_unit")) == EACH_VEHICLE:
        return [ValueColumns(columns=(), unit=unit)]
    if given := mapping.get("flow"):
        columns = summed(given, head.headings)
        classes = class_columns([*columns, *free])
        flows = [ValueColumns(columns=columns, unit=unit_of(columns[0], "flow"), classes=classes)]
    else:
        flows = by_time_of_day(free, stamped_at_end=mapping.get("stamped_at_end"))
        flows = flows or ([] if "flow" in mapping else side_by_side(free))
    if unit:
        return [replace(flow, unit=unit) for flow in flows]
    # Some rows may give a count where the others give a flow.
    if len(flows) == 1 and flows[0].about.quantity == "flow_vph" and (count := find(free, ["count"])):
        return flows + [ValueColumns(columns=(count,))] * (count not in flows[0].columns)
    return flows


def _lists_vehicles(head: Table, heading: str, free: list[str]) -> bool:
    """Vehicles come when they will, but slots are evenly spaced; and no other column could be a count."""
    stamps = head.text(heading)
    clock = stamps.str.extract(r"(\d\d?):(\d\d)(?::(\d\d))?").dropna(subset=0).fillna("0").astype(int)
    gaps = (clock @ [3600, 60, 1]).drop_duplicates().sort_values().diff().dropna()
    if len(gaps) < 8:
        return False
    steady = ((gaps - gaps.median()).abs() <= 0.1 * gaps.median()).mean() > 0.7
    on_the_dot = (clock[1] % 5 + clock[2] == 0).mean() > 0.5
    if on_the_dot or (steady and stamps.value_counts().nunique() <= 2):
        return False
    others = (head.text(name) for name in free if not re.search(_OF_A_VEHICLE, name))
    # A vehicle's serial number, or a constant, is no count.
    return all(pd.to_numeric(texts, errors="coerce").dropna().is_monotonic_increasing for texts in others)
