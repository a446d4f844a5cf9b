"""What became of every row of every file that was read."""

from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from roadnet.errors import Caution, counted
from roadnet.support.arrays import Flags, Ints

_ROWS_NAMED = 5
_NO_VALUE = "it has no value"


@dataclass(frozen=True)
class LeftOut:
    """So many `rows` of a file were not used, for one `reason`. `first` has the numbers of the first few."""

    reason: str
    rows: int
    first: tuple[int, ...] = ()

    def __str__(self) -> str:
        if not self.first:
            return self.reason
        more = f" and {self.rows - len(self.first):,} more" * (self.rows > len(self.first))
        return f"{self.reason} (row{'s' * (self.rows > 1)} {', '.join(map(str, self.first))}{more})"


@dataclass(frozen=True)
class FileReceipt:
    """The rows of one file, or of one sheet of a workbook.

    Attributes
    ----------
    layout
        The name of the format by which it was read; "" if it was not read.
    roles
        Each column that was understood, with its role in plain words.
    used
        The rows of which some value is in the result.
    """

    file: str
    layout: str = ""
    roles: tuple[tuple[str, str], ...] = ()
    used: int = 0
    left_out: tuple[LeftOut, ...] = ()

    @property
    def rows(self) -> int:
        """All rows below the header."""
        return self.used + sum(part.rows for part in self.left_out)


Receipt = tuple[FileReceipt, ...]


def receipt_table(receipt: Receipt) -> pd.DataFrame:
    """A line for each file's used rows, and one for each reason. Every column of numbers adds up.

    Parameters
    ----------
    receipt
        That of counts, readings or speeds, or several joined with `+`.
    """
    lines = []
    for file in receipt:
        if file.used or not file.left_out:
            lines.append((file.file, file.used, file.used, 0, ""))
        lines += [(file.file, part.rows, 0, part.rows, str(part)) for part in file.left_out]
    return pd.DataFrame(lines, columns=["file", "rows", "used", "left_out", "reason"])


@dataclass(frozen=True)
class _Piece:
    """Rows of a `file` whose ids run from `start`, with the `numbers` that a spreadsheet shows."""

    start: int
    file: int
    numbers: range | np.ndarray


class RowLog:
    """Follows every row to its end, by an id that it gives it, so that the receipt adds up.

    A row is used if any value of it is; if not, its first reason stands.
    """

    def __init__(self) -> None:
        self.files: list[FileReceipt] = []
        self._notes: list[str] = []
        self._pieces: list[_Piece] = []
        self._size = 0
        self._used = np.zeros(0, dtype=bool)
        self._left_out: list[tuple[Ints, str]] = []
        self._followers: list[tuple[Ints, Ints]] = []
        self._examples: dict[str, tuple[str, str, bool]] = {}
        self._tallies: Counter[str] = Counter()

    def open(self, name: str) -> int:
        """Start on a file, and return its position in `files`."""
        self.files.append(FileReceipt(name))
        return len(self.files) - 1

    def enter(self, file: int, numbers: Ints) -> Ints:
        """The ids of more rows of a file, given the ascending numbers that a spreadsheet shows for them."""
        if len(numbers):
            unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
            kept = range(numbers[0], numbers[-1] + 1) if unbroken else numbers.astype(np.int32)
            self._pieces.append(_Piece(self._size, file, kept))
        self._size += len(numbers)
        return np.arange(self._size - len(numbers), self._size, dtype=np.int32)

    def where(self, row: int) -> str:
        """As "counts.csv, row 7"."""
        piece = self._pieces[bisect_right(self._pieces, row, key=lambda piece: piece.start) - 1]
        return f"{self.files[piece.file].file}, row {piece.numbers[row - piece.start]}"

    def leave_out(self, rows: Ints, reason: str) -> None:
        if len(rows):
            self._left_out.append((rows, reason))

    def leave_out_file(self, file: int, reason: str) -> None:
        pieces = [piece for piece in self._pieces if piece.file == file]
        for piece in pieces:
            self.leave_out(np.arange(len(piece.numbers)) + piece.start, reason)
        if not pieces:
            self.files[file] = replace(self.files[file], left_out=(LeftOut(reason, 0),))

    def report(self, rows: Ints, reason: str, example: str = "", *, noun: str = "row", caution: bool) -> None:
        """Leave out, with a note that names the first such row. `example` words the reason for that row."""
        if len(rows):
            self.leave_out(rows, reason)
            self._examples.setdefault(reason, (f"{self.where(rows[0])}: {example or reason}", noun, caution))
            self._tallies[reason] += len(rows)

    def note(self, text: str) -> None:
        self._notes.append(text)

    def use(self, rows: Ints) -> None:
        self._usage()[rows] = True

    def follow(self, rows: Ints, leaders: Ints) -> None:
        """Let rows share the fate of those that they were added to."""
        self._followers.append((rows, leaders))

    def tally(self, reason: str) -> int:
        return self._tallies[reason]

    def notes(self, *, but: tuple[str, ...] = ()) -> list[str]:
        """One for each reported reason, `but` those that are told in another way, and then the others."""
        notes = []
        for reason, (example, noun, caution) in self._examples.items():
            if not reason.endswith(but):
                such = counted(self._tallies[reason], f"such {noun} is", f"such {noun}s are")
                notes.append((Caution if caution else str)(f"{example}. {such} left out."))
        return list(dict.fromkeys([*notes, *self._notes]))

    def receipt(self) -> Receipt:
        codes = {"": 0, _NO_VALUE: 1}
        fates = np.ones(self._size, dtype=np.uint16)
        for rows, reason in reversed(self._left_out):
            fates[rows] = codes.setdefault(reason, len(codes))
        fates[self._usage()] = 0
        for rows, leaders in self._followers:
            fates[rows] = fates[leaders]
        reasons = list(codes)
        tallies: dict[int, Counter[str]] = defaultdict(Counter)
        firsts: dict[tuple[int, str], list[int]] = defaultdict(list)
        for piece in self._pieces:
            own = fates[piece.start : piece.start + len(piece.numbers)]
            for code in np.flatnonzero(np.bincount(own)):
                rows = np.flatnonzero(own == code)
                tallies[piece.file][reasons[code]] += len(rows)
                firsts[piece.file, reasons[code]] += [int(piece.numbers[at]) for at in rows[:_ROWS_NAMED]]
        receipt, namesakes = [], Counter[str]()
        for at, file in enumerate(self.files):
            namesakes[file.file] += 1
            name = file.file + f" ({namesakes[file.file]})" * (namesakes[file.file] > 1)
            used = tallies[at].pop("", 0)
            left_out = tuple(
                LeftOut(reason, rows, tuple(sorted(firsts[at, reason])[:_ROWS_NAMED]))
                for reason, rows in tallies[at].items()
            )
            receipt.append(replace(file, file=name, used=used, left_out=file.left_out + left_out))
        return tuple(receipt)

    def _usage(self) -> Flags:
        if len(self._used) < self._size:
            self._used = np.pad(self._used, (0, self._size - len(self._used)))
        return self._used
