"""The options of `place` that give each short count a date."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from typer import Option

import loopwise
from planner.cli.options import overridden


@dataclass(frozen=True)
class CalendarOptions:
    counters: Annotated[int | None, Option(help="Portable counters, to give each short count a date.")] = None
    start: Annotated[
        str | None, Option(metavar="DAY", help="The programme's first day, as 2027-03-01. Default: today.")
    ] = None
    holidays: Annotated[Path | None, Option(help="A table of dates on which not to count.")] = None
    replan: Annotated[
        Path | None, Option(help="An earlier programme's table. Its dates from --start on are kept.")
    ] = None

    def applied_to(self, project: "loopwise.Project", *, day_first: bool | None) -> "loopwise.Project":
        import numpy as np

        if self == CalendarOptions():
            return project
        if self.counters is None and project.settings.calendar is None:
            raise loopwise.InputError("A calendar needs the number of portable counters. Add --counters.")
        try:
            start = np.datetime64(datetime.strptime(self.start, "%Y-%m-%d").date()) if self.start else None
        except ValueError as error:
            raise loopwise.InputError(f"--start is '{self.start}'. Write a day as 2027-03-01.") from error
        calendar = overridden(
            project.settings.calendar
            or loopwise.CountCalendar(counters=1, start=np.datetime64(date.today())),
            counters=self.counters,
            start=start,
            holidays=self.holidays and loopwise.read_holidays(self.holidays, day_first=day_first),
        )
        project = replace(project, settings=replace(project.settings, calendar=calendar))
        if not loopwise.PlaceRequest.of(replace(project, history=None)).has_short_counts:
            raise loopwise.InputError(
                "A calendar is for short counts. Add --method volume, and a --catalogue in which some type "
                "has days, such as default."
            )
        return loopwise.replanning(project, self.replan, day_first=day_first) if self.replan else project
