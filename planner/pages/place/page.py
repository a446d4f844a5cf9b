"""The page's layout, from top to bottom."""

from collections.abc import Callable

import streamlit as st

from planner.pages import workspace
from planner.pages.place import cnir, curves, method_advice, plan_map, questions, sensors
from planner.pages.place.controls import show_controls
from planner.pages.place.headline import show_assumptions, show_buttons, show_figures, show_title
from planner.pages.place.solving import current_request, placed
from planner.pages.widgets import drop_running_jobs, errors_shown, offer_repair
from planner.tasks.place import Placement
from planner.tasks.request import PlaceRequest
from roadnet import LoopwiseError
from roadnet.examples import cnir_sensors

_PROBLEM = "place:problem"


def show_page() -> None:
    plan_map.apply_clicks()
    project = workspace.current()
    controls, results = st.columns([2, 5.5], gap="medium")
    with controls:
        show_controls(project)
    # Every part keeps its slot whether it is filled or not: a map that moved would be loaded again.
    with results:
        title, status, picture, advice, details = (st.container(gap="xsmall") for _ in range(5))
    with title, st.container(horizontal=True, vertical_alignment="center"):
        show_title(project.network)
        buttons = st.container(horizontal=True, width="content", gap="xsmall")
    with status:
        placement = _solve(current_request())
    with buttons:
        show_buttons(placement)
    with picture:
        plan_map.show_plan_map(project, placement)
    if placement is not None:
        with details:
            _show_details(placement)
        with advice:
            method_advice.offer_if_fragile(placement)


def _solve(request: PlaceRequest) -> Placement | None:
    if st.session_state.setdefault(_PROBLEM, request) != request:
        st.session_state[_PROBLEM] = request
        drop_running_jobs()
    try:
        placement = placed(request)
    except LoopwiseError as error:
        if not offer_repair(request.network):
            method_advice.explain_refusal(request, error)
        return None
    if placement is not None:
        show_figures(placement)
        method_advice.offer_if_underspent(placement)
    return placement


def _show_details(placement: Placement) -> None:
    sections: dict[str, Callable[[Placement], None]] = {
        "Sensors": sensors.show_sensors,
        "Error and cost": curves.show_curves,
    }
    if placement.plan.virtual_variances is not None:
        sections["Virtual variances"] = curves.show_virtual_variances
    if cnir_sensors(placement.request.network):
        sections["CNIR loops"] = cnir.show_cnir
    sections |= {"Questions": questions.show_questions, "Assumptions": show_assumptions}
    tabs = st.tabs(list(sections), key="place:details", on_change="rerun")
    for tab, show_section in zip(tabs, sections.values(), strict=True):
        if tab.open:
            with tab, errors_shown():
                show_section(placement)
