"""The steps that every reader takes from an opened table to checked observations, in order."""

import shlex
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from roadnet.errors import Advice
from roadnet.formats.observations.clock import row_times
from roadnet.formats.observations.columns.headings import ABOVE
from roadnet.formats.observations.columns.units import EACH_VEHICLE
from roadnet.formats.observations.job import MappingDict, Question, ReadingJob
from roadnet.formats.observations.mappings import CommonMapping, UnknownLayoutError
from roadnet.formats.observations.repeats import require_one_place, require_unsplit
from roadnet.formats.observations.roles import Roles, suggested
from roadnet.formats.observations.series import PARTS, Observations
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.observations.slots import own_slots, require_single_days, vehicles_by_the_hour
from roadnet.formats.observations.subtotals import (
    check_lone_classes,
    keep_traffic_rows,
    name_hidden_totals,
    require_all_classes,
)
from roadnet.formats.observations.values import read_values, withhold_fault_codes
from roadnet.formats.tables import Table

PREVIEW_ROWS = 8


@dataclass(eq=False)
class Reader(ReadingJob, ABC):
    """A subclass says which tables it can use, and what their series are of.

    Attributes
    ----------
    mapping, mappings
        The planner's mapping, and those for single files, by name.
    unpacked
        Keeps what was unzipped until the reading is done.
    implied
        What every table is taken to hold, unless a mapping says otherwise.
    """

    mapping_type: ClassVar[type[CommonMapping]]
    preview_type: ClassVar[type]
    error_type: ClassVar[type[UnknownLayoutError]] = UnknownLayoutError
    implied: ClassVar[MappingDict] = {}
    mapping: CommonMapping | None = None
    mappings: Mapping[str, CommonMapping | None] | None = None
    unpacked: ExitStack = field(default_factory=ExitStack)

    @abstractmethod
    def accept(self, head: Table, roles: Roles) -> None:
        """Raise, naming what is missing, unless the table is of use."""

    @abstractmethod
    def identify(self, sheet: Sheet, roles: Roles, observations: Observations) -> pd.DataFrame:
        """The labels, with the `place` of each series. One with no place is left out."""

    def mapping_for(self, *names: str) -> MappingDict:
        """That for the first of these files that has its own, else the common one."""
        own = ((self.mappings or {}).get(name) for name in names)
        mapping = next(filter(None, own), self.mapping)
        return {**self.implied, **(mapping.as_dict() if mapping else {})}

    def observe(self, sheet: Sheet, roles: Roles) -> Observations | None:
        """The sheet's values, in the order of place, `PARTS`, file and time; None if no row is left."""
        try:
            observations = self._by_place(sheet, roles)
            return self._checked(sheet, roles, observations) if observations else None
        except Question as question:
            raise self.ask(sheet.table(), roles, question) from None

    def ask(self, head: Table, roles: Roles, question: Question) -> UnknownLayoutError:
        """The error that puts a question about a table to the planner."""
        answers = [
            f"{role}={shlex.quote(value) if isinstance(value, str) else f'{value:g}'}"
            for role, value in question.answer.items()
        ]
        settings = (f"{self.mapping_option}={answer}" for answer in answers or ["ROLE=COLUMN"])
        error = self.error_type(Advice(f"{head.source}: {question}", *settings))
        error.preview = self.preview(head, roles, question.answer)
        return error

    def preview(
        self, head: Table, roles: Roles, answer: MappingDict, *, known: bool = False, rows: int = PREVIEW_ROWS
    ) -> Any:
        """The first rows, and a mapping to correct. With no `answer` and no `known` layout, it is a guess."""
        columns = roles.columns if known or answer else suggested(head, roles, self.cells)
        hidden = [ABOVE.format("zone"), ABOVE.format("quantity")]
        return self.preview_type(
            source=head.source,
            rows=head.frame.iloc[:rows].drop(columns=hidden, errors="ignore"),
            mapping=self.mapping_type.guessed(head, roles, columns, answer),
            format=roles.layout if known else "",
            roles=roles.in_words(),
        )

    def _by_place(self, sheet: Sheet, roles: Roles) -> Observations | None:
        """The values of the rows that are traffic at some time and place."""
        require_all_classes(sheet, roles)
        keep_traffic_rows(sheet, roles)
        if not len(sheet):
            return None
        times = row_times(sheet, roles)
        if not len(sheet):
            return None
        if not roles.annual:
            require_one_place(sheet, roles, times.time)
        observations = read_values(sheet, roles, times)
        observations.labels = self.identify(sheet, roles, observations)
        if (placeless := (observations.labels["place"] == "").to_numpy()).any():
            observations.keep(~placeless[observations.series])
        if not roles.mapping.get("add_files"):
            check_lone_classes(observations.labels, sheet)
        if roles.measures[0].unit == EACH_VEHICLE and len(observations):
            return vehicles_by_the_hour(observations, self.log)
        return observations

    def _checked(self, sheet: Sheet, roles: Roles, observations: Observations) -> Observations:
        observations.sort(groups := observations.numbered("place", *PARTS, "file"))
        require_unsplit(sheet, roles, observations, groups)
        if not roles.annual and roles.measures[0].columns:
            withhold_fault_codes(observations, groups, roles, self.log)
        if name_hidden_totals(observations, groups, self.log):
            observations.sort(groups := observations.numbered("place", *PARTS, "file"))
        # Readings share one slot length, which is found once all their files are read.
        if self.purpose == "counts" and not (stated := observations.seconds).all():
            lengths = own_slots(sheet, roles, observations, groups)
            observations.seconds = np.where(stated > 0, stated, lengths) if stated.any() else lengths
        if self.purpose == "counts" and not roles.annual:
            require_single_days(sheet, roles, observations, groups)
        return observations
