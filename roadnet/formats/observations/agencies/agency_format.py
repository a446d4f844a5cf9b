"""What is known of one agency's layout, beyond what its headings say."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from roadnet.formats.observations.columns.headings import find
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import Table


@dataclass(frozen=True, eq=False, kw_only=True)
class AgencyFormat:
    """How one agency's tables are known and read. The format with no name stands for any other table.

    Attributes
    ----------
    purpose
        What its files hold: "counts", "detectors", "speeds" or "estimates".
    marks, applies
        It is known by having all these headings, each of which may be one of several joined by "|"; and
        perhaps by a look at its first rows and the network's ids.
    first_row, headings
        With no header, it is known by this pattern for its first values joined by commas. It then gets these
        headings, which may depend on its rows.
    starts, open
        If it is no table, it is known by this pattern in its text, and `open` makes one of it.
    mapping
        Its columns and units, as a planner's mapping would give them.
    day_first, stamped_at_end, crs, one_way
        What holds unless its rows or the planner say otherwise.
    faults, value_faults
        By heading, the flags that withhold a row; and those that withhold the value beside them.
    facts
        What a file says elsewhere of all its rows, by role.
    prepare
        Turns the agency's own codes into ordinary columns.
    """

    name: str = ""
    purpose: str = "counts"
    marks: str = ""
    applies: Callable[[Table, Collection[str]], bool] | None = None
    first_row: str = ""
    headings: Callable[[Table], Sequence[str]] | None = None
    starts: str = ""
    open: Callable[[Path, MappingDict], Table] | None = None
    mapping: MappingDict = field(default_factory=dict)
    day_first: bool | None = None
    stamped_at_end: bool = False
    crs: str | None = None
    one_way: bool = False
    faults: Mapping[str, str] = field(default_factory=dict)
    value_faults: str = ""
    facts: Callable[[Path, Table], dict[str, str]] | None = None
    prepare: Callable[[Sheet], None] | None = None
    simulated: bool = False

    def fits(self, headings: Sequence[str]) -> bool:
        return bool(self.marks) and all(find(headings, mark.split("|")) for mark in self.marks.split())

    def with_headings(self, piece: Table) -> Table:
        """A table whose columns are numbered from "1", under this layout's headings. Others are dropped."""
        names = list(self.headings(piece) if self.headings else ())
        numbers = [str(at + 1) for at in range(len(names))]
        frame = piece.frame.reindex(columns=numbers).astype("str").fillna("")
        return replace(piece, frame=frame.set_axis(names, axis=1).loc[:, [bool(name) for name in names]])
