"""What every kind of table file is first turned into: columns of text, below a header that is sought."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from roadnet.errors import InputError
from roadnet.support.arrays import Flags

MAX_ROWS = 30_000_000
MAX_VALUES = 200_000_000
MAX_COLUMNS = 50_000
_BATCH_ROWS = 2_000
SAMPLE_ROWS = 60
_LONGEST_NAME = 200
_UNIT = re.compile(
    r"[(\[]\D+[)\]]|[%°$€£]|usd|eur|gbp|k?m|mi|ft|kph|mph|vp[hd]|veh(icles)?|deg(rees)?|days?|years?|units?"
    r"|(k?m|veh(icles)?|kfz|usd|eur|[$€£]) ?/ ?[a-z]+",
    re.IGNORECASE,
)
Rows = Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table or a piece of one, whose rows a spreadsheet numbers from `first_row`.

    `delimiter` is "" where the file stores numbers as numbers. `titles` are the rows above the header.
    """

    headings: Sequence[str]
    columns: Sequence[pa.ChunkedArray]
    first_row: int
    delimiter: str = ""
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def below(cls, sample: Rows, header: int) -> Self:
        """With no columns yet. `header` is its position among the first rows, or -1 if there is none."""
        lines = (
            " ".join(value.strip() for value in row if value.strip()) for row in sample[: max(header, 0)]
        )
        headings = sample[header] if header >= 0 and sample else []
        return cls(headings=headings, columns=[], first_row=header + 2, titles=tuple(filter(None, lines)))

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0


class BadValue(Exception):
    """The value at `position` of a column cannot be read. The table adds the file and the row."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


@contextmanager
def among_distinct(codes: np.ndarray) -> Iterator[None]:
    """Make a `BadValue` among a column's distinct values point to the first row whose code is that one's."""
    try:
        yield
    except BadValue as bad:
        raise BadValue(int(np.argmax(codes == bad.position)), bad.args[0]) from None


def refuse_any(bad: Flags | pd.Series, problem: str) -> None:
    """Raise a `BadValue` for the first that is flagged, if any is."""
    if np.any(bad):
        raise BadValue(int(np.argmax(bad)), problem)


def check_shape(rows: int, columns: int, source: str) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_VALUES:
        raise InputError(
            f"{source}: the table is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_VALUES:,} values. Export fewer columns or a shorter period."
        )


def gather(records: Iterator[Sequence[str]], source: str) -> list[pa.ChunkedArray]:
    """Turn rows of any length into columns, holding few Python strings at a time."""
    chunks: list[list[pa.Array]] = []
    total = 0
    while rows := list(islice(records, _BATCH_ROWS)):
        width = max(1, len(chunks), *map(len, rows))
        check_shape(total + len(rows), width, source)
        chunks += [[pa.repeat("", total)] if total else [] for _ in range(width - len(chunks))]
        for chunk, values in zip_longest(chunks, zip_longest(*rows, fillvalue="")):
            chunk.append(pa.array(values or [""] * len(rows), pa.string()))
        total += len(rows)
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]


@lru_cache(maxsize=4096)
def column_key(heading: str) -> str:
    """What is left of a heading without case, spacing and punctuation: "Length (km)" is "lengthkm"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def find_header(rows: Rows, expect: Collection[str]) -> int:
    """The row with most of the expected names; with none, the first about as full as the table."""
    if not rows:
        return 0
    hits = [expected_names(row, expect) for row in rows]
    filled = [sum(bool(value.strip()) for value in row) for row in rows]
    if max(hits):
        # A title may be one of the names too, but a blank row follows it.
        followed = [count > 0 for count in (*filled[1:], 0)]
        best = max(range(len(rows)), key=lambda row: (hits[row], filled[row], followed[row]))
        return rows.index(rows[best])
    usual = sorted(count for count in filled if count) or [0]
    return next(row for row, count in enumerate(filled) if count >= 0.7 * usual[len(usual) // 2])


def expected_names(row: Sequence[str], expect: Collection[str]) -> int:
    if not expect:
        return 0
    return len({column_key(value[:_LONGEST_NAME]) for value in row} & _keys(tuple(expect)))


@lru_cache(maxsize=64)
def _keys(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(column_key, names))


def is_units_row(row: Sequence[str]) -> bool:
    """Whether a row under the header has only units, such as "km", "(veh/h)" and "-"."""
    return all(value in ("", "-") or _UNIT.fullmatch(value) for value in row)
