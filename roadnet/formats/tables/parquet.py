"""Parquet files, read as text so that one set of rules gives every table its types."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadnet.errors import InputError
from roadnet.formats.tables.grid import Grid, check_shape
from roadnet.support.limits import check_unpacked_size


def read_parquet(path: Path, *, most_rows: int | None) -> Grid:
    try:
        table = _load(path, most_rows)
        columns = [_as_text(column) for column in table.columns]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path.name}: the Parquet file is damaged. Export it again.") from error
    return Grid(headings=table.column_names, columns=columns, rows=np.arange(len(table)) + 1)


def _load(path: Path, most_rows: int | None) -> pa.Table:
    from pyarrow import parquet

    about = parquet.read_metadata(path)
    check_shape(about.num_rows, about.num_columns, path.name)
    groups = (about.row_group(group) for group in range(about.num_row_groups))
    check_unpacked_size(sum(group.total_byte_size for group in groups), path.name)
    schema = about.schema.to_arrow_schema()
    flat = [
        field.name
        for field in schema
        if not pa.types.is_nested(field.type) and not field.name.startswith("__index_level_")
    ]
    # One long text repeated on every row is small until it is spelled out, so measure it first.
    with parquet.ParquetFile(path, read_dictionary=flat) as file:
        if most_rows is None or not about.num_rows:
            table = file.read(flat, use_threads=False)
        else:
            table = pa.Table.from_batches([next(file.iter_batches(max(most_rows, 1), columns=flat))])
    table.validate(full=True)
    check_unpacked_size(sum(_spelled_size(column) for column in table.columns), path.name)
    return table


def _spelled_size(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return column.nbytes
    return sum(
        pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0 for chunk in column.chunks
    )


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        return pa.chunked_array([[(value or b"").hex() for value in column.to_pylist()]], pa.string())
    if pa.types.is_timestamp(column.type):
        distinct = column.unique()
        return pa.chunked_array(distinct.cast(pa.string()).fill_null("").take(pc.index_in(column, distinct)))
    if not pa.types.is_floating(column.type):
        return column.cast(pa.string()).fill_null("")
    # Whole numbers may be ids that a gap in their column turned into floats.
    whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e18))
    digits = pc.if_else(whole, column, 0).cast(pa.int64(), safe=False).cast(pa.string())
    text = pc.if_else(whole, digits, column.cast(pa.string()))
    return pc.if_else(pc.is_nan(column), "", text).fill_null("")
