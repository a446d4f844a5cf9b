"""CSV and its kin: find the header, then split the rows a piece at a time."""

import csv
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from io import StringIO, TextIOWrapper
from itertools import chain, islice
from pathlib import Path

import pyarrow as pa
from pyarrow import csv as arrow_csv

from roadnet.errors import InputError
from roadnet.formats.files.contents import blocks_of, encoding_notes, opened_text
from roadnet.formats.tables.grid import SAMPLE_ROWS, Grid, check_shape, find_header, gather

PIECE_CHARACTERS = 1 << 24
_SMALL_CHARACTERS = 1 << 14
_LONGEST_VALUE_LINES = 1_000


def read_delimited(
    path: Path, *, expect: Collection[str], header: bool, most_rows: int | None
) -> Iterator[Grid]:
    """The file in at least one piece; with `most_rows`, in just one."""
    with opened_text(path, whole=most_rows is None) as file:
        start = _whole_rows(file, PIECE_CHARACTERS // 16, path.name)
        delimiter = _delimiter(start)
        sample = _sample(start, delimiter)
        # Excel's "sep=;" line is no row of data.
        top = find_header(sample, expect) if header else 0 if start[:4].lower() == "sep=" else -1
        width = next((len(row) for row in reversed(sample) if row), 1)
        grid = replace(Grid.below(sample, top), delimiter=delimiter, notes=encoding_notes(file, path.name))
        grid = grid if header else replace(grid, headings=[])
        below = StringIO(start, newline="")
        list(islice(_records(below, delimiter, 1, path.name), top + 1))
        if most_rows is not None:
            rows = islice(_records(below, delimiter, grid.first_row, path.name), most_rows)
            yield replace(grid, columns=gather(rows, path.name))
            return
        _check_length(path, width)
        first = below.read() + _whole_rows(file, PIECE_CHARACTERS, path.name)
        for text in chain([first], iter(lambda: _whole_rows(file, PIECE_CHARACTERS, path.name), "")):
            columns = _split_regular(text, delimiter, width) or gather(
                _records(StringIO(text, newline=""), delimiter, grid.first_row, path.name), path.name
            )
            yield (grid := replace(grid, columns=columns))
            grid = replace(grid, first_row=grid.first_row + len(grid))


def _delimiter(start: str) -> str:
    from clevercsv import Detector

    lines = start[:_SMALL_CHARACTERS].splitlines(keepends=True)[:SAMPLE_ROWS]
    # Its time grows with the lines, and a few below any titles are enough.
    del lines[4:-6]
    dialect = Detector().detect("".join(lines), delimiters=[",", ";", "\t", "|"])
    # A table of one column has none.
    return (dialect and dialect.delimiter) or ","


def _check_length(path: Path, width: int) -> None:
    lines = 0
    for block in blocks_of(path):
        check_shape(lines := lines + (block.count(b"\n") or block.count(b"\r")), width, path.name)


def _whole_rows(file: TextIOWrapper, characters: int, source: str) -> str:
    """About so much text, up to the end of a line that is not inside quotes."""
    parts = [file.read(characters), file.readline()]
    quotes = sum(part.count('"') for part in parts)
    while quotes % 2 and parts[-1] and len(parts) < _LONGEST_VALUE_LINES:
        parts.append(file.readline())
        quotes += parts[-1].count('"')
    if "\0" in (text := "".join(parts).rstrip("\0")):
        raise InputError(f"{source}: this is not a table, or it is damaged. Export it again as CSV.")
    return text


def _sample(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice(reader, SAMPLE_ROWS))
    return rows


def _split_regular(text: str, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The quick way, for many rows that are all of one width; None for any others."""
    quotes = text.count('"') if '"' in text else 0
    if len(text) < _SMALL_CHARACTERS or quotes % 2 or (quotes and f'{delimiter} "' in text):
        return None
    names = [str(column) for column in range(width)]
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 25),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quotes > 0, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ).columns
    except pa.ArrowInvalid:
        return None


def _records(text: StringIO, delimiter: str, row: int, source: str) -> Iterator[list[str]]:
    """The values of each row. `row` is the first one's number, as a spreadsheet shows it."""
    ran_out = False

    def lines() -> Iterator[str]:
        nonlocal ran_out
        yield from iter(text.readline, "")
        ran_out = True

    try:
        for values in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            # The reader only asks for a line beyond the last while it is inside quotes.
            if ran_out:
                raise InputError(f'{source}, row {row}: a quote (") is never closed. Close or remove it.')
            yield values
            row += 1
    except csv.Error as error:
        raise InputError(
            f'{source}, row {row}: a value runs on for too long. Look for a quote (") left open.'
        ) from error
