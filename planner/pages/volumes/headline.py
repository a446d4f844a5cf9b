"""The estimate in a few figures, and the ways on from it."""

from functools import partial

import streamlit as st

from planner.pages.frame import Download, show_downloads
from planner.pages.volumes.year_tabs import annual_return
from planner.studies.project import Project
from planner.tasks.counts import site_table
from planner.tasks.estimate import Estimate
from planner.views.returns.files import RETURN_FORMATS
from planner.views.units import Units
from roadnet.errors import counted
from roadnet.formats.tables import csv_text


def answer(result: Estimate, project: Project) -> str:
    volumes, units = result.volumes, Units(project.miles)
    basis = counted(len(result.counts.counts), "count") if len(result.counts.counts) else "no counts"
    said = f"About {_driven(volumes.vehicle_km_per_day, units)} {units.travel_title.lower()}"
    said += " a weekday" if result.counts.on_weekdays else " a day"
    said += f" in {year}" if (year := result.counts.annual.year) else ""
    said += f", from {basis}."
    error = volumes.typical_error(project.settings.aim)
    return f"{said} The typical error on a road with no count is {error:.0f}%." if error else said


def notes(result: Estimate, _: Project) -> list[str]:
    return [*result.notes, *result.volumes.network.notes]


def show_figures(result: Estimate, project: Project) -> None:
    volumes, units = result.volumes, Units(project.miles)
    check, length_km = volumes.check, volumes.network.length_km

    def figure(label: str, value: str, below: str | None, about: str) -> None:
        st.metric(label, value, below, "off", delta_arrow="off", help=about)

    with st.container(horizontal=True, key="figures"):
        share = length_km[volumes.counted].sum() / length_km.sum()
        about = "The counts that found their road, and the share of the network's length that they lie on."
        figure(
            "Counts used",
            f"{len(result.counts.counts):,}",
            f"on {share:.0%} of the roads" if share >= 0.005 else None,
            about,
        )
        mean, low, high = (_driven(km, units) for km in volumes.vehicle_km())
        about = "Each road's mean daily traffic times its length, added up, with a 90% interval."
        figure(f"{units.travel_title} a day", mean, f"{low} to {high}", about)
        if check:
            about = "Each count was left out in turn and estimated from the others. Half were missed by less."
            figure("Self-check", f"{check.error_percent:.0f}%", "off at counts left out", about)
            about = "The same test of the usual shortcut: the median count of each road class."
            figure("With a class table", f"{check.class_error_percent:.0f}%", "at the same counts", about)
        else:
            about = "The typical error is the model's own. It needs five counted roads to test that."
            figure("Self-check", "None", "too few counts", about)


def _driven(vehicle_km: float, units: Units) -> str:
    return f"{float(f'{units.lengths(vehicle_km):.3g}'):,.0f}"


def show_buttons(result: Estimate, project: Project) -> None:
    volumes, prepared, network = result.volumes, result.counts, project.network
    figures, placed = annual_return(result, project), network.geographic and network.has_geometry
    files = [
        Download(it.title, it.purpose, it.ending, partial(it.write, figures, Units(project.miles)), it.mime)
        for it in RETURN_FORMATS.values()
        if placed or not it.needs_coordinates
    ]
    if records := project.counts:
        files.append(
            Download(
                "Count sites",
                "each one's annual average and road",
                "-count-sites.csv",
                lambda: csv_text(site_table(records, prepared.annual, prepared.matches)),
            )
        )
    if check := volumes.check:
        about = "each count beside its estimate"
        files.append(
            Download("Self-check", about, "-self-check.csv", lambda: csv_text(check.table().round(0)))
        )
    show_downloads(files)
