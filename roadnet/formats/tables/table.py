"""A table as read from a file: text, until a column is asked for as numbers, flags or times."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from roadnet.errors import Advice, InputError, name_some
from roadnet.formats.tables.grid import BadValue, column_key
from roadnet.formats.tables.numbers import decimal_marks, parse_flags, parse_numbers
from roadnet.formats.tables.times import parse_times
from roadnet.support.arrays import Flags, Ints

_EVIDENCE_VALUES = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Columns are asked for by name, whatever their case, spacing and punctuation in the file.

    Attributes
    ----------
    source
        The file, and its sheet, as messages name it.
    frame
        Every value as trimmed text, "" where empty, under the file's own headings. The index holds the
        row numbers that a spreadsheet shows, and so does every column handed out.
    titles
        The lines above the header.
    notes
        What had to be assumed in reading, a sentence each.
    skipped
        The numbers of the rows below the header that are not in `frame`, by the reason.
    """

    source: str
    frame: pd.DataFrame
    delimiter: str = ","
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    skipped: Mapping[str, Ints] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: str) -> bool:
        return column_key(name) in self._positions

    @cached_property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.frame.columns)

    def find(self, *names: str) -> str | None:
        """The first of these names that the table has a column for."""
        return next((name for name in names if name in self), None)

    def heading(self, *names: str) -> str | None:
        """As `find`, but spelled as the file does."""
        name = self.find(*names)
        return None if name is None else self.headings[self._positions[column_key(name)][0]]

    def require(self, *names: str) -> None:
        if absent := [name for name in names if name not in self]:
            raise InputError(
                f"{self.source}: no column {name_some(absent)}; its header has {name_some(self.headings)}. "
                f"The table needs {', '.join(names)}."
            )

    def where(self, rows: Flags | pd.Series) -> Self:
        return replace(self, frame=self.frame[rows])

    def adding(self, name: str, text: str) -> Self:
        """With one more column, the same on every row."""
        return replace(self, frame=self.frame.assign(**{name: text}))

    def text(self, name: str) -> pd.Series:
        """The column as typed: `007` and `NA` stay as they are. All "" if the table lacks it."""
        positions = self._positions.get(column_key(name), []) if name else []
        if not positions:
            return pd.Series("", index=self.frame.index, dtype="str")
        exact = [position for position in positions if self.headings[position] == name]
        first, *others = (self.frame.iloc[:, position] for position in exact or positions)
        if not all(first.equals(other) for other in others):
            raise InputError(f"{self.source}: there are two columns '{name}'. Remove or rename one.")
        return first

    def numbers(self, name: str, *, counts: bool = False, strict: bool = True) -> pd.Series:
        """The column as floats, NaN where empty or absent. `30%` is 0.3.

        Parameters
        ----------
        counts
            The values count vehicles or money, so 1,200 is twelve hundred unless the file shows otherwise.
        strict
            If False, what is not a number is NaN too, instead of an error.
        """
        with self._naming_rows(texts := self.text(name), name):
            values = parse_numbers(
                texts, delimiter=self.delimiter, marks=self._decimal_marks, counts=counts, strict=strict
            )
        return pd.Series(values, index=texts.index)

    def flags(self, name: str) -> pd.Series:
        """The column as nullable booleans, from true/false, yes/no, 1/0, x and the like."""
        with self._naming_rows(texts := self.text(name), name):
            return parse_flags(texts)

    def times(
        self, name: str, *, date: str | None = None, day_first: bool | None = None, american: bool = False
    ) -> pd.DataFrame:
        """The column as `time`, the clock as written, and `utc_offset` in hours (NaN if not stated).

        Parameters
        ----------
        date
            The column with the date, if `name` holds only the time of day.
        day_first
            Settles dates such as 01/02/2024. They are refused if neither it nor another row does.
        american
            The format is known to put the month first, so such dates need no settling.
        """
        texts = self.text(name)
        if date is not None:
            days = self.text(date).str.replace(r"[T ]00:00(:00(\.0+)?)?$", "", regex=True)
            texts = (days + " " + texts).where((days != "") & (texts != ""), "")
        with self._naming_rows(texts, name):
            times, offsets = parse_times(texts, day_first=day_first, american=american)
        return pd.DataFrame({"time": times, "utc_offset": offsets}, index=texts.index)

    def refuse(self, bad: Flags | pd.Series, name: str, problem: str) -> None:
        """Raise for the first flagged row, if any: "<file>, row 7: <name> '<value>' <problem>"."""
        if np.any(bad):
            with self._naming_rows(self.text(name), name):
                raise BadValue(int(np.argmax(bad)), problem)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, heading in enumerate(self.headings):
            positions.setdefault(column_key(heading), []).append(position)
        return positions

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        head = self.frame.iloc[: _EVIDENCE_VALUES // min(max(len(self.headings), 1), 100), :100]
        return decimal_marks(column for _, column in head.items())

    @contextmanager
    def _naming_rows(self, texts: pd.Series, name: str) -> Iterator[None]:
        try:
            yield
        except BadValue as bad:
            row, value = texts.index[bad.position], texts.iloc[bad.position]
            shown = value if len(value) <= 60 else value[:57] + "..."
            column = f"column {name}," if name.isdigit() else name
            message = f"{self.source}, row {row}: {column} '{shown}' {bad}"
            raise InputError(Advice(message, *getattr(bad.args[0], "settings", ()))) from None
