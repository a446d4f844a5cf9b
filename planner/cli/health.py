"""`loopwise health`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import loopwise
from planner.cli.options import AsJson, CountColumns, DayFirst, NoMiles, TimeZone, receipt_notes
from planner.cli.output import check_outputs, print_frame, print_json, print_notes, reporting, require_suffix
from planner.cli.trusting import Trust, parse_day, trusted_periods

if TYPE_CHECKING:
    from roadnet import Readings

FAULT_FOUND = 1
_FILES_HELP = "Counts or detector readings: files, folders or zips. Or stations, a simulated example."
_SINCE_HELP = "Report only what a check of the days before this one would not have: 2024-04-22, or yesterday."


def health(
    files: Annotated[list[Path], Argument(metavar="FILE...", help=_FILES_HELP)],
    out: Annotated[Path | None, Option(help="Write the faults to this CSV file.")] = None,
    since: Annotated[str | None, Option(metavar="DAY", help=_SINCE_HELP)] = None,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if a fault is reported.")] = False,
    network: Annotated[
        str | None, Option(help="Also hold each station against the flows next to it on this network.")
    ] = None,
    loops: Annotated[
        bool, Option("--loops", help="The files are the network's detector readings: check each loop too.")
    ] = False,
    trust: Trust = None,
    count_column: CountColumns = None,
    day_first: DayFirst = None,
    time_zone: TimeZone = None,
    as_json: AsJson = False,
    miles: NoMiles = False,
) -> None:
    """Find which stations miscount, and when."""
    with reporting() as progress:
        import numpy as np

        from planner.studies.intake.examples import STATIONS_EXAMPLE, example_project
        from planner.views.station_faults import fault_table, headed, verdict
        from roadnet import Readings

        check_outputs([*files, network], out=out)
        require_suffix("--out", out, "the faults are a CSV file", ".csv")
        if out and any(folder.resolve() in out.resolve().parents for folder in files):
            message = f"--out {out}: the next run would read it as counts. Write it to another folder."
            raise loopwise.InputError(message)
        first = None if since is None else np.datetime64(parse_day(since, "--since"))
        is_example = files == [Path(STATIONS_EXAMPLE)] and not files[0].exists()
        example = example_project(STATIONS_EXAMPLE) if is_example else None
        project = example if network is None else loopwise.open_project(network)
        roads = project.network if project else None
        reading = {"day_first": day_first, "time_zone": time_zone, "progress": progress}
        records = (example and example.counts) or _read(files, roads, loops, count_column or [], reading)
        sites = records.cells if isinstance(records, Readings) else tuple(records.sites["site"])
        trusted = (project.trusted if project else ()) + trusted_periods(trust, sites)
        progress(0.9, "Checking the stations")
        if first is None:
            found = loopwise.check_stations(records, roads, trusted=trusted)
        else:
            found = loopwise.faults_since(first, records, roads, trusted=trusted)
        table = fault_table(found)
        if out:
            loopwise.write_csv(table, out)
    notes = (*records.notes, *found.notes)
    print_notes((*receipt_notes(records.receipt), *notes))
    if as_json:
        checked = {"sites": len(sites), "stations": len(found.stations)}
        print_json(checked | {"faults": table.to_dict("records"), "warnings": notes})
    else:
        typer.echo(verdict(found, new=first is not None))
        print_frame(headed(table), brief=out is not None)
    if strict and len(table):
        raise typer.Exit(FAULT_FOUND)


def _read(
    files: list[Path],
    network: "loopwise.Network | None",
    loops: bool,
    columns: list[str],
    reading: dict[str, Any],
) -> "loopwise.CountRecords | Readings":
    import numpy as np

    if not loops:
        records = loopwise.read_counts(files, mapping=loopwise.count_mapping(columns), **reading)
        if records.slots.empty:
            raise loopwise.InputError(
                f"{files[0]} has only annual averages. Give counts by the day or the hour."
            )
        return records
    if network is None:
        raise loopwise.InputError(
            "--loops needs the cells and their lanes. Add --network, or leave --loops out."
        )
    mapping, end = loopwise.column_mapping(columns), np.datetime64(date.max)
    return loopwise.read_detectors(files, network, mapping=mapping, hindsight_until=end, **reading)
