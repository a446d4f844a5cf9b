"""Tell what each of a planner's files is for, from what it holds and from the files that came with it."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path

import shapely

from planner.studies.storage.project_file import is_project_file
from planner.studies.uploads import Upload
from roadnet import InputError, Network
from roadnet.building.cell_columns import ID_COLUMNS
from roadnet.formats.counts import holds_counts
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, files_in, kind_of
from roadnet.formats.layers.opening import GIS_KINDS, may_hold, read_layer
from roadnet.formats.networks.cell_tables import TURN_COLUMNS, is_cell_table
from roadnet.formats.networks.gmns.tables import LINK_COLUMNS, find_link_table
from roadnet.formats.networks.stations import STATION_HEADINGS, is_station_list
from roadnet.formats.observations import glance, roles_of
from roadnet.formats.observations.profiles import EXPORTED_HEADINGS
from roadnet.formats.observations.profiles.probes import SEGMENT_IDS
from roadnet.formats.observations.roles import KNOWN_HEADINGS
from roadnet.formats.pems import CONTOUR_COLUMNS, is_contour
from roadnet.formats.readings.station_tables import is_station_table
from roadnet.formats.tables import Table, read_table


class Role(StrEnum):
    """What a file can be for, in a planner's words."""

    STUDY = "A saved study"
    ROADS = "Roads, or a part of them"
    STATIONS = "A corridor's stations"
    COUNTS = "Traffic counts"
    FORECAST = "A travel model's volumes"
    READINGS = "Detector readings to replay"
    HISTORY = "Past readings to learn from"
    SPEEDS = "Probe speeds"
    EXISTING = "Sensors that I have"
    PLAN = "A plan to compare"
    EXCLUDED = "Roads with no sensor allowed"
    FORBIDDEN = "Areas with no sensor allowed"
    ALLOWED = "The only areas for sensors"
    CATALOGUE = "Sensor types and prices"
    TYPE_RULES = "Roads' rules for sensor types"
    WEIGHTS = "Roads that matter more"
    UNUSED = "Leave it out"


Roles = tuple[Role, ...]
_SENSOR_LIST = (Role.EXISTING, Role.PLAN, Role.EXCLUDED)
_UNKNOWN_TABLE = (Role.COUNTS, Role.READINGS, Role.SPEEDS, Role.ROADS, Role.EXISTING)
# A name only orders the guesses that the content leaves open.
_NAMED = {
    Role.FORECAST: "model|forecast|assign",
    Role.COUNTS: "count|aadt|dtv|tmja",
    Role.SPEEDS: "speed|probe",
    Role.READINGS: "detector|reading|flow|densit|occupanc",
    Role.EXISTING: "existing|installed",
    Role.PLAN: "plan|propos",
    Role.EXCLUDED: "exclu|forbid",
    Role.FORBIDDEN: "exclu|forbid",
}
_PAPERWORK = "licen[cs]e|readme|contents"
_MAPS = (Kind.OSM, Kind.GRAPHML)
_MODELS = (Kind.TNTP, Kind.SUMO, Kind.MATSIM, Kind.SQLITE)
_PARTS = (
    *(Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS),
    *(Kind.SUMO_ROUTES, Kind.SUMO_COUNTS, Kind.SUMO_CONFIG),
)
_EXPECTED = (
    *(*ID_COLUMNS, *TURN_COLUMNS, *LINK_COLUMNS, *STATION_HEADINGS, *KNOWN_HEADINGS, *CONTOUR_COLUMNS),
    *(*EXPORTED_HEADINGS, "site", "lat", "lon", "aadt", "type", "covers", "cost"),
)
_SHAPES = ("Point", "LineString", "Polygon")


@dataclass(frozen=True)
class Sorted:
    """A file called `name`, and the `roles` that it may have: one if that is clear, else likeliest first.

    `files` is the file itself, with its side files if it has any. `headings` are a table's.
    """

    name: str
    files: Upload
    roles: Roles
    headings: tuple[str, ...] = ()


def sort_files(given: Upload, network: Network, *, expected: Collection[Role] = ()) -> tuple[Sorted, ...]:
    """Say what each file is for. A zip stays whole, unless it holds files for several purposes.

    Parameters
    ----------
    given
        Any mix of files.
    network
        That of the open study.
    expected
        What the planner was asked for, which settles a doubt.
    """
    found: list[Sorted] = []
    judged: dict[object, Roles] = {}
    with given.laid_out() as place:
        folder = place if place.is_dir() else place.parent
        files = [_File(path) for path in files_in(folder)]
        company = _Company(files, network, gmns=find_link_table(folder) is not None)
        for file in files:
            if file.kind is Kind.ZIP:
                found += _sort_zip(file.path, network, expected)
            elif paths := _with_side_files(file, files):
                headings = () if file.head is None else file.head.headings
                # Thousands of files from one counter are alike, and are judged once.
                if (pattern := headings or file.path) not in judged:
                    judged[pattern] = _roles(file, company)
                roles = _settled(judged[pattern], file.path.name, expected)
                found.append(Sorted(file.path.name, _upload(paths), roles, headings))
    order = list(Role)
    return tuple(sorted(found, key=lambda file: order.index(file.roles[0])))


@dataclass(frozen=True)
class _File:
    path: Path

    @cached_property
    def kind(self) -> Kind:
        return Kind.UNKNOWN if is_project_file(self.path) else kind_of(self.path)

    @cached_property
    def head(self) -> Table | None:
        """None for a table that only its own reader can make sense of, or explain what is wrong with."""
        with suppress(InputError):
            if self.kind is Kind.TABLE:
                return read_table(self.path, expect=_EXPECTED, most_rows=5)
            if self.kind is Kind.UNKNOWN and not first_text(self.path).lstrip().startswith(("<", "{", "[")):
                head = read_table(self.path, expect=_EXPECTED, most_rows=5)
                return head if _is_familiar(head) else None
        return None

    @cached_property
    def has_counts(self) -> bool:
        return holds_counts(self.path)

    @cached_property
    def purpose(self) -> str:
        """What its agency's layout says that it holds, if it is of a known one."""
        return roles.profile.purpose if (roles := glance(self.path)) else ""

    @cached_property
    def shape(self) -> str:
        """Of a GIS file; lines come first where it has several layers."""
        words = [word for word in ("LineString", "Point", "Polygon") if may_hold(self.path, word)]
        for word in words[:-1]:
            with suppress(InputError):
                if _SHAPES.index(word) in shapely.get_dimensions(read_layer(self.path, word).shapes):
                    return word
        # The reader of roads says best what is wrong with a file that shows no shapes.
        return words[-1] if words and self._opens_as(words) else "LineString"

    def _opens_as(self, words: list[str]) -> bool:
        with suppress(InputError):
            return len(words) == 1 or bool(len(read_layer(self.path, words[-1]).shapes))
        return False

    @cached_property
    def is_cell_table(self) -> bool:
        return self.head is not None and not self.lists_stations and is_cell_table(self.head)

    @cached_property
    def lists_stations(self) -> bool:
        return self.head is not None and is_station_list(self.head)


@dataclass(frozen=True)
class _Company:
    """The files that came together."""

    files: list[_File]
    network: Network
    gmns: bool

    def has(self, *kinds: Kind) -> bool:
        return any(file.kind in kinds for file in self.files)

    @cached_property
    def has_corridor(self) -> bool:
        return any(file.lists_stations for file in self.files)

    @cached_property
    def has_readings(self) -> bool:
        heads = {file.head.headings: file.head for file in self.files if file.head is not None}
        found = (roles_of(head) for head in heads.values())
        return any(roles.of("density") or "flow_vph" in roles.quantities for roles in found)

    def has_counts_beside(self, file: _File) -> bool:
        """Whether other files hold counts that do not say where they were taken."""
        return any(
            other.has_counts and not (other.head and _locates(other.head))
            for other in self.files
            if other is not file and other.kind in (Kind.TABLE, Kind.UNKNOWN)
        )

    def has_roads_beside(self, file: _File) -> bool:
        others = (other for other in self.files if other is not file)
        return self.gmns or any(
            other.kind in (*_MAPS, *_MODELS)
            or other.is_cell_table
            or (other.kind in GIS_KINDS and other.shape == "LineString" and not other.has_counts)
            for other in others
        )


def _roles(file: _File, company: _Company) -> Roles:
    if is_project_file(file.path):
        return (Role.STUDY,)
    if file.kind in (*_MAPS, *_MODELS, *_PARTS, Kind.SHAPEFILE_PART):
        return (Role.ROADS,)
    if file.kind is Kind.MATSIM_COUNTS:
        return (Role.ROADS if company.has(Kind.MATSIM) else Role.COUNTS,)
    if file.kind is Kind.SUMO_ADDITIONAL:
        has_output = any(other.purpose == "detectors" for other in company.files)
        return (Role.ROADS,) if company.has(Kind.SUMO) else (Role.READINGS,) if has_output else _SENSOR_LIST
    if file.kind in GIS_KINDS:
        return _layer_roles(file, company)
    if file.head is not None and (ours := _export_roles(file.head)):
        return ours
    is_familiar = file.head is not None and _is_familiar(file.head)
    if re.search(_PAPERWORK, file.path.stem, re.IGNORECASE) and not is_familiar:
        return (Role.UNUSED,)
    if file.head is not None:
        # A first row of data, taken for headings, may repeat itself.
        with suppress(InputError):
            return _part_roles(file, file.head, company) or _table_roles(file, file.head, company)
    if file.purpose == "detectors":
        return (Role.READINGS,)
    if file.has_counts or file.path.suffix.lower() == ".sta":
        return (Role.COUNTS,)
    return _UNKNOWN_TABLE if file.kind is Kind.TABLE or file.path.suffix.lower() == ".xls" else (Role.UNUSED,)


def _layer_roles(file: _File, company: _Company) -> Roles:
    if file.shape == "Polygon":
        return (Role.FORBIDDEN, Role.ALLOWED)
    if file.shape == "LineString":
        return (Role.COUNTS if company.has_roads_beside(file) and file.has_counts else Role.ROADS,)
    if file.has_counts or company.has_counts_beside(file):
        with suppress(InputError):
            return _export_roles(read_layer(file.path, "Point").table) or (Role.COUNTS,)
        return (Role.COUNTS,)
    return (Role.ROADS,) if company.has(Kind.TNTP) else (*_SENSOR_LIST, Role.COUNTS)


def _export_roles(head: Table) -> Roles:
    """Our own plans and volumes carry the agency's columns, which may look like anything."""
    if _has(head, "cell", "status", "site", "error_rise_if_lost_vph"):
        return (Role.PLAN,)
    return (Role.FORECAST, Role.COUNTS) if _has(head, "cell", "aadt_mean", "peak_source") else ()


def _part_roles(file: _File, head: Table, company: _Company) -> Roles:
    """Tables of roads, and those that mean nothing without another file. None if it is neither."""
    if file.is_cell_table or _has(head, *TURN_COLUMNS) or _has(head, "highwayid", "highwayname"):
        return () if _has(head, "detectorid") else (Role.ROADS,)
    if company.gmns and not _is_timed(head) and not head.find("cell", "lat", "latitude", "covers"):
        return (Role.ROADS,)
    if _has(head, "detectorid", "stationid", "lanenumber"):
        return (Role.READINGS,)
    if head.find(*SEGMENT_IDS) and head.find("start_latitude", "miles", "cell", "station"):
        return () if _is_timed(head) else (Role.SPEEDS,)
    if file.lists_stations and not is_contour(head):
        if company.has_roads_beside(file):
            return (Role.COUNTS,) if file.has_counts or company.has_counts_beside(file) else _SENSOR_LIST
        return (Role.COUNTS, Role.STATIONS) if file.has_counts else (Role.STATIONS,)
    return ()


def _table_roles(file: _File, head: Table, company: _Company) -> Roles:
    if _has(head, "type", "covers", "cost"):
        return (Role.CATALOGUE,)
    if readings := _reading_roles(file, head, company):
        return readings
    if file.has_counts:
        roles = roles_of(head)
        if roles["cell"] and _is_timed(head):
            return (Role.COUNTS, Role.READINGS, Role.HISTORY)
        bare = roles["cell"] and not (roles["site"] or roles["year"] or roles["lat"])
        return (Role.COUNTS, Role.FORECAST) if bare else (Role.COUNTS,)
    return _UNKNOWN_TABLE if _is_timed(head) else _list_roles(file, head, company)


def _reading_roles(file: _File, head: Table, company: _Company) -> Roles:
    roles = roles_of(head, company.network.index)
    purpose = roles.profile.purpose or file.purpose
    if purpose in ("speeds", "detectors", "estimates"):
        return (Role.SPEEDS if purpose == "speeds" else Role.READINGS,)
    if purpose or _has(head, "cell", "status"):
        return ()
    if is_station_table(roles) and company.has_readings:
        return (Role.READINGS,)
    # The reader names the column that such a table lacks.
    if roles.of("density") or ("flow_vph" in roles.quantities and not roles.timed):
        return (Role.READINGS,)
    if not _is_timed(head):
        return ()
    if roles.sensor and roles.quantities == {"speed_kmh"}:
        return (Role.SPEEDS,)
    by_the_hour = "flow_vph" in roles.quantities
    if roles.sensor and (by_the_hour or (roles.of("flow") and company.has_corridor)):
        return (Role.READINGS,)
    wide = any(measure.sensor for measure in roles.measures)
    return (Role.READINGS, Role.SPEEDS, Role.COUNTS) if wide or company.has_corridor else ()


def _list_roles(file: _File, head: Table, company: _Company) -> Roles:
    if "cell" in head and head.find("weight", "importance"):
        return (Role.WEIGHTS,)
    if _has(head, "cell", "type") and head.find("allowed", "cost") and "status" not in head:
        return (Role.TYPE_RULES,)
    if _has(head, "cell", "status", "site"):
        return (Role.PLAN,)
    if roles_of(head)["site"] and _locates(head) and company.has_counts_beside(file):
        return (Role.COUNTS,)
    if head.find("volume", "daily_volume") and _locates(head):
        return (Role.FORECAST, Role.COUNTS)
    if len(head.headings) == 1:
        return _SENSOR_LIST
    return (*_SENSOR_LIST, Role.COUNTS) if _locates(head) else _UNKNOWN_TABLE


def _settled(roles: Roles, name: str, expected: Collection[Role]) -> Roles:
    roles = tuple(role for role in roles if role in expected) or roles
    named = tuple(role for role in roles if role in _NAMED and re.search(_NAMED[role], name, re.IGNORECASE))
    return tuple(dict.fromkeys(named + roles))


def _sort_zip(path: Path, network: Network, expected: Collection[Role]) -> tuple[Sorted, ...]:
    with unzipped(path) as folder:
        members = [it for it in folder.rglob("*") if it.is_file() and not it.name.startswith((".", "~"))]
        nested = [it for it in members if kind_of(it) is Kind.ZIP]
        # Several members of one name cannot be laid side by side, so the first stands for them all.
        distinct = list({it.name: it for it in reversed(members) if it not in nested}.values())
        inside = sort_files(_upload(distinct), network, expected=expected) if distinct else ()
    purposes = {file.roles for file in inside} - {(Role.UNUSED,)}
    read_whole = purposes <= {(role,) for role in (Role.ROADS, Role.COUNTS, Role.READINGS, Role.SPEEDS)}
    if inside and len(distinct) == len(members) and (len(purposes) != 1 or not read_whole):
        return inside
    return (Sorted(path.name, _upload([path]), purposes.pop() if len(purposes) == 1 else _UNKNOWN_TABLE),)


def _with_side_files(file: _File, files: list[_File]) -> list[Path]:
    """Nothing for a side file whose Shapefile or GeoPackage is there to take it along."""
    if file.kind is Kind.GEOPACKAGE:
        return [file.path, *filter(Path.exists, [file.path.with_name(file.path.name + "-wal")])]
    if file.path.name.lower().endswith((".gpkg-wal", ".gpkg-shm")):
        return []
    if file.kind not in (Kind.SHAPEFILE, Kind.SHAPEFILE_PART):
        return [file.path]
    family = [
        other
        for other in files
        if other.kind in (Kind.SHAPEFILE, Kind.SHAPEFILE_PART)
        and other.path.stem.lower() == file.path.stem.lower()
    ]
    if not any(other.kind is Kind.SHAPEFILE for other in family):
        return [file.path]
    return [other.path for other in family] if file.kind is Kind.SHAPEFILE else []


def _upload(paths: list[Path]) -> Upload:
    return Upload.of({path.name: path.read_bytes() for path in sorted(paths)})


def _has(head: Table, *names: str) -> bool:
    return all(name in head for name in names)


def _is_familiar(head: Table) -> bool:
    return head.find(*_EXPECTED) is not None


def _is_timed(head: Table) -> bool:
    """Whether some column holds times of day, other than the dates from which a segment is in use."""
    columns = (values for name, values in head.frame.items() if not str(name).lower().startswith("active"))
    return any(values.str.contains(r"(?:^|[ T])\d\d?:\d\d").any() for values in columns)


def _locates(head: Table) -> bool:
    return roles_of(head).locates
