"""The vehicles in a column of counts, without its fault codes and flagged values."""

import numpy as np
import pandas as pd

from roadnet.errors import counted
from roadnet.formats.counts.mapping import AXLE_PAIRS, PER_HOUR, PER_SLOT, CountMapping
from roadnet.formats.counts.measures import CountColumns
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Flags, Floats

# Twenty lanes at capacity.
MOST_VPH = 48_000
# Trucks have more than two axles, so pairs of axles overstate the vehicles.
ASSUMED_AXLE_FACTOR = 0.95
_PER_HOUR = ("intensidad", "flowvph", "vph", "débithoraire", "debithoraire")
_BAD_WORDS = r"bad|fault\w*|fail\w*|error|invalid|missing|estimat\w*|imputed|patched|suspect|rejected"
# By heading, the values that withhold a whole row. Road works and weather are real traffic, and stay.
_ROW_FLAGS = {
    **dict.fromkeys(("restrictions", "restriction"), "2"),
    **dict.fromkeys(("flag", "status", "quality", "validity"), _BAD_WORDS),
    **dict.fromkeys(("valid", "is_valid"), "0|false|no|n"),
    **dict.fromkeys(("error", "fault", "estimated", "imputed"), "e|1|true|yes|y"),
    "time_increment": r"(?!0$|60$).+",
}
_VALUE_FLAGS = f"[adksxz]|{_BAD_WORDS}"


class Vehicles:
    """Reads a table's measures, and keeps a tally of what it left out."""

    def __init__(self, table: Table, mapping: CountMapping) -> None:
        self.table, self.mapping = table, mapping
        self._left_out: dict[str, tuple[int, int, str]] = {}
        self._withheld = np.zeros(len(table), dtype=bool)
        for heading, pattern in _ROW_FLAGS.items():
            if heading in table:
                self._withheld |= _matches(table.text(heading), pattern)
        self._in_axles = (table.text("vehicle_axle_code") == "2").to_numpy() | (mapping.unit == AXLE_PAIRS)
        stated = table.numbers("axle_factor", strict=False).to_numpy()
        self._assumes_axles = bool((self._in_axles & ~(stated > 0)).any())
        self._factor = np.where(self._in_axles, np.where(stated > 0, stated, ASSUMED_AXLE_FACTOR), 1.0)

    def of(self, measure: CountColumns, minutes: Floats, series: np.ndarray) -> Floats:
        """The vehicles in each row's slot. A part that a `series` never has is none; a gap in one is NaN."""
        total, any_part = np.zeros(len(self.table)), np.zeros(len(self.table), dtype=bool)
        for column in measure.columns:
            values = self._column(column, minutes)
            has_it = np.bincount(series, self.table.text(column) != "")[series] > 0
            total += np.where(has_it, values, 0)
            any_part |= has_it
        return np.where(any_part, total * self._factor, np.nan)

    @property
    def notes(self) -> list[str]:
        source = self.table.source
        notes = [
            f"{source}, row {row}: {example} {cause}. {counted(number, 'such value is', 'such values are')} "
            "left out."
            for cause, (number, row, example) in self._left_out.items()
        ]
        if self._assumes_axles:
            notes.append(f"{source} counts axle pairs; {ASSUMED_AXLE_FACTOR} vehicles a pair are assumed.")
        return notes

    def _column(self, column: str, minutes: Floats) -> Floats:
        table = self.table
        values = table.numbers(column, counts=True, strict=False).to_numpy(copy=True)
        unread = np.isnan(values)
        if (unread & (table.text(column) != "").to_numpy()).any():
            # A word such as ERR is a fault code. A mistyped number is refused.
            if (garbled := unread & _matches(table.text(column), r"(?!#).*\d.*")).any():
                table.where(garbled).numbers(column, counts=True)
            is_word = _matches(table.text(column), r"(?!nan?$|null$)[a-z#].*")
            self._leave_out(values, unread & is_word, column, "is no number")
        in_hours = self.mapping.unit == PER_HOUR or (
            self.mapping.unit != PER_SLOT and column_key(column) in _PER_HOUR
        )
        if in_hours:
            values *= minutes / 60
        flagged = self._withheld
        if flags := table.find(f"k_{column}", f"{column}_flag", f"{column}_status"):
            flagged = flagged | _matches(table.text(flags), _VALUE_FLAGS)
        self._leave_out(values, flagged & ~unread, column, "is flagged as faulty, missing or estimated")
        self._leave_out(values, values < 0, column, "is negative, which is taken for a fault code")
        too_many = values > MOST_VPH * np.clip(minutes, 1, 15 * 60) / 60
        self._leave_out(values, too_many, column, "is more than any road carries")
        return values

    def _leave_out(self, values: Floats, bad: Flags, column: str, cause: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            example = f"{column} '{self.table.text(column).iloc[first][:30]}'"
            number, row, example = self._left_out.get(cause, (0, self.table.frame.index[first], example))
            self._left_out[cause] = number + int(bad.sum()), row, example
            values[bad] = np.nan


def _matches(texts: pd.Series, pattern: str) -> Flags:
    codes, distinct = pd.factorize(texts)
    return np.asarray(pd.Series(distinct, dtype=object).str.fullmatch(pattern, case=False), dtype=bool)[codes]
