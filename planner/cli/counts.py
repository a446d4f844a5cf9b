"""`loopwise counts`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import loopwise
from planner.cli.options import (
    COUNT_COLUMN_HELP,
    COUNT_CRS_HELP,
    AsJson,
    DayFirst,
    Growth,
    NoMiles,
    ReceiptFile,
    TimeZone,
    Year,
    check_receipt_file,
    receipt_notes,
    write_receipt,
)
from planner.cli.output import check_outputs, print_frame, print_json, print_notes, reporting
from planner.cli.trusting import Trust, trusted_periods

if TYPE_CHECKING:
    import pandas as pd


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
        list[str] | None, Option("--count-column", "--field", metavar="ROLE=COLUMN", help=COUNT_COLUMN_HELP)
    ] = None,
    count_crs: Annotated[str | None, Option("--count-crs", "--crs", help=COUNT_CRS_HELP)] = None,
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
        from planner.views.file_formats import require_csv_name

        inputs = *files, network, *read_among(files, out, days, peaks, factors, receipt)
        check_outputs(inputs, out=out, days=days, peaks=peaks, factors=factors)
        check_receipt_file(receipt, *inputs, out, days, peaks, factors)
        for path in filter(None, (out, days, peaks, factors)):
            require_csv_name(path)
        records = loopwise.read_counts(
            files,
            mapping=loopwise.count_mapping(count_column or ()),
            day_first=day_first,
            time_zone=time_zone,
            crs=count_crs,
            layer=layer,
            progress=progress,
        )
        trusted, roads = trusted_periods(trust, records.sites["site"]), None
        if network is not None:
            project = loopwise.open_project(network)
            trusted, roads = project.trusted + trusted, project.network
        sites = loopwise.site_averages(records, roads, year=year, growth=growth, trusted=trusted)
        if out:
            loopwise.write_csv(sites.table, out)
        if days:
            loopwise.write_csv(_dated(sites.annual.days).round(4), days)
        if peaks:
            loopwise.write_csv(sites.peaks.round(4), peaks)
        if factors:
            loopwise.write_csv(sites.factors.round(4), factors)
        write_receipt(receipt, records.receipt)
    print_notes((*receipt_notes(records.receipt), *sites.notes))
    if as_json:
        print_json(_summary(sites))
    else:
        _print_tables(sites, brief=out is not None)


def read_among(folders: Iterable[Path], *outputs: Path | None) -> list[Path]:
    """Those `outputs` that are already in one of these `folders` of counts, and so would be read."""
    within = {folder.resolve() for folder in folders}
    return [it for it in outputs if it and it.exists() and not within.isdisjoint(it.resolve().parents)]


def _dated(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.assign(date=table["date"].dt.strftime("%Y-%m-%d"))


def _summary(sites: "loopwise.SiteAverages") -> dict[str, Any]:
    annual, receipt = sites.annual, sites.records.receipt
    return {
        "sites": len(sites.table),
        "year": annual.year,
        "whole_stations": annual.pattern.stations,
        "averages": sites.table.to_dict("records"),
        "set_aside": _dated(annual.set_aside).to_dict("records"),
        "warnings": sites.notes,
        "files": [{"file": file.file, "layout": file.layout, "roles": dict(file.roles)} for file in receipt],
        "receipt": loopwise.receipt_table(receipt).to_dict("records"),
    }


def _print_tables(sites: "loopwise.SiteAverages", *, brief: bool) -> None:
    table, whole = sites.table, "{:,.0f}".format
    written = table.assign(
        aadt=table["aadt"].map(whole),
        band=[f"{low:,.0f} to {high:,.0f}" for low, high in table[["aadt_low", "aadt_high"]].to_numpy()],
        days=[days or "" for days in table["days"]],
    )
    shown = written.filter(["site", "aadt", "band", "source", "days", "cells", "match"])
    headings = {"aadt": f"AADT {sites.annual.year or ''}".strip(), "band": "90% band"}
    print_frame(shown.rename(columns=lambda name: headings.get(name, name.capitalize())), brief=brief)
    aside = _dated(sites.annual.set_aside)[["site", "date", "reason"]]
    print_frame(aside.set_axis(["Site", "Day set aside", "Why"], axis=1), brief=True)
