"""Which column of a table of readings is which, and in what unit."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

from roadnet.errors import InputError, name_some
from roadnet.formats.lengths import UNIT_KM
from roadnet.formats.tables import Table

KM_A_MILE = UNIT_KM["mi"]


class UnknownLayoutError(InputError):
    """The table was read, but its headings do not say what it holds. A `ColumnMapping` can."""


class Unit(NamedTuple):
    """What a value in this unit becomes, and the headings that imply the unit."""

    measure: str
    quantity: str
    factor: float = 1.0
    per_lane: bool = False
    headings: tuple[str, ...] = ()


UNIT_TABLE = MappingProxyType(
    {
        "veh/h": Unit("flow", "flow_vph", headings=("flow_vph", "flow_veh_h", "flow_veh_hr", "vph")),
        "vehicles a slot": Unit("flow", "count", headings=("count", "counts", "volume", "vehicles")),
        "veh/h a lane": Unit("flow", "flow_vph", per_lane=True, headings=("flow_vphpl",)),
        "vehicles a slot a lane": Unit("flow", "count", per_lane=True),
        "veh/min": Unit("flow", "flow_vph", 60, headings=("flow_veh_min",)),
        "veh/km": Unit("density", "density_vpkm", headings=("density_vpkm", "density_veh_km")),
        "veh/mi": Unit("density", "density_vpkm", 1 / KM_A_MILE, headings=("density_veh_mi",)),
        "veh/km a lane": Unit("density", "density_vpkm", per_lane=True),
        "veh/mi a lane": Unit("density", "density_vpkm", 1 / KM_A_MILE, per_lane=True),
        "occupancy, 0 to 1": Unit("density", "occupancy", headings=("occupancy_fraction",)),
        "occupancy, %": Unit("density", "occupancy", 0.01, headings=("occupancy_pct", "occupancy_percent")),
        "occupancy, either": Unit("density", "raw_occupancy", headings=("occupancy", "occ")),
        "km/h": Unit("speed", "speed_kmh", headings=("speed_kmh", "speed_kph", "speed_kmph")),
        "mph": Unit("speed", "speed_kmh", KM_A_MILE, headings=("speed_mph",)),
        "m/s": Unit("speed", "speed_kmh", 3.6, headings=("speed_m_s", "speed_mps")),
    }
)
MEASURES = ("flow", "density", "speed")
UNITS = MappingProxyType(
    {kind: tuple(name for name, unit in UNIT_TABLE.items() if unit.measure == kind) for kind in MEASURES}
)

_TIME = ("time", "timestamp", "datetime", "starttime", "interval_start", "time_of_day", "date")
_PLACE = ("cell", "cell_id", "station", "station_id", "vds", "sensor", "sensor_id", "detector", "detector_id")
_SEGMENT = ("segment", "segment_id", "link", "link_id")
_OBSERVED = ("observed", "pct_observed", "percent_observed", "observed_pct")
_LANE = ("lane", "lane_number")
KNOWN_HEADINGS = (
    *_TIME,
    *_PLACE,
    *_SEGMENT,
    *(name for unit in UNIT_TABLE.values() for name in unit.headings),
)


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """The headings of a table's columns, None where it has no such column, and their units from `UNITS`.

    Attributes
    ----------
    date
        The column with the date, if `time` holds only the time of day.
    cell
        The column of cell or segment ids. None means one column a sensor, with values in `wide_unit`.
    lane
        If there is a row for each lane, the column that tells them apart; the lanes are added up.
    observed
        The percentage that was measured rather than imputed.
    slot_minutes
        The length of a slot, if the times cannot tell.
    stamped_at_end
        Whether a time is the end of its slot. By default it is the start for detectors, the end for speeds.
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

    def __post_init__(self) -> None:
        choices = [(getattr(self, f"{measure}_unit"), UNITS[measure]) for measure in MEASURES]
        for unit, units in [*choices, (self.wide_unit or "veh/h", tuple(UNIT_TABLE))]:
            if unit not in units:
                raise InputError(f"'{unit}' is not a unit for that column. Use {name_some(units, most=20)}.")
        if self.slot_minutes is not None and not 1 / 60 <= self.slot_minutes <= 1440:
            raise InputError(f"A slot of {self.slot_minutes:g} minutes is not from a second to a day.")

    @property
    def measured(self) -> list[tuple[str, Unit]]:
        """The columns that hold readings, each with its unit."""
        pairs = ((getattr(self, measure), getattr(self, f"{measure}_unit")) for measure in MEASURES)
        return [(column, UNIT_TABLE[unit]) for column, unit in pairs if column]


def mapping_of(table: Table) -> ColumnMapping:
    """The mapping that the headings state. A bare "flow" or "speed" states no unit, so it is left out."""
    time = table.heading(*_TIME) or (table.headings[0] if table.headings else "time")
    date = table.heading("date", "day")
    clock_only = table.text(time).iloc[:5].str.match(r"\d\d?[:h]\d\d").any()
    found: dict[str, Any] = {}
    for name, unit in UNIT_TABLE.items():
        if unit.measure not in found and (heading := table.heading(*unit.headings)):
            found[unit.measure] = heading
            found[f"{unit.measure}_unit"] = "occupancy, %" if "%" in heading and "occ" in name else name
    return ColumnMapping(
        time=time,
        date=date if clock_only and date != time else None,
        cell=table.heading(*_PLACE, *_SEGMENT),
        lane=table.heading(*_LANE),
        observed=table.heading(*_OBSERVED),
        **found,
    )
