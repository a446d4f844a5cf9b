"""`loopwise place` and `loopwise score`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import loopwise
from planner.cli.calendar_options import CalendarOptions
from planner.cli.option_groups import as_flags
from planner.cli.options import AsJson, read_sensors
from planner.cli.output import (
    check_outputs,
    flag_of,
    print_facts,
    print_frame,
    print_json,
    print_notes,
    reporting,
    require_suffix,
)
from planner.cli.plan_options import PlacementOptions, PlanInputs
from planner.studies.methods import PLACEMENT_METHODS, Method

if TYPE_CHECKING:
    from planner.views.plan_summary import PlanSummary

Out = Annotated[
    Path | None,
    Option(help="The plan as .csv, .geojson, .gpkg, .kml, .xlsx, .ics or .add.xml; its report as .html."),
]


def place(
    placing: PlacementOptions,
    calendar: CalendarOptions,
    given: PlanInputs,
    speeds: Annotated[
        Path | None, Option(help="With --history: probe speeds, to aim at density error.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
    backtest: Annotated[
        bool,
        Option("--backtest", help="Try the plan on your own counts, against random and the busiest roads."),
    ] = False,
    crew_list: Annotated[
        Path | None, Option(help="With --counters: each week's counts and map, as .html.")
    ] = None,
) -> None:
    """Choose where sensors go."""
    with reporting() as progress:
        from planner.views.plan_summary import PlanSummary

        lists = placing.existing, placing.require, placing.exclude, calendar.holidays, calendar.replan
        check_outputs([*given.files, *lists, speeds], out=out, crew_list=crew_list)
        project = calendar.applied_to(placing.applied_to(given.open()), day_first=given.reading.day_first)
        _refuse_unread(
            loopwise.PlaceRequest.of(replace(project, history=None)).method,
            history=given.scoring.history,
            survive_failure=placing.survive_failure,
            catalogue=given.scoring.catalogue,
            aim=given.scoring.aim,
            backtest=backtest,
            target_percent=placing.target_error,
        )
        _refuse_unwritable(out, project, crew_list)
        ledger = loopwise.place(given.request(project, speeds), progress=progress)
        if out:
            flags = [*as_flags(placing), *as_flags(calendar), *(("--speeds", str(speeds)) if speeds else ())]
            ledger = replace(ledger, command=given.command("place", *flags))
            loopwise.write_plan(ledger, out, miles=project.miles)
        if crew_list:
            loopwise.write_crew_list(ledger, crew_list, miles=project.miles)
        summary = PlanSummary.of(ledger)
        if backtest:
            summary = summary.with_backtest(loopwise.backtest_of(ledger, progress=progress))
    _print(summary, as_json)


def score(
    sensors: Annotated[
        str, Option(metavar="FILE", help="A list of sensors; or cnir, or a saved plan's name.")
    ],
    given: PlanInputs,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Score a set of sensors, together with the network's existing ones."""
    with reporting():
        from planner.views.plan_summary import PlanSummary

        check_outputs([*given.files, sensors], out=out)
        project = given.open()
        _refuse_unwritable(out, project)
        listed = read_sensors(sensors, project)
        ledger = loopwise.score(given.request(project), listed)
        if out:
            ledger = replace(ledger, command=given.command("score", "--sensors", sensors))
            loopwise.write_plan(ledger, out, miles=project.miles)
        summary = PlanSummary.of(ledger)
    _print(summary, as_json)


def _print(summary: "PlanSummary", as_json: bool) -> None:
    print_notes(summary.notes)
    if as_json:
        print_json(summary.fields)
        return
    print_frame(summary.sites)
    print_facts(summary.facts)
    for table in summary.tables:
        print_frame(table)


def _refuse_unwritable(out: Path | None, project: "loopwise.Project", crew_list: Path | None = None) -> None:
    """Before the search, which may be long."""
    from planner.views.exports.plan_files import CREW_LIST, plan_format

    dated = project.settings.calendar is not None
    if out:
        plan_format(out, project.network, dated=dated)
    if crew_list:
        CREW_LIST.require(crew_list, project.network, dated=dated)
    require_suffix("--crew-list", crew_list, "the crew's list is a page to print", ".html", ".htm")


def _refuse_unread(method: Method, **given: object) -> None:
    """An input that the method would ignore is more likely a forgotten --method."""
    for setting, value in given.items():
        if value and setting not in method.reads:
            readers = [name for name, other in PLACEMENT_METHODS.items() if setting in other.reads]
            which = f"{' and '.join(readers)} method{'s' * (len(readers) > 1)}"
            raise loopwise.InputError(
                f"{flag_of(setting)} bears on the {which} alone. Add --method {readers[0]}."
            )
