"""The rules that tell a file's role from what it holds, and from the files that came with it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import shapely

from planner.studies.intake.file_roles import CELL_LISTS, Role, Roles
from planner.studies.storage.project_file import is_project_file
from roadnet import InputError, Network
from roadnet.building.cell_columns import ID_COLUMNS
from roadnet.formats.counts import holds_counts
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, files_in, kind_of
from roadnet.formats.layers.gis_files import GIS_KINDS, may_hold, read_layer
from roadnet.formats.networks.cell_tables import TURN_COLUMNS, is_cell_table
from roadnet.formats.networks.gmns.tables import LINK_COLUMNS, find_link_table
from roadnet.formats.networks.stations import STATION_HEADINGS, is_station_list
from roadnet.formats.observations import glance, known_headings, roles_of
from roadnet.formats.observations.agencies.inrix import SEGMENT_IDS
from roadnet.formats.observations.agencies.pems import CONTOUR_COLUMNS, is_contour
from roadnet.formats.tables import Table, read_table

UNKNOWN_TABLE = (Role.COUNTS, Role.READINGS, Role.SPEEDS, Role.ROADS, Role.EXISTING)
_PAPERWORK = "licen[cs]e|readme|contents"
_NETWORK_KINDS = (Kind.OSM, Kind.GRAPHML, Kind.TNTP, Kind.SUMO, Kind.MATSIM, Kind.SQLITE)
_NETWORK_PARTS = (
    *(Kind.TNTP_NODES, Kind.TNTP_FLOWS, Kind.TNTP_TRIPS),
    *(Kind.SUMO_ROUTES, Kind.SUMO_COUNTS, Kind.SUMO_CONFIG, Kind.SHAPEFILE_PART),
)
_FAMILIAR_HEADINGS = (
    *(*ID_COLUMNS, *TURN_COLUMNS, *LINK_COLUMNS, *STATION_HEADINGS, *known_headings(), *CONTOUR_COLUMNS),
    *("site", "lat", "lon", "aadt", "type", "covers", "cost"),
)
_DIMENSIONS = {"LineString": 1, "Point": 0, "Polygon": 2}


@dataclass(frozen=True)
class ExaminedFile:
    """What the start of the file at `path` tells. Each thing is looked up once, when it is needed."""

    path: Path

    @cached_property
    def kind(self) -> Kind:
        return Kind.UNKNOWN if is_project_file(self.path) else kind_of(self.path)

    @cached_property
    def head(self) -> Table | None:
        """A table's first rows. None if only its own reader can make sense of it, or say what is wrong."""
        with suppress(InputError):
            if self.kind is Kind.TABLE:
                return read_table(self.path, expect=_FAMILIAR_HEADINGS, most_rows=5)
            if self.kind is Kind.UNKNOWN and not first_text(self.path).lstrip().startswith(("<", "{", "[")):
                head = read_table(self.path, expect=_FAMILIAR_HEADINGS, most_rows=5)
                return head if _is_familiar(head) else None
        return None

    @cached_property
    def has_counts(self) -> bool:
        return holds_counts(self.path)

    @cached_property
    def purpose(self) -> str:
        """What its agency's layout says that it holds, if it is of a known one."""
        return roles.purpose if (roles := glance(self.path)) else ""

    @cached_property
    def shape(self) -> str:
        """Of a GIS file; lines come first where it has several layers."""
        words = [word for word in _DIMENSIONS if may_hold(self.path, word)]
        if len(words) == 1:
            return words[0]
        for word in words:
            with suppress(InputError):
                if _DIMENSIONS[word] in shapely.get_dimensions(read_layer(self.path, word).shapes):
                    return word
        # The reader of roads says best what is wrong with a file that shows no shapes.
        return "LineString"

    @cached_property
    def is_cell_table(self) -> bool:
        return self.head is not None and not self.lists_stations and is_cell_table(self.head)

    @cached_property
    def lists_stations(self) -> bool:
        return self.head is not None and is_station_list(self.head)


class ExaminedFolder:
    """The files that came together in a `folder`, for a study of this `network`."""

    def __init__(self, folder: Path, network: Network) -> None:
        self.files, self.network = [ExaminedFile(path) for path in files_in(folder)], network
        self.is_gmns = find_link_table(folder) is not None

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

    def has_counts_beside(self, file: ExaminedFile) -> bool:
        """Whether other files hold counts that do not say where they were taken."""
        return any(
            other.has_counts and not (other.head and _locates(other.head))
            for other in self.files
            if other is not file and other.kind in (Kind.TABLE, Kind.UNKNOWN)
        )

    def has_roads_beside(self, file: ExaminedFile) -> bool:
        others = (other for other in self.files if other is not file)
        return self.is_gmns or any(
            other.kind in _NETWORK_KINDS
            or other.is_cell_table
            or (other.kind in GIS_KINDS and other.shape == "LineString" and not other.has_counts)
            for other in others
        )


def possible_roles(file: ExaminedFile, folder: ExaminedFolder) -> Roles:
    """What a `file` of this `folder` may be for, the likeliest first."""
    if is_project_file(file.path):
        return (Role.STUDY,)
    if file.kind in (*_NETWORK_KINDS, *_NETWORK_PARTS):
        return (Role.ROADS,)
    if file.kind is Kind.MATSIM_COUNTS:
        return (Role.ROADS if folder.has(Kind.MATSIM) else Role.COUNTS,)
    if file.kind is Kind.SUMO_ADDITIONAL:
        if folder.has(Kind.SUMO):
            return (Role.ROADS,)
        has_output = any(other.purpose == "detectors" for other in folder.files)
        return (Role.READINGS,) if has_output else CELL_LISTS
    if file.kind in GIS_KINDS:
        return _layer_roles(file, folder)
    if file.head is not None and (ours := _export_roles(file.head)):
        return ours
    is_familiar = file.head is not None and _is_familiar(file.head)
    if re.search(_PAPERWORK, file.path.stem, re.IGNORECASE) and not is_familiar:
        return (Role.UNUSED,)
    if file.head is not None:
        # A first row of data, taken for headings, may repeat itself.
        with suppress(InputError):
            return _companion_roles(file, file.head, folder) or _table_roles(file, file.head, folder)
    if file.purpose == "detectors":
        return (Role.READINGS,)
    if file.has_counts or file.path.suffix.lower() == ".sta":
        return (Role.COUNTS,)
    return UNKNOWN_TABLE if file.kind is Kind.TABLE or file.path.suffix.lower() == ".xls" else (Role.UNUSED,)


def _layer_roles(file: ExaminedFile, folder: ExaminedFolder) -> Roles:
    if file.shape == "Polygon":
        return (Role.FORBIDDEN, Role.ALLOWED)
    if file.shape == "LineString":
        return (Role.COUNTS if folder.has_roads_beside(file) and file.has_counts else Role.ROADS,)
    if file.has_counts or folder.has_counts_beside(file):
        with suppress(InputError):
            return _export_roles(read_layer(file.path, "Point").table) or (Role.COUNTS,)
        return (Role.COUNTS,)
    return (Role.ROADS,) if folder.has(Kind.TNTP) else (*CELL_LISTS, Role.COUNTS)


def _export_roles(head: Table) -> Roles:
    """Our own plans and volumes carry the agency's columns, which may look like anything."""
    if _has(head, "cell", "status", "site", "error_rise_if_lost_vph"):
        return (Role.PLAN,)
    return (Role.FORECAST, Role.COUNTS) if _has(head, "cell", "aadt_mean", "peak_source") else ()


def _companion_roles(file: ExaminedFile, head: Table, folder: ExaminedFolder) -> Roles:
    """Tables of roads, and those that mean nothing without another file. Empty if it is neither."""
    # PORTAL lists its highways and its detectors in tables of their own.
    if file.is_cell_table or _has(head, *TURN_COLUMNS) or _has(head, "highwayid", "highwayname"):
        return () if _has(head, "detectorid") else (Role.ROADS,)
    if folder.is_gmns and not _is_timed(head) and not head.find("cell", "lat", "latitude", "covers"):
        return (Role.ROADS,)
    if _has(head, "detectorid", "stationid", "lanenumber"):
        return (Role.READINGS,)
    # A list of the segments that probe speeds are given for.
    if head.find(*SEGMENT_IDS) and head.find("start_latitude", "miles", "cell", "station"):
        return () if _is_timed(head) else (Role.SPEEDS,)
    if file.lists_stations and not is_contour(head):
        if folder.has_roads_beside(file):
            return (Role.COUNTS,) if file.has_counts or folder.has_counts_beside(file) else CELL_LISTS
        return (Role.COUNTS, Role.STATIONS) if file.has_counts else (Role.STATIONS,)
    return ()


def _table_roles(file: ExaminedFile, head: Table, folder: ExaminedFolder) -> Roles:
    if _has(head, "type", "covers", "cost"):
        return (Role.CATALOGUE,)
    if readings := _reading_roles(file, head, folder):
        return readings
    if file.has_counts:
        roles = roles_of(head)
        if roles["cell"] and _is_timed(head):
            return (Role.COUNTS, Role.READINGS, Role.HISTORY)
        bare = roles["cell"] and not (roles["site"] or roles["year"] or roles["lat"])
        return (Role.COUNTS, Role.FORECAST) if bare else (Role.COUNTS,)
    return UNKNOWN_TABLE if _is_timed(head) else _list_roles(file, head, folder)


def _reading_roles(file: ExaminedFile, head: Table, folder: ExaminedFolder) -> Roles:
    roles = roles_of(head, folder.network.index)
    purpose = roles.purpose or file.purpose
    if purpose in ("speeds", "detectors", "estimates"):
        return (Role.SPEEDS if purpose == "speeds" else Role.READINGS,)
    if purpose or _has(head, "cell", "status"):
        return ()
    if roles.is_station_table and folder.has_readings:
        return (Role.READINGS,)
    # The reader names the column that such a table lacks.
    if roles.of("density") or ("flow_vph" in roles.quantities and not roles.timed):
        return (Role.READINGS,)
    if not _is_timed(head):
        return ()
    if roles.sensor and roles.quantities == {"speed_kmh"}:
        return (Role.SPEEDS,)
    by_the_hour = "flow_vph" in roles.quantities
    if roles.sensor and (by_the_hour or (roles.of("flow") and folder.has_corridor)):
        return (Role.READINGS,)
    wide = any(measure.sensor for measure in roles.measures)
    return (Role.READINGS, Role.SPEEDS, Role.COUNTS) if wide or folder.has_corridor else ()


def _list_roles(file: ExaminedFile, head: Table, folder: ExaminedFolder) -> Roles:
    if "cell" in head and head.find("weight", "importance"):
        return (Role.WEIGHTS,)
    if _has(head, "cell", "type") and head.find("allowed", "cost") and "status" not in head:
        return (Role.TYPE_RULES,)
    if _has(head, "cell", "status", "site"):
        return (Role.PLAN,)
    if roles_of(head)["site"] and _locates(head) and folder.has_counts_beside(file):
        return (Role.COUNTS,)
    if head.find("volume", "daily_volume") and _locates(head):
        return (Role.FORECAST, Role.COUNTS)
    if len(head.headings) == 1:
        return CELL_LISTS
    return (*CELL_LISTS, Role.COUNTS) if _locates(head) else UNKNOWN_TABLE


def _has(head: Table, *names: str) -> bool:
    return all(name in head for name in names)


def _is_familiar(head: Table) -> bool:
    return head.find(*_FAMILIAR_HEADINGS) is not None


def _is_timed(head: Table) -> bool:
    """Whether some column holds times of day, other than the dates from which a segment is in use."""
    columns = (values for name, values in head.frame.items() if not str(name).lower().startswith("active"))
    return any(values.str.contains(r"(?:^|[ T])\d\d?:\d\d").any() for values in columns)


def _locates(head: Table) -> bool:
    return roles_of(head).locates
