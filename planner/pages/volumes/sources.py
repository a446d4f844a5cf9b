"""Beside the map: what the estimate is made from, and the ways to add to it."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from planner.pages import files, workspace
from planner.pages.files.samples import show_rows
from planner.pages.volumes import count_edits
from planner.pages.widgets import bound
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
    _show_undo()


def _show_what_is_in(project: Project) -> None:
    own = len(own_counts(project.network))
    if project.counts:
        _show_source(
            f"Counts at {counted(len(project.counts), 'site')}", "Remove all", count_edits.remove_all
        )
        show_rows(project.counts.receipt, "counts")
    if own:
        st.markdown(f":material/check: {counted(own, 'count')} in the road file")
    if project.forecast:
        about = f"Travel model: {markdown_text(project.forecast.source)}"
        _show_source(about, "Remove model", count_edits.remove_forecast)
    elif np.isfinite(project.network.forecast_aadt).any():
        st.markdown(":material/check: A travel model in the road file")
    if waiting := project.waiting_counts:
        about = f"Counts at {counted(len(waiting), 'site')} are waiting for their own roads"
        _show_source(about, "Remove them", count_edits.remove_waiting, icon="hourglass_empty")


def _show_source(about: str, button: str, remove: Callable[[], None], icon: str = "check") -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(f":material/{icon}: {about}", width="stretch")
        st.button(f":small[:gray[{button}]]", type="tertiary", on_click=remove)


def _ask_for_year() -> None:
    bound(
        st.number_input,
        "Year of the volumes",
        "count_year",
        value=None,
        min_value=1950,
        max_value=2100,
        step=1,
        placeholder="That of the latest count",
        help="Counts of other years are brought to this one.",
    )
    bound(
        st.number_input,
        "Growth a year, %",
        "growth",
        shown=lambda share: None if share is None else round(100.0 * share, 10),
        stored=lambda percent: None if percent is None else percent / 100,
        value=None,
        step=0.5,
        format="%g",
        placeholder="As the counts show",
        help="Left empty, it comes from the sites that were counted in several years.",
    )


def _show_undo() -> None:
    if done := workspace.study().done:
        label = f"Undo: {markdown_text(done[-1].label)}"
        st.button(label, icon=":material/undo:", type="tertiary", on_click=workspace.undo)
