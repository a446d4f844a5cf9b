"""Beside the map: what the estimate is made from, and the ways to add to it."""

import numpy as np
import streamlit as st

from planner.pages import files, workspace
from planner.pages.files.samples import show_rows
from planner.pages.widgets import integer_control, number_control, set_field
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from planner.views.text import markdown_text
from roadnet.counts import own_counts
from roadnet.errors import counted

_ACCEPTED = (
    "Annual averages, or raw counts by the hour or quarter hour, as a table or a GIS layer. Each needs a "
    "latitude and longitude, or a cell. A travel model's volumes are a table of cell and aadt. "
    "For an unfamiliar table you will be asked which column is which."
)


def show_sources(project: Project) -> None:
    files.show_drop_area(
        "Drop your counts here", "volumes", expected=(Role.COUNTS, Role.FORECAST), help=_ACCEPTED
    )
    with st.container(gap="xsmall"):
        _show_what_is_in(project)
    with st.container():
        if project.counts or np.isfinite(project.network.count_year).any():
            with st.expander("Year and growth", icon=":material/calendar_month:"):
                _ask_for_year()
    if done := workspace.study().done:
        label = f"Undo: {markdown_text(done[-1].label)}"
        st.button(label, icon=":material/undo:", type="tertiary", on_click=workspace.undo)


def _show_what_is_in(project: Project) -> None:
    if project.counts:
        about = f":material/check: Counts at {counted(len(project.counts), 'site')}"
        _show_source(about, "counts", "Remove all", "Removed all the counts")
        show_rows(project.counts.receipt, "counts")
    if own := len(own_counts(project.network)):
        st.markdown(f":material/check: {counted(own, 'count')} in the road file")
    if project.forecast:
        about = f":material/check: Travel model: {markdown_text(project.forecast.source)}"
        _show_source(about, "forecast", "Remove model", "Removed the travel model")
    elif np.isfinite(project.network.forecast_aadt).any():
        st.markdown(":material/check: A travel model in the road file")
    if waiting := project.waiting_counts:
        sites = counted(len(waiting), "site")
        about = f":material/hourglass_empty: Counts at {sites} are waiting for their own roads"
        _show_source(about, "waiting_counts", "Remove them", "Removed the counts that were waiting")


def _show_source(about: str, field: str, button: str, step: str) -> None:
    """A line `about` a `field` of the project. Its `button` empties that, as a `step` that can be undone."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(about, width="stretch")
        st.button(f":small[:gray[{button}]]", type="tertiary", on_click=set_field, args=(field, None, step))


def _ask_for_year() -> None:
    about, empty = "Counts of other years are brought to this one.", "That of the latest count"
    integer_control("Year of the volumes", "count_year", about, empty=empty, min_value=1950, max_value=2100)
    about = "Left empty, it comes from the sites that were counted in several years."
    number_control("Growth a year, %", "growth", about, step=0.5, empty="As the counts show", percent=True)
