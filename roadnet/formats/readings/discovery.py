"""Recognise the layout of a file of readings, find the files in a folder or zip, and preview them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.kinds import Kind, files_in, folders_in, kind_of
from roadnet.formats.pems import CONTOUR_COLUMNS
from roadnet.formats.readings.layouts import inrix, long, pems_contour, pems_station, portal, sumo_e1, wide
from roadnet.formats.readings.mapping import MEASURES, ColumnMapping, mapping_of
from roadnet.formats.readings.samples import ReadingOptions, Samples, end_to_end
from roadnet.formats.tables import Table, column_key, is_table_file, read_table, table_stem
from roadnet.network import Network

_HINTS = {"flow": ("flow", "vol", "count", "veh"), "density": ("dens", "occ"), "speed": ("speed", "spd")}


class FileLayout(Protocol):
    """A module of `layouts`."""

    NAME: str

    def read(self, path: Path, options: ReadingOptions) -> Samples: ...


@contextmanager
def gathered(path: Path) -> Iterator[Path]:
    """The file or folder itself, or the folder in which a zip lies unpacked."""
    if path.is_dir() or kind_of(path) is not Kind.ZIP:
        yield path
        return
    with unzipped(path) as folder:
        while not files_in(folder) and len(inner := folders_in(folder)) == 1:
            folder = inner[0]
        yield folder


def read_samples(place: Path, options: ReadingOptions) -> Samples:
    chosen, files = find_files(place, options)
    parts, done = [], set[Path]()
    for file in files:
        if file not in done:
            parts.append((chosen or long).read(file, options))
            if len(files) > 1 and not options.mapping:
                done.update(_siblings(chosen, file))
    return end_to_end(parts, place.name)


def find_files(place: Path, options: ReadingOptions) -> tuple[FileLayout | None, list[Path]]:
    """The format, None if unknown, and the files in it. A folder may hold other files too."""
    if place.is_file():
        return _format_of(place, options), [place]
    formats: dict[Path, FileLayout | None] = {}
    damaged: dict[Path, InputError] = {}
    for file in files_in(place):
        try:
            if is_table_file(file) or sumo_e1.recognises(file):
                formats[file] = _format_of(file, options)
        except InputError as error:
            damaged[file] = error
    files = _meant([file for file, found in formats.items() if found], options)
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


def first_rows(path: Path, options: ReadingOptions, count: int = 5) -> Table:
    exported = (*CONTOUR_COLUMNS, *portal.HEADINGS, *inrix.HEADINGS, *pems_station.HEADINGS)
    expect = [*long.expected_headings(options), *(() if options.mapping else exported)]
    return read_table(path, expect=expect, sheet=long.meant_sheet(path, options), most_rows=count)


def _format_of(path: Path, options: ReadingOptions) -> FileLayout | None:
    if sumo_e1.recognises(path):
        return sumo_e1
    head = first_rows(path, options)
    exports = () if options.mapping else (pems_contour, pems_station, portal, inrix)
    return next((module for module in (*exports, long, wide) if module.recognises(head, options)), None)


def _meant(files: list[Path], options: ReadingOptions) -> list[Path]:
    """Files named for what is wanted win, and a replay's own output is never taken for readings."""
    word, others = (
        ("speed", ("detector", "flow", "count", "dens", "occ"))
        if options.speeds
        else ("detector", ("speed",))
    )
    named = [file for file in files if table_stem(file).lower().startswith(word)]
    rest = [file for file in files if not table_stem(file).lower().startswith((*others, "estimate"))]
    return named or rest or files


def _siblings(chosen: FileLayout | None, file: Path) -> list[Path]:
    if chosen is pems_contour:
        return pems_contour.siblings(file)
    return wide.siblings(file) if chosen is wide else []


@dataclass(frozen=True, eq=False)
class Preview:
    """`format` is "" if the file needs a mapping. `mapping` is a guess for the planner to correct."""

    source: str
    format: str
    rows: pd.DataFrame
    mapping: ColumnMapping

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.rows.columns)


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
    options = ReadingOptions(network=network, speeds=speeds)
    with gathered(Path(path)) as place:
        found, (file, *_) = find_files(place, options)
        if found is sumo_e1:
            return Preview(file.name, sumo_e1.NAME, pd.DataFrame(), ColumnMapping())
        head = first_rows(file, options, rows)
    return Preview(head.source, found.NAME if found else "", head.frame, _guess(head, network))


def _guess(head: Table, network: Network) -> ColumnMapping:
    mapping = mapping_of(head)
    columns = dict(head.frame.items())
    dated = [name for name, values in columns.items() if values.str.match(r"\d+[-/.]\d+[-/.]\d+").any()]
    if dated and mapping.time not in dated and not mapping.date:
        mapping = replace(mapping, time=str(dated[0]))
    if not mapping.cell and not any(heading in network.index for heading in head.headings):
        known = {
            str(name): sum(value in network.index for value in values) for name, values in columns.items()
        }
        mapping = replace(mapping, cell=max(known, key=known.__getitem__, default=None))
    for measure in MEASURES:
        hinted = [name for name in head.headings if any(hint in column_key(name) for hint in _HINTS[measure])]
        if hinted and not getattr(mapping, measure):
            mapping = replace(mapping, **{measure: hinted[0]})  # type: ignore[arg-type]
            if measure == "density" and "occ" in column_key(hinted[0]):
                mapping = replace(mapping, density_unit="occupancy, either")
    return mapping
