"""The planner's say on which column of a table of counts is which, and the first look that asks for it."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.observations.agencies import format_of
from roadnet.formats.observations.columns.mapping_texts import check_slot, parse_settings
from roadnet.formats.observations.columns.units import AXLE_PAIRS, EACH_VEHICLE, PER_HOUR, PER_SLOT
from roadnet.formats.observations.job import UnknownLayoutError
from roadnet.formats.observations.roles import Roles, Said, assign_roles, suggested
from roadnet.formats.tables import Table

COUNT_UNITS = (PER_SLOT, PER_HOUR, AXLE_PAIRS, EACH_VEHICLE)
_COLUMNS = (
    *("site", "cell", "lat", "lon", "x", "y", "direction", "name", "lane", "vehicle_class"),
    *("date", "time", "year", "count", "aadt"),
)


@dataclass(frozen=True, kw_only=True)
class CountMapping:
    """The headings of a table's columns. None leaves a column to be recognised, and "" says there is none.

    Attributes
    ----------
    x, y
        Projected coordinates, in place of `lon` and `lat`.
    lane, vehicle_class
        If there is a row for each lane or class, the column that tells them apart. The rows are added up.
    date, time
        Either may hold both. `time` may also be just the time of day, or the hour's number.
    count
        The vehicles in a slot, in `unit`, which is one of `COUNT_UNITS`. Join several columns by "+".
    aadt
        A published annual average, in place of `count` and `time`.
    slot_minutes
        The length of a slot, if the times cannot tell.
    stamped_at_end
        Whether a time is the end of its slot.
    two_way
        Whether each value is the sum of both directions, whatever else its row says.
    ignore
        Columns that do not divide the traffic, even if they tell rows apart.
    add_files
        Whether each file holds one class or lane of the same counts, so that the files are added up.
    """

    site: str | None = None
    cell: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    direction: str | None = None
    name: str | None = None
    lane: str | None = None
    date: str | None = None
    time: str | None = None
    year: str | None = None
    count: str | None = None
    aadt: str | None = None
    unit: str | None = None
    slot_minutes: float | None = None
    stamped_at_end: bool | None = None
    two_way: bool | None = None
    vehicle_class: str | None = None
    ignore: tuple[str, ...] = ()
    add_files: bool | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in COUNT_UNITS:
            raise InputError(f"'{self.unit}' is not a unit of counts. Use {name_some(COUNT_UNITS)}.")
        check_slot(self.slot_minutes)

    @property
    def columns(self) -> dict[str, str]:
        """The heading of each role that has one."""
        return {role: heading for role in _COLUMNS if (heading := getattr(self, role))}

    @property
    def said(self) -> Said:
        """What is given, in the pipeline's words."""
        said = asdict(self) | {
            "flow": self.count or None,
            "flow_unit": self.unit,
            "count": None,
            "unit": None,
        }
        return {name: value for name, value in said.items() if value is not None}

    def completed(self, table: Table) -> "CountMapping":
        """The mapping for one table: the given columns that it has, and for the rest what its headings say.

        Parameters
        ----------
        table
            A few rows are enough.
        """
        roles = assign_roles(table, format_of(table, ()), self.said)
        return mapping_of(roles, roles.columns)


@dataclass(frozen=True, eq=False)
class CountPreview:
    """The first rows of a table. `mapping` is a guess for the planner to correct.

    `format` names the layout, and is "" if the table needs a mapping. `roles` are as on the receipt.
    """

    source: str
    rows: pd.DataFrame
    mapping: CountMapping
    format: str = ""
    roles: tuple[tuple[str, str], ...] = ()

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.rows.columns)


class UnknownCountLayoutError(UnknownLayoutError):
    """The headings do not say what was counted. `preview` shows the table, and a `CountMapping` can say."""

    preview: CountPreview


def count_mapping(settings: Iterable[str]) -> CountMapping:
    """A mapping from texts such as "count=Total" or "stamped_at_end=yes".

    Parameters
    ----------
    settings
        Each names a field of `CountMapping`, and gives its value.
    """
    return CountMapping(**parse_settings(settings, [field.name for field in fields(CountMapping)]))


def guessed_mapping(head: Table, roles: Roles, answer: Mapping[str, str], *, known: bool) -> CountMapping:
    """The roles as a mapping, with the `answer` to a question. Unless `known`, the rest is guessed."""
    answered = parse_settings((f"{role}={value}" for role, value in answer.items()), answer)
    return mapping_of(roles, {**(roles.columns if known or answer else suggested(head, roles)), **answered})


def mapping_of(roles: Roles, columns: Mapping[str, Any]) -> CountMapping:
    said = {**roles.said, **columns}
    said |= {"count": said.get("count", said.get("flow")), "unit": said.get("unit", said.get("flow_unit"))}
    if len(flows := roles.of("flow")) == 1 and len(flows[0].columns) == 1 and not flows[0].direction:
        role = "aadt" if roles.annual else "count"
        said[role] = said.get(role) or flows[0].columns[0]
    return CountMapping(
        **{field.name: said[field.name] for field in fields(CountMapping) if field.name in said}
    )
