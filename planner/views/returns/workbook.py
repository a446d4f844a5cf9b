"""The annual return as an Excel workbook."""

from importlib.metadata import version

import pandas as pd

from flowmodel import Check
from flowmodel.annual.ageing import ALL_CLASSES
from planner.tasks.annual_return import AnnualReturn
from planner.tasks.totals import CLASS_TITLE
from planner.views.returns import headed
from planner.views.returns.hpms import FUTURE_YEARS, hpms_table
from planner.views.returns.plain_tables import count_site_table, road_table
from planner.views.spreadsheets import TableSheet, workbook
from planner.views.units import Units
from roadnet.errors import by_weight, counted
from roadnet.receipt import receipt_table

_METHOD = {
    "Cells": "A cell is one direction of a road between two junctions. Roads has a row for each, with the "
    "agency's own columns last. One whose name Loopwise also uses begins with source_.",
    "Stations": "A station with a whole year is averaged by hour, weekday and month, so that a gap weighs "
    "on none of them. Days on which it miscounted are set aside.",
    "Short counts": "Each is expanded by what the whole stations saw in the very same hours or, with no "
    "such station, by a default profile and with a wider band. The Factors sheet is for the agency's own "
    "use.",
    "Years": "An older count is brought to the year of the return by the growth at the sites that were "
    "counted in several years, with a trend for each class of road. Its band widens with its age.",
    "Uncounted roads": "They are estimated from their class, lanes, speed and place in the network, and "
    "from the counts on roads that are near or alike. The volumes are then balanced, so that what enters a "
    "junction leaves it. A count that cannot be true together with the others gives way; as_counted keeps "
    "it.",
    "Bands": "aadt is as likely to be too high as too low. A 90% band should hold the true volume nine "
    "times in ten, and the Self-check shows how often it did. Roads unlike any that were counted may be "
    "further off.",
    "Totals": "Each cell's mean volume, aadt_mean, times its length. The interval allows for errors that "
    "go together. Zone connectors are left out. A road's length is taken once for both directions, but "
    "once for each carriageway that is drawn apart. Both cells of a two-way count rest on it.",
    "Heavy vehicles": "Their share is spread from the classified counts over roads that are near or alike. "
    "With no such count it is assumed from the class, and heavy_source says so.",
    "Peak hours": "K is the year's 30th highest hour over the average day. D is the busier direction's "
    "share of that hour. Gaps in a station's year make K a little low; with under half a year, the rank is "
    "cut in proportion. A short count's K comes from its weekday's shape. peak_source says which figures "
    "are counted.",
    "Factors": "A day's count times its month's and its weekday's factor gives the annual average. Each is "
    "the mean of a group's stations. Its precision is half the width of its 95% interval, by Student's t.",
    "HPMS": "A row is both directions of a section; carriageways that are drawn apart are one-way rows. "
    "Route and milepoints are given if the road file has them. The items for single-unit and combination "
    "trucks are empty, since only their sum is estimated. Future_AADT carries the growth of the class on "
    f"for {FUTURE_YEARS} years: it is no forecast, and is empty where no growth was counted.",
}


def return_workbook(figures: AnnualReturn, units: Units = Units()) -> bytes:
    """The workbook of these `figures`, in `units`. A sheet with nothing to say is left out."""
    prepared, check = figures.estimate.counts, figures.estimate.volumes.check
    sheets = {
        "Summary": _summary(figures, units),
        **_totals(figures, units),
        "Growth": _formatted(headed.headed_growth(prepared.growth)),
        "Stations": _formatted(headed.headed_stations(count_site_table(figures))),
        "Station faults": _formatted(headed.headed_faults(prepared.annual.health.faults)),
        "Peak hours": _formatted(headed.headed_peaks(figures.peaks.sites)),
        "Factors": _formatted(headed.headed_factors(figures.peaks.factors)),
        "Self-check": _formatted(_check_table(check.table()) if check else pd.DataFrame()),
        "Roads": TableSheet(road_table(figures, units)),
        "HPMS": TableSheet(hpms_table(figures)),
        "Files": TableSheet(receipt_table(figures.records.receipt if figures.records else ())),
        "Method": TableSheet(_method(figures), _opening(figures), widest=110),
    }
    return workbook({title: sheet for title, sheet in sheets.items() if len(sheet.table)})


def _opening(figures: AnnualReturn) -> list[str]:
    return [f"Annual traffic return: {figures.estimate.volumes.network.name}", figures.basis, ""]


def _formatted(table: pd.DataFrame, opening: tuple[str, ...] = ()) -> TableSheet:
    formats = headed.number_formats(table, whole="#,##0", share="0.0%", tenths="#,##0.0", factor="0.000")
    return TableSheet(table, opening, formats, has_total=bool(opening))


def _totals(figures: AnnualReturn, units: Units) -> dict[str, TableSheet]:
    return {
        f"Totals {number}" if number > 1 else "Totals": _formatted(
            headed.headed_totals(figures, title, units),
            (f"Totals by {title}", figures.basis, *figures.estimate.heavy.notes),
        )
        for number, title in enumerate(figures.totals, start=1)
    }


def _summary(figures: AnnualReturn, units: Units) -> TableSheet:
    volumes, prepared, travel = figures.estimate.volumes, figures.estimate.counts, units.travel_title
    total, check = figures.totals[CLASS_TITLE].iloc[-1], volumes.check
    driven = units.lengths(total[["vehicle_km_per_day", "vehicle_km_low", "vehicle_km_high"]].to_numpy(float))
    days = pd.Timestamp(figures.year or 2001, 12, 31).day_of_year
    shares = (total[f"{kind}_share"] for kind in ("counted", "short_count", "estimated"))
    rests_on = "It rests on counts for {:.0%}, on short counts for {:.0%} and on estimates for {:.0%}."
    heavy = units.lengths(total["heavy_vehicle_km_per_day"])
    rows: list[tuple[object, ...]] = [
        (f"{travel} a day", rests_on.format(*shares), *driven),
        *[(f"{travel} in the year", f"Of {days} days.", *days * driven)] * (figures.average == "annual"),
        (f"Heavy {travel.lower()} a day", " ".join(figures.estimate.heavy.notes), heavy),
        (f"Road length, {units.length_unit}", "", units.lengths(total["road_km"])),
        ("Counts used", f"On {counted(int(volumes.counted.sum()), 'cell')}.", len(prepared.counts)),
        ("Growth", _growth_sentence(prepared.growth)),
        ("Peak hours", figures.peaks.note),
        ("Self-check", _check_sentence(check) if check else "There are too few counts for one."),
        *(("Warning", it) for it in by_weight((*figures.notes, *volumes.network.notes))[0]),
    ]
    numbers = ["Figure", "90% interval, from", "90% interval, to"]
    table = pd.DataFrame([dict(zip(["Item", "Remark", *numbers], row, strict=False)) for row in rows])
    table = table[["Item", *numbers, "Remark"]]
    return TableSheet(table, _opening(figures), dict.fromkeys(numbers, "#,##0"), widest=80)


def _check_sentence(check: Check) -> str:
    return (
        f"{len(check.sites):,} counts were left out in turn. Half were missed by less than "
        f"{check.error_percent:.0f}%, against {check.class_error_percent:.0f}% for a table of medians by "
        f"class. The 90% band held {check.band_coverage:.0%} of them."
    )


def _growth_sentence(growth: pd.DataFrame) -> str:
    if growth.empty:
        return "Not worked out: that takes sites counted in several years, and no rate given in their place."
    row = growth.set_index("road_class").loc[[ALL_CLASSES]].to_dict("records")[-1]
    return (
        f"{row['growth']:+.1%} a year from {row['first_year']} to {row['last_year']}; "
        f"90% interval {row['growth_low']:+.1%} to {row['growth_high']:+.1%}"
    )


def _check_table(table: pd.DataFrame) -> pd.DataFrame:
    headings = ["Site", "Cell", "Counted", "Estimated from the others", "90% band, from", "90% band, to"]
    table = table.assign(disagrees=table["disagrees"].map({True: "yes", False: ""}))
    return table.set_axis([*headings, "By a class table", "Disagrees"], axis=1)


def _method(figures: AnnualReturn) -> pd.DataFrame:
    network = figures.estimate.volumes.network
    rows = [
        *_METHOD.items(),
        *(("In this study", note) for note in (*network.notes, *figures.notes)),
        ("Road data", network.credit),
        ("Made with", f"Loopwise {version('loopwise')}"),
    ]
    return pd.DataFrame([row for row in rows if row[1]], columns=["Subject", "How it was worked out"])
