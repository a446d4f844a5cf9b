"""The page's layout, from top to bottom."""

from collections.abc import Callable

import streamlit as st

from planner.pages import workspace
from planner.pages.place import budget, catalogue, cnir, curves, headline, method_advice, phases, plan_map
from planner.pages.place.controls import show_controls
from planner.pages.place.site_table import show_sites
from planner.pages.place.solving import current_request, placed
from planner.pages.place.welcome import show_recent_studies, show_welcome
from planner.pages.widgets import (
    drop_running_jobs,
    errors_shown,
    offer_repair,
    show_title,
    slots_around_the_map,
)
from planner.tasks.place import Placement
from planner.tasks.request import PlaceRequest
from roadnet import LoopwiseError
from roadnet.examples import cnir_sensors

_PROBLEM = "place:problem"


def show_page() -> None:
    refusals = plan_map.apply_events()
    project, request = workspace.current(), current_request()
    welcome = st.container()
    controls, title, status, picture, advice, details = slots_around_the_map()
    with welcome:
        show_welcome()
    with title, st.container(horizontal=True, vertical_alignment="center"):
        show_title(project.network)
        buttons = st.container(horizontal=True, width="content", gap="xsmall")
    with status:
        placement, final = _solve(request)
    with picture:
        plan_map.show_plan_map(project, placement, refusals)
    # After the map, so that a new browser fetches their scripts once it has painted.
    with welcome:
        show_recent_studies()
    with controls:
        show_controls(project, request)
    if placement is None or not final:
        return
    with buttons:
        headline.show_buttons(placement)
    with details:
        _show_details(placement)
    with advice, errors_shown():
        headline.show_evidence(placement)
        method_advice.offer_if_fragile(placement)


def _solve(request: PlaceRequest) -> tuple[Placement | None, bool]:
    """The plan to show, and whether it is the final one."""
    if st.session_state.setdefault(_PROBLEM, request) != request:
        st.session_state[_PROBLEM] = request
        drop_running_jobs()
    if budget.is_wanted(request):
        budget.ask(request)
        return None, False
    figures, progress = st.container(gap="xsmall"), st.container()
    early: list[Placement] = []
    try:
        with progress:
            placement = placed(request, on_early=early.append)
    except LoopwiseError as error:
        with figures:
            if request.method.daily or not offer_repair(request.network):
                method_advice.explain_refusal(request, error)
            method_advice.offer_if_in_pieces(request)
        return None, False
    shown = placement or (early[0] if early else None)
    with figures:
        if shown is not None:
            headline.show_figures(shown, final=placement is not None)
        if placement is not None:
            method_advice.offer_if_underspent(placement)
    return shown, placement is not None


def _show_details(placement: Placement) -> None:
    request, method = placement.request, placement.request.method
    sections: dict[str, Callable[[Placement], None] | None] = {
        "Sites": show_sites,
        "What γ and κ trade": curves.show_weights if "virtual_variance" in method.reads else None,
        "What more would buy": curves.show_curves,
        "Sensor types": catalogue.show_catalogue if request.constraints.catalogue else None,
        "Year by year": phases.show_phases,
        "What to retire": phases.show_retirements
        if placement.plan.existing or cnir_sensors(request.network)
        else None,
        "CNIR loops": cnir.show_cnir if cnir_sensors(request.network) and not method.daily else None,
        "Assumptions": headline.show_assumptions,
    }
    shown = {title: section for title, section in sections.items() if section}
    tabs = st.tabs(list(shown), key="place:details", on_change="rerun")
    for tab, show_section in zip(tabs, shown.values(), strict=True):
        if tab.open:
            with tab, errors_shown():
                show_section(placement)
