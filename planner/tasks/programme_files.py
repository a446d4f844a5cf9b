"""Read what a count calendar is made from: the holidays, and the programme that it replaces."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from placement import installations_of
from placement.programme.count_days import Booking, days_of
from planner.studies.project import Project
from planner.studies.sensor_lists import read_sensor_list
from planner.tasks.estimate import EstimateRequest
from planner.tasks.programme import LastCounts
from roadnet import InputError
from roadnet.errors import Advice
from roadnet.formats.tables import Table, read_table, sheet_called

_DATES = ("date", "day", "first_day", "holiday", "start", "from")


def read_holidays(path: Path, *, day_first: bool | None = None) -> tuple[np.datetime64, ...]:
    """Read a `date` column or bare dates, with a `last_day` for those that last longer.

    Parameters
    ----------
    path, day_first
        A table in any of the usual formats, and how to take a date such as 01/02/2027.
    """
    table = read_table(path, expect=_DATES)
    if (column := table.find(*_DATES)) is None:
        table = read_table(path, header=False)
        column = table.headings[0]
    first = _days(table, column, day_first)
    table.refuse(first.isna(), column, "is empty. Give the holiday's date, or remove the row.")
    end = table.find("last_day", "end", "to", "until") or "last_day"
    lengths = (_days(table, end, day_first) - first).dt.days.fillna(0) + 1
    table.refuse(~lengths.between(1, 366), end, "is not within a year after the first day. Correct it.")
    spans = map(days_of, first.to_numpy(dtype="datetime64[D]"), lengths)
    return tuple(sorted({day for span in spans for day in span}))


def replanning(project: Project, path: Path, *, day_first: bool | None = None) -> Project:
    """The project, set to replan what is left of an exported programme.

    Its permanent stations count as installed if the file says so or their counts have come back. The others
    stay in the plan, and are paid for.

    Parameters
    ----------
    project
        With a calendar, a catalogue and the counts that came back.
    path, day_first
        The programme's table, and how to take a date such as 01/02/2027.
    """
    calendar, catalogue, network = project.settings.calendar, project.constraints.catalogue, project.network
    if calendar is None or catalogue is None:
        raise InputError(Advice("Replanning needs a calendar and a catalogue.", "counters", "catalogue"))
    table = read_table(path, expect=("cell", "type", "first_day"), sheet=sheet_called(path, "sensors"))
    table.require("cell", "type", "first_day")
    listed = read_sensor_list(path, network)
    days, recounts = _days(table, "first_day", day_first), table.flags("recount").fillna(False)
    cells, types = table.text("cell"), table.text("type")
    table.refuse(days.notna() & ((cells == "") | (types == "")), "first_day", "needs a cell and a type.")
    earlier = tuple(
        Booking(cell, catalogue[name].type, np.datetime64(day.date()), bool(recount))
        for cell, name, day, recount in zip(cells, types, days, recounts, strict=True)
        if pd.notna(day)
    )
    project = project.with_existing(listed.existing, listed.existing_types)
    counts = LastCounts(EstimateRequest.of(project).prepared_counts())
    began = min((it.first_day for it in earlier), default=calendar.first_day_of(0))
    there, to_come = list[tuple[str, str]](), list[tuple[str, str]]()
    for one in installations_of(network, listed.types, project.effective_constraints):
        if not (one.days or one.existing):
            (there if counts.since(began, one) else to_come).extend((cell, one.type) for cell in one.cells)
    project = project.with_existing(dict(there), there).with_required((), to_come)
    settings = replace(
        project.settings, calendar=replace(calendar, earlier=earlier), site_numbers=listed.numbers
    )
    return replace(project, settings=settings)


def _days(table: Table, column: str, day_first: bool | None) -> pd.Series:
    return table.times(column, day_first=day_first)["time"].dt.normalize()
