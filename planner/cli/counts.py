"""`loopwise counts`, and the options by which other commands take counts."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from planner.cli.options import AsJson, DayFirst, TimeZone
from planner.cli.output import print_json, print_notes, print_table, refuse_overwriting, reporting
from planner.cli.trusting import Trust, trusted_periods

if TYPE_CHECKING:
    import pandas as pd

    from flowmodel.annual import AnnualAverages
    from roadnet.counts import CountRecords
    from roadnet.receipt import Receipt
    from roadnet.support.progress import Progress

Year = Annotated[int | None, Option(help="Age the counts to this year. Default: that of the latest count.")]
Growth = Annotated[
    float | None,
    Option(help="Traffic's yearly change, 0.01 for 1%. Default: learnt from the counts, or none."),
]
ReceiptFile = Annotated[
    Path | None, Option(help="Write what became of every row of every file to this CSV file.")
]
_COLUMN_HELP = "Which column of the counts is which, such as count=Total. May be repeated."
CountColumns = Annotated[list[str] | None, Option(metavar="ROLE=COLUMN", help=_COLUMN_HELP)]
NoMiles = Annotated[bool, Option("--miles", help="Taken as by other commands; there are no lengths here.")]
_CRS_HELP = "The system of the counts' coordinates, if the file does not say: EPSG:2263, for one."
_MOST_SHOWN = 40


@dataclass(frozen=True)
class CountOptions:
    counts: Annotated[
        list[Path] | None,
        Option(help="Traffic counts: a table, GIS layer, folder or zip; or a station list. May be repeated."),
    ] = None
    year: Year = None
    growth: Growth = None
    count_column: CountColumns = None
    count_crs: Annotated[str | None, Option(help=_CRS_HELP)] = None
    trust: Trust = None

    def read(
        self,
        *,
        day_first: bool | None = None,
        time_zone: str | None = None,
        layer: str | None = None,
        progress: "Progress | None" = None,
    ) -> "CountRecords | None":
        """What the files hold; None if none was given."""
        from roadnet.formats.counts import count_mapping, read_counts
        from roadnet.support.progress import silent

        if not self.counts:
            return None
        mapping = count_mapping(self.count_column or ())
        return read_counts(
            self.counts,
            mapping=mapping,
            day_first=day_first,
            time_zone=time_zone,
            crs=self.count_crs,
            layer=layer,
            progress=progress or silent,
        )


def check_receipt_file(path: Path | None, *others: Path | str | None) -> None:
    """Refuse, before any work, a `--receipt` that is no CSV file or is one of the `others`."""
    from roadnet import InputError

    if path is None:
        return
    if path.suffix.lower() != ".csv":
        raise InputError(f"--receipt {path}: a receipt is a CSV file. End its name in .csv.")
    if any(other is not None and Path(other).resolve() == path.resolve() for other in others):
        raise InputError(f"--receipt {path}: that is one of the other files. Choose another name.")


def write_receipt(path: Path | None, receipt: "Receipt") -> None:
    from roadnet.formats.tables import write_csv
    from roadnet.receipt import receipt_table

    if path is not None:
        write_csv(receipt_table(receipt), path)


def receipt_notes(receipt: "Receipt") -> list[str]:
    """For each layout that was used: its files, and how many of their rows."""
    from roadnet.errors import counted, name_some

    notes = []
    for layout in dict.fromkeys(file.layout for file in receipt if file.layout):
        files = [file for file in receipt if file.layout == layout]
        used, rows = sum(file.used for file in files), sum(file.rows for file in files)
        names = name_some((file.file for file in files), most=3)
        notes.append(f"Read {names} ({layout}): {used:,} of {counted(rows, 'row')} used.")
    return notes


def counts(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Counts and station lists: files, folders or zips.")
    ],
    out: Annotated[Path | None, Option(help="Write each site's annual average to this CSV file.")] = None,
    days: Annotated[
        Path | None, Option(help="Write each counted day, its factors and any fault, to this CSV file.")
    ] = None,
    network: Annotated[str | None, Option(help="Also match the sites to this network's cells.")] = None,
    year: Year = None,
    growth: Growth = None,
    count_column: Annotated[
        list[str] | None, Option("--count-column", "--field", metavar="ROLE=COLUMN", help=_COLUMN_HELP)
    ] = None,
    count_crs: Annotated[str | None, Option("--count-crs", "--crs", help=_CRS_HELP)] = None,
    layer: Annotated[str | None, Option(help="The layer or sheet, in a file that has several.")] = None,
    day_first: DayFirst = None,
    time_zone: TimeZone = None,
    as_json: AsJson = False,
    receipt: ReceiptFile = None,
    trust: Trust = None,
    peaks: Annotated[
        Path | None, Option(help="Write each site's 30th highest hour, K, D and weekday peaks to this CSV.")
    ] = None,
    factors: Annotated[
        Path | None, Option(help="Write the stations' monthly and weekday factors to this CSV file.")
    ] = None,
    miles: NoMiles = False,
) -> None:
    """Work out the annual average daily traffic (AADT) at each count site."""
    with reporting() as progress:
        from flowmodel.annual import annual_averages
        from flowmodel.annual.factor_tables import factor_table
        from flowmodel.annual.peaks import peak_hours, station_days, station_pairs
        from planner.tasks.counts import prepare_counts, site_classes, site_table
        from roadnet.formats.tables import write_csv

        refuse_overwriting(out, *files, network)
        refuse_overwriting(days, *files, network, out)
        refuse_overwriting(peaks, *files, network, out, days)
        refuse_overwriting(factors, *files, network, out, days, peaks)
        check_receipt_file(receipt, *files, network, out, days, peaks, factors)
        options = CountOptions(files, year, growth, count_column, count_crs)
        records = options.read(day_first=day_first, time_zone=time_zone, layer=layer, progress=progress)
        assert records is not None
        trusted = trusted_periods(trust, records.sites["site"])
        if network is None:
            annual = annual_averages(records, year=year, growth=growth, trusted=trusted)
            table, notes = site_table(records, annual), (*records.notes, *annual.notes)
        else:
            from planner.studies.intake.new_project import open_project

            project = open_project(network)
            prepared = prepare_counts(
                records, project.network, year=year, growth=growth, trusted=project.trusted + trusted
            )
            prepared.require_a_match()
            annual, notes = prepared.annual, prepared.notes
            table = site_table(records, annual, prepared.matches)
        for path, content in ((out, table), (days, _dated(annual.days).round(4))):
            if path:
                write_csv(content, path)
        if peaks or factors:
            sound = station_days(records, annual)
            if peaks:
                write_csv(peak_hours(sound, annual, station_pairs(records)).round(4), peaks)
            if factors:
                classes = site_classes(prepared.matches, prepared.network) if network else {}
                write_csv(factor_table(sound, annual, classes).round(4), factors)
        write_receipt(receipt, records.receipt)
    print_notes((*receipt_notes(records.receipt), *notes))
    if as_json:
        print_json(_summary(annual, table, notes) | _files(records.receipt))
    else:
        _print_tables(annual, table, brief=out is not None)


def _dated(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.assign(date=table["date"].dt.strftime("%Y-%m-%d"))


def _summary(annual: "AnnualAverages", table: "pd.DataFrame", notes: tuple[str, ...]) -> dict[str, Any]:
    return {
        "sites": len(table),
        "year": annual.year,
        "whole_stations": annual.pattern.stations,
        "averages": table.to_dict("records"),
        "set_aside": _dated(annual.set_aside).to_dict("records"),
        "warnings": notes,
    }


def _files(receipt: "Receipt") -> dict[str, Any]:
    from roadnet.receipt import receipt_table

    return {
        "files": [{"file": file.file, "layout": file.layout, "roles": dict(file.roles)} for file in receipt],
        "receipt": receipt_table(receipt).to_dict("records"),
    }


def _print_tables(annual: "AnnualAverages", table: "pd.DataFrame", *, brief: bool) -> None:
    most = _MOST_SHOWN if brief else len(table)
    more = [name for name in ("cells", "match") if name in table]
    rows = [
        [
            row["site"],
            f"{row['aadt']:,.0f}",
            f"{row['aadt_low']:,.0f} to {row['aadt_high']:,.0f}",
            row["source"],
            row["days"] or "",
            *(row[name] for name in more),
        ]
        for row in table.head(most).to_dict("records")
    ]
    title = f"AADT {annual.year or ''}".strip()
    print_table(
        ["Site", title, "90% band", "Source", "Days", *map(str.capitalize, more)], _cut(rows, len(table))
    )
    if len(aside := _dated(annual.set_aside)):
        listed = aside[["site", "date", "reason"]].head(_MOST_SHOWN).to_numpy().tolist()
        print_table(["Site", "Day set aside", "Why"], _cut(listed, len(aside)))


def _cut(rows: list[list[Any]], total: int) -> list[list[Any]]:
    return rows + [[f"and {total - len(rows):,} more"]] * (total > len(rows))
