"""`loopwise counts`, and the options by which other commands take counts."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from planner.cli.options import AsJson, DayFirst, TimeZone
from planner.cli.output import print_json, print_notes, print_table, refuse_overwriting, reporting

if TYPE_CHECKING:
    import pandas as pd

    from flowmodel.annual import AnnualAverages
    from roadnet.counts import CountRecords

Year = Annotated[int | None, Option(help="Age the counts to this year. Default: that of the latest count.")]
Growth = Annotated[
    float | None,
    Option(help="Traffic's yearly change, 0.01 for 1%. Default: learnt from the counts, or none."),
]
_COLUMN_HELP = "Which column of the counts is which, such as count=Total. May be repeated."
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
    count_column: Annotated[list[str] | None, Option(metavar="ROLE=COLUMN", help=_COLUMN_HELP)] = None
    count_crs: Annotated[str | None, Option(help=_CRS_HELP)] = None

    def read(
        self, *, day_first: bool | None = None, time_zone: str | None = None, layer: str | None = None
    ) -> "CountRecords | None":
        """What the files hold; None if none was given."""
        from roadnet.formats.counts import count_mapping, read_counts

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
        )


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
) -> None:
    """Work out the annual average daily traffic (AADT) at each count site."""
    with reporting():
        from flowmodel.annual import annual_averages
        from planner.tasks.counts import prepare_counts, site_table
        from roadnet.formats.tables import write_csv

        refuse_overwriting(out, *files, network)
        refuse_overwriting(days, *files, network, out)
        options = CountOptions(files, year, growth, count_column, count_crs)
        records = options.read(day_first=day_first, time_zone=time_zone, layer=layer)
        assert records is not None
        if network is None:
            annual = annual_averages(records, year=year, growth=growth)
            table, notes = site_table(records, annual), (*records.notes, *annual.notes)
        else:
            from planner.studies.opening import open_project

            prepared = prepare_counts(records, open_project(network).network, year=year, growth=growth)
            prepared.require_a_match()
            annual, notes = prepared.annual, prepared.notes
            table = site_table(records, annual, prepared.matches)
        for path, content in ((out, table), (days, _dated(annual.days).round(4))):
            if path:
                write_csv(content, path)
    print_notes(notes)
    if as_json:
        print_json(_summary(annual, table, notes))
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
