"""What every kind of table file is first turned into: columns of text, with row numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa

from roadnet.errors import InputError
from roadnet.support.arrays import Ints

MAX_VALUES = 200_000_000
MAX_COLUMNS = 50_000
_BATCH_ROWS = 2_000


@dataclass(frozen=True, kw_only=True)
class Grid:
    """`delimiter` is "" where the file stores numbers as numbers. `titles` are the rows above the header."""

    headings: Sequence[str]
    columns: Sequence[pa.ChunkedArray]
    rows: Ints
    delimiter: str = ""
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class BadValue(Exception):
    """The value at `position` of a column cannot be read. The table adds the file and the row."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


def check_shape(rows: int, columns: int, source: str) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_VALUES:
        raise InputError(
            f"{source}: the table is over the limit of {MAX_COLUMNS:,} columns or {MAX_VALUES:,} values. "
            "Export fewer columns or a shorter period."
        )


def gather(records: Iterable[tuple[int, Sequence[str]]], source: str) -> tuple[list[pa.ChunkedArray], Ints]:
    """Turn numbered rows of any length into columns, holding few Python strings at a time."""
    filled = (record for record in records if any(record[1]))
    chunks: list[list[pa.Array]] = []
    numbers = [np.zeros(0, dtype=np.int64)]
    total = 0
    while batch := list(islice(filled, _BATCH_ROWS)):
        rows = [row for _, row in batch]
        width = max(len(chunks), *map(len, rows))
        check_shape(total + len(rows), width, source)
        chunks += [[pa.repeat("", total)] for _ in range(width - len(chunks))]
        for chunk, values in zip_longest(chunks, zip_longest(*rows, fillvalue="")):
            chunk.append(pa.array(values or [""] * len(rows), pa.string()))
        numbers.append(np.array([number for number, _ in batch]))
        total += len(rows)
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks], np.concatenate(numbers)
