"""`loopwise health`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from planner.cli.counts import CountColumns, CountOptions, NoMiles, receipt_notes
from planner.cli.options import AsJson, DayFirst, TimeZone
from planner.cli.output import print_json, print_notes, print_table, refuse_overwriting, reporting
from planner.cli.trusting import Trust, parse_day, trusted_periods

if TYPE_CHECKING:
    import pandas as pd

    from roadnet import CountRecords, Network, Readings

FAULT_FOUND = 1
_MOST_SHOWN = 40
_SINCE_HELP = "Report only what a check of the days before this one would not have: 2024-04-22, or yesterday."


def health(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Counts or detector readings: files, folders or zips.")
    ],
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

        from flowmodel.health import check_stations
        from planner.studies.intake.new_project import open_project
        from planner.tasks.station_health import faults_since
        from planner.views.station_faults import fault_table, verdict
        from roadnet import InputError, Readings
        from roadnet.formats.tables import write_csv

        refuse_overwriting(out, *files, network)
        if out and out.suffix.lower() != ".csv":
            raise InputError(f"--out {out}: the faults are a CSV file. End its name in .csv.")
        if out and any(folder.resolve() in out.resolve().parents for folder in files):
            raise InputError(
                f"--out {out}: the next run would read it as counts. Write it to another folder."
            )
        first = None if since is None else parse_day(since, "--since")
        project = None if network is None else open_project(network)
        roads = project.network if project else None
        records = _read(
            files, roads, loops, count_column, day_first=day_first, time_zone=time_zone, progress=progress
        )
        sites = records.cells if isinstance(records, Readings) else tuple(records.sites["site"])
        trusted = (project.trusted if project else ()) + trusted_periods(trust, sites)
        progress(0.9, "Checking the stations")
        if first is None:
            found = check_stations(records, roads, trusted=trusted)
        else:
            found = faults_since(np.datetime64(first), records, roads, trusted=trusted)
        table = fault_table(found)
        if out:
            write_csv(table, out)
    notes = (*records.notes, *found.notes)
    print_notes((*receipt_notes(records.receipt), *notes))
    if as_json:
        checked = {"sites": len(sites), "stations": len(found.stations)}
        print_json(checked | {"faults": table.to_dict("records"), "warnings": notes})
    else:
        typer.echo(verdict(found, new=first is not None))
        _print_faults(table, brief=out is not None)
    if strict and len(table):
        raise typer.Exit(FAULT_FOUND)


def _read(
    files: list[Path], network: "Network | None", loops: bool, columns: list[str] | None, **reading: Any
) -> "CountRecords | Readings":
    import numpy as np

    from roadnet import InputError, read_detectors
    from roadnet.formats.readings import column_mapping

    if loops and network is None:
        raise InputError("--loops needs the cells and their lanes. Add --network, or leave --loops out.")
    if loops and network is not None:
        mapping, end = column_mapping(columns or ()), np.datetime64(date.max)
        return read_detectors(files, network, mapping=mapping, hindsight_until=end, **reading)
    records = CountOptions(files, count_column=columns).read(**reading)
    if records is None or records.slots.empty:
        raise InputError(f"{files[0]} has only annual averages. Give counts by the day or the hour.")
    return records


def _print_faults(table: "pd.DataFrame", *, brief: bool) -> None:
    from planner.views.station_faults import headed

    if len(table):
        shown = headed(table).head(_MOST_SHOWN if brief else len(table))
        more = [[f"and {len(table) - len(shown):,} more"]] * (len(table) > len(shown))
        print_table(list(shown.columns), [*shown.to_numpy().tolist(), *more])
