"""Files that are added together: what the planner says of them, and what comes of reading them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar, cast

from planner.studies.intake.file_roles import IncomingFile, Role
from planner.studies.uploads import Upload
from roadnet.formats.counts import CountMapping
from roadnet.formats.readings import ColumnMapping
from roadnet.receipt import FileReceipt, Receipt
from roadnet.snapping import Snap
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent

T = TypeVar("T")
NOTHING_NEW = "adds nothing that the study does not have"


class Overlap(StrEnum):
    """What becomes of the data that a study has, when more of its kind is added."""

    REPLACE = "Add, and replace the same sites and dates"
    KEEP = "Add only new sites and dates"
    REPLACE_ALL = "Replace all that the study has"


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the files may leave unsaid.

    Attributes
    ----------
    name, roads
        A new study's name, and the options of `read_network`.
    columns, reading_columns
        By file name, which column of counts, or of readings or speeds, is which.
    overlap
        What becomes of the counts or readings that the study has.
    crs
        The coordinate system of counts and areas.
    drives_on_left
        Puts a sensor's point on its side of the road.
    ids_are_right
        Use counts whose cell ids seem to match only by chance.
    """

    name: str = ""
    roads: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, CountMapping] = field(default_factory=dict)
    reading_columns: Mapping[str, ColumnMapping] = field(default_factory=dict)
    overlap: Overlap = Overlap.REPLACE
    day_first: bool | None = None
    time_zone: str | None = None
    crs: str | None = None
    layer: str | None = None
    drives_on_left: bool = False
    ids_are_right: bool = False


class StepCache:
    """The latest result of each slow step, so that files can be tried again and again at little cost."""

    def __init__(self) -> None:
        self._results: dict[str, tuple[object, Any]] = {}

    def result(self, step: str, inputs: object, work: Callable[[], T]) -> T:
        """That of `work`, which is done only if this `step` last had other `inputs`."""
        if step not in self._results or self._results[step][0] != inputs:
            self._results[step] = inputs, work()
        return cast(T, self._results[step][1])


@dataclass(frozen=True)
class Batch:
    """The `incoming` files, with the planner's `hints`.

    The `cache` is that of earlier tries with these files. `progress` is told how far the counts are read.
    """

    incoming: Sequence[IncomingFile]
    hints: Hints = field(default_factory=Hints)
    cache: StepCache = field(default_factory=StepCache, compare=False)
    progress: Progress = field(default=silent, compare=False)

    @property
    def roles(self) -> set[Role]:
        """Those of the files that are not left out."""
        return {file.role for file in self.incoming} - {Role.UNUSED}

    def names(self, *roles: Role) -> list[str]:
        """Those of the files that have one of these `roles`."""
        return [file.name for file in self.incoming if file.role in roles]

    def files(self, *roles: Role) -> Upload:
        """The files that have one of these `roles`, with their side files."""
        return Upload(
            tuple(part for file in self.incoming if file.role in roles for part in file.files.files)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What came of the files of one role.

    Attributes
    ----------
    summary, notes
        What they added, in a few words; and what their reader remarked.
    unused
        The files that add nothing, each with the reason.
    rows, day, aadt
        For counts and readings: their receipt, the mean veh/h in each hour, and any published averages.
    snaps
        For lists of points: each one's file and row, and where it met the network.
    misfit, may_be_right
        Why counts are not for these roads, and so are kept waiting for their own; and whether that is only
        because their cell ids seem to match by chance, which the planner can overrule.
    """

    summary: str = ""
    notes: Sequence[str] = ()
    unused: Mapping[str, str] = field(default_factory=dict)
    rows: Receipt = ()
    day: Floats | None = None
    aadt: Floats | None = None
    snaps: Sequence[tuple[str, int, Snap]] = ()
    misfit: str = ""
    may_be_right: bool = False


def unused_files(names: Iterable[str], receipt: Receipt) -> dict[str, str]:
    """Those files among the `names` of which no row is used, each with the words that say so.

    A file that is not on the `receipt`, such as a list that another file needs, counts as used.
    """
    used = {uploaded_name(file) for file in receipt if file.used}
    reasons = {uploaded_name(file): _main_reason(file) for file in receipt}
    return {name: f"adds nothing ({reasons[name]})" for name in names if name in reasons and name not in used}


def uploaded_name(file: FileReceipt) -> str:
    """The upload that a receipt's `file` is in. A zip's members and a workbook's sheets go by its name."""
    return file.file.partition(", sheet '")[0].partition("/")[0]


def _main_reason(file: FileReceipt) -> str:
    return max(file.left_out, key=lambda it: it.rows).reason if file.left_out else "it has no rows"
