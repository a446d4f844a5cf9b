"""The planner's say on which column of a table is which, and the first look that asks for it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from types import MappingProxyType
from typing import Any, Self

import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.observations.agencies import format_of
from roadnet.formats.observations.columns.headings import OUR_CELL_KEYS
from roadnet.formats.observations.columns.units import (
    AXLE_PAIRS,
    DETECTOR_UNITS,
    EACH_VEHICLE,
    PER_HOUR,
    PER_SLOT,
    Unit,
    unit_of,
)
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.observations.roles import Roles, assign_roles
from roadnet.formats.tables import Table, column_key

COUNT_UNITS = (PER_SLOT, PER_HOUR, AXLE_PAIRS, EACH_VEHICLE)
_COLUMNS = (
    *("site", "cell", "lat", "lon", "x", "y", "direction", "name", "lane", "vehicle_class"),
    *("date", "time", "year", "count", "aadt"),
)
MEASURES = ("flow", "density", "speed")
UNITS = MappingProxyType(
    {kind: tuple(name for name, unit in DETECTOR_UNITS.items() if unit.measure == kind) for kind in MEASURES}
)
# What a `CountMapping` calls the flow and its unit. The command line may use its words for readings too.
_COUNT_NAMES = {"count": "flow", "unit": "flow_unit"}
_SYNONYMS = {**_COUNT_NAMES, "site": "cell"}
_YES_OR_NO = {"yes": True, "true": True, "no": False, "false": False}
_SWITCHES = ("stamped_at_end", "two_way", "add_files")


@dataclass(frozen=True, kw_only=True)
class CommonMapping(ABC):
    """What a mapping can say of counts and of readings alike.

    Attributes
    ----------
    lane, vehicle_class
        If there is a row for each lane or class, the column that tells them apart. The rows are added up.
    slot_minutes
        The length of a slot, if the times cannot tell.
    stamped_at_end
        Whether a time is the end of its slot.
    ignore
        Columns that do not divide the traffic, even if they tell rows apart.
    add_files
        Whether each file holds one class or lane of the same counts, so that the files are added up.
    """

    date: str | None = None
    lane: str | None = None
    slot_minutes: float | None = None
    stamped_at_end: bool | None = None
    vehicle_class: str | None = None
    direction: str | None = None
    ignore: tuple[str, ...] = ()
    add_files: bool | None = None

    def __post_init__(self) -> None:
        if self.slot_minutes is not None and not 1 / 60 <= self.slot_minutes <= 1440:
            raise InputError(f"A slot of {self.slot_minutes:g} minutes is not from a second to a day.")

    @abstractmethod
    def as_dict(self) -> MappingDict:
        """What is given, under the names that counts and readings share."""

    @classmethod
    @abstractmethod
    def guessed(cls, head: Table, roles: Roles, columns: Mapping[str, str], answer: MappingDict) -> Self:
        """The mapping that says what a table's `roles` and `columns` do, with the `answer` to a question."""


@dataclass(frozen=True, kw_only=True)
class CountMapping(CommonMapping):
    """The headings of a table's columns. None leaves a column to be recognised, and "" says there is none.

    It has the fields of `CommonMapping` too.

    Attributes
    ----------
    x, y
        Projected coordinates, in place of `lon` and `lat`.
    date, time
        Either may hold both. `time` may also be just the time of day, or the hour's number.
    count
        The vehicles in a slot, in `unit`, which is one of `COUNT_UNITS`. Join several columns by "+".
    aadt
        A published annual average, in place of `count` and `time`.
    two_way
        Whether each value is the sum of both directions, whatever else its row says.
    """

    site: str | None = None
    cell: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    name: str | None = None
    time: str | None = None
    year: str | None = None
    count: str | None = None
    aadt: str | None = None
    unit: str | None = None
    two_way: bool | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in COUNT_UNITS:
            raise InputError(f"'{self.unit}' is not a unit of counts. Use {name_some(COUNT_UNITS)}.")
        super().__post_init__()

    @property
    def columns(self) -> dict[str, str]:
        """The heading of each role that has one."""
        return {role: heading for role in _COLUMNS if (heading := getattr(self, role))}

    def as_dict(self) -> MappingDict:
        given = asdict(self)
        given |= {"flow": given.pop("count") or None, "flow_unit": given.pop("unit")}
        return {name: value for name, value in given.items() if value is not None}

    @classmethod
    def guessed(cls, head: Table, roles: Roles, columns: Mapping[str, str], answer: MappingDict) -> Self:
        found = {**roles.mapping, **columns, **answer}
        found = {ours: found.get(common) for ours, common in _COUNT_NAMES.items()} | found
        if len(flows := roles.of("flow")) == 1 and len(flows[0].columns) == 1 and not flows[0].direction:
            role = "aadt" if roles.annual else "count"
            found[role] = found.get(role) or flows[0].columns[0]
        return cls(**{field.name: found[field.name] for field in fields(cls) if field.name in found})

    def completed(self, table: Table) -> "CountMapping":
        """The mapping for one table: the given columns that it has, and for the rest what its headings say.

        Parameters
        ----------
        table
            A few rows are enough.
        """
        roles = assign_roles(table, format_of(table, ()), self.as_dict())
        return self.guessed(table, roles, roles.columns, {})


@dataclass(frozen=True, kw_only=True)
class ColumnMapping(CommonMapping):
    """The headings of a table's columns, None where it has no such column, and their units from `UNITS`.

    It has the fields of `CommonMapping` too. By default a time is the start of a detector's slot, and
    the end of a speed's.

    Attributes
    ----------
    date
        The column with the date, if `time` holds only the time of day.
    cell
        The column of cell or segment ids. None means one column a sensor, with values in `wide_unit`.
    direction
        With `cell`, the key by which a station table ties a row to its cell.
    observed
        The percentage that was measured rather than imputed.
    only
        If given, just these fields are meant, and the others are recognised from the headings.
    """

    time: str = "time"
    cell: str | None = "cell"
    flow: str | None = None
    flow_unit: str = "veh/h"
    density: str | None = None
    density_unit: str = "veh/km"
    speed: str | None = None
    speed_unit: str = "km/h"
    wide_unit: str | None = None
    observed: str | None = None
    only: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        choices = [(getattr(self, f"{measure}_unit"), UNITS[measure]) for measure in MEASURES]
        for unit, units in [*choices, (self.wide_unit or "veh/h", tuple(DETECTOR_UNITS))]:
            if unit not in units:
                raise InputError(f"'{unit}' is not a unit for that column. Use {name_some(units, most=20)}.")
        super().__post_init__()

    @property
    def measured(self) -> list[tuple[str, Unit]]:
        """The columns that hold readings, each with its unit."""
        pairs = ((getattr(self, measure), getattr(self, f"{measure}_unit")) for measure in MEASURES)
        return [(column, DETECTOR_UNITS[unit]) for column, unit in pairs if column]

    @property
    def settings(self) -> list[str]:
        """The texts from which `column_mapping` makes a mapping that reads the same."""
        given = {name: value for name, value in self.as_dict().items() if name != "by_sensor"}
        ignored = [("ignore", heading) for heading in given.pop("ignore", ())]
        return [f"{name}={value}" for name, value in (*given.items(), *ignored)]

    def as_dict(self) -> MappingDict:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        if self.only is not None:
            given = {name: given[name] for name in self.only if name in given}
        # Any other id is a station's, which a station table may tie to a cell.
        if column_key(given.get("cell", "cell")) not in OUR_CELL_KEYS:
            given["site"] = given.pop("cell")
        if self.only is not None:
            return given
        for measure in MEASURES:
            if measure not in given:
                del given[f"{measure}_unit"]
                given[measure] = ""
        return given | {"by_sensor": self.cell is None and not self.measured}

    @classmethod
    def guessed(cls, head: Table, roles: Roles, columns: Mapping[str, str], answer: MappingDict) -> Self:
        kept = ("ignore", "add_files", "wide_unit", "slot_minutes")
        found = {name: roles.mapping[name] for name in kept if name in roles.mapping}
        found |= {role: columns.get(role) for role in ("lane", "vehicle_class", "direction", "observed")}
        found["time"] = columns.get("time") or columns.get("date") or next(iter(head.headings), "time")
        found["date"] = columns.get("date") if "time" in columns else None
        found["cell"] = columns.get(roles.sensor or "site")
        for measure in MEASURES:
            own = [it for it in roles.of(measure) if not (it.sensor or it.minutes)]
            if heading := "+".join(own[0].columns) if own else columns.get(measure):
                unit = own[0].unit if own else unit_of(heading, measure) if measure != "flow" else ""
                found |= {measure: heading} | ({f"{measure}_unit": unit} if unit in UNITS[measure] else {})
        return cls(**found | {_SYNONYMS.get(name, name): it for name, it in answer.items() if name != "year"})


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


@dataclass(frozen=True, eq=False)
class Preview:
    """`format` is "" if the file needs a mapping. `mapping` is a guess for the planner to correct.

    `roles` are as on the receipt.
    """

    source: str
    format: str
    rows: pd.DataFrame
    mapping: ColumnMapping
    roles: tuple[tuple[str, str], ...] = ()

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.rows.columns)


class UnknownLayoutError(InputError):
    """The table was read, but a mapping must say what it holds. `preview` shows it, with a guess."""

    preview: Any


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
    return CountMapping(**_parsed(settings, [field.name for field in fields(CountMapping)]))


def column_mapping(settings: Iterable[str]) -> ColumnMapping | None:
    """A mapping from texts such as "flow=q" or "speed_unit=mph"; None if there are none.

    Parameters
    ----------
    settings
        Each names a field of `ColumnMapping`, and gives its value. The other columns are recognised.
    """
    roles = [field.name for field in fields(ColumnMapping) if field.name != "only"]
    parsed = _parsed(settings, [*roles, *_SYNONYMS])
    given = {_SYNONYMS.get(name, name): value for name, value in parsed.items()}
    return ColumnMapping(**given, only=tuple(given)) if given else None


def _parsed(settings: Iterable[str], roles: Collection[str]) -> dict[str, Any]:
    """The value of each of the `roles` that is named. `ignore` may be named several times."""
    given: dict[str, Any] = {}
    for setting in settings:
        role, equals, value = (part.strip() for part in setting.partition("="))
        role = role.lower().replace("-", "_")
        if not equals or role not in roles:
            raise InputError(f"'{setting}' is not ROLE=COLUMN. The roles are {', '.join(roles)}.")
        try:
            if role in _SWITCHES:
                given[role] = _YES_OR_NO[value.lower()]
            elif role == "ignore":
                given[role] = (*given.get(role, ()), value)
            else:
                given[role] = float(value) if role == "slot_minutes" else value
        except (KeyError, ValueError):
            wanted = "a number" if role == "slot_minutes" else "yes or no"
            raise InputError(f"'{setting}': give {role} as {wanted}.") from None
    return given
