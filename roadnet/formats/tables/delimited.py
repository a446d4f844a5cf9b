"""CSV and its kin: find the delimiter and the header, then split the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from roadnet.errors import InputError
from roadnet.formats.files.contents import all_bytes, as_utf8, first_bytes
from roadnet.formats.tables.grid import Grid, check_shape, gather
from roadnet.formats.tables.headers import SAMPLE_ROWS, expected_names, find_header, titles_of
from roadnet.support.arrays import Ints

_SAMPLE_BYTES = 1 << 20
_SMALL_BYTES = 1 << 14
# On a tie the comma loses: it also turns up inside numbers.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(rb'"?sep=([\t;|,])"?\s', re.IGNORECASE)


def read_delimited(path: Path, *, expect: Collection[str], header: bool, most_rows: int | None) -> Grid:
    source = path.name
    raw = all_bytes(path) if most_rows is None else first_bytes(path, _SAMPLE_BYTES)
    whole = most_rows is None or len(raw) < _SAMPLE_BYTES
    content, notes = as_utf8(raw, source, whole=whole)
    del raw
    if not whole:
        content = content[: max(content.rfind(b"\n"), content.rfind(b"\r")) + 1]
    delimiter = _delimiter(content, expect)
    sample = _sample(content, delimiter)
    top = find_header(sample, expect) if header else 0 if _DECLARED.match(content) else -1
    headings = sample[top] if header and sample else []
    width = next((len(row) for row in reversed(sample) if row), 1)
    check_shape(content.count(b"\n") or content.count(b"\r"), width, source)
    split = None
    if most_rows is None and sample and not any(_spans_lines(row) for row in sample[: top + 1]):
        split = _split_regular(content, delimiter, top + 1, width)
    if split is None:
        stop = None if most_rows is None else top + 1 + most_rows
        split = gather(islice(_records(content, delimiter, source), top + 1, stop), source)
    return Grid(
        headings=headings,
        columns=split[0],
        rows=split[1],
        delimiter=delimiter,
        titles=titles_of(sample[: max(top, 0)]),
        notes=notes,
    )


def _spans_lines(row: list[str]) -> bool:
    return any("\n" in value or "\r" in value for value in row)


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", errors="replace", newline="")


def _sample(content: bytes, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(_lines(content[:_SAMPLE_BYTES]), delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice(reader, SAMPLE_ROWS))
    return rows


def _delimiter(content: bytes, expect: Collection[str]) -> str:
    if declared := _DECLARED.match(content):
        return declared[1].decode()

    def fit(delimiter: str) -> tuple[int, int, bool]:
        rows = _sample(content, delimiter) or [[]]
        header = rows[find_header(rows, expect)]
        alike = Counter(map(len, rows))[len(header)] if len(header) > 1 else 0
        return expected_names(header, expect), alike, not alike and delimiter == ","

    return max(_DELIMITERS, key=fit)


def _split_regular(
    content: bytes, delimiter: str, skip: int, width: int
) -> tuple[list[pa.ChunkedArray], Ints] | None:
    """The quick way, for a large file whose rows are all of one width; None for any other."""
    quotes = content.count(b'"')
    if len(content) < _SMALL_BYTES or quotes % 2 or f'{delimiter} "'.encode() in content:
        return None
    names = [str(column) for column in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, skip_rows=skip, use_threads=False, block_size=1 << 23),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quotes > 0, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return table.columns, np.arange(len(table)) + skip + 1


def _records(content: bytes, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Rows numbered as a spreadsheet shows them."""
    ran_out = False

    def lines() -> Iterator[str]:
        nonlocal ran_out
        yield from _lines(content)
        ran_out = True

    number = 0
    try:
        for number, row in enumerate(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1):
            # The reader only asks for a line beyond the last while it is inside quotes.
            if ran_out:
                raise InputError(f'{source}, row {number}: a quote (") is never closed. Close or remove it.')
            yield number, row
    except csv.Error as error:
        raise InputError(
            f'{source}, row {number + 1}: a value runs on for too long. Look for a quote (") left open.'
        ) from error
