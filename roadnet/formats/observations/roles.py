"""Give a table's columns their roles: as the planner says, as its profile says, or by their headings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any

from roadnet.formats.observations.agencies import known_formats
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.headings import ABOVE, HEADINGS, LINE_ENDS, WHERE, find, summed
from roadnet.formats.observations.columns.measures import TOTALS, ValueColumns
from roadnet.formats.observations.columns.quantities import sensor_columns, share_of, value_columns
from roadnet.formats.observations.columns.units import EACH_VEHICLE, UNIT_OF_HEADING, UNSTATED
from roadnet.formats.observations.columns.wide import AVERAGES, annual_columns
from roadnet.formats.tables import Table, column_key

Said = Mapping[str, Any]
"""Headings by role, where "" means that there is none; and settings such as `flow_unit`."""

# A row of data may hold these words too.
_ALSO_VALUES = ("total", "loop", "road", "point", "junction", "end", "traffic")
COLUMN_ROLES = (*HEADINGS, "flow", "density", "speed", "aadt")
CLOCK = r"(?i)\d\d?[:h]\d\d"
_DATE = r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{2,4}|\d\d?[- ][A-Za-z]{3,9}[- ,]+\d\d|[A-Za-z]{3,9} \d\d?,? \d{4}"
_STAMP = rf"(?:{_DATE}).*|20\d{{6}}T?\d{{4,6}}Z?|1\d{{9}}(?:\d{{3}})?|[345]\d{{4}}[.,]\d{{5,}}"
_NUMBER = r"[-+]?[\d., ]+%?"
_BOOKKEEPING = r"updat|edit|creat|modif|publi|export|extract|load|active|install"
_HINTS = ("aadt", "adt", "dtv", "vol", "count", "veh", "traf", "flow", "total")


@dataclass(frozen=True, eq=False, kw_only=True)
class Roles:
    """How a table is read. `roles["site"]` is that column's heading, or "" if there is none."""

    profile: AgencyFormat
    said: Said
    columns: Mapping[str, str]
    measures: tuple[ValueColumns, ...] = ()

    def __getitem__(self, role: str) -> str:
        return self.columns.get(role, "")

    @property
    def layout(self) -> str:
        """The profile's name; or for a table of no known agency, its shape."""
        first = self.measures[0] if self.measures else None
        if self.profile.name or not first:
            return self.profile.name or "list of stations"
        if first.sensor or first.minutes:
            return f"table with one column a {'sensor' if first.sensor else 'slot'}"
        if first.unit == EACH_VEHICLE:
            return f"table with {EACH_VEHICLE}"
        return "table of annual averages" if self.annual else "table with one row a slot"

    @property
    def purpose(self) -> str:
        """What the agency's format holds; "" for a table of no known agency."""
        return self.profile.purpose

    @property
    def is_station_table(self) -> bool:
        """Whether it only says which cell each station is on."""
        return bool(self["cell"] and (self["site"] or self["name"]) and not self.timed and not self.measures)

    @property
    def timed(self) -> bool:
        return bool(self["time"] or self["date"] or self["day"])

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
        ours = column_key(self["cell"]) in ("cell", "cellid") and not self.said.get("site")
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
        known = {*dict(self.in_words()), *(find(headings, [name]) for name in self.said.get("ignore", ()))}
        return [heading for heading in headings if heading not in known and not heading.endswith(ABOVE[2:])]


def known_headings() -> tuple[str, ...]:
    """The names that tell a header from the rows around it: the common ones, and those of agencies."""
    return _known_headings(known_formats())


@cache
def _known_headings(formats: tuple[AgencyFormat, ...]) -> tuple[str, ...]:
    common = chain(*HEADINGS.values(), TOTALS, AVERAGES, UNIT_OF_HEADING)
    marks = (name for it in formats for name in it.marks.replace("|", " ").split())
    return (*(name for name in common if len(name) > 2 and name not in _ALSO_VALUES), *marks)


KNOWN_HEADINGS = known_headings()


def assign_roles(head: Table, profile: AgencyFormat, given: Said, cells: Collection[str] = ()) -> Roles:
    """The roles of a table's columns, from its first rows.

    Parameters
    ----------
    head
        With a column for each fact that stands `ABOVE` the header.
    profile, given
        What the agency's layout and the planner say. Columns that this table lacks are recognised instead.
    cells
        The ids that a table with one column a sensor would have for headings.
    """
    said = {**_fitting(profile.said, head), **_fitting(given, head)}
    roles = Roles(profile=profile, said=said, columns=_columns(head, said))
    free = roles.unknown(head.headings)
    annual = [] if said.get("flow") else annual_columns(free, said.get("aadt", ""))
    roles = _with_times(roles, head, free, annual=bool(annual))
    free = roles.unknown(head.headings)
    measures: list[ValueColumns] = []
    if said.get("by_sensor") or (cells and roles.timed and not roles.sensor):
        measures = sensor_columns(head, said, free, cells)
    if not measures and not said.get("aadt"):
        # Probes report when they will too, but never by a station.
        by_segment = roles["cell"] or re.search("(?i)segment|tmc", roles["site"])
        measures = value_columns(head, said, free, "" if by_segment else roles["time"] or roles["date"])
    flows = [measure for measure in measures if measure.about.measure == "flow"]
    # A list of averages may give the day of the count, and the vehicles seen on it.
    if annual and not (roles.timed and flows and (roles["time"] or flows[0].minutes)):
        return replace(roles, measures=tuple(annual))
    if measures and not measures[0].minutes and not said.get("site") and _numbers_the_rows(head, roles):
        roles = replace(roles, columns={role: it for role, it in roles.columns.items() if role != "site"})
    return replace(roles, measures=tuple(measures))


def suggested(head: Table, roles: Roles, cells: Collection[str] = ()) -> dict[str, str]:
    """The columns by role, with a guess from the values for what the headings left open. Never read by it."""
    columns, free = dict(roles.columns), roles.unknown(head.headings)
    numbers = [heading for heading in free if share_of(head.text(heading), _NUMBER) and heading not in cells]
    if not roles.sensor and not roles.locates and not any(it.sensor for it in roles.measures) and free:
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
    return bool(
        column_key(roles["site"]) == "id" and roles.timed and len(ids) > 1 and ids.is_unique and another_place
    )


def _fitting(said: Said, head: Table) -> dict[str, Any]:
    """What is said of columns that this table has. That a column is absent holds only if all of it fits."""
    named = {role: heading for role in COLUMN_ROLES if (heading := said.get(role))}
    lacking = {role for role, heading in named.items() if not summed(heading, head.headings)}
    unfit = lacking | {f"{role}_unit" for role in lacking}
    fitting = {name: it for name, it in said.items() if name not in unfit and (it != "" or not lacking)}
    spelt = {role: find(head.headings, [named[role]]) or named[role] for role in named.keys() - lacking}
    return fitting | spelt


def _columns(head: Table, said: Said) -> dict[str, str]:
    columns = {role: said[role] for role in HEADINGS if said.get(role)}
    ignored = {find(head.headings, [name]) for name in said.get("ignore", ())}
    taken = ignored | {said.get(role) for role in COLUMN_ROLES}
    free = [heading for heading in head.headings if heading not in taken]
    for role, names in HEADINGS.items():
        if role not in said and (heading := find(free, names)):
            columns[role] = heading
            free.remove(heading)
    if column_key(columns.get("date", "")) == "day" and {"year", "month"} <= columns.keys():
        columns["day"] = columns.pop("date")
    if not {"year", "month", "day"} <= columns.keys() or "date" in columns:
        columns = {role: heading for role, heading in columns.items() if role not in ("month", "day")}
    # What stands above the header is about one site, so a table of several has no use for it.
    above = ["direction", "minutes", *(() if columns.keys() & {*WHERE} else (*WHERE, "lon"))]
    if "time" in columns and share_of(head.text(columns["time"]), f"{CLOCK}.*") > 0.5:
        above.append("date")
    facts = {role: ABOVE.format(role) for role in above if ABOVE.format(role) in head and role not in said}
    return facts | columns


def _with_times(roles: Roles, head: Table, free: list[str], *, annual: bool) -> Roles:
    """Dates and clocks can be told by their looks, whatever they are called."""
    columns = dict(roles.columns)
    free = [heading for heading in free[:50] if not re.search(_BOOKKEEPING, heading, re.IGNORECASE)]
    only_clocks = not roles["time"] or share_of(head.text(roles["time"]), rf"{CLOCK}.*|\d\d?") > 0.5
    has_date = roles["date"] or roles["day"] or not only_clocks
    if not has_date and "date" not in roles.said and not (annual and roles["year"]):
        stamp = f"(?:{_DATE}).*" if annual else _STAMP
        if dates := [heading for heading in free if share_of(head.text(heading), stamp) > 0.8]:
            columns["date"] = dates[0]
    if "date" in columns and not (annual or roles["time"] or "time" in roles.said):
        clocks = [heading for heading in free if share_of(head.text(heading), f"{CLOCK}.*") > 0.8]
        if len(clocks) == 1 and not re.search("(?i)peak|max|pk", clocks[0]):
            columns["time"] = clocks[0]
    return replace(roles, columns=columns)
