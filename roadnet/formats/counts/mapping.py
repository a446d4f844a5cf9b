"""Which column of a table of counts is which: the headings that agencies use, or the planner's own say."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Any

from roadnet.errors import InputError, name_some
from roadnet.formats.tables import Table, column_key

PER_SLOT, PER_HOUR, AXLE_PAIRS = COUNT_UNITS = ("vehicles a slot", "veh/h", "axle pairs a slot")

# The likelier heading goes first. Case, spacing and punctuation do not matter.
_HEADINGS = {
    "site": """site site_id count_point_id count_point cp station station_id rc_station site_no site_number
        site_code station_no station_number count_site count_station zst dz_nr zählstelle nb_scats_site
        scats_number intid intersection_id junction_id junction iu_ac identifiant_arc segment_id centreline_id
        fest idelem tmc counter counter_id sensor sensor_id detector_id location_id loc_id local_id count_id
        point_id point id intersection detector""",
    "cell": "cell cell_id link_id link edge edge_id",
    "lat": "lat latitude nb_latitude koor_wgs84_n latitud breite breitengrad lat_dd",
    "lon": "lon longitude lng long nb_longitude koor_wgs84_e longitud länge längengrad lon_dd long_dd",
    "x": "easting x x_coord point_x utm_x koor_utm32_e s_ref_e",
    "y": "northing y y_coord point_y utm_y koor_utm32_n s_ref_n",
    "direction": """direction direction_of_travel travel_dir travel_direction federal_direction dir idir
        bearing heading approach arm leg fsen richtung sens sentido""",
    "name": """name road_name street street_name roadway_name location_name location libelle libellé road
        route_name site_name description nombre dz_name""",
    "lane": "lane travel_lane lane_code lane_number lane_no nb_detector detector loop channel",
    "date": "date count_date datum fdia qt_interval_count dcount day",
    "time": """time timestamp datetime time_start start_time interval_start start date_et_heure_de_comptage
        t_1h fecha time_of_day hour hh stunde heure hour_beginning hour_ending time_end end_time
        interval_end period_ending time_ending interval period""",
    "year": "year aadf_year year_record data_year aadt_year count_year yr jahr année annee",
}
HEADINGS = MappingProxyType({role: tuple(names.split()) for role, names in _HEADINGS.items()})


@dataclass(frozen=True, kw_only=True)
class CountMapping:
    """The headings of a table's columns. None leaves a column to be recognised, and "" says there is none.

    Attributes
    ----------
    x, y
        Projected coordinates, in place of `lon` and `lat`.
    lane
        If there is a row for each lane, the column that tells them apart; the lanes are added up.
    date, time
        Either may hold both. `time` may also be just the time of day, or the hour's number.
    count
        The vehicles in a slot, in `unit`, which is one of `COUNT_UNITS`.
    aadt
        A published annual average, in place of `count` and `time`.
    slot_minutes
        The length of a slot, if the times cannot tell.
    stamped_at_end
        Whether a time is the end of its slot.
    two_way
        Whether each value is the sum of both directions, whatever else its row says.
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

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in COUNT_UNITS:
            raise InputError(f"'{self.unit}' is not a unit of counts. Use {name_some(COUNT_UNITS)}.")
        if self.slot_minutes is not None and not 1 / 60 <= self.slot_minutes <= 1440:
            raise InputError(f"A slot of {self.slot_minutes:g} minutes is not from a second to a day.")

    @property
    def columns(self) -> dict[str, str]:
        """The heading of each role that has one."""
        return {role: heading for role in (*HEADINGS, "count", "aadt") if (heading := getattr(self, role))}

    def completed(self, table: Table) -> "CountMapping":
        """The mapping for one table: the given columns that it has, and for the rest what its headings say.

        Parameters
        ----------
        table
            A few rows are enough.
        """
        found: dict[str, Any] = {role: name if name in table else None for role, name in self.columns.items()}
        taken = {column_key(name) for name in found.values() if name}
        for role, names in HEADINGS.items():
            if not found.get(role) and getattr(self, role) != "":
                found[role] = table.heading(*(name for name in names if column_key(name) not in taken))
                taken.add(column_key(found[role] or ""))
        return replace(self, **found)


def count_mapping(settings: Iterable[str]) -> CountMapping:
    """A mapping from texts such as "count=Total" or "stamped_at_end=yes".

    Parameters
    ----------
    settings
        Each names a field of `CountMapping`, and gives its value.
    """
    roles = [field.name for field in fields(CountMapping)]
    given: dict[str, Any] = {}
    for setting in settings:
        role, equals, value = (part.strip() for part in setting.partition("="))
        role = role.lower().replace("-", "_")
        if not equals or role not in roles:
            raise InputError(f"'{setting}' is not ROLE=COLUMN. The roles are {', '.join(roles)}.")
        try:
            if role in ("stamped_at_end", "two_way"):
                given[role] = {"yes": True, "true": True, "no": False, "false": False}[value.lower()]
            else:
                given[role] = float(value) if role == "slot_minutes" else value
        except (KeyError, ValueError):
            wanted = "a number" if role == "slot_minutes" else "yes or no"
            raise InputError(f"'{setting}': give {role} as {wanted}.") from None
    return CountMapping(**given)
