"""`loopwise estimate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import loopwise
from planner.cli.counts import read_among
from planner.cli.options import (
    AsJson,
    CountOptions,
    DayFirst,
    Miles,
    NetworkSource,
    ReceiptFile,
    TimeZone,
    check_receipt_file,
    write_receipt,
)
from planner.cli.output import (
    check_outputs,
    print_facts,
    print_frame,
    print_json,
    print_notes,
    print_table,
    reporting,
)

if TYPE_CHECKING:
    from flowmodel import Check
    from planner.views.units import Units

_MOST_SHOWN = 15
_OUT_HELP = (
    "Write every cell's volume as .csv, .geojson or .gpkg; the annual return as .xlsx; a map to publish as "
    ".html; or SUMO edge data as .xml."
)


@dataclass(frozen=True)
class TotalOptions:
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Total by this column of the road file too. May be repeated."),
    ] = None
    districts: Annotated[Path | None, Option(help="Total by the polygons of this GIS layer too.")] = None
    district_name: Annotated[
        str | None, Option(metavar="COLUMN", help="Their names. Default: the likeliest column.")
    ] = None

    def breakdowns(self, network: "loopwise.Network") -> tuple["loopwise.Breakdown", ...]:
        found = [loopwise.by_attribute(network, name) for name in self.by or ()]
        if self.districts:
            districts = loopwise.read_districts(self.districts, name=self.district_name)
            found.append(loopwise.by_district(network, districts))
        elif self.district_name:
            raise loopwise.InputError("--district-name needs --districts too. Add the layer of polygons.")
        return tuple(found)


def estimate(
    source: NetworkSource,
    given: CountOptions,
    totals: TotalOptions,
    out: Annotated[Path | None, Option(help=_OUT_HELP)] = None,
    check: Annotated[
        Path | None, Option(help="Write each count, beside its estimate from the others, to this CSV file.")
    ] = None,
    day_first: DayFirst = None,
    time_zone: TimeZone = None,
    as_json: AsJson = False,
    receipt: ReceiptFile = None,
    miles: Miles = False,
) -> None:
    """Estimate the annual average daily traffic (AADT) on every road."""
    with reporting() as progress:
        from planner.views.file_formats import require_csv_name
        from planner.views.returns.return_files import RETURN_FORMATS
        from planner.views.units import Units

        inputs = source.network, totals.districts, *given.files
        inputs += tuple(read_among(given.counts or (), out, check, receipt))
        check_outputs(inputs, out=out, check=check)
        check_receipt_file(receipt, out, check, *inputs)
        if out:
            RETURN_FORMATS.named(out)
        if check:
            require_csv_name(check)
        project = given.applied_to(
            source.open(in_pieces=True), day_first=day_first, time_zone=time_zone, progress=progress
        )
        write_receipt(receipt, project.counts.receipt if project.counts else ())
        breakdowns, miles = totals.breakdowns(project.network), miles or project.miles
        result = loopwise.estimate(loopwise.EstimateRequest.of(project), progress=progress)
        result.counts.require_a_match()
        figures = loopwise.AnnualReturn(result, breakdowns=breakdowns)
        # Peak hours are only in the files, so without one they are not worked out.
        volumes, notes = result.volumes, figures.notes if out else figures.notes_on_totals
        if out:
            progress(1, f"Writing {out.name}")
            loopwise.write_return(figures, out, miles=miles)
        if check and volumes.check:
            loopwise.write_csv(volumes.check.table().round(0), check)
        elif check:
            print_notes([f"{check} is not written: there are too few counts for a check."])
    print_notes(notes)
    if as_json:
        print_json(_summary(figures, notes))
    else:
        _print_summary(figures, Units(miles), out)


def _summary(figures: "loopwise.AnnualReturn", notes: tuple[str, ...]) -> dict[str, Any]:
    result = figures.estimate
    volumes, problems = result.volumes, result.counts.problems
    total = volumes.vehicle_km()
    return {
        "cells": len(volumes.network),
        "counted": int(volumes.counted.sum()),
        "sites": len(result.counts.counts),
        "year": figures.year,
        "average": figures.average,
        "vehicle_km_per_day": total.mean,
        "vehicle_km_low": total.low,
        "vehicle_km_high": total.high,
        "typical_error_percent": volumes.typical_error(),
        "yielded": list(volumes.network.cells[volumes.yielded]),
        "vehicle_km_by_class": volumes.vehicle_km_by_class,
        "totals": {title: table.to_dict("records") for title, table in figures.totals.items()},
        "growth": result.counts.growth.to_dict("records"),
        "check": volumes.check and _check_summary(volumes.check),
        "problems": problems[["site", "status", "reason"]].to_dict("records"),
        "warnings": [*volumes.network.notes, *notes],
    }


def _check_summary(check: "Check") -> dict[str, Any]:
    return {
        "sites": len(check.sites),
        "error_percent": check.error_percent,
        "class_error_percent": check.class_error_percent,
        "band_coverage": check.band_coverage,
        "disagreeing": check.disagreements().drop(columns="disagrees").round(0).to_dict("records"),
    }


def _print_summary(figures: "loopwise.AnnualReturn", units: "Units", out: Path | None) -> None:
    volumes = figures.estimate.volumes
    check, (mean, low, high) = volumes.check, map(units.lengths, volumes.vehicle_km())
    facts = {
        "Figures": figures.basis,
        "Cells": f"{len(volumes.network):,}, of which {volumes.counted.sum():,} counted",
        f"{units.travel_title} a day": f"{mean:,.0f}; 90% interval {low:,.0f} to {high:,.0f}",
        "Typical error": f"{volumes.typical_error():.0f}% expected on uncounted roads, weighted by traffic",
    }
    if check is None:
        facts["Check"] = "too few counts"
    else:
        facts["Check"] = (
            f"half within {check.error_percent:.0f}%, at {len(check.sites):,} counts left out in turn"
        )
        facts["A class table's"] = f"{check.class_error_percent:.0f}%"
        facts["Inside the 90% band"] = f"{check.band_coverage:.0%} of those counts"
    print_facts(facts | {"Volumes": f"written to {out}" if out else "not saved; add --out volumes.csv"})
    _print_totals(figures, units)
    if check is not None and check.disagrees.any():
        rows = [
            (row["site"], row["cell"], f"{row['counted']:,.0f}", f"{row['low']:,.0f} to {row['high']:,.0f}")
            for row in check.disagreements().head(_MOST_SHOWN).to_dict("records")
        ]
        print_table(["Disagreeing count", "Cell", "Counted", "The others suggest"], rows)


def _print_totals(figures: "loopwise.AnnualReturn", units: "Units") -> None:
    from planner.views.returns.headed import as_texts, headed_growth, headed_totals

    for number, title in enumerate(figures.totals):
        table = as_texts(headed_totals(figures, title, units).iloc[:-1, :6])
        # The table by class was not asked for, so it is brief.
        if number or len(table) > 1:
            print_frame(table if number else table.head(_MOST_SHOWN))
    print_frame(as_texts(headed_growth(figures.estimate.counts.growth)))
