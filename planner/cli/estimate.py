"""`loopwise estimate`, and the options by which other commands take counts and a forecast."""

from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from planner.cli.counts import CountOptions, ReceiptFile, check_receipt_file, write_receipt
from planner.cli.network import Miles
from planner.cli.options import AsJson, DayFirst, NetworkSource, TimeZone, overridden
from planner.cli.output import (
    print_facts,
    print_json,
    print_notes,
    print_table,
    refuse_overwriting,
    reporting,
)
from planner.cli.trusting import trusted_periods

if TYPE_CHECKING:
    from flowmodel import Check
    from planner.studies.project import Project
    from planner.tasks.annual_return import AnnualReturn
    from planner.tasks.totals import Breakdown
    from planner.views.units import Units
    from roadnet import Network
    from roadnet.support.progress import Progress

_MOST_SHOWN = 15
_OUT_HELP = (
    "Write every cell's volume as .csv, .geojson or .gpkg; the annual return as .xlsx; a map to publish as "
    ".html; or SUMO edge data as .xml."
)


@dataclass(frozen=True)
class VolumeOptions(CountOptions):
    volumes: Annotated[
        Path | None, Option(help="A travel model's forecast, as a table of cell and aadt: a hint.")
    ] = None

    @property
    def files(self) -> list[Path | None]:
        return [*(self.counts or ()), self.volumes]

    def applied_to(
        self,
        project: "Project",
        *,
        day_first: bool | None = None,
        time_zone: str | None = None,
        progress: "Progress | None" = None,
    ) -> "Project":
        """The project with these counts and this forecast, in place of any that it has."""
        from planner.studies.project import Forecast
        from roadnet import read_forecast

        network, forecast = project.network, None
        if self.volumes is not None:
            forecast = Forecast.of(network, read_forecast(self.volumes, network), self.volumes.name)
        counts = self.read(day_first=day_first, time_zone=time_zone, progress=progress)
        project = overridden(
            project, counts=counts, forecast=forecast, count_year=self.year, growth=self.growth
        )
        # In a replay, a detector goes by its cell.
        stations = chain(project.counts.sites["site"] if project.counts else (), network.cells)
        return overridden(project, trusted=project.trusted + trusted_periods(self.trust, stations))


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

    def breakdowns(self, network: "Network") -> tuple["Breakdown", ...]:
        from planner.tasks.totals import by_attribute, by_district
        from roadnet import InputError
        from roadnet.formats.layers.areas import read_districts

        found = [by_attribute(network, name) for name in self.by or ()]
        if self.districts:
            found.append(by_district(network, read_districts(self.districts, name=self.district_name)))
        elif self.district_name:
            raise InputError("--district-name needs --districts too. Add the layer of polygons.")
        return tuple(found)


def estimate(
    source: NetworkSource,
    given: VolumeOptions,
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
        from planner.tasks import estimate as task
        from planner.tasks.annual_return import AnnualReturn
        from planner.views.returns.files import return_format, write_return
        from planner.views.units import Units
        from roadnet.formats.tables import write_csv

        refuse_overwriting(out, source.network, totals.districts, *given.files)
        refuse_overwriting(check, source.network, *given.files, out)
        check_receipt_file(receipt, out, check, source.network, *given.files)
        if out:
            return_format(out)
        project = given.applied_to(
            source.open(in_pieces=True), day_first=day_first, time_zone=time_zone, progress=progress
        )
        write_receipt(receipt, project.counts.receipt if project.counts else ())
        breakdowns, miles = totals.breakdowns(project.network), miles or project.miles
        result = task.estimate(task.EstimateRequest.of(project), progress=progress)
        result.counts.require_a_match()
        figures = AnnualReturn(result, project.counts, breakdowns)
        volumes, notes = result.volumes, list(figures.notes)
        if out:
            progress(1, f"Writing {out.name}")
            write_return(figures, out, miles=miles)
        if check and volumes.check:
            write_csv(volumes.check.table().round(0), check)
        elif check:
            notes.append(f"{check} is not written: there are too few counts for a check.")
    print_notes(notes)
    if as_json:
        print_json(_summary(figures))
    else:
        _print_summary(figures, Units(miles), out)


def _summary(figures: "AnnualReturn") -> dict[str, Any]:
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
        "warnings": [*volumes.network.notes, *figures.notes],
    }


def _check_summary(check: "Check") -> dict[str, Any]:
    return {
        "sites": len(check.sites),
        "error_percent": check.error_percent,
        "class_error_percent": check.class_error_percent,
        "band_coverage": check.band_coverage,
        "disagreeing": check.disagreements().drop(columns="disagrees").round(0).to_dict("records"),
    }


def _print_summary(figures: "AnnualReturn", units: "Units", out: Path | None) -> None:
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


def _print_totals(figures: "AnnualReturn", units: "Units") -> None:
    from planner.views.returns.headed import as_texts, headed_growth, headed_totals

    for number, title in enumerate(figures.totals):
        table = as_texts(headed_totals(figures, title, units).iloc[:-1, :6])
        # The table by class was not asked for, so it is brief.
        if number or len(table) > 1:
            print_table(list(table.columns), table.head(len(table) if number else _MOST_SHOWN).to_numpy())
    if len(growth := as_texts(headed_growth(figures.estimate.counts.growth))):
        print_table(list(growth.columns), growth.to_numpy())
