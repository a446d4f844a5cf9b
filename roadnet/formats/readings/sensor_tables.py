"""Open tables of detectors or probes: what each must hold, and which cell or segment a series is of."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

import pandas as pd

from roadnet.errors import Caution, InputError, name_some
from roadnet.formats.observations.agencies.pems import CONTOUR, same_report
from roadnet.formats.observations.agencies.portal import DETECTOR_LIST, PORTAL
from roadnet.formats.observations.columns.headings import ABOVE, is_from_above
from roadnet.formats.observations.columns.units import EACH_VEHICLE, UNIT_OF_HEADING, UNSTATED
from roadnet.formats.observations.columns.wide import QUANTITY_WORD
from roadnet.formats.observations.job import MappingDict, Question
from roadnet.formats.observations.mappings import MEASURES, UNITS, ColumnMapping, Preview
from roadnet.formats.observations.opening import Opened, Opener, as_paths, first_rows, glance
from roadnet.formats.observations.pipeline import Reader
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import Observations, joined
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.readings.station_tables import Tied, tables_beside, tie
from roadnet.formats.tables import Table, column_key, tables_near
from roadnet.network import Network
from roadnet.readings import HealthIssue

Paths = Path | str | Iterable[Path | str]


@dataclass(eq=False, kw_only=True)
class SensorReader(Reader):
    """What the reading of detectors and that of speeds share.

    Attributes
    ----------
    needs
        The columns that a table must have, in words.
    source
        What to call all the files.
    loops
        Each cell and lane that a station table lists, whether or not it reports.
    """

    mapping_type, preview_type = ColumnMapping, Preview
    needs: ClassVar[str]
    network: Network
    source: str = ""
    issues: list[HealthIssue] = field(default_factory=list)
    loops: set[tuple[str, str]] = field(default_factory=set)
    simulated: bool = False
    _station_tables: list[Opened] | None = None

    def __post_init__(self) -> None:
        self.cells = self.network.index

    @abstractmethod
    def _has_readings(self, roles: Roles) -> bool:
        """Whether a table has columns of the kind that is being read."""

    @abstractmethod
    def _require_readings(self, head: Table, roles: Roles) -> None:
        """Raise unless the table can give some."""

    @abstractmethod
    def _needed(self, roles: Roles) -> Roles:
        """The roles with only the measures that are to be read."""

    @abstractmethod
    def _spare(self, opened: list[Opened]) -> list[Opened]:
        """The tables that better ones make needless."""

    @abstractmethod
    def _companions(self, path: Path, roles: Roles) -> list[Path]:
        """The files beside a lone one that hold other quantities of the same readings."""

    def observe_all(self, paths: Paths) -> Observations:
        """Every table's values. Call it within `unpacked`."""
        if not (given := as_paths(paths)):
            raise InputError("No file of readings was given. Give a table of time, cell and a reading.")
        self.source, self.later_files_win = given[0].name, not isinstance(paths, Path | str)
        opened, parts = self._open(given), list[Observations]()
        # Each sheet is let go as soon as it is read.
        while opened:
            self.progress(0.8, f"Checking {opened[0].sheet.source}")
            parts += filter(None, [self._read_sheet(*opened.pop(0))])
        if not any(part.has_value.any() for part in parts):
            raise self.nothing_usable(self.source)
        return joined(parts)

    def accept(self, head: Table, roles: Roles) -> None:
        if roles.purpose == "estimates":
            raise InputError(
                f"{head.source}: these are Loopwise's own estimates. Give what the detectors read."
            )
        if self._is_list(roles):
            return
        if not roles.timed:
            raise self._lacks(head, "a time")
        if not roles.sensor and not roles.by_sensor:
            raise self._lacks(head, "a cell")
        if roles.format.prepare and roles.purpose == self.purpose:
            return
        self._require_readings(head, roles)
        for measure in self._needed(roles).measures:
            if measure.unit in UNSTATED:
                units = UNITS[measure.unit]
                problem = f"the column '{measure.columns[0]}' states no unit. Give one of {name_some(units)}."
                raise Question(problem, **{f"{measure.unit}_unit": units[0]})

    def identify(self, sheet: Sheet, roles: Roles, observations: Observations) -> pd.DataFrame:
        labels = observations.labels
        ids = labels["column_sensor"]
        for role in (roles.sensor, "site") if roles.sensor else ():
            ids = ids.mask(ids == "", labels[role])
        direction = labels["column_direction"].mask(labels["column_direction"] == "", labels["direction"])
        cell, lane, loops = self._tie(
            pd.DataFrame({"id": ids, "lane": labels["lane"], "direction": direction})
        )
        if roles.format is PORTAL and not self._station_tables and not cell.isin(self.network.cells).any():
            raise InputError(
                f"{sheet.source}: PORTAL loop data needs its list of detectors, with the columns "
                f"{', '.join(DETECTOR_LIST)}. Put freeway_detectors.csv beside it, or upload both."
            )
        if (labels["column_direction"].groupby(cell).nunique() > 1).any() or (labels["turn"] != "").any():
            raise Question(
                "its columns are for several directions of one cell. Name the one that is meant as the flow."
            )
        self.loops |= loops
        return labels.assign(place=cell, lane="" if lane.isin(["", "0"]).all() else lane)

    def _open(self, paths: list[Path]) -> list[Opened]:
        """The tables to read. Station tables are kept for `identify`, and other lists are left out."""
        opener = Opener(self)
        opened = opener.open(paths)
        if len(paths) == 1 and paths[0].is_file() and not self.mapping_for().get("wide_unit"):
            opened += Opener(self).open(self._companions(paths[0], opened[0].roles))
        self._station_tables = [it for it in opened if it.roles.is_station_table] or None
        for sheet, roles in opened:
            if self._is_list(roles) and not roles.is_station_table:
                self.log.leave_out(sheet.ids, "it is a list, not readings")
        if not (readings := [it for it in opened if not self._is_list(it.roles)]):
            head, roles = opened[0].sheet.table(), opened[0].roles
            raise opener.likeliest_problem() or self.ask(head, roles, self._lacks(head, "a time"))
        opener.require_named_columns(opened)
        for sheet, _ in (spare := self._spare(readings)):
            self.log.leave_out(sheet.ids, "other files give the speeds or densities")
        return [it for it in readings if it not in spare and self._needed(it.roles).measures]

    def _read_sheet(self, sheet: Sheet, roles: Roles) -> Observations | None:
        self.simulated |= roles.format.simulated
        roles = self._needed(roles)
        unstated = [it for it in roles.measures if it.sensor and not _states_unit(it.columns[0], sheet)]
        if unstated and not roles.mapping.get("wide_unit"):
            reading = f"{unstated[0].about.measure} in {unstated[0].unit}"
            note = f"{sheet.source} states no unit, and is read as {reading}."
            self.log.note(Caution(note, f"{self.mapping_option}=wide_unit=UNIT"))
        if (observations := self.observe(sheet, roles)) is None:
            return None
        labels = observations.labels
        for quantity in {it.about.quantity for it in roles.measures if it.about.per_lane}:
            lanes = labels["place"].map(dict(zip(self.network.cells, self.network.lanes, strict=True)))
            lanes = lanes.where(labels["lane"] == "", 1)
            observations.values[quantity] *= lanes.to_numpy(dtype=float)[observations.series]
        labels["has_flow"] = bool(roles.of("flow"))
        return observations

    def _tie(self, keys: pd.DataFrame) -> Tied:
        """If most ids are not cells, and no station table was given, one is sought beside the readings."""
        tied = tie(keys, self._station_tables or [], self.network)
        if self._station_tables is not None or tied.cell.isin(self.network.cells).mean() >= 0.5:
            return tied
        self._station_tables = tables_beside(self)
        return tie(keys, self._station_tables, self.network)

    def _is_list(self, roles: Roles) -> bool:
        """Of stations, loops or segments. It may have a date, an average, or beside its places a speed."""
        on_a_map = roles["lat"] or roles["start_lat"] or roles["shape"]
        untimed = (roles.sensor or roles.locates) and not roles["time"]
        return bool(untimed and (not self._has_readings(roles) or (on_a_map and not roles.timed)))

    def _lacks(self, head: Table, what: str) -> Question:
        has = name_some([it for it in head.headings if not is_from_above(it)], most=8)
        return Question(f"no column gives {what}. It has {has}, but it needs {self.needs}.")

    def _holding(self, files: list[Path], *measures: str) -> list[Path]:
        looks = {file: glance(file, self.cells) for file in files}
        return [file for file, roles in looks.items() if roles and any(map(roles.of, measures))]


class DetectorReader(SensorReader):
    """Reads flows and densities. A speed is read only where nothing else gives a density."""

    purpose, mapping_option = "detectors", "detector_column"
    needs = "time, cell, and flow_vph or count; then density_vpkm or occupancy, if measured"

    def _has_readings(self, roles: Roles) -> bool:
        return _has_traffic(roles)

    def _require_readings(self, head: Table, roles: Roles) -> None:
        in_a_workbook = ", sheet " in head.source and any(it.sensor for it in roles.of("speed"))
        if not (_has_traffic(roles) or roles.format is CONTOUR or in_a_workbook):
            raise self._lacks(head, "a flow")

    def _needed(self, roles: Roles) -> Roles:
        flows = [replace(it, classes=()) for it in roles.of("flow")]
        densities = [it for it in roles.of("density") if it.unit not in UNSTATED] or roles.of("density")
        return replace(roles, measures=(*flows, *(densities or roles.of("speed"))))

    def _spare(self, opened: list[Opened]) -> list[Opened]:
        has_density = any(it.roles.of("density") for it in opened)
        return [it for it in opened if has_density and not _has_traffic(it.roles)]

    def _companions(self, path: Path, roles: Roles) -> list[Path]:
        if roles.format is CONTOUR:
            return self._holding(same_report(path), *MEASURES)
        if not (roles.by_sensor and QUANTITY_WORD.search(path.name)):
            return []
        rest = QUANTITY_WORD.sub("", path.name)
        alike = [other for other in tables_near(path) if QUANTITY_WORD.sub("", other.name) == rest]
        return self._holding(alike, "flow", "density")


class SpeedReader(SensorReader):
    """Reads probes' speeds; or, if the files have none, the detectors' `own_speeds`."""

    purpose, mapping_option = "speeds", "speed_column"
    needs = "time, cell or segment, and speed_kmh (or speed_mph)"
    implied: ClassVar[MappingDict] = {"quantity": "speed"}
    own_speeds = False

    def _has_readings(self, roles: Roles) -> bool:
        return bool(roles.of("speed"))

    def _require_readings(self, head: Table, roles: Roles) -> None:
        if not roles.of("speed"):
            raise self._lacks(head, "a speed")

    def _needed(self, roles: Roles) -> Roles:
        return replace(roles, measures=tuple(roles.of("speed")))

    def _spare(self, opened: list[Opened]) -> list[Opened]:
        of_loops = [it for it in opened if _has_traffic(it.roles) or it.roles.purpose == "detectors"]
        self.own_speeds = len(of_loops) == len(opened)
        return [] if self.own_speeds else of_loops

    def _companions(self, path: Path, roles: Roles) -> list[Path]:
        return self._holding(same_report(path), "speed") if roles.format is CONTOUR else []

    def _read_sheet(self, sheet: Sheet, roles: Roles) -> Observations | None:
        # A probe's speed is stamped when it became known, but a loop's like its counts.
        mapping = roles.mapping if self.own_speeds else {"stamped_at_end": True, **roles.mapping}
        return super()._read_sheet(sheet, replace(roles, mapping=mapping))

    def _tie(self, keys: pd.DataFrame) -> Tied:
        return super()._tie(keys) if self.own_speeds else tie(keys, [], self.network)


def preview_readings(path: Path | str, network: Network, *, speeds: bool = False, rows: int = 8) -> Preview:
    """Look at the first rows of a file of readings, and guess which column is which.

    Parameters
    ----------
    path
        A file, a folder or a zip.
    network
        The network whose cell ids the file is expected to hold.
    speeds
        Whether the file is meant to hold probe speeds.
    rows
        How many rows to show.
    """
    reader = (SpeedReader if speeds else DetectorReader)(network=network)
    head, roles, usable = first_rows(Path(path), reader)
    return reader.preview(
        head, roles, {}, known=usable and (roles.timed or roles.is_station_table), rows=rows
    )


def _has_traffic(roles: Roles) -> bool:
    traffic = (it.about.measure != "speed" and it.unit != EACH_VEHICLE for it in roles.measures)
    return any(traffic) and not roles.annual


def _states_unit(heading: str, sheet: Sheet) -> bool:
    own = QUANTITY_WORD.search(heading)
    return column_key(own[0] if own else sheet[ABOVE.format("quantity")].texts.iloc[0]) in UNIT_OF_HEADING
