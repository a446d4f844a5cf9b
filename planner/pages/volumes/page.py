"""The page's layout, from top to bottom."""

import streamlit as st

from planner.pages import workspace
from planner.pages.volumes import headline, sources, tables, volume_map
from planner.pages.volumes.site_panel import show_selection
from planner.pages.widgets import errors_shown, run_job, show_title, slots_around_the_map
from planner.tasks.estimate import Estimate, EstimateRequest, estimate


def show_page() -> None:
    refusals = volume_map.apply_events()
    project = workspace.current()
    controls, title, status, picture, advice, details = slots_around_the_map()
    with title, st.container(horizontal=True, vertical_alignment="center"):
        show_title(project.network)
        buttons = st.container(horizontal=True, width="content", gap="xsmall")
    with controls:
        sources.show_sources(project)
    result = None
    with status, errors_shown():
        result = _estimated(EstimateRequest.of(project))
        if result:
            headline.show_figures(result, project)
            result.counts.require_a_match()
    with picture:
        volume_map.show_volume_map(project, result, refusals)
    if result is None:
        return
    with buttons:
        headline.show_buttons(result, project)
    with advice:
        show_selection(result, project)
    with details:
        tables.show_tabs(result, project)


def _estimated(request: EstimateRequest) -> Estimate | None:
    return run_job("Estimating the volumes", lambda progress: estimate(request, progress=progress), request)
