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
from roadnet.formats.counts.mapping import (
    CountMapping,
    CountPreview,
    UnknownCountLayoutError,
    guessed_mapping,
)
from roadnet.formats.counts.records import count_records
from roadnet.formats.counts.site_details import describe, filled_from, identified, part_namesakes
from roadnet.formats.counts.station_lists import StationList, lists_beside, lists_stations, stations_of
from roadnet.formats.observations import glance
from roadnet.formats.observations.columns.headings import ABOVE, WHERE
from roadnet.formats.observations.columns.units import ASSUMED_AXLE_FACTOR, AXLE_PAIRS, EACH_VEHICLE, PER_HOUR
from roadnet.formats.observations.job import ReadingJob, UnknownLayoutError
from roadnet.formats.observations.opening import Opened, Opener, first_rows
from roadnet.formats.observations.pipeline import observe
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import Observations
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.observations.sources import KNOWN_FILES, as_paths
from roadnet.formats.tables import Table
from roadnet.support.progress import Progress, silent

_PREVIEW_ROWS = 8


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
    job = _Counting(
        said=(mapping or CountMapping()).said,
        said_of={name: it.said for name, it in (mappings or {}).items() if it},
        day_first=day_first,
        time_zone=time_zone,
        crs=crs,
        layer=layer,
        progress=progress,
    )
    with job.unpacked:
        opener = Opener(job)
        opened = opener.open(given)
        opener.require_named_columns(opened)
        _require_counts(opened, job, opener.likeliest_problem())
        job.lists = [StationList.of(*it, job) for it in opened if lists_stations(it.roles)]
        if not job.lists and not any(roles.locates for _, roles in opened):
            job.lists = lists_beside(given, opened, job)
    source, (raw, annual, about) = opened[0].sheet.source, _observed(opened, job)
    progress(0.9, "Adding up")
    return count_records(raw, annual, about, job, source)


def preview_counts(path: Path | str, *, layer: str | None = None) -> CountPreview:
    """Look at the first rows of a file of counts, and guess which column is which.

    Parameters
    ----------
    path
        Of a folder or zip, the largest file of counts is shown.
    layer
        As in `read_counts`.
    """
    job = _Counting(layer=layer)
    head, roles, usable = first_rows(Path(path), job)
    return job.preview(head, roles, {}, known=usable)


def holds_counts(path: Path) -> bool:
    """Whether the headings of the one file at `path` show counts or annual averages."""
    return (roles := glance(path)) is not None and _has_counts(roles)


@dataclass(eq=False, kw_only=True)
class _Counting(ReadingJob):
    purpose: str = "counts"
    setting: str = "count_column"
    error: type[UnknownLayoutError] = UnknownCountLayoutError
    lists: list[StationList] = field(default_factory=list)
    # Where each site was first seen.
    placed: pd.DataFrame = field(default_factory=pd.DataFrame)

    def accept(self, head: Table, roles: Roles) -> None:
        if roles.purpose == "estimates":
            raise InputError(
                f"{head.source}: these are Loopwise's own estimates, not counts. Give what was counted."
            )
        if not (_has_counts(roles) or lists_stations(roles)):
            raise self.no_counts(head, roles)
        if roles.annual and not any(roles[role] for role in WHERE):
            raise self.question(
                head, roles, "no column says where the counts were taken. Name a site or a cell."
            )
        if any(measure.about.per_lane for measure in roles.of("flow")):
            raise self.question(head, roles, "its flows are for one lane. Give those of the whole direction.")

    def identify(self, sheet: Sheet, roles: Roles, observations: Observations) -> pd.DataFrame:
        sites = describe(observations.labels, roles, self, sheet.source)
        if others := [listed.use_for(sites, self) for listed in self.lists if listed.sheet is not sheet]:
            sites = filled_from(sites, pd.concat(others, ignore_index=True))
        sites = identified(sites, self)
        # Two files may both number their sites from 1.
        located = sites.dropna(subset="lat")[["place", "lat", "lon", "file"]]
        self.placed = pd.concat([self.placed, located]).drop_duplicates("place")
        elsewhere = sites["place"].map(self.placed.set_index("place")["file"]) != sites["file"]
        apart = elsewhere & lie_apart(
            sites.assign(site=sites["place"]), self.placed.rename(columns={"place": "site"})
        )
        sites["place"] = sites["place"].mask(apart, sites["place"] + sites["file"].astype("str"))
        sites["latest"] = 0
        if roles.annual:
            part_namesakes(sites, observations)
        for fault, faulty in sites[sites["fault"] != ""].groupby("fault"):
            rows = np.unique(observations.row[np.isin(observations.series, faulty.index)])
            first = observations.labels.iloc[faulty.index[0]]
            example = (
                f"site '{first['site']}' at " * bool(first["site"])
                + f"lat '{first['lat']}', lon '{first['lon']}'"
            )
            self.ledger.report(rows, str(fault), f"{example}: {fault}", grave=True)
        return sites.assign(place=sites["place"].where(sites["fault"] == "", ""))

    def preview(
        self, head: Table, roles: Roles, answer: Mapping[str, str], *, known: bool = False
    ) -> CountPreview:
        rows = head.frame.iloc[:_PREVIEW_ROWS].drop(columns=[ABOVE.format("zone")], errors="ignore")
        mapping = guessed_mapping(head, roles, answer, known=known)
        return CountPreview(head.source, rows, mapping, roles.layout if known else "", roles.in_words())

    def no_counts(self, head: Table, roles: Roles) -> UnknownLayoutError:
        problem = (
            "its counts have no date." if roles.of("flow") else "no one column is known to hold the counts."
        )
        first = f" Its first row is {name_some(head.frame.iloc[0].str[:30], most=12)}." if len(head) else ""
        return self.question(
            head,
            roles,
            f"{problem} Its header has {name_some(head.headings, most=12)}.{first} "
            "Say which column is which: aadt, or time and count; and site, cell, or lat and lon.",
        )


def _has_counts(roles: Roles) -> bool:
    return roles.annual or (roles.timed and bool(roles.of("flow")))


def _require_counts(opened: list[Opened], job: _Counting, left_out: InputError | None) -> None:
    counting = [it for it in opened if _has_counts(it.roles)]
    if left_out and not counting:
        raise left_out
    for sheet, roles in opened:
        # A table with places and no known counts is a station list only if some counts need one.
        served = (
            other
            for other in counting
            if (other.roles["site"] and not other.roles.locates)
            or stations_of(*other) & stations_of(sheet, roles)
        )
        if not _has_counts(roles) and not any(served):
            raise job.no_counts(sheet.table(), roles)


def _observed(
    opened: list[Opened], job: _Counting
) -> tuple[list[Observations], list[Observations], list[pd.DataFrame]]:
    """The raw counts, the averages, and what is known of each average. Sheets are let go as they are read."""
    raw, annual, about = [], [], []
    while opened:
        sheet, roles = opened.pop(0)
        job.progress(0.8, f"Checking {sheet.source}")
        if not _has_counts(roles):
            job.ledger.remarks.append(f"{sheet.source} is read as a list of stations, with no counts.")
            continue
        roles = (
            keep_counted_rows(sheet, roles)
            if roles.annual
            else replace(roles, measures=tuple(roles.of("flow")))
        )
        if (observations := observe(sheet, roles, job)) is None:
            continue
        if roles.annual:
            about.append(checked_averages(observations, sheet, roles, job))
            annual.append(observations)
            continue
        unit, heading = roles.measures[0].unit, "".join(roles.measures[0].columns[:1])
        if unit == "flow" and (observations.seconds != 3600).any() and (observations.seconds != 86_400).any():
            problem = f"'{heading}' may be vehicles a slot or veh/h; give its unit."
            raise job.question(sheet.table(), roles, problem, unit=PER_HOUR)
        if unit == AXLE_PAIRS:
            job.ledger.remarks.append(
                f"{sheet.source} counts axle pairs; {ASSUMED_AXLE_FACTOR} vehicles a pair are assumed."
            )
        if unit == EACH_VEHICLE:
            job.ledger.remarks.append(
                f"{sheet.source} has no count column, and each row is taken for one vehicle."
            )
        as_counts(observations, job.ledger)
        raw.append(observations)
    return raw, annual, about
