"""Run the pipeline on files of readings: what they must hold, and which cell or segment each series is of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from roadnet.errors import Caution, InputError, name_some
from roadnet.formats.observations import glance
from roadnet.formats.observations.agencies.pems import CONTOUR, same_report
from roadnet.formats.observations.agencies.portal import DETECTOR_LIST, PORTAL
from roadnet.formats.observations.columns.headings import ABOVE
from roadnet.formats.observations.columns.units import EACH_VEHICLE, UNIT_OF_HEADING, UNSTATED
from roadnet.formats.observations.columns.wide import QUANTITY_WORD
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.opening import Opened, Opener, first_rows
from roadnet.formats.observations.pipeline import observe
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import Observations, joined
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.observations.sources import as_paths
from roadnet.formats.readings.mapping import UNITS, ColumnMapping, Preview, guessed_mapping
from roadnet.formats.readings.station_tables import tables_beside, tie
from roadnet.formats.tables import Table, column_key, tables_near
from roadnet.network import Network
from roadnet.readings import HealthIssue

Paths = Path | str | Iterable[Path | str]
_NEEDS = {
    "detectors": "time, cell, and flow_vph or count; then density_vpkm or occupancy, if measured",
    "speeds": "time, cell or segment, and speed_kmh (or speed_mph)",
}


@dataclass(eq=False, kw_only=True)
class Sensing(ReadingJob):
    """The reading of detectors or of speeds.

    Attributes
    ----------
    source
        What to call all the files.
    loops
        Each cell and lane that a station table lists, whether or not it reports.
    own_speeds
        Whether the speeds are those of detectors, and not of probes.
    """

    network: Network
    source: str = ""
    issues: list[HealthIssue] = field(default_factory=list)
    loops: set[tuple[str, str]] = field(default_factory=set)
    simulated: bool = False
    own_speeds: bool = False
    _tables: list[Opened] | None = None
    _given: list[Path] = field(default_factory=list)

    def observe_all(self, paths: Paths) -> Observations:
        """Every table's values. Call it within `unpacked`."""
        self._given = as_paths(paths)
        if not self._given:
            raise InputError("No file of readings was given. Give a table of time, cell and a reading.")
        self.source = self._given[0].name
        opener = Opener(self)
        opened = opener.open(self._given)
        if len(self._given) == 1 and self._given[0].is_file() and not self.said.get("wide_unit"):
            opened += self._companions(*opened[0])
        self._tables = [it for it in opened if it.roles.is_station_table] or None
        for sheet, roles in opened:
            if _is_list(roles, self.purpose) and not roles.is_station_table:
                self.ledger.leave_out(sheet.ids, "it is a list, not readings")
        if all(_is_list(it.roles, self.purpose) for it in opened):
            raise opener.likeliest_problem() or self._lacks(
                opened[0].sheet.table(), opened[0].roles, "a time"
            )
        opener.require_named_columns(opened)
        opened = self._wanted([it for it in opened if not _is_list(it.roles, self.purpose)])
        parts: list[Observations] = []
        while opened:
            self.progress(0.8, f"Checking {opened[0].sheet.source}")
            parts += filter(None, [self._observe(*opened.pop(0))])
        if not any(part.has_value.any() for part in parts):
            raise self.nothing_usable(self.source)
        return joined(parts)

    def accept(self, head: Table, roles: Roles) -> None:
        if roles.purpose == "estimates":
            raise InputError(
                f"{head.source}: these are Loopwise's own estimates. Give what the detectors read."
            )
        if _is_list(roles, self.purpose):
            return
        if not roles.timed:
            raise self._lacks(head, roles, "a time")
        if not roles.sensor and not any(measure.sensor for measure in roles.measures):
            raise self._lacks(head, roles, "a cell")
        if roles.profile.prepare and roles.purpose == self.purpose:
            return
        if self.purpose == "speeds" and not roles.of("speed"):
            raise self._lacks(head, roles, "a speed")
        in_a_workbook = ", sheet " in head.source and any(it.sensor for it in roles.of("speed"))
        if self.purpose == "detectors" and not (
            _has_traffic(roles) or roles.profile is CONTOUR or in_a_workbook
        ):
            raise self._lacks(head, roles, "a flow")
        for measure in self._measures(roles).measures:
            if measure.unit in UNSTATED:
                units = UNITS[measure.unit]
                problem = f"the column '{measure.columns[0]}' states no unit. Give one of {name_some(units)}."
                raise self.question(head, roles, problem, **{f"{measure.unit}_unit": units[0]})

    def identify(self, sheet: Sheet, roles: Roles, observations: Observations) -> pd.DataFrame:
        labels = observations.labels
        ids = labels["column_sensor"]
        for role in (roles.sensor, "site") if roles.sensor else ():
            ids = ids.mask(ids == "", labels[role])
        direction = labels["column_direction"].mask(labels["column_direction"] == "", labels["direction"])
        keys = pd.DataFrame({"id": ids, "lane": labels["lane"], "direction": direction})
        by_segment = self.purpose == "speeds" and not self.own_speeds
        cell, lane, loops = tie(keys, [] if by_segment else self._tables or [], self.network, self)
        if self._tables is None and not by_segment and cell.isin(self.network.cells).mean() < 0.5:
            self._tables = tables_beside(self)
            cell, lane, loops = tie(keys, self._tables, self.network, self)
        if roles.profile is PORTAL and not self._tables and not cell.isin(self.network.cells).any():
            raise InputError(
                f"{sheet.source}: PORTAL loop data needs its list of detectors, with the columns "
                f"{', '.join(DETECTOR_LIST)}. Put freeway_detectors.csv beside it, or upload both."
            )
        if (labels["column_direction"].groupby(cell).nunique() > 1).any() or (labels["turn"] != "").any():
            problem = (
                "its columns are for several directions of one cell. Name the one that is meant as the flow."
            )
            raise self.question(sheet.table(), roles, problem)
        self.loops |= loops
        return labels.assign(place=cell, lane="" if lane.isin(["", "0"]).all() else lane)

    def preview(
        self, head: Table, roles: Roles, answer: Mapping[str, str], *, known: bool = False, rows: int = 8
    ) -> Preview:
        shown = head.frame.iloc[:rows].drop(
            columns=[ABOVE.format(it) for it in ("zone", "quantity")], errors="ignore"
        )
        mapping = guessed_mapping(head, roles, self.cells, answer, known=known)
        return Preview(head.source, roles.layout if known else "", shown, mapping, roles.in_words())

    def _lacks(self, head: Table, roles: Roles, what: str) -> InputError:
        has = name_some([it for it in head.headings if not it.endswith(ABOVE[2:])], most=8)
        return self.question(
            head, roles, f"no column gives {what}. It has {has}, but it needs {_NEEDS[self.purpose]}."
        )

    def _measures(self, roles: Roles) -> Roles:
        """The roles with only the measures that are needed. A speed is, if nothing else gives a density."""
        if self.purpose == "speeds":
            return replace(roles, measures=tuple(roles.of("speed")))
        flows = [replace(it, classes=()) for it in roles.of("flow")]
        densities = [it for it in roles.of("density") if it.unit not in UNSTATED] or roles.of("density")
        return replace(roles, measures=(*flows, *(densities or roles.of("speed"))))

    def _companions(self, sheet: Sheet, roles: Roles) -> list[Opened]:
        """The files beside one that hold other quantities of the same readings."""
        path, files = self._given[0], []
        if roles.profile is CONTOUR:
            files = same_report(path)
        elif (
            self.purpose == "detectors"
            and any(it.sensor for it in roles.measures)
            and QUANTITY_WORD.search(path.name)
        ):
            rest = QUANTITY_WORD.sub("", path.name)
            files = [other for other in tables_near(path) if QUANTITY_WORD.sub("", other.name) == rest]
        wanted = (
            ("speed",)
            if self.purpose == "speeds"
            else ("flow", "density", *["speed"] * (roles.profile is CONTOUR))
        )
        looks = {file: glance(file, self.cells) for file in files}
        files = [file for file, look in looks.items() if look and any(look.of(it) for it in wanted)]
        return Opener(self).open(files) if files else []

    def _wanted(self, opened: list[Opened]) -> list[Opened]:
        """Probes' speeds are better than the loops' own, and an occupancy is better than a speed."""
        if self.purpose == "speeds":
            spare = [it for it in opened if _has_traffic(it.roles) or it.roles.purpose == "detectors"]
            self.own_speeds = len(spare) == len(opened)
            spare = [] if self.own_speeds else spare
        else:
            spare = (
                [it for it in opened if not _has_traffic(it.roles)]
                if any(it.roles.of("density") for it in opened)
                else []
            )
        for sheet, _ in spare:
            self.ledger.leave_out(sheet.ids, "other files give the speeds or densities")
        return [it for it in opened if it not in spare and self._measures(it.roles).measures]

    def _observe(self, sheet: Sheet, roles: Roles) -> Observations | None:
        self.simulated |= roles.profile.simulated
        # Speeds beside counts are the loops' own, stamped like the counts with the start of their slot.
        said = (
            {"stamped_at_end": True, **roles.said}
            if self.purpose == "speeds" and not self.own_speeds
            else roles.said
        )
        roles = replace(self._measures(roles), said=said)
        unstated = [it for it in roles.measures if it.sensor and not _states_unit(it.columns[0], sheet)]
        if unstated and not said.get("wide_unit"):
            reading = f"{unstated[0].about.measure} in {unstated[0].unit}"
            self.ledger.remarks.append(
                Caution(
                    f"{sheet.source} states no unit, and is read as {reading}.",
                    f"{self.setting}=wide_unit=UNIT",
                )
            )
        if (observations := observe(sheet, roles, self)) is None:
            return None
        labels = observations.labels
        lanes = (
            labels["place"]
            .map(dict(zip(self.network.cells, self.network.lanes, strict=True)))
            .where(labels["lane"] == "", 1)
        )
        for quantity in {it.about.quantity for it in roles.measures if it.about.per_lane}:
            observations.values[quantity] *= lanes.to_numpy(dtype=float)[observations.series]
        labels["has_flow"] = bool(roles.of("flow"))
        return observations


def sensing(
    purpose: str,
    paths: Paths,
    network: Network,
    mapping: ColumnMapping | None = None,
    mappings: Mapping[str, ColumnMapping | None] | None = None,
    **options: Any,
) -> Sensing:
    """The job of reading "detectors" or "speeds". `options` are a `ReadingJob`'s."""
    return Sensing(
        purpose=purpose,
        setting="speed_column" if purpose == "speeds" else "detector_column",
        network=network,
        cells=network.index,
        said=mapping.said if mapping else {},
        said_of={name: it.said for name, it in (mappings or {}).items() if it},
        later_files_win=not isinstance(paths, Path | str),
        **options,
    )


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
    job = sensing("speeds" if speeds else "detectors", path, network)
    head, roles, usable = first_rows(Path(path), job)
    return job.preview(head, roles, {}, known=usable and (roles.timed or roles.is_station_table), rows=rows)


def _has_traffic(roles: Roles) -> bool:
    return (
        any(it.about.measure != "speed" and it.unit != EACH_VEHICLE for it in roles.measures)
        and not roles.annual
    )


def _is_list(roles: Roles, purpose: str) -> bool:
    """Of stations, loops or segments. It may have a date, an annual average, or beside its places a speed."""
    reads = bool(roles.of("speed")) if purpose == "speeds" else _has_traffic(roles)
    on_a_map = roles["lat"] or roles["start_lat"] or roles["shape"]
    named = roles.sensor or roles.locates
    return bool(named and not roles["time"] and (not reads or (on_a_map and not roles.timed)))


def _states_unit(heading: str, sheet: Sheet) -> bool:
    own = QUANTITY_WORD.search(heading)
    return column_key(own[0] if own else sheet[ABOVE.format("quantity")].texts.iloc[0]) in UNIT_OF_HEADING
