"""One reading of files: what the caller has asked for, and what has become of the rows so far."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from roadnet.errors import Advice, InputError
from roadnet.formats.tables import Table, table_beside
from roadnet.receipt import RowLog
from roadnet.support.progress import Progress, silent

MappingDict = Mapping[str, Any]
"""A mapping as plain values: headings by role, "" where there is none, and settings such as `flow_unit`."""


class Question(Exception):
    """A table cannot be read until a mapping settles the `problem`. `answer` is the likeliest such setting.

    The reader turns it into an `UnknownLayoutError`, with a preview of the table.
    """

    def __init__(self, problem: str, **answer: str | float) -> None:
        super().__init__(problem)
        self.answer = answer


@dataclass(eq=False, kw_only=True)
class ReadingJob:
    """What every step of a reading, and every agency's format, may consult.

    Attributes
    ----------
    purpose
        "counts", "detectors" or "speeds", as an `AgencyFormat`'s is.
    mapping_option
        The setting by which a planner gives a mapping, such as "count_column".
    cells
        The network's ids, if the reader has one.
    folders
        Those that hold the files, where their lists may lie too.
    """

    purpose: ClassVar[str]
    mapping_option: ClassVar[str]
    cells: Collection[str] = ()
    day_first: bool | None = None
    time_zone: str | None = None
    crs: str | None = None
    layer: str | None = None
    later_files_win: bool = False
    progress: Progress = silent
    log: RowLog = field(default_factory=RowLog)
    folders: dict[Path, None] = field(default_factory=dict)

    def disagreement(self, one: int, other: int) -> InputError:
        """The error for two files that hold different things under one name, as these two rows show."""
        problem = (
            f"{self.log.where(one)} and {self.log.where(other)} differ on the same place and time, as do "
            "most rows that these files share. If each file is a class of vehicles or a lane, say that the "
            "files add up. If each is a direction, give it a direction column. Otherwise leave one out."
        )
        return InputError(Advice(problem, f"{self.mapping_option}=add_files=yes"))

    def nothing_usable(self, source: str) -> InputError:
        """The error for files of which no row is left."""
        causes = self.log.notes()[:3] or [f"{source}: there are no rows with a value."]
        return InputError(f"{' '.join(causes)} Nothing is left to use. Correct the file.")

    def table_with(self, columns: Collection[str], *, without: Collection[str] = ()) -> Table | None:
        """A list that came with the files, or lies beside them."""
        tables = (table_beside(folder, columns, without=without) for folder in self.folders)
        return next((table for table in tables if table is not None), None)
