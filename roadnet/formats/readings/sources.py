"""Recognise the format of a file of readings, and find the files to read in a folder or zip."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from roadnet.errors import InputError
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.kinds import Kind, files_in, kind_of
from roadnet.formats.pems import CONTOUR_COLUMNS
from roadnet.formats.readings import inrix, pems_contour, pems_station, plain, portal, sumo_e1, wide
from roadnet.formats.readings.samples import Request, Samples, end_to_end
from roadnet.formats.tables import Table, is_table_file, read_table, table_stem


class Format(Protocol):
    """A module of this package."""

    NAME: str

    def read(self, path: Path, request: Request) -> Samples: ...


@contextmanager
def gathered(path: Path) -> Iterator[Path]:
    """The file or folder itself, or the folder in which a zip lies unpacked."""
    if path.is_dir() or kind_of(path) is not Kind.ZIP:
        yield path
        return
    with unzipped(path) as folder:
        while not files_in(folder) and len(inner := _folders_in(folder)) == 1:
            folder = inner[0]
        yield folder


def read_samples(place: Path, request: Request) -> Samples:
    chosen, files = find_files(place, request)
    parts, done = [], set[Path]()
    for file in files:
        if file not in done:
            parts.append((chosen or plain).read(file, request))
            if len(files) > 1 and not request.mapping:
                done.update(_siblings(chosen, file))
    return end_to_end(parts, place.name)


def find_files(place: Path, request: Request) -> tuple[Format | None, list[Path]]:
    """The format, None if unknown, and the files in it. A folder may hold other files too."""
    if place.is_file():
        return _format_of(place, request), [place]
    formats: dict[Path, Format | None] = {}
    damaged: dict[Path, InputError] = {}
    for file in files_in(place):
        try:
            if is_table_file(file) or sumo_e1.recognises(file):
                formats[file] = _format_of(file, request)
        except InputError as error:
            damaged[file] = error
    files = _meant([file for file, found in formats.items() if found], request)
    # A damaged day must not go missing in silence.
    for file, damage in damaged.items():
        if not files or any(file.name[:4] == other.name[:4] for other in files):
            raise damage
    if not files and formats:
        return None, [max(formats, key=lambda file: file.stat().st_size)]
    if not files:
        raise InputError(f"{place.name}: holds no table of readings. Give the file itself.")
    if len({formats[file] for file in files}) > 1:
        kinds = " and ".join(dict.fromkeys(f"a {found.NAME}" for file in files if (found := formats[file])))
        raise InputError(f"{place.name}: holds {kinds}. Give one of the files, or a folder of one kind.")
    return formats[files[0]], files


def first_rows(path: Path, request: Request, count: int = 5) -> Table:
    exported = (*CONTOUR_COLUMNS, *portal.HEADINGS, *inrix.HEADINGS, *pems_station.HEADINGS)
    expect = [*plain.expected_headings(request), *(() if request.mapping else exported)]
    return read_table(path, expect=expect, sheet=plain.meant_sheet(path, request), most_rows=count)


def _format_of(path: Path, request: Request) -> Format | None:
    if sumo_e1.recognises(path):
        return sumo_e1
    head = first_rows(path, request)
    exports = () if request.mapping else (pems_contour, pems_station, portal, inrix)
    return next((module for module in (*exports, plain, wide) if module.recognises(head, request)), None)


def _meant(files: list[Path], request: Request) -> list[Path]:
    """Files named for what is wanted win, and a replay's own output is never taken for readings."""
    word, others = (
        ("speed", ("detector", "flow", "count", "dens", "occ"))
        if request.speeds
        else ("detector", ("speed",))
    )
    named = [file for file in files if table_stem(file).lower().startswith(word)]
    rest = [file for file in files if not table_stem(file).lower().startswith((*others, "estimate"))]
    return named or rest or files


def _siblings(chosen: Format | None, file: Path) -> list[Path]:
    if chosen is pems_contour:
        return pems_contour.siblings(file)
    return wide.siblings(file) if chosen is wide else []


def _folders_in(folder: Path) -> list[Path]:
    return [inner for inner in folder.iterdir() if inner.is_dir() and not inner.name.startswith((".", "__"))]
