"""The planner's say on which column of a table of readings is which, and the first look that asks for it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from types import MappingProxyType
from typing import Any

import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.observations.columns.mapping_texts import check_slot, parse_settings
from roadnet.formats.observations.columns.units import DETECTOR_UNITS, Unit, unit_of
from roadnet.formats.observations.roles import Roles, Said, suggested
from roadnet.formats.tables import Table, column_key

MEASURES = ("flow", "density", "speed")
UNITS = MappingProxyType(
    {kind: tuple(name for name, unit in DETECTOR_UNITS.items() if unit.measure == kind) for kind in MEASURES}
)
# The command line may use the words that it has for counts.
_SYNONYMS = {"count": "flow", "unit": "flow_unit", "site": "cell"}


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """The headings of a table's columns, None where it has no such column, and their units from `UNITS`.

    Attributes
    ----------
    date
        The column with the date, if `time` holds only the time of day.
    cell
        The column of cell or segment ids. None means one column a sensor, with values in `wide_unit`.
    lane, vehicle_class
        If there is a row for each lane or class, the column that tells them apart. The rows are added up.
    direction
        With `cell`, the key by which a station table ties a row to its cell.
    observed
        The percentage that was measured rather than imputed.
    slot_minutes
        The length of a slot, if the times cannot tell.
    stamped_at_end
        Whether a time is the end of its slot. By default it is the start for detectors, the end for speeds.
    ignore, add_files
        As in `CountMapping`.
    only
        If given, just these fields are meant, and the others are recognised from the headings.
    """

    time: str = "time"
    date: str | None = None
    cell: str | None = "cell"
    lane: str | None = None
    flow: str | None = None
    flow_unit: str = "veh/h"
    density: str | None = None
    density_unit: str = "veh/km"
    speed: str | None = None
    speed_unit: str = "km/h"
    wide_unit: str | None = None
    observed: str | None = None
    slot_minutes: float | None = None
    stamped_at_end: bool | None = None
    vehicle_class: str | None = None
    direction: str | None = None
    ignore: tuple[str, ...] = ()
    add_files: bool | None = None
    only: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        choices = [(getattr(self, f"{measure}_unit"), UNITS[measure]) for measure in MEASURES]
        for unit, units in [*choices, (self.wide_unit or "veh/h", tuple(DETECTOR_UNITS))]:
            if unit not in units:
                raise InputError(f"'{unit}' is not a unit for that column. Use {name_some(units, most=20)}.")
        check_slot(self.slot_minutes)

    @property
    def measured(self) -> list[tuple[str, Unit]]:
        """The columns that hold readings, each with its unit."""
        pairs = ((getattr(self, measure), getattr(self, f"{measure}_unit")) for measure in MEASURES)
        return [(column, DETECTOR_UNITS[unit]) for column, unit in pairs if column]

    @property
    def settings(self) -> list[str]:
        """The texts from which `column_mapping` makes a mapping that reads the same."""
        said = {name: value for name, value in self.said.items() if name != "by_sensor"}
        ignored = [("ignore", heading) for heading in said.pop("ignore", ())]
        return [f"{name}={value}" for name, value in (*said.items(), *ignored)]

    @property
    def said(self) -> Said:
        """What is given, in the pipeline's words."""
        said = {name: value for name, value in asdict(self).items() if value is not None}
        if self.only is not None:
            said = {name: said[name] for name in self.only if name in said}
        # Any other id is a station's, which a station table may tie to a cell.
        if column_key(said.get("cell", "cell")) not in ("cell", "cellid"):
            said["site"] = said.pop("cell")
        if self.only is not None:
            return said
        for measure in MEASURES:
            if measure not in said:
                del said[f"{measure}_unit"]
                said[measure] = ""
        return said | {"by_sensor": self.cell is None and not self.measured}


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


def column_mapping(settings: Iterable[str]) -> ColumnMapping | None:
    """A mapping from texts such as "flow=q" or "speed_unit=mph"; None if there are none.

    Parameters
    ----------
    settings
        Each names a field of `ColumnMapping`, and gives its value. The other columns are recognised.
    """
    roles = [field.name for field in fields(ColumnMapping) if field.name != "only"]
    given = _in_fields(parse_settings(settings, [*roles, *_SYNONYMS]))
    return ColumnMapping(**given, only=tuple(given)) if given else None


def guessed_mapping(
    head: Table, roles: Roles, cells: Collection[str], answer: Mapping[str, str], *, known: bool
) -> ColumnMapping:
    """The roles as a mapping, with the `answer` to a question. Unless `known`, the rest is guessed."""
    columns = dict(roles.columns) if known or answer else suggested(head, roles, cells)
    found: dict[str, Any] = {
        name: roles.said[name]
        for name in ("ignore", "add_files", "wide_unit", "slot_minutes")
        if name in roles.said
    }
    found |= {
        role: columns[role] for role in ("lane", "vehicle_class", "direction", "observed") if role in columns
    }
    found["time"] = columns.get("time") or columns.get("date") or next(iter(head.headings), "time")
    found["date"] = columns.get("date") if "time" in columns else None
    found["cell"] = columns.get(roles.sensor or "site")
    for measure in MEASURES:
        own = [it for it in roles.of(measure) if not (it.sensor or it.minutes)]
        if heading := "+".join(own[0].columns) if own else columns.get(measure):
            unit = own[0].unit if own else unit_of(heading, measure) if measure != "flow" else ""
            found |= {measure: heading} | ({f"{measure}_unit": unit} if unit in UNITS[measure] else {})
    answered = parse_settings((f"{role}={value}" for role, value in answer.items()), answer)
    return ColumnMapping(
        **(found | {name: it for name, it in _in_fields(answered).items() if name != "year"})
    )


def _in_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    return {_SYNONYMS.get(name, name): value for name, value in given.items()}
