"""Read any table file, by what it holds rather than by what it is called."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadnet.errors import InputError
from roadnet.formats.files.contents import first_bytes
from roadnet.formats.files.kinds import TABLE_SUFFIXES, plain_name
from roadnet.formats.tables.delimited import read_delimited
from roadnet.formats.tables.grid import is_units_row
from roadnet.formats.tables.parquet import read_parquet
from roadnet.formats.tables.table import Table
from roadnet.formats.tables.workbooks import is_workbook, read_sheet
from roadnet.formats.tables.writing import unguard
from roadnet.support.arrays import Flags

_ASCII_PADDING = " \t\r\n\x1a"
_PADDING = _ASCII_PADDING + "\u00a0\u202f\u3000\u200b\ufeff"
_TEXT = pd.StringDtype(na_value=np.nan)
_TOO_LONG = "more values than the header has names"


def read_table(
    path: Path | str,
    *,
    expect: Collection[str] = (),
    sheet: str | None = None,
    header: bool = True,
    most_rows: int | None = None,
) -> Table:
    """Read a CSV file (plain or compressed), an Excel sheet or a Parquet file, however it was saved.

    Parameters
    ----------
    expect
        Column names that the table may have. They tell its header from title rows, and pick the sheet.
    header
        If False, every row is data and the columns are called "1", "2" and so on.
    most_rows
        Read only so many rows: a quick look at what a file is.
    """
    pieces = []
    for piece in read_pieces(path, expect=expect, sheet=sheet, header=header, most_rows=most_rows):
        if _TOO_LONG in piece.skipped:
            raise InputError(
                f"{piece.source}, row {piece.skipped[_TOO_LONG][0]}: there are {_TOO_LONG}. "
                f"Put quotes around any value that holds {piece.delimiter!r}, or name the column."
            )
        pieces.append(piece)
    if len(pieces) == 1:
        return pieces[0]
    skipped = {
        reason: np.concatenate([piece.skipped[reason] for piece in pieces if reason in piece.skipped])
        for reason in dict.fromkeys(reason for piece in pieces for reason in piece.skipped)
    }
    return replace(pieces[0], frame=pd.concat([piece.frame for piece in pieces]), skipped=skipped)


def read_pieces(
    path: Path | str,
    *,
    expect: Collection[str] = (),
    sheet: str | None = None,
    header: bool = True,
    most_rows: int | None = None,
) -> Iterator[Table]:
    """As `read_table`, but in one or more pieces with the same columns, so that a huge file fits in memory.

    A row with too many values is not refused: it is among its piece's `skipped` rows.

    Parameters
    ----------
    path, expect, sheet, header, most_rows
        As in `read_table`.
    """
    path = Path(path)
    source, magic = path.name, first_bytes(path, 8)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: this is an old (.xls) or locked workbook. Save it as .xlsx or CSV.")
    if is_workbook(path):
        grid, source = read_sheet(path, sheet=sheet, expect=expect, header=header, most_rows=most_rows)
        grids = iter([grid])
    elif magic.startswith(b"PAR1"):
        grids = read_parquet(path, most_rows=most_rows)
    else:
        grids = read_delimited(path, expect=expect, header=header, most_rows=most_rows)
    kept: dict[int, str] = {}
    for grid in grids:
        headings = _trimmed(pa.chunked_array([grid.headings], pa.string())).to_pylist()
        if header and not any(headings):
            raise InputError(f"{source}: the table is empty. It needs a header row, and rows below it.")
        columns = [_trimmed(column) for column in grid.columns]
        strict = header and bool(grid.delimiter) and most_rows is None
        skipped, data = _sorted_rows(headings, columns, len(grid), strict=strict)
        under_header = header and not kept and len(columns) > 1 and data[:1].any()
        if under_header and is_units_row([column[0].as_py() for column in columns]):
            skipped["units"] = np.arange(len(data)) == 0
            data[0] = False
        kept = kept or _named_or_filled(headings, columns, data)
        columns += [pa.chunked_array([pa.repeat("", len(grid))])] * (max(kept, default=0) + 1 - len(columns))
        values = {at: columns[at].filter(data) if skipped else columns[at] for at in kept}
        frame = pd.DataFrame({at: pd.array(column, dtype=_TEXT) for at, column in values.items()}, copy=False)
        frame.index = pd.Index(np.flatnonzero(data) + grid.first_row)
        frame.columns = pd.Index(list(kept.values()), dtype=_TEXT)
        yield Table(
            source=source,
            frame=frame,
            delimiter=grid.delimiter,
            titles=grid.titles,
            notes=grid.notes,
            skipped={reason: np.flatnonzero(rows) + grid.first_row for reason, rows in skipped.items()},
        )


def is_table_file(path: Path) -> bool:
    """Whether the name is a table's, and not one of the hidden or lock files that lie beside tables."""
    return Path(plain_name(path)).suffix.lower() in TABLE_SUFFIXES and not path.name.startswith((".", "~$"))


def table_stem(path: Path) -> str:
    """The name without its endings: "cells" for cells.csv.gz."""
    return Path(plain_name(path)).stem


def _sorted_rows(
    headings: list[str], columns: list[pa.ChunkedArray], count: int, *, strict: bool
) -> tuple[dict[str, Flags], Flags]:
    """The rows that hold no data, by the reason, and those that do."""
    if not columns:
        return {}, np.zeros(0, dtype=bool)
    filled, surplus = np.zeros(count, dtype=np.int32), np.zeros(count, dtype=bool)
    # Files joined end to end repeat their header.
    repeats = np.full(count, len(headings) > 1)
    for position, (heading, column) in enumerate(zip_longest(headings[: len(columns)], columns)):
        filled += (has_value := _has_value(column))
        if strict and position >= len(headings):
            surplus |= has_value
        if repeats.any():
            repeats &= _flags(pc.equal(column, pa.scalar(heading or "", pa.string())))
    remarks = _flags(pc.or_(pc.starts_with(columns[0], "# "), pc.starts_with(columns[0], "```")))
    reasons = {
        "blank": filled == 0,
        "a comment": remarks & (filled == 1),
        "the header again": repeats & (filled > 0) & (filled == sum(map(bool, headings))),
        _TOO_LONG: surplus,
    }
    skipped = {reason: rows for reason, rows in reasons.items() if rows.any()}
    return skipped, ~np.logical_or.reduce(list(reasons.values()))


def _named_or_filled(headings: list[str], columns: list[pa.ChunkedArray], data: Flags) -> dict[int, str]:
    """The columns to keep, by position. One with no name is called by its number."""
    return {
        position: heading or str(position + 1)
        for position, (heading, column) in enumerate(zip_longest(headings, columns))
        if heading or (column is not None and (_has_value(column) & data).any())
    }


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pc.all(pc.string_is_ascii(column), min_count=0).as_py():
        return unguard(pc.ascii_trim(column, _ASCII_PADDING))
    # A no-break space, or an accent stored apart from its letter, must not make two sites of one name.
    codes = column.combine_chunks().dictionary_encode()
    texts = [
        normalize("NFC", text.strip(_PADDING)).replace("\u00a0", " ") for text in codes.dictionary.to_pylist()
    ]
    return unguard(pa.chunked_array([pa.array(texts, pa.string()).take(codes.indices)]))


def _has_value(column: pa.ChunkedArray) -> Flags:
    return np.asarray(pc.binary_length(column).to_numpy() > 0)


def _flags(column: pa.ChunkedArray) -> Flags:
    return np.asarray(column.to_numpy(), dtype=bool)
