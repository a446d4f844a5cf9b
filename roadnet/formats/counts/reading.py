"""From any number of files to one set of records."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import CountRecords, Covers, lie_apart
from roadnet.errors import InputError, name_some
from roadnet.formats.counts.averages import AVERAGES, average_columns, read_averages
from roadnet.formats.counts.clock import Calendar, is_dated
from roadnet.formats.counts.mapping import HEADINGS, CountMapping
from roadnet.formats.counts.measures import TOTALS, CountColumns
from roadnet.formats.counts.places import has_places
from roadnet.formats.counts.preview import CountPreview, UnknownCountLayoutError, preview_of, unknown_layout
from roadnet.formats.counts.sites import (
    TURN_HEADINGS,
    describe,
    filled_from,
    identified,
    readable_ids,
    with_direction,
)
from roadnet.formats.counts.slots import find_measures, read_slots, stacked, traffic_rows, whole_sites
from roadnet.formats.counts.sources import (
    FORMATS,
    comes_with_a_shapefile,
    files_under,
    layers_of,
    open_table,
    station_lists_beside,
)
from roadnet.formats.tables import Table, column_key

log = logging.getLogger(__name__)
_KNOWN_HEADINGS = (*(name for names in HEADINGS.values() for name in names), *TOTALS, *AVERAGES)


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A table, and what its columns hold: raw counts, annual averages, or neither."""

    table: Table
    mapping: CountMapping
    measures: Sequence[CountColumns]
    averages: Sequence[str]

    @property
    def has_counts(self) -> bool:
        return bool(self.measures or self.averages)

    @property
    def locates(self) -> bool:
        return bool(self.mapping.cell) or has_places(self.table, self.mapping)

    @cached_property
    def stations(self) -> set[str]:
        return {station.lstrip("0") for station in self.table.text(self.mapping.site or "").unique()} - {""}

    @property
    def lists_stations(self) -> bool:
        places_loops = self.mapping.lane and self.mapping.direction and not is_dated(self.table, self.mapping)
        return bool(self.mapping.site and not self.measures and (self.locates or places_loops))


@dataclass
class _Pile:
    """What has been read so far. Sites go by their key until all are known, and can be given short ids."""

    sites: list[pd.DataFrame] = field(default_factory=list)
    slots: list[pd.DataFrame] = field(default_factory=list)
    averages: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_counts(
    paths: Path | str | Iterable[Path | str],
    *,
    mapping: CountMapping | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
) -> CountRecords:
    """Read raw counts, published averages and turning counts, with any station lists that place them.

    Parameters
    ----------
    paths
        Files, folders or zips.
    mapping
        The columns that the headings do not give away. Without it, such a table raises an
        `UnknownCountLayoutError`, which carries a preview.
    day_first
        Settles dates such as 01/02/2024.
    time_zone
        The roads' zone, for times given in UTC.
    crs
        The system of projected coordinates, such as "EPSG:2263", where the file does not say.
    layer
        The layer of a GeoPackage, or the sheet of a workbook, that has several.
    """
    given = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    mapping, pile = mapping or CountMapping(), _Pile()
    given = [path for path in given if not comes_with_a_shapefile(path, given)]
    with ExitStack() as stack:
        sheets = [
            sheet for path in given for sheet in _sheets_in(path, stack, mapping, crs, layer, pile.notes)
        ]
    _require_counts(sheets, mapping)
    lists = [sheet for sheet in sheets if sheet.lists_stations]
    if not lists and not any(sheet.locates for sheet in sheets):
        lists = _lists_beside(given, sheets, crs, pile.notes)
    listed = [describe(sheet.table, sheet.mapping, crs, pile.notes)[0] for sheet in lists]
    for sheet in sheets:
        pile.notes += sheet.table.notes
        if sheet.has_counts:
            log.info("Reading the counts in %s", sheet.table.source)
            others = [stations for source, stations in zip(lists, listed, strict=True) if source is not sheet]
            _add(pile, sheet, others, Calendar(day_first=day_first, time_zone=time_zone), crs)
        else:
            pile.notes.append(f"{sheet.table.source} is read as a list of stations, with no counts.")
    return _records(pile)


def preview_counts(path: Path | str, *, layer: str | None = None) -> CountPreview:
    """Look at the first rows of a file of counts, and guess which column is which.

    Parameters
    ----------
    path
        Of a folder or zip, the largest file is shown.
    layer
        As in `read_counts`.
    """
    with ExitStack() as stack:
        file = max(_files(Path(path), stack), key=lambda file: file.stat().st_size)
        sheet = _open(file, CountMapping(), None, layer)
    if sheet.has_counts:
        return CountPreview(sheet.table.source, preview_of(sheet.table, sheet.mapping).rows, sheet.mapping)
    return preview_of(sheet.table, sheet.mapping)


def holds_counts(path: Path) -> bool:
    """Whether the headings of the one file at `path` show counts or annual averages."""
    try:
        return _open(path, CountMapping(), None, None).has_counts
    except InputError:
        return False


def _files(path: Path, stack: ExitStack) -> list[Path]:
    if not (files := list(files_under(path, stack))):
        raise InputError(f"{path.name}: holds no file of counts. {FORMATS}")
    return files


def _open(file: Path, given: CountMapping, crs: str | None, layer: str | None) -> _Sheet:
    table = open_table(file, (*given.columns.values(), *_KNOWN_HEADINGS), crs=crs, layer=layer)
    mapping = given.completed(table)
    table = traffic_rows(table, mapping)
    measures = find_measures(table, mapping) if is_dated(table, mapping) and not mapping.aadt else []
    averages = [] if mapping.count else average_columns(table, mapping)
    # A list of averages may give the day of the count, and the vehicles seen on it.
    is_raw = measures and (mapping.time or measures[0].minutes or not averages)
    if is_raw:
        if (
            not given.site
            and column_key(mapping.site or "") == "id"
            and table.text("id").is_unique
            and len(table) > 1
        ):
            # It numbers the rows, not the sites.
            mapping = replace(mapping, site=None) if mapping.name or mapping.lat or mapping.cell else mapping
        return _Sheet(table, mapping, measures, [])
    return _Sheet(table, replace(mapping, aadt=averages[0]) if len(averages) == 1 else mapping, [], averages)


def _sheets_in(
    path: Path, stack: ExitStack, mapping: CountMapping, crs: str | None, layer: str | None, notes: list[str]
) -> list[_Sheet]:
    """A folder or workbook may hold other things. A note names them, so that none is lost in silence."""
    sheets, problems = [], {}
    sources = [(file, name) for file in _files(path, stack) for name in layers_of(file, layer)]
    for file, name in sources:
        try:
            sheet = _open(file, mapping, crs, name)
            if not (sheet.has_counts or sheet.lists_stations):
                raise _no_counts(sheet)
            sheets.append(sheet)
        except InputError as error:
            problems[file, name] = error
    if problems and not any(sheet.has_counts for sheet in sheets):
        raise problems[max(problems, key=lambda source: source[0].stat().st_size)]
    for problem in problems.values():
        unknown = (
            isinstance(problem, UnknownCountLayoutError) and f"{problem.preview.source} has no known counts."
        )
        notes.append(f"A part of {path.name} is left out. {unknown or problem}")
    return sheets


def _no_counts(sheet: _Sheet) -> UnknownCountLayoutError:
    undated = find_measures(sheet.table, sheet.mapping)
    problem = "its counts have no date." if undated else "no one column is known to hold the counts."
    return unknown_layout(sheet.table, sheet.mapping, problem)


def _require_counts(sheets: list[_Sheet], given: CountMapping) -> None:
    if not sheets:
        raise InputError(f"No file of counts was given. {FORMATS}")
    for role, heading in given.columns.items():
        if not any(heading in sheet.table for sheet in sheets):
            raise unknown_layout(
                sheets[0].table, sheets[0].mapping, f"there is no column '{heading}' for {role}."
            )
    counting = [sheet for sheet in sheets if sheet.has_counts]
    for sheet in sheets:
        # A table with places and no known counts is a station list only if some counts need one.
        served = (
            other
            for other in counting
            if (other.stations and not other.locates) or other.stations & sheet.stations
        )
        if not sheet.has_counts and not any(served):
            raise _no_counts(sheet)
        if sheet.averages and not (sheet.locates or sheet.mapping.site or sheet.mapping.name):
            raise unknown_layout(sheet.table, sheet.mapping, "no column says where the counts were taken.")
        if not len(sheet.table):
            raise InputError(f"{sheet.table.source}: there is a header, but no rows of counts below it.")


def _lists_beside(given: list[Path], sheets: list[_Sheet], crs: str | None, notes: list[str]) -> list[_Sheet]:
    wanted, lists = {station for sheet in sheets for station in sheet.stations}, []
    for file in station_lists_beside([path for path in given if path.is_file()]):
        with suppress(InputError):
            sheet = _open(file, CountMapping(), crs, None)
            if sheet.lists_stations and 2 * len(wanted & sheet.stations) > len(wanted):
                lists.append(sheet)
                notes.append(f"The sites are placed by {file.name}, which lies beside the counts.")
    return lists


def _add(pile: _Pile, sheet: _Sheet, lists: list[pd.DataFrame], calendar: Calendar, crs: str | None) -> None:
    table, mapping = sheet.table, sheet.mapping
    described, rows = describe(table, mapping, crs, pile.notes)
    earlier = pd.concat(pile.sites) if pile.sites else None

    @cache
    def sites_counted(direction: str = "", turning: bool = False) -> pd.DataFrame:
        sites = with_direction(described, direction, turning=turning or bool(table.find(*TURN_HEADINGS)))
        if lists:
            sites = filled_from(sites, pd.concat(lists, ignore_index=True))
        sites = identified(sites, table.source)
        if earlier is not None:
            # Two files may both number their sites from 1.
            sites["site"] = sites["site"].mask(lie_apart(sites, earlier), sites["site"] + table.source)
        pile.sites.append(sites)
        return sites

    if sheet.measures:

        def sites_of(measure: CountColumns) -> pd.DataFrame:
            return sites_counted(measure.direction, bool(measure.turn))

        pile.slots.append(read_slots(table, mapping, sheet.measures, calendar, sites_of, rows, pile.notes))
        return
    averages = pd.concat([read_averages(table, mapping, column, pile.notes) for column in sheet.averages])
    sites = sites_counted().iloc[rows[averages.index]].assign(year=averages["year"].to_numpy())
    sites["origin"] = [f"{table.source}, row {row}" for row in table.frame.index[averages.index]]
    # One id at several places in the same year, such as a route's, is several sites.
    places = sites["lat"].astype("str").fillna("") + sites["lon"].astype("str").fillna("")
    shared = places.groupby([sites["site"], sites["year"].fillna(0)]).transform("nunique") > 1
    sites["site"] = sites["site"].mask(shared.to_numpy(), sites["site"] + places)
    pile.averages.append(averages.assign(site=sites["site"].to_numpy()))
    # A site that moved is where it was last.
    first_seen = pd.factorize(sites["site"])[0]
    pile.sites[-1] = sites.iloc[np.lexsort((-sites["year"].fillna(0), first_seen))]


def _records(pile: _Pile) -> CountRecords:
    described = pd.concat(pile.sites, ignore_index=True)
    sites = described.sort_values("lat", key=pd.isna, kind="stable").drop_duplicates("site").sort_index()
    empty = CountRecords()
    averages = pd.concat([empty.averages, *pile.averages], ignore_index=True)
    slots = stacked(pile.slots) if pile.slots else empty.slots
    sites = sites[~sites["site"].isin(_totals_of_directions(sites, slots, averages))]
    ids = pd.Series(readable_ids(sites).to_numpy(), index=sites["site"])
    slots, averages = (_under_ids(table, ids) for table in (slots, averages))
    slots, turns = whole_sites(slots, pile.notes) if len(slots) else (empty.slots, empty.turns)
    sites = sites.assign(site=ids.to_numpy())
    silent = ~sites["site"].isin(slots["site"].unique()) & ~sites["site"].isin(averages["site"])
    if silent.any():
        pile.notes.append(f"There is no usable count at {name_some(sites['site'][silent])}.")
    notes = tuple(dict.fromkeys(pile.notes))
    return CountRecords(sites=sites[~silent], slots=slots, averages=averages, turns=turns, notes=notes)


def _under_ids(table: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    """The rows of the sites that have an id, with that in place of their key."""
    sites = table["site"].astype("category").cat.set_categories(ids.index).cat.rename_categories(list(ids))
    return table.assign(site=sites).dropna(subset="site")


def _totals_of_directions(sites: pd.DataFrame, slots: pd.DataFrame, averages: pd.DataFrame) -> set[str]:
    """The two-way sites whose two directions are there too, in every year that they have."""
    several = sites[sites.duplicated(["region", "station"], keep=False)]
    if not (several["covers"] == Covers.ROAD).any():
        return set()
    years = pd.concat(
        [slots[["site"]].assign(year=slots["time"].dt.year).drop_duplicates(), averages[["site", "year"]]]
    )
    counted = several[["site", "region", "station", "covers"]].merge(
        years.astype({"site": "str"}).drop_duplicates()
    )
    one_way = counted["covers"] == Covers.DIRECTION
    keys = [counted["region"], counted["station"], counted["year"].fillna(0)]
    has_both = (one_way.groupby(keys).transform("sum") >= 2).groupby(counted["site"]).transform("all")
    return set(counted["site"][has_both & (counted["covers"] == Covers.ROAD)])
