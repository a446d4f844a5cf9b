"""`loopwise compare`: plans side by side, and the report."""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

import loopwise
from planner.cli.day_options import DayOptions
from planner.cli.option_groups import as_flags
from planner.cli.options import AsJson
from planner.cli.output import check_outputs, print_frame, print_json, print_notes, reporting, require_suffix
from planner.cli.plan_options import PlanInputs

MOST_CELLS_REPLAYED_UNASKED = 1000


def compare(
    sensors: Annotated[
        list[str],
        Option(
            metavar="FILE",
            help="A plan: a file, cnir, existing, or a saved plan. The first is the reference.",
        ),
    ],
    given: PlanInputs,
    traffic: DayOptions,
    existing: Annotated[
        str | None,
        Option(
            metavar="FILE", help="The sensors installed today. Default: those marked so, or with readings."
        ),
    ] = None,
    recommend: Annotated[
        int | None, Option(min=2, help="Which --sensors the finding is about. Default: the least error.")
    ] = None,
    replay: Annotated[
        bool | None, Option("--replay/--no-replay", help="Default: with --detectors, or up to 1,000 cells.")
    ] = None,
    out: Annotated[Path | None, Option(help="Write the report to this HTML file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Set plans side by side, and write a report."""
    with reporting() as progress:
        from planner.views.comparison_table import comparison_table, measured_table
        from planner.views.plan_summary import comparison_fields
        from planner.views.report.command import compare_command
        from roadnet.support.progress import stage

        require_suffix("--out", out, "the report is HTML, and --json prints figures", ".html", ".htm")
        _check_plans(len(sensors), recommend)
        check_outputs([*given.files, *sensors, existing, traffic.detectors, traffic.speeds], out=out)
        project = given.open()
        if existing:
            there = loopwise.open_sensor_list(existing, project)
            project = project.with_existing(there.sensors, there.types)
        plans = [loopwise.open_sensor_list(name, project) for name in sensors]
        # What one list marks as existing is there for all of them, so that they are priced alike.
        for plan in plans:
            if plan.name not in {saved.name for saved in project.plans}:
                project = project.with_existing(
                    [*plan.existing, *dict(plan.retired)],
                    [*plan.existing_types, *(it for it in plan.retired if it[1])],
                )
        placing = given.request(project)
        if replay is None:
            small = len(project.network) <= MOST_CELLS_REPLAYED_UNASKED and not placing.method.daily
            replay = traffic.detectors is not None or small
        request = loopwise.CompareRequest(
            placing,
            tuple(plans),
            recommend and recommend - 1,
            traffic.open(project, given.reading, stage(progress, 0, 0.2)) if replay else None,
            project.settings.replay,
        )
        comparison = loopwise.compare(request, progress=stage(progress, 0.2, 0.8))
        if out:
            opening = [
                given.source.network,
                *as_flags(given.source, "network"),
                *(word for name in sensors for word in ("--sensors", name)),
                *(["--existing", existing] if existing else []),
                *as_flags(given.scoring, "history"),
                *as_flags(given.counts),
            ]
            command, writing = compare_command(request, opening), stage(progress, 0.8, 1)
            loopwise.write_report(comparison, out, command=command, miles=project.miles, progress=writing)
    print_notes(comparison.notes)
    if as_json:
        print_json(comparison_fields(comparison))
    else:
        echo(comparison.finding)
        for tabulate in (measured_table, comparison_table):
            print_frame(tabulate(comparison.contenders, comparison.replays, miles=project.miles))


def _check_plans(plans: int, recommend: int | None) -> None:
    if plans < 2:
        raise loopwise.InputError(
            "A comparison needs two plans or more. Repeat --sensors, or use `loopwise score`."
        )
    if recommend and recommend > plans:
        raise loopwise.InputError(
            f"--recommend {recommend}: there are {plans} plans. Give a number from 2 to {plans}."
        )
