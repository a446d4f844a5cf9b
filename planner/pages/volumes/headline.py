"""The estimate in a few figures, and the ways on from it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import streamlit as st

from planner.pages import navigation
from planner.pages.place.controls import use_method
from planner.studies.methods import VOLUME
from planner.studies.project import Project
from planner.tasks.counts import site_table
from planner.tasks.estimate import Estimate, EstimateRequest
from planner.tasks.traffic import suited_method
from planner.views.text import file_stem
from planner.views.units import Units
from planner.views.volume_files import volumes_csv, volumes_geojson
from roadnet.formats.tables import csv_text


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
        driven = float(f"{units.lengths(volumes.vehicle_km_per_day):.3g}")
        about = "Each road's daily traffic times its length, added up."
        figure(f"{units.travel_title} a day", f"{driven:,.0f}", "estimated", about)
        if check:
            about = "Each count was left out in turn and estimated from the others. Half were missed by less."
            figure("Typical error", f"{check.error_percent:.0f}%", "at counts left out", about)
            about = "The same test of the usual shortcut: the median count of each road class."
            figure("With a class table", f"{check.class_error_percent:.0f}%", "at the same counts", about)
        elif not volumes.counted.all():
            error = np.median(volumes.error_percent[~volumes.counted])
            about = (
                "What the model expects on a road with no count. It needs five counted roads to test that."
            )
            figure("Typical error", f"{error:.0f}%", "assumed, not checked", about)
    if not len(result.counts.counts):
        modelled = project.forecast or np.isfinite(volumes.network.forecast_aadt).any()
        basis = "the travel model" if modelled else "the roads' classes and layout"
        st.caption(
            f":material/info: With no counts, this is a guess from {basis}. Even ten would improve it."
        )


def show_buttons(result: Estimate, project: Project) -> None:
    with st.popover("Download", icon=":material/download:", type="primary"):
        _show_downloads(result, project)
    if st.button("Where to count next", icon=":material/arrow_forward:", icon_position="right"):
        if not (project.suit_method and suited_method(EstimateRequest.of(project))[0] is VOLUME):
            use_method(VOLUME.name)
        st.switch_page(navigation.page("place"))


def _show_downloads(result: Estimate, project: Project) -> None:
    volumes, prepared, network = result.volumes, result.counts, project.network

    def offer(label: str, write: Callable[[], str], ending: str, mime: str = "text/csv") -> None:
        name = f"{file_stem(network.name)}-{ending}"
        st.download_button(label, write, name, mime, on_click="ignore", type="tertiary")

    offer("**CSV**: every road's volume and 90% band", partial(volumes_csv, volumes), "volumes.csv")
    if network.geographic and network.has_geometry:
        write = partial(volumes_geojson, volumes)
        offer("**GeoJSON**: the same, for a GIS", write, "volumes.geojson", "application/geo+json")
    if records := project.counts:
        offer(
            "**Count sites**: each one's annual average and road",
            lambda: csv_text(site_table(records, prepared.annual, prepared.matches)),
            "count-sites.csv",
        )
    if check := volumes.check:
        about = "**Self-check**: each count beside its estimate"
        offer(about, lambda: csv_text(check.table().round(0)), "self-check.csv")
