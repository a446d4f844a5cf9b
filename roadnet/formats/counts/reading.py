"""From any number of files to one set of count records."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import CountRecords, lie_apart
from roadnet.errors import InputError, name_some
from roadnet.formats.counts.averages import checked_averages, keep_counted_rows
from roadnet.formats.counts.hourly import as_counts
from roadnet.formats.counts.records import Found, count_records
from roadnet.formats.counts.site_details import describe, identified, separate_shared_ids
from roadnet.formats.counts.station_lists import (
    StationList,
    filled_from,
    lists_beside,
    lists_stations,
    stations_of,
)
from roadnet.formats.observations.columns.units import (
    AXLE_PAIRS,
    AXLES_ASSUMED,
    EACH_VEHICLE,
    PER_HOUR,
    UNSTATED,
)
from roadnet.formats.observations.job import Question
from roadnet.formats.observations.mappings import CountMapping, CountPreview, UnknownCountLayoutError
from roadnet.formats.observations.opening import KNOWN_FILES, Opened, Opener, as_paths, first_rows, glance
from roadnet.formats.observations.pipeline import Reader
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import Observations
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import Table
from roadnet.support.progress import Progress, silent

_ASSUMED = {
    AXLE_PAIRS: AXLES_ASSUMED,
    EACH_VEHICLE: "has no count column, and each row is taken for one vehicle.",
}


def read_counts(
    paths: Path | str | Iterable[Path | str],
    *,
    mapping: CountMapping | None = None,
    mappings: Mapping[str, CountMapping | None] | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    progress: Progress = silent,
) -> CountRecords:
    """Read raw counts, published averages and turning counts, with any station lists that place them.

    Parameters
    ----------
    paths
        Files, folders or zips.
    mapping
        The columns that the headings do not give away. Without it, such a table raises an
        `UnknownCountLayoutError`, which carries a preview.
    mappings
        The same for single files, folders or zips, by their names.
    day_first
        Settles dates such as 01/02/2024.
    time_zone
        The roads' zone, for times given in UTC.
    crs
        The system of projected coordinates, such as "EPSG:2263", where the file does not say.
    layer
        The layer of a GeoPackage, or the sheet of a workbook, that has several.
    progress
        Is told of each file.
    """
    if not (given := as_paths(paths)):
        raise InputError(f"No file of counts was given. {KNOWN_FILES}")
    reader = _CountReader(
        mapping or CountMapping(),
        mappings,
        day_first=day_first,
        time_zone=time_zone,
        crs=crs,
        layer=layer,
        progress=progress,
    )
    return reader.read(given)


def preview_counts(path: Path | str, *, layer: str | None = None) -> CountPreview:
    """Look at the first rows of a file of counts, and guess which column is which.

    Parameters
    ----------
    path
        Of a folder or zip, the largest file of counts is shown.
    layer
        As in `read_counts`.
    """
    reader = _CountReader(layer=layer)
    head, roles, usable = first_rows(Path(path), reader)
    return reader.preview(head, roles, {}, known=usable)


def holds_counts(path: Path) -> bool:
    """Whether the headings of the one file at `path` show counts or annual averages."""
    return (roles := glance(path)) is not None and _has_counts(roles)


@dataclass(eq=False, kw_only=True)
class _CountReader(Reader):
    purpose, mapping_option = "counts", "count_column"
    mapping_type, preview_type, error_type = CountMapping, CountPreview, UnknownCountLayoutError
    lists: list[StationList] = field(default_factory=list)
    # Where each site was first seen.
    placed: pd.DataFrame = field(default_factory=pd.DataFrame)

    def read(self, paths: list[Path]) -> CountRecords:
        with self.unpacked:
            opener = Opener(self)
            opened = opener.open(paths)
            opener.require_named_columns(opened)
            self._require_counts(opened, opener.likeliest_problem())
            self.lists = [StationList.of(*it) for it in opened if lists_stations(it.roles)]
            if not self.lists and not any(it.roles.locates for it in opened):
                self.lists = lists_beside(paths, opened, self)
        source, found = opened[0].sheet.source, Found([], [], [])
        # Each sheet is let go as soon as it is read.
        while opened:
            self._read_sheet(*opened.pop(0), found)
        self.progress(0.9, "Adding up")
        return count_records(found, self, source)

    def accept(self, head: Table, roles: Roles) -> None:
        if roles.purpose == "estimates":
            raise InputError(
                f"{head.source}: these are Loopwise's own estimates, not counts. Give what was counted."
            )
        if not (_has_counts(roles) or lists_stations(roles)):
            raise _no_counts(head, roles)
        if roles.annual and not roles.names_a_place:
            raise Question("no column says where the counts were taken. Name a site or a cell.")
        if any(measure.about.per_lane for measure in roles.of("flow")):
            raise Question("its flows are for one lane. Give those of the whole direction.")

    def identify(self, sheet: Sheet, roles: Roles, observations: Observations) -> pd.DataFrame:
        sites = describe(observations.labels, sheet, roles)
        if others := [listed.use_for(sites) for listed in self.lists if listed.sheet is not sheet]:
            sites = filled_from(sites, pd.concat(others, ignore_index=True))
        sites = identified(sites, self.log).assign(latest=0)
        # Two files may both number their sites from 1.
        points = sites[["lat", "lon", "file"]].assign(site=sites["place"])
        self.placed = pd.concat([self.placed, points.dropna(subset="lat")]).drop_duplicates("site")
        elsewhere = sites["place"].map(self.placed.set_index("site")["file"]) != sites["file"]
        apart = elsewhere & lie_apart(points, self.placed)
        sites["place"] = sites["place"].mask(apart, sites["place"] + sites["file"].astype("str"))
        if roles.annual:
            separate_shared_ids(sites, observations)
        for fault, faulty in sites[sites["fault"] != ""].groupby("fault"):
            rows = np.unique(observations.row[np.isin(observations.series, faulty.index)])
            site, lat, lon = observations.labels[["site", "lat", "lon"]].iloc[faulty.index[0]]
            whose = f"site '{site}' at " if site else ""
            self.log.report(rows, str(fault), f"{whose}lat '{lat}', lon '{lon}': {fault}", caution=True)
        return sites.assign(place=sites["place"].where(sites["fault"] == "", ""))

    def _require_counts(self, opened: list[Opened], left_out: InputError | None) -> None:
        """A table with places and no known counts is a station list only if some counts need one."""
        counts = [it for it in opened if _has_counts(it.roles)]
        if left_out and not counts:
            raise left_out
        unplaced = any(it.roles["site"] and not it.roles.locates for it in counts)
        for sheet, roles in (it for it in opened if not _has_counts(it.roles)):
            if not unplaced and not any(stations_of(*it) & stations_of(sheet, roles) for it in counts):
                raise self.ask(sheet.table(), roles, _no_counts(sheet.table(), roles))

    def _read_sheet(self, sheet: Sheet, roles: Roles, found: Found) -> None:
        self.progress(0.8, f"Checking {sheet.source}")
        if not _has_counts(roles):
            self.log.note(f"{sheet.source} is read as a list of stations, with no counts.")
        elif roles.annual:
            roles = keep_counted_rows(sheet, roles)
            if averages := self.observe(sheet, roles):
                found.about.append(checked_averages(averages, sheet, roles))
                found.annual.append(averages)
        elif raw := self.observe(sheet, roles := replace(roles, measures=tuple(roles.of("flow")))):
            unit = roles.measures[0].unit
            if unit in UNSTATED and (raw.seconds != 3600).any() and (raw.seconds != 86_400).any():
                problem = f"'{roles.measures[0].columns[0]}' may be vehicles a slot or veh/h; give its unit."
                raise self.ask(sheet.table(), roles, Question(problem, unit=PER_HOUR))
            if unit in _ASSUMED:
                self.log.note(f"{sheet.source} {_ASSUMED[unit]}")
            as_counts(raw, self.log)
            found.raw.append(raw)


def _no_counts(head: Table, roles: Roles) -> Question:
    problem = "its counts have no date." if roles.of("flow") else "no one column is known to hold the counts."
    first = f" Its first row is {name_some(head.frame.iloc[0].str[:30], most=12)}." if len(head) else ""
    return Question(
        f"{problem} Its header has {name_some(head.headings, most=12)}.{first} "
        "Say which column is which: aadt, or time and count; and site, cell, or lat and lon."
    )


def _has_counts(roles: Roles) -> bool:
    return roles.annual or (roles.timed and bool(roles.of("flow")))
