"""Find the tables in files, folders and zips, open each by what it holds, and stack those that are alike."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

import shapely

from roadnet.errors import Caution, InputError, counted
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.formats.layers.coordinates import place
from roadnet.formats.layers.gis_files import GIS_KINDS, read_layer
from roadnet.formats.observations.agencies import format_of, known_formats
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.headings import ABOVE, HEADINGS, facts_above, find, summed
from roadnet.formats.observations.columns.wide import QUANTITY_WORD
from roadnet.formats.observations.job import MappingDict, Question, ReadingJob
from roadnet.formats.observations.pipeline import Reader
from roadnet.formats.observations.roles import COLUMN_ROLES, Roles, assign_roles, known_headings
from roadnet.formats.observations.sheet import HEAD_ROWS, Sheet, SheetBuilder
from roadnet.formats.tables import Table, read_pieces, sheet_called, sheet_names

MAX_FILES = 10_000
_MOST_NOTES, _MOST_PREVIEWED = 5, 20
_LIKELY_DATA = (".xls", ".ods", ".dat", ".vol", ".gz")
KNOWN_FILES = "Give a table (CSV, Excel, Parquet), a GIS layer, TMAS records, or MATSim or SUMO output."
_MAX_DEPTH = 4
# A plain "North" may be a district.
_BOUND = re.compile(r"(?i)(?<![a-z])(?:[nsew]b|(?:north|south|east|west)[ -]?bound)(?![a-z])")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix")


class Opened(NamedTuple):
    sheet: Sheet
    roles: Roles


class _Problem(NamedTuple):
    """Why a file of this `size` was left out."""

    error: InputError
    worth_a_note: bool
    size: int


class _TableStart(NamedTuple):
    """A table's format, what is said of all its rows by heading, its first piece, and the others."""

    format: AgencyFormat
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
        it for it in given if it.suffix.lower() not in _SHAPEFILE_PARTS or it.with_suffix("") not in layers
    ]


@dataclass(eq=False)
class Opener:
    """Opens files for a `reader`. A folder or a workbook may hold other things, which the receipt names."""

    reader: Reader
    _builders: dict[object, tuple[SheetBuilder, AgencyFormat, MappingDict]] = field(default_factory=dict)
    _problems: list[_Problem] = field(default_factory=list)
    _used_names: set[str] = field(default_factory=set)
    _headings: set[tuple[str, ...]] = field(default_factory=set)

    def open(self, paths: Sequence[Path]) -> list[Opened]:
        """A sheet for each kind of table. A path that gives none is refused."""
        unpacked, done = self.reader.unpacked, count()
        found = {
            path: list(_files_under(path, unpacked, "" if path.is_dir() else path.name)) for path in paths
        }
        if (total := sum(map(len, found.values()))) > MAX_FILES:
            raise InputError(
                f"{total:,} files are over the limit of {MAX_FILES:,}. Join them, or give fewer."
            )
        for path, files in found.items():
            known, any_table = len(self._problems), False
            for file, name in files:
                self.reader.progress(0.7 * next(done) / total, f"Reading {file.name}")
                if self._add_file(file, name, self.reader.mapping_for(file.name, path.name)):
                    self._used_names |= {file.name, path.name}
                    any_table = True
            if not any_table:
                raise self.likeliest_problem(known) or _no_table(path)
        self._note_problems()
        return [self._finished(*it) for it in self._builders.values()]

    def likeliest_problem(self, since: int = 0) -> InputError | None:
        """That of the largest file that was left out."""
        problems = self._problems[since:]
        return max(problems, key=lambda it: (it.worth_a_note, it.size)).error if problems else None

    def require_named_columns(self, opened: Sequence[Opened]) -> None:
        """A column that a mapping names must be in some table."""
        names = [name for name in self.reader.mappings or () if name in self._used_names]
        for mapping in map(self.reader.mapping_for, ["", *names]):
            for heading in filter(None, map(mapping.get, COLUMN_ROLES)):
                if not any(summed(heading, headings) for headings in self._headings):
                    sheet, roles = opened[0]
                    raise self.reader.ask(sheet.table(), roles, Question(f"there is no column '{heading}'."))

    def _add_file(self, file: Path, name: str, mapping: MappingDict) -> bool:
        """Whether it gave any table."""
        reader, log, added = self.reader, self.reader.log, False
        reader.folders[file.parent] = None
        try:
            sheets = _sheets_of(file, kind := kind_of(file), reader)
        except InputError as error:
            self._leave_out(file, log.open(name), error, worth_a_note=True)
            return False
        directions = _directions_of(sheets) if reader.purpose == "counts" else {}
        for sheet in sheets:
            at, start = log.open(f"{name}, sheet '{sheet}'" if len(sheets) > 1 else name), None
            try:
                start = _open_table(file, kind, sheet, mapping, reader.cells, crs=reader.crs)
                if sheet in directions:
                    start.facts.setdefault(ABOVE.format("direction"), directions[sheet])
                builder = self._builder_for(start, mapping)
            except InputError as error:
                # Its rows are still counted, for the receipt.
                with suppress(InputError):
                    for piece in chain([start.first], start.rest) if start else ():
                        for numbers in (piece.frame.index.to_numpy(), *piece.skipped.values()):
                            log.enter(at, numbers)
                likely = kind in (Kind.TABLE, *GIS_KINDS) or file.suffix.lower() in _LIKELY_DATA
                self._leave_out(file, at, error, worth_a_note=likely)
                continue
            for note in start.first.notes:
                log.note(note)
            for piece in chain([start.first], start.rest):
                builder.add(piece, at, start.facts)
            added = True
        return added

    def _builder_for(self, start: _TableStart, mapping: MappingDict) -> SheetBuilder:
        """Tables that are alike in all this make one sheet, and the first is judged for all."""
        first, quantity = start.first, start.facts.get(ABOVE.format("quantity"))
        key = (
            start.format.name,
            first.headings,
            first.delimiter,
            *start.facts,
            quantity,
            repr(mapping),
            not first,
        )
        if key not in self._builders:
            head = start.head
            self._headings.add(head.headings)
            roles = assign_roles(head, start.format, mapping, self.reader.cells)
            try:
                self.reader.accept(head, roles)
            except Question as question:
                raise self.reader.ask(head, roles, question) from None
            self._builders[key] = SheetBuilder(head, self.reader), start.format, mapping
        return self._builders[key][0]

    def _finished(self, builder: SheetBuilder, agency: AgencyFormat, mapping: MappingDict) -> Opened:
        sheet, files = builder.sheet(), self.reader.log.files
        if agency.prepare and (agency.purpose == "counts") == (self.reader.purpose == "counts"):
            agency.prepare(sheet)
        roles = assign_roles(sheet.table(), agency, mapping, self.reader.cells)
        words = roles.in_words()
        for at in builder.files:
            files[at] = replace(files[at], layout=roles.layout, roles=words)
        return Opened(sheet, roles)

    def _leave_out(self, file: Path, at: int, error: InputError, *, worth_a_note: bool) -> None:
        cause = str(error).partition(": ")[2] or str(error)
        self.reader.log.leave_out_file(at, re.split(r"\. (?=[A-Z])", cause)[0].rstrip("."))
        self._problems.append(_Problem(error, worth_a_note, file.stat().st_size if file.exists() else 0))

    def _note_problems(self) -> None:
        noted = [problem.error for problem in self._problems if problem.worth_a_note]
        for error in noted[:_MOST_NOTES]:
            first = re.split(r"(?<=\.) (?=[A-Z])", str(error))[0]
            self.reader.log.note(Caution(f"{first} It is left out.", *error.settings))
        if (more := len(noted) - _MOST_NOTES) > 0:
            self.reader.log.note(Caution(f"The receipt names {counted(more, 'more file')} left out."))


def first_rows(path: Path, reader: Reader) -> tuple[Table, Roles, bool]:
    """The start of the likeliest table at `path`, its roles, and whether the reader can use it."""
    first, damage, mapping = None, None, reader.mapping_for()
    with reader.unpacked:
        files = [file for file, _ in _files_under(path, reader.unpacked)]
        for file in sorted(files, key=lambda file: -file.stat().st_size)[:_MOST_PREVIEWED]:
            try:
                for sheet in _sheets_of(file, kind := kind_of(file), reader):
                    start = _open_table(file, kind, sheet, mapping, reader.cells, most_rows=HEAD_ROWS)
                    roles = assign_roles(head := start.head, start.format, mapping, reader.cells)
                    first = first or (head, roles, False)
                    with suppress(InputError, Question):
                        reader.accept(head, roles)
                        if (roles.measures and roles.timed) or roles.annual or len(files) == 1:
                            return head, roles, True
            except InputError as error:
                damage = damage or error
    if not first:
        raise damage or _no_table(path)
    return first


def glance(path: Path, cells: Collection[str] = ()) -> Roles | None:
    """The roles of a file's columns, from its first rows; None if it holds no table.

    Parameters
    ----------
    path
        One file.
    cells
        A network's ids, by which a table with one column a sensor is known.
    """
    try:
        start = _open_table(path, kind_of(path), None, {"slot_minutes": 60}, cells, most_rows=HEAD_ROWS)
        return assign_roles(start.head, start.format, {}, cells)
    except InputError:
        return None


def _no_table(path: Path) -> InputError:
    return InputError(f"{path.name}: holds no table. {KNOWN_FILES}")


def _files_under(
    path: Path, unpacked: ExitStack, name: str = "", depth: int = 0
) -> Iterator[tuple[Path, str]]:
    """The file itself, or those of a folder or zip; each with its name, such as "all.zip/a.csv"."""
    if path.is_dir():
        for inner in sorted(path.iterdir()) if depth < _MAX_DEPTH else ():
            hidden = inner.name.startswith((".", "~", "__MACOSX")) or inner.is_symlink()
            if not hidden and inner.suffix.lower() not in _SHAPEFILE_PARTS:
                yield from _files_under(inner, unpacked, f"{name}/{inner.name}".lstrip("/"), depth + 1)
    elif (not depth or path.suffix.lower() == ".zip") and depth < _MAX_DEPTH and kind_of(path) is Kind.ZIP:
        yield from _files_under(unpacked.enter_context(unzipped(path)), unpacked, name, depth)
    else:
        yield path, name


def _sheets_of(file: Path, kind: Kind, job: ReadingJob) -> tuple[str | None, ...]:
    """Every sheet of a workbook, unless one is chosen or is named for what is being read."""
    names = sheet_names(file) if kind is Kind.TABLE else ()
    if job.layer or not names:
        return (job.layer if names or kind in GIS_KINDS else None,)
    named = sheet_called(file, job.purpose) if job.purpose != "counts" else None
    return (named,) if named else tuple(name for name in names if name != "PeMS Report Description")


def _directions_of(sheets: Iterable[str | None]) -> dict[str | None, str]:
    """Of the sheets that are named for one. Unless two differ, "NB" may mean something else."""
    named = {sheet: words[0] for sheet in sheets if len(words := _BOUND.findall(sheet or "")) == 1}
    return named if len({word[0].upper() for word in named.values()}) > 1 else {}


def _open_table(
    file: Path,
    kind: Kind,
    sheet: str | None,
    mapping: MappingDict,
    cells: Collection[str],
    *,
    crs: str | None = None,
    most_rows: int | None = None,
) -> _TableStart:
    """Open one table of a file. With `most_rows`, those may be all that is read."""
    text = "" if kind in GIS_KINDS or sheet else first_text(file).lstrip("\ufeff\r\n")
    agency = next((it for it in known_formats() if it.starts and re.search(it.starts, text)), None)
    if agency and agency.open:
        return _TableStart(agency, {}, agency.open(file, mapping), iter(()))
    if kind not in (Kind.TABLE, Kind.UNKNOWN, *GIS_KINDS) or text.startswith("<"):
        raise InputError(f"{file.name}: this is {kind.value}. {KNOWN_FILES}")
    expect = (*known_headings(), *(mapping[role] for role in COLUMN_ROLES if mapping.get(role)))
    pieces = partial(read_pieces, file, expect=expect, sheet=sheet, most_rows=most_rows)
    tables = iter([_layer_table(file, crs, sheet)]) if kind in GIS_KINDS else pieces()
    first = next(tables)
    row = ",".join(first.headings[:100])
    if agency := next((it for it in known_formats() if it.first_row and re.match(it.first_row, row)), None):
        tables = map(agency.with_headings, pieces(header=False))
        first = next(tables)
    agency = agency or format_of(first, cells)
    facts = facts_above(first.titles) | (agency.facts(file, first) if agency.facts else {})
    if cells and (word := QUANTITY_WORD.search(" ".join([sheet or "", file.name, *first.titles]))):
        facts["quantity"] = word[0].lower()
    return _TableStart(agency, {ABOVE.format(role): fact for role, fact in facts.items()}, first, tables)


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
