"""Open all the tables of a job, give their columns roles, and stack those that are alike."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from roadnet.errors import Caution, InputError, counted
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.formats.layers.gis_files import GIS_KINDS
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.headings import ABOVE, summed
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.roles import COLUMN_ROLES, Roles, Said, assign_roles
from roadnet.formats.observations.sheet import Sheet, Stack
from roadnet.formats.observations.sources import KNOWN_FILES, TableStart, files_under, open_table, sheets_of
from roadnet.formats.tables import Table

MAX_FILES = 10_000
_MOST_NOTES, _MOST_PREVIEWED = 5, 20
_LIKELY_DATA = (".xls", ".ods", ".dat", ".vol", ".gz")


class Opened(NamedTuple):
    sheet: Sheet
    roles: Roles


class _Problem(NamedTuple):
    file: Path
    error: InputError
    worth_a_note: bool


@dataclass(eq=False)
class Opener:
    """Opens the files of a `job`. A folder or a workbook may hold other things, which the receipt names."""

    job: ReadingJob
    _stacks: dict[tuple[object, ...], tuple[Stack, AgencyFormat, Said, list[int]]] = field(
        default_factory=dict
    )
    _problems: list[_Problem] = field(default_factory=list)
    _mapped: set[str] = field(default_factory=set)
    _headings: set[tuple[str, ...]] = field(default_factory=set)

    def open(self, paths: Sequence[Path]) -> list[Opened]:
        """A sheet for each kind of table. A path that gives none is refused."""
        found = {
            path: list(files_under(path, self.job, "" if path.is_dir() else path.name)) for path in paths
        }
        if (total := sum(map(len, found.values()))) > MAX_FILES:
            raise InputError(
                f"{total:,} files are over the limit of {MAX_FILES:,}. Join them, or give fewer."
            )
        done = 0
        for path, files in found.items():
            known, tables = len(self._problems), 0
            for file, name in files:
                self.job.progress(0.7 * done / total, f"Reading {file.name}")
                said = self.job.said_of.get(file.name, self.job.said_of.get(path.name, self.job.said))
                if added := self._add_file(file, name, said):
                    self._mapped |= {file.name, path.name}
                tables += added
                done += 1
            if not tables:
                raise self.likeliest_problem(known) or InputError(
                    f"{path.name}: holds no table. {KNOWN_FILES}"
                )
        self._note_problems()
        return [self._finished(*stacked) for stacked in self._stacks.values()]

    def likeliest_problem(self, since: int = 0) -> InputError | None:
        """That of the largest file that was left out."""
        problems = self._problems[since:]
        if not problems:
            return None
        return max(
            problems, key=lambda it: (it.worth_a_note, it.file.stat().st_size if it.file.exists() else 0)
        ).error

    def require_named_columns(self, opened: Sequence[Opened]) -> None:
        """A column that a mapping names must be in some table."""
        mappings = (self.job.said, *(it for name, it in self.job.said_of.items() if name in self._mapped))
        for heading in (said.get(role) for said in mappings for role in COLUMN_ROLES):
            if heading and not any(summed(heading, headings) for headings in self._headings):
                sheet, roles = opened[0]
                raise self.job.question(sheet.table(), roles, f"there is no column '{heading}'.")

    def _add_file(self, file: Path, name: str, said: Said) -> int:
        kind, added = Kind.UNKNOWN, 0
        try:
            self.job.folders[file.parent] = None
            sheets = sheets_of(file, kind := kind_of(file), self.job)
        except InputError as error:
            self._leave_out(file, self.job.ledger.open(name), error, worth_a_note=True)
            return 0
        for sheet in sheets:
            at, start = self.job.ledger.open(f"{name}, sheet '{sheet}'" if len(sheets) > 1 else name), None
            try:
                start = open_table(file, kind, sheet, said, self.job.cells, crs=self.job.crs)
                stack, files = self._stack_for(start, file, said)
            except InputError as error:
                with suppress(InputError):
                    for piece in chain([start.first], start.rest) if start else ():
                        for numbers in (piece.frame.index.to_numpy(), *piece.skipped.values()):
                            self.job.ledger.enter(at, numbers)
                likely = kind in (Kind.TABLE, *GIS_KINDS) or file.suffix.lower() in _LIKELY_DATA
                self._leave_out(file, at, error, worth_a_note=likely)
                continue
            files.append(at)
            self.job.ledger.remarks += start.first.notes
            for piece in chain([start.first], start.rest):
                stack.add(piece, at, start.facts)
            added += 1
        return added

    def _stack_for(self, start: TableStart, file: Path, said: Said) -> tuple[Stack, list[int]]:
        first = start.first
        quantity = start.facts.get(ABOVE.format("quantity")) if self.job.cells else None
        key = (
            start.profile.name,
            first.headings,
            first.delimiter,
            *start.facts,
            quantity,
            repr(said),
            bool(len(first)),
        )
        if key not in self._stacks:
            head, said = start.head, _said_for(self.job, said)
            self._headings.add(head.headings)
            self.job.accept(head, assign_roles(head, start.profile, said, self.job.cells))
            self._stacks[key] = Stack(head, file, self.job.ledger), start.profile, said, []
        stack, *_, files = self._stacks[key]
        return stack, files

    def _finished(self, stack: Stack, profile: AgencyFormat, said: Said, files: list[int]) -> Opened:
        sheet, ledger = stack.sheet(), self.job.ledger
        if profile.prepare and (profile.purpose == "counts") == (self.job.purpose == "counts"):
            profile.prepare(sheet, self.job)
        roles = assign_roles(sheet.table(), profile, said, self.job.cells)
        words = roles.in_words()
        for at in files:
            ledger.files[at] = replace(ledger.files[at], layout=roles.layout, roles=words)
        return Opened(sheet, roles)

    def _leave_out(self, file: Path, at: int, error: InputError, *, worth_a_note: bool) -> None:
        cause = str(error).partition(": ")[2] or str(error)
        self.job.ledger.leave_out_file(at, re.split(r"\. (?=[A-Z])", cause)[0].rstrip("."))
        self._problems.append(_Problem(file, error, worth_a_note))

    def _note_problems(self) -> None:
        noted = [problem.error for problem in self._problems if problem.worth_a_note]
        for error in noted[:_MOST_NOTES]:
            first = re.split(r"(?<=\.) (?=[A-Z])", str(error))[0]
            self.job.ledger.remarks.append(Caution(f"{first} It is left out.", *error.settings))
        if (more := len(noted) - _MOST_NOTES) > 0:
            self.job.ledger.remarks.append(
                Caution(f"The receipt names {counted(more, 'more file')} left out.")
            )


def first_rows(path: Path, job: ReadingJob) -> tuple[Table, Roles, bool]:
    """The start of the likeliest table at `path`, its roles, and whether the job can use it."""
    looks = []
    with job.unpacked:
        files = sorted((file for file, _ in files_under(path, job)), key=lambda file: -file.stat().st_size)
        if not files:
            raise InputError(f"{path.name}: holds no table. {KNOWN_FILES}")
        damage = None
        for file in files[:_MOST_PREVIEWED]:
            try:
                for sheet in sheets_of(file, kind := kind_of(file), job):
                    start = open_table(file, kind, sheet, job.said, job.cells, quick=True)
                    looks.append(
                        (
                            start.head,
                            assign_roles(start.head, start.profile, _said_for(job, job.said), job.cells),
                        )
                    )
                    with suppress(InputError):
                        job.accept(*looks[-1])
                        if (
                            (looks[-1][1].measures and looks[-1][1].timed)
                            or looks[-1][1].annual
                            or len(files) == 1
                        ):
                            return *looks[-1], True
            except InputError as error:
                damage = damage or error
    if not looks:
        raise damage or InputError(f"{path.name}: holds no table. {KNOWN_FILES}")
    return *looks[0], False


def _said_for(job: ReadingJob, said: Said) -> Said:
    """Columns that name only a sensor hold what is being read."""
    return {"quantity": "speed", **said} if job.purpose == "speeds" else said
