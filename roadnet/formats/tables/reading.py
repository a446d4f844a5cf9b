"""Read any table file, by what it holds rather than by what it is called."""

from collections.abc import Collection
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadnet.errors import InputError
from roadnet.formats.files.contents import first_bytes
from roadnet.formats.files.kinds import TABLE_SUFFIXES, plain_name
from roadnet.formats.tables.delimited import read_delimited
from roadnet.formats.tables.formulas import unguard
from roadnet.formats.tables.grid import Grid
from roadnet.formats.tables.parquet import read_parquet
from roadnet.formats.tables.table import Table
from roadnet.formats.tables.workbooks import is_workbook, read_sheet
from roadnet.support.arrays import Flags

_PADDING = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff"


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
    path = Path(path)
    source, magic = path.name, first_bytes(path, 8)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: this is an old (.xls) or locked workbook. Save it as .xlsx or CSV.")
    if is_workbook(path):
        grid, source = read_sheet(path, sheet=sheet, expect=expect, header=header, most_rows=most_rows)
    elif magic.startswith(b"PAR1"):
        grid = read_parquet(path, most_rows=most_rows)
    else:
        grid = read_delimited(path, expect=expect, header=header, most_rows=most_rows)
    return _tidy(grid, source, header=header, whole=most_rows is None)


def is_table_file(path: Path) -> bool:
    """Whether the name is a table's, and not one of the hidden or lock files that lie beside tables."""
    return Path(plain_name(path)).suffix.lower() in TABLE_SUFFIXES and not path.name.startswith((".", "~$"))


def table_stem(path: Path) -> str:
    """The name without its endings: "cells" for cells.csv.gz."""
    return Path(plain_name(path)).stem


def _tidy(grid: Grid, source: str, *, header: bool, whole: bool) -> Table:
    headings = _trimmed(pa.chunked_array([grid.headings], pa.string())).to_pylist()
    if header and not any(headings):
        raise InputError(f"{source}: the table is empty. It needs a header row, and rows below it.")
    empty = pa.chunked_array([pa.repeat("", len(grid.rows))])
    columns = [
        (heading or "", empty if column is None else _trimmed(column))
        for heading, column in zip_longest(headings, grid.columns)
    ]
    data = _data_rows(columns, len(grid.rows))
    kept: list[tuple[str, pa.ChunkedArray]] = []
    for position, (heading, column) in enumerate(columns):
        if not heading:
            filled = _flags(pc.not_equal(column, "")) & data
            if not filled.any():
                continue
            if header and whole and grid.delimiter and position >= len(headings):
                raise InputError(
                    f"{source}, row {grid.rows[filled.argmax()]}: there are more values than the header has "
                    f"names. Put quotes around any value that holds {grid.delimiter!r}, or name the column."
                )
        kept.append((heading or str(position + 1), column if data.all() else column.filter(data)))
    frame = pd.DataFrame({at: pd.array(column, dtype="str") for at, (_, column) in enumerate(kept)})
    frame.index = pd.Index(grid.rows[data])
    frame.columns = pd.Index([heading for heading, _ in kept], dtype="str")
    return Table(source=source, frame=frame, delimiter=grid.delimiter, titles=grid.titles, notes=grid.notes)


def _data_rows(columns: list[tuple[str, pa.ChunkedArray]], count: int) -> Flags:
    """Not blank, not a "# comment", and not the header again, as in files joined end to end."""
    filled, repeats = np.zeros(count, dtype=np.int32), np.full(count, len(columns) > 1)
    for heading, column in columns:
        filled += _flags(pc.not_equal(column, ""))
        if repeats.any():
            repeats &= _flags(pc.equal(column, heading))
    comments = _flags(pc.starts_with(columns[0][1], "# ")) & (filled == 1) if columns else repeats
    return (filled > 0) & ~repeats & ~comments


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return unguard(pc.utf8_trim(column, _PADDING))


def _flags(column: pa.ChunkedArray) -> Flags:
    return np.asarray(column.to_numpy(), dtype=bool)
