"""The Volumes page: the estimate in a sentence and a few figures, around its map."""

from collections.abc import Iterator
from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.frame import Download, Frame, show_downloads
from planner.pages.guide import READING
from planner.pages.jobs import run_job
from planner.pages.messages import errors_shown, show_by_weight, show_error
from planner.pages.volumes import count_tabs, sources, volume_map
from planner.pages.volumes.site_panel import locate, show_selection
from planner.pages.volumes.year_tabs import annual_return
from planner.pages.widgets import show_figure
from planner.studies.project import Project
from planner.tasks.counts import site_table
from planner.tasks.estimate import Estimate, EstimateRequest, estimate
from planner.views.returns.return_files import RETURN_FORMATS
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet.errors import counted
from roadnet.formats.tables import csv_text


def show() -> None:
    refusals = volume_map.apply_events()
    project, frame, result = workspace.current(), Frame(), None
    with frame.status, errors_shown():
        for refusal in refusals:
            show_error(refusal)
        if result := _estimated(EstimateRequest.of(project)):
            result.counts.require_a_match()
    shown = volume_map.latest(project, result)
    if shown:
        with frame.selection:
            show_selection(shown, project)
    with frame.picture:
        volume_map.show_volume_map(project, shown, is_current=result is not None)
    with frame.tools:
        volume_map.ask_for_view()
    frame.show_search("Find a street or count", "volumes:search", volume_map.finds(project))
    figures = frame.panel.container()
    with frame.panel:
        sources.show_sources(project)
    if result is None:
        return
    frame.show_headline(markdown_text(_answer(result, project)))
    with figures:
        _show_figures(result, project)
    with frame.buttons:
        show_downloads(_downloads(result, project))
    with frame.notes:
        show_by_weight([*result.notes, *result.volumes.network.notes], locate=locate, remedies=READING)
    frame.show_drawer("volumes:details", count_tabs.sections(result, project))


def _estimated(request: EstimateRequest) -> Estimate | None:
    return run_job("Estimating the volumes", lambda progress: estimate(request, progress=progress), request)


def _answer(result: Estimate, project: Project) -> str:
    volumes, units = result.volumes, Units(project.miles)
    basis = counted(len(result.counts.counts), "count") if len(result.counts.counts) else "no counts"
    said = f"About {_driven(volumes.vehicle_km_per_day, units)} {units.travel_title.lower()}"
    said += " a weekday" if result.counts.on_weekdays else " a day"
    said += f" in {year}" if (year := result.counts.annual.year) else ""
    said += f", from {basis}."
    error = volumes.typical_error(project.settings.aim)
    return f"{said} The typical error on a road with no count is {error:.0f}%." if error else said


def _show_figures(result: Estimate, project: Project) -> None:
    volumes, units = result.volumes, Units(project.miles)
    check, length_km = volumes.check, volumes.network.length_km
    with st.container(horizontal=True, key="figures"):
        share = length_km[volumes.counted].sum() / length_km.sum()
        about = "The counts that found their road, and the share of the network's length that they lie on."
        below = f"on {share:.0%} of the roads" if share >= 0.005 else None
        show_figure("Counts used", f"{len(result.counts.counts):,}", below, about)
        mean, low, high = (_driven(km, units) for km in volumes.vehicle_km())
        about = "Each road's mean daily traffic times its length, added up, with a 90% interval."
        show_figure(f"{units.travel_title} a day", mean, f"{low} to {high}", about)
        if check:
            about = "Each count was left out in turn and estimated from the others. Half were missed by less."
            show_figure("Self-check", f"{check.error_percent:.0f}%", "off at counts left out", about)
            about = "The same test of the usual shortcut: the median count of each road class."
            show_figure(
                "With a class table", f"{check.class_error_percent:.0f}%", "at the same counts", about
            )
        else:
            about = "The typical error is the model's own. It needs five counted roads to test that."
            show_figure("Self-check", "None", "too few counts", about)


def _driven(vehicle_km: float, units: Units) -> str:
    return f"{float(f'{units.lengths(vehicle_km):.3g}'):,.0f}"


def _downloads(result: Estimate, project: Project) -> Iterator[Download]:
    figures, units, prepared = annual_return(result, project), Units(project.miles), result.counts
    for it in RETURN_FORMATS.offered(project.network):
        yield Download(it.title, it.purpose, it.ending, partial(it.write, figures, units), it.mime)
    if records := project.counts:
        sites = partial(site_table, records, prepared.annual, prepared.matches)
        about = "each one's annual average and road"
        yield Download("Count sites", about, "-count-sites.csv", lambda: csv_text(sites()))
    if check := result.volumes.check:
        about = "each count beside its estimate"
        yield Download("Self-check", about, "-self-check.csv", lambda: csv_text(check.table().round(0)))
