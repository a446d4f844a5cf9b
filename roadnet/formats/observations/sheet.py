"""Whole tables held as codes, so that each distinct text is kept, and parsed, only once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from roadnet.errors import InputError, reworded
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.tables import Table
from roadnet.formats.tables.grid import BadValue
from roadnet.formats.tables.numbers import decimal_marks, parse_numbers
from roadnet.receipt import RowLog
from roadnet.support.arrays import Flags, Floats, Ints

HEAD_ROWS = 200
_ENCODED_AT_ONCE, _NUMBERED_DIRECTLY = 200_000, 1 << 20
_ROUGHLY = r"(?i)^(?:[~≈]|ca?\.|circa|approx\.?|about) ?(\d)"


class Column(NamedTuple):
    """Row `i` holds `texts[codes[i]]`."""

    codes: np.ndarray
    texts: pd.Series

    def at(self, rows: Ints | slice) -> pd.Series:
        return pd.Series(self.texts.array.take(self.codes[rows].astype(np.intp)))


@dataclass(eq=False, kw_only=True)
class Sheet:
    """The rows of one table, or of several with the same headings. Steps of the reading drop rows in place.

    Attributes
    ----------
    first
        The start of the first table.
    ids, files
        Each row's id in the job's log, ascending, and the position of its file there.
    doubled
        Headings that stand over two different columns.
    """

    first: Table
    job: ReadingJob
    columns: dict[str, Column]
    ids: Ints
    files: np.ndarray
    doubled: set[str]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def source(self) -> str:
        return self.first.source

    @property
    def log(self) -> RowLog:
        return self.job.log

    def __getitem__(self, name: str) -> Column:
        """The column, whatever the case of its heading; all "" if there is none."""
        heading = name if name in self.columns or not name else self.first.heading(name) or ""
        if heading in self.doubled:
            raise InputError(f"{self.source}: there are two columns '{heading}'. Remove or rename one.")
        if heading in self.columns:
            return self.columns[heading]
        return Column(np.broadcast_to(np.uint8(0), len(self)), pd.Series([""], dtype="str"))

    def text(self, name: str, rows: Ints | slice = slice(None)) -> pd.Series:
        return self[name].at(rows)

    def table(self, rows: Ints | slice = slice(HEAD_ROWS)) -> Table:
        """Some rows as a plain table; by default the first."""
        shown = {name: column.at(rows) for name, column in self.columns.items()}
        return replace(self.first, frame=pd.DataFrame(shown))

    def matches(self, name: str, pattern: str) -> Flags:
        """Which rows' text is all matched by the pattern, whatever its case."""
        codes, texts = self[name]
        matching = texts.str.fullmatch(pattern, case=False).to_numpy(dtype=bool)
        return matching[codes] if matching.any() else np.zeros(len(self), dtype=bool)

    def numbers(self, name: str, *, counts: bool = False) -> Floats:
        """NaN where a row holds no number."""
        return self.distinct_numbers([name], counts=counts)[0][self[name].codes]

    def distinct_numbers(self, names: Sequence[str], *, counts: bool) -> list[Floats]:
        """For each of some columns that are written alike, the number that each of its `texts` stands for."""
        ends = np.cumsum([len(self[name].texts) for name in names])
        texts = pd.concat([self[name].texts for name in names], ignore_index=True)
        texts = texts.str.replace(_ROUGHLY, r"\1", regex=True)
        try:
            values = parse_numbers(
                texts, delimiter=self.first.delimiter, marks=self._decimal_marks, counts=counts, strict=False
            )
        except BadValue as bad:
            at = int(np.searchsorted(ends, bad.position, side="right"))
            code = bad.position - (ends[at - 1] if at else 0)
            row = int(np.argmax(self[names[at]].codes == code))
            raise self.refusal(row, names[at], bad.args[0]) from None
        return np.split(np.where(np.isinf(values), np.nan, values), ends[:-1])

    def combinations(self, names: Iterable[str], *, by_file: bool = False) -> tuple[np.ndarray, Ints]:
        """Number the distinct combinations of some columns. Returns each row's, and each one's first row."""
        columns = [self[name].codes for name in names if len(self[name].texts) > 1]
        columns += [self.files] * bool(by_file and len(self) and self.files[0] != self.files[-1])
        codes = columns[0] if columns else np.zeros(len(self), dtype=np.uint8)
        for column in columns[1:]:
            joint = codes * np.int64(column.max(initial=0) + 1.0) + column
            codes = narrowed(joint if joint.max(initial=0) < _NUMBERED_DIRECTLY else pd.factorize(joint)[0])
        firsts = np.full(int(codes.max()) + 1 if len(self) else 0, len(self), dtype=np.int32)
        np.minimum.at(firsts, codes, np.arange(len(self), dtype=np.int32))
        order = np.argsort(firsts)[: (firsts < len(self)).sum()]
        ranks = np.zeros(len(firsts), dtype=np.int32)
        ranks[order] = np.arange(len(order))
        return ranks[codes], firsts[order].astype(np.int64)

    def put(self, name: str, values: Any) -> None:
        """Add or replace a column. Numbers are written with an exponent, which no decimal mark can garble."""
        codes, distinct = pd.factorize(np.asarray(values), use_na_sentinel=False)
        if distinct.dtype.kind == "f":
            distinct = np.array(["" if np.isnan(value) else f"{value:.17e}" for value in distinct])
        self._set(name, Column(narrowed(codes), pd.Series(distinct, dtype="str")))

    def respell(self, name: str, texts: pd.Series, *, to: str = "") -> None:
        """Give a column other `texts`, one for each of its own; or make a new column `to` of them."""
        merged, distinct = pd.factorize(texts.astype("str"))
        self._set(to or name, Column(narrowed(merged)[self[name].codes], pd.Series(distinct, dtype="str")))

    def keep(self, rows: Flags | Ints) -> None:
        self.ids, self.files = self.ids[rows], self.files[rows]
        for name, (codes, texts) in self.columns.items():
            present = np.zeros(len(texts), dtype=bool)
            present[codes := codes[rows]] = True
            renumbered = (np.cumsum(present) - 1).astype(codes.dtype)
            self.columns[name] = Column(renumbered[codes], texts[present].reset_index(drop=True))

    def report(
        self, rows: Flags, name: str, problem: str, *, subject: str = "", caution: bool = True
    ) -> None:
        """Tell the log that the column `name` has a `problem` in these rows, and so is not used."""
        if rows.any():
            example = f"{name} '{self._shown(int(rows.argmax()), name)}' {problem}" if name else problem
            reason = f"{subject or name} {problem}".strip()
            noun = "value" if subject else "row"
            self.log.report(self.ids[rows], reason, example, noun=noun, caution=caution)

    def drop(self, rows: Flags, name: str, problem: str, *, caution: bool = True) -> None:
        """As `report`, and the rows go."""
        if rows.any():
            self.report(rows, name, problem, caution=caution)
            self.keep(~rows)

    def refusal(self, row: int, name: str, problem: str) -> InputError:
        where = self.log.where(self.ids[row])
        return InputError(reworded(problem, f"{where}: {name} '{self._shown(row, name)}' {problem}"))

    @contextmanager
    def naming(self, name: str, rows: Ints | None = None) -> Iterator[None]:
        """Name the file and row of a `BadValue` among these rows of a column; by default, its `texts`."""
        try:
            yield
        except BadValue as bad:
            row = np.argmax(self[name].codes == bad.position) if rows is None else rows[bad.position]
            raise self.refusal(int(row), name, bad.args[0]) from None

    def _set(self, name: str, column: Column) -> None:
        self.columns[self.first.heading(name) or name] = column

    def _shown(self, row: int, name: str) -> str:
        codes, texts = self[name]
        return str(texts.iloc[codes[row]])[:60]

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        own = (self.columns[name].texts.iloc[:HEAD_ROWS] for name in self.first.headings[:100])
        return decimal_marks(own)


@dataclass(eq=False)
class SheetBuilder:
    """Gathers the pieces of tables that have the same headings into one `Sheet`."""

    first: Table
    job: ReadingJob
    # The file of each piece.
    files: list[int] = field(default_factory=list)
    _waiting: list[list[pa.Array]] = field(default_factory=list)
    _waiting_rows: int = 0
    _encoded: list[list[tuple[np.ndarray, pa.Array]]] = field(default_factory=list)
    _ids: list[Ints] = field(default_factory=list)

    def add(self, piece: Table, file: int, facts: Mapping[str, str]) -> None:
        """`facts` hold for every row of the piece, and fill the last columns."""
        for reason, numbers in piece.skipped.items():
            rows = self.job.log.enter(file, numbers)
            if reason.startswith("more values"):
                self.job.log.report(rows, f"it has {reason}", caution=True)
            else:
                self.job.log.leave_out(rows, f"it is {reason}")
        self._ids.append(self.job.log.enter(file, piece.frame.index.to_numpy()))
        self.files.append(file)
        columns = [pa.array(column.array) for _, column in piece.frame.items()]
        self._waiting.append([*columns, *(pa.repeat(fact, len(piece)) for fact in facts.values())])
        self._waiting_rows += len(piece)
        if self._waiting_rows >= _ENCODED_AT_ONCE:
            self._encode()

    def sheet(self) -> Sheet:
        self._encode()
        columns: dict[str, Column] = {}
        doubled = set()
        for heading, parts in zip(self.first.headings, zip(*self._encoded, strict=True), strict=True):
            whole = pa.concat_arrays([texts for _, texts in parts]).dictionary_encode()
            ends = np.cumsum([len(texts) for _, texts in parts])
            renumbered = np.split(narrowed(whole.indices.to_numpy()), ends[:-1])
            codes = np.concatenate([new[old] for new, (old, _) in zip(renumbered, parts, strict=True)])
            column = Column(codes, pd.Series(pd.array(whole.dictionary, dtype="str")))
            other = columns.setdefault(heading, column)
            same = other is column or (other.texts.equals(column.texts) and (other.codes == codes).all())
            if not same:
                doubled.add(heading)
        files = narrowed(np.array(self.files)).repeat([len(ids) for ids in self._ids])
        ids, self._ids, self._encoded = np.concatenate(self._ids), [], []
        pa.default_memory_pool().release_unused()
        return Sheet(first=self.first, job=self.job, columns=columns, ids=ids, files=files, doubled=doubled)

    def _encode(self) -> None:
        if self._waiting:
            self._encoded.append([_encoded(parts) for parts in zip(*self._waiting, strict=True)])
            self._waiting, self._waiting_rows = [], 0


def narrowed(codes: np.ndarray) -> np.ndarray:
    """In the smallest type that holds them, which saves memory and lets NumPy sort them in linear time."""
    return codes.astype(np.min_scalar_type(codes.max(initial=0)), copy=False)


def _encoded(parts: Iterable[pa.Array | pa.ChunkedArray]) -> tuple[np.ndarray, pa.Array]:
    chunks = [chunk.cast(pa.large_string()) for part in parts for chunk in getattr(part, "chunks", [part])]
    whole = pa.chunked_array(chunks, pa.large_string()).dictionary_encode().combine_chunks()
    return narrowed(whole.indices.to_numpy()), whole.dictionary
