"""The return's tables headed for people, in their units: for the workbook, the page and the terminal."""

import numpy as np
import pandas as pd

from planner.tasks.annual_return import AnnualReturn
from planner.tasks.totals import NO_VALUE
from planner.views.file_formats import filled_columns
from planner.views.units import Units

_SHARES = {
    "counted_share": "On counts",
    "short_count_share": "On short counts",
    "estimated_share": "On estimates",
}
_GROWTH = {"growth": "Growth a year", "growth_low": "Growth, from", "growth_high": "Growth, to"}
# The columns whose values are shares of 1.
SHARE_HEADINGS = (*_SHARES.values(), *_GROWTH.values(), "Precision, ±", "K", "K, both ways", "D")
_STATIONS = {
    "site": "Site",
    "name": "Name",
    "cells": "Cells",
    "aadt": "Vehicles a day",
    "aadt_low": "90% band, from",
    "aadt_high": "90% band, to",
    "source": "Kind",
    "counted_in": "Counted in",
    "days_used": "Days used",
    "days_set_aside": "Days set aside",
    "status": "Status",
    "reason": "Why",
}
_PEAKS = {
    "site": "Site",
    "year": "Counted in",
    "source": "Kind",
    "aadt": "Vehicles a day then",
    "hours": "Hours counted",
    "hour_30": "30th highest hour",
    "k_factor": "K",
    "two_way_hour_30": "30th hour, both ways",
    "two_way_k_factor": "K, both ways",
    "d_factor": "D",
    "am_hour": "Morning peak from",
    "am_volume": "Morning peak",
    "pm_hour": "Evening peak from",
    "pm_volume": "Evening peak",
}


def headed_totals(figures: AnnualReturn, title: str, units: Units) -> pd.DataFrame:
    """The `figures`' totals of this `title`, in `units`."""
    table, travel = figures.totals[title], units.travel_title
    lengths = {
        "road_km": f"Road length, {units.length_unit}",
        "vehicle_km_per_day": f"{travel} a day",
        "vehicle_km_low": "90% interval, from",
        "vehicle_km_high": "90% interval, to",
        "heavy_vehicle_km_per_day": f"Heavy {travel.lower()} a day",
    }
    table = table.assign(**{name: units.lengths(table[name].to_numpy()) for name in lengths})
    headings = lengths | _SHARES
    return table.rename(columns={"group": f"By {title}" if title in headings.values() else title} | headings)


def headed_stations(stations: pd.DataFrame) -> pd.DataFrame:
    """Of the `stations` of `count_site_table`, their averages and their health."""
    return filled_columns(stations[list(_STATIONS)].rename(columns=_STATIONS))


def headed_faults(faults: pd.DataFrame) -> pd.DataFrame:
    """The `faults` of `StationHealth`."""
    if faults.empty:
        return faults
    columns = {
        "Site": faults["site"],
        "First day": faults["first_day"].dt.date,
        "Last day": faults["last_day"].dt.date,
        "Fault": faults["kind"].map(str),
        "Factor": faults["factor"],
        "Days": faults["days"],
        "Ongoing": np.where(faults["ongoing"], "yes", "no"),
        "Its days are": np.where(faults["overruled"], "used: the planner overruled it", "left out"),
    }
    return pd.DataFrame(columns)


def headed_peaks(sites: pd.DataFrame) -> pd.DataFrame:
    """The `sites` of `peak_hours`."""
    clock = {
        name: sites[name].map("{:02.0f}:00".format, na_action="ignore") for name in ("am_hour", "pm_hour")
    }
    return filled_columns(sites.assign(**clock)[list(_PEAKS)].rename(columns=_PEAKS))


def headed_factors(factors: pd.DataFrame) -> pd.DataFrame:
    """The `factors` of `factor_table`."""
    table = factors.assign(
        group=factors["group"].replace("", NO_VALUE), precision_percent=factors["precision_percent"] / 100
    )
    return table.set_axis(["Group", "Month or weekday", "Factor", "Precision, ±", "Stations"], axis=1)


def headed_growth(growth: pd.DataFrame) -> pd.DataFrame:
    """The `growth` by class of `PreparedCounts`."""
    headings = {
        "road_class": "Road class",
        "first_year": "First year",
        "last_year": "Last year",
        "sites": "Sites",
    }
    return growth.replace({"road_class": {"": NO_VALUE}}).rename(columns=headings | _GROWTH)


def number_formats(
    table: pd.DataFrame, *, whole: str, share: str, tenths: str, factor: str
) -> dict[str, str]:
    """Which of these formats suits each column of numbers in a headed `table`. Years get none."""

    def suited(heading: str) -> str:
        if heading in SHARE_HEADINGS:
            return share
        return factor if heading == "Factor" else tenths if heading.startswith("Road length") else whole

    numbers = table.select_dtypes("number").drop(
        columns=["Counted in", "First year", "Last year"], errors="ignore"
    )
    return {str(heading): suited(str(heading)) for heading in numbers}


def as_texts(table: pd.DataFrame) -> pd.DataFrame:
    """A headed `table` with its numbers written out."""
    formats = number_formats(table, whole="{:,.0f}", share="{:.1%}", tenths="{:,.1f}", factor="{:.3f}")
    return table.assign(
        **{name: table[name].map(it.format, na_action="ignore") for name, it in formats.items()}
    )
