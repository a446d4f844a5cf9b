"""Find the files in folders and zips, and open each table by what it holds, never by its name."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import shapely

from roadnet.errors import InputError
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.formats.layers.coordinates import place
from roadnet.formats.layers.gis_files import GIS_KINDS, read_layer
from roadnet.formats.observations.agencies import format_of, known_formats
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.headings import ABOVE, HEADINGS, facts_above, find
from roadnet.formats.observations.columns.wide import QUANTITY_WORD
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.roles import COLUMN_ROLES, Said, known_headings
from roadnet.formats.observations.sheet import HEAD_ROWS
from roadnet.formats.tables import Table, read_pieces, read_table, sheet_called, sheet_names

KNOWN_FILES = "Give a table (CSV, Excel, Parquet), a GIS layer, TMAS records, or MATSim or SUMO output."
_MAX_DEPTH = 4
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix")


class TableStart(NamedTuple):
    """A table's profile, what is said of all its rows by heading, its first piece, and the others."""

    profile: AgencyFormat
    facts: dict[str, str]
    first: Table
    rest: Iterator[Table]

    @property
    def head(self) -> Table:
        frame = self.first.frame.iloc[:HEAD_ROWS]
        # A slice would keep the whole piece in memory.
        return replace(self.first, frame=frame.take(range(len(frame))).assign(**self.facts))


def as_paths(paths: Path | str | Iterable[Path | str]) -> list[Path]:
    """Without the side files of a Shapefile that is among them."""
    given = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    layers = {path.with_suffix("") for path in given if path.suffix.lower() == ".shp"}
    return [
        it for it in given if not (it.suffix.lower() in _SHAPEFILE_PARTS and it.with_suffix("") in layers)
    ]


def files_under(path: Path, job: ReadingJob, name: str = "", depth: int = 0) -> Iterator[tuple[Path, str]]:
    """The file itself, or those of a folder or zip; each with its name, such as "all.zip/a.csv"."""
    if path.is_dir():
        for inner in sorted(path.iterdir()) if depth < _MAX_DEPTH else ():
            hidden = inner.name.startswith((".", "~", "__MACOSX")) or inner.is_symlink()
            if not hidden and inner.suffix.lower() not in _SHAPEFILE_PARTS:
                yield from files_under(inner, job, f"{name}/{inner.name}".lstrip("/"), depth + 1)
    elif (not depth or path.suffix.lower() == ".zip") and depth < _MAX_DEPTH and kind_of(path) is Kind.ZIP:
        yield from files_under(job.unpacked.enter_context(unzipped(path)), job, name, depth)
    else:
        yield path, name


def sheets_of(file: Path, kind: Kind, job: ReadingJob) -> tuple[str | None, ...]:
    """Every sheet of a workbook, unless one is chosen or is named for the job."""
    names = sheet_names(file) if kind is Kind.TABLE else ()
    if job.layer or not names:
        return (job.layer if names or kind in GIS_KINDS else None,)
    named = sheet_called(file, job.purpose) if job.purpose != "counts" else None
    return (named,) if named else tuple(name for name in names if name != "PeMS Report Description")


def open_table(
    file: Path,
    kind: Kind,
    sheet: str | None = None,
    said: Said | None = None,
    cells: Collection[str] = (),
    *,
    crs: str | None = None,
    quick: bool = False,
) -> TableStart:
    """Open one table of a file. If `quick`, its first rows may be all that is read."""
    said = said or {}
    expect = (*known_headings(), *(said[role] for role in COLUMN_ROLES if said.get(role)))

    def pieces(*, header: bool) -> Iterator[Table]:
        if quick:
            return iter([read_table(file, expect=expect, sheet=sheet, header=header, most_rows=HEAD_ROWS)])
        return read_pieces(file, expect=expect, sheet=sheet, header=header)

    text = "" if kind in GIS_KINDS or sheet else first_text(file).lstrip("\ufeff\r\n")
    profile = next((it for it in known_formats() if it.starts and re.search(it.starts, text)), None)
    if profile and profile.open:
        return TableStart(profile, {}, profile.open(file, said), iter(()))
    if kind not in (Kind.TABLE, Kind.UNKNOWN, *GIS_KINDS) or text.startswith("<"):
        raise InputError(f"{file.name}: this is {kind.value}. {KNOWN_FILES}")
    tables = iter([_layer_table(file, crs, sheet)]) if kind in GIS_KINDS else pieces(header=True)
    first = next(tables)
    row = ",".join(first.headings[:100])
    if profile := next((it for it in known_formats() if it.first_row and re.match(it.first_row, row)), None):
        tables = map(profile.with_headings, pieces(header=False))
        first = next(tables)
    profile = profile or format_of(first, cells)
    facts = facts_above(first.titles) | (profile.facts(file, first) if profile.facts else {})
    if cells and (word := QUANTITY_WORD.search(" ".join([sheet or "", file.name, *first.titles]))):
        facts["quantity"] = word[0].lower()
    return TableStart(profile, {ABOVE.format(role): fact for role, fact in facts.items()}, first, tables)


def _layer_table(path: Path, crs: str | None, name: str | None) -> Table:
    """A layer's attributes, with its shapes as a `geometry` column in degrees."""
    layer = read_layer(path, "Point", layer=name)
    table, system = layer.table, crs or layer.crs
    shapes = place(layer.shapes, system, table.source)[0] if system else layer.shapes
    if shapely.is_missing(shapes).all():
        return table
    # A point that was moved in a GIS keeps its old coordinates among its attributes.
    stale = [name for role in ("lat", "lon", "x", "y") for name in HEADINGS[role]]
    frame = table.frame.loc[:, [not find([heading], stale) for heading in table.headings]]
    texts = shapely.to_wkt(shapes, rounding_precision=7)
    return replace(table, frame=frame.assign(geometry=texts).astype("str").fillna(""))
