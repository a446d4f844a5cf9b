"""The page's layout, from top to bottom."""

from collections.abc import Callable

import streamlit as st

from planner.pages import workspace
from planner.pages.place import assumptions, cnir, curves, plan_map, questions, sensors
from planner.pages.place import downloads as handover
from planner.pages.place import method_advice as offers
from planner.pages.place.controls import show_controls
from planner.pages.place.headline import show_figures, show_title
from planner.pages.place.solving import Outcome, current_plan
from planner.pages.widgets import drop_running_jobs, errors_shown, offer_repair
from planner.studies.project import Project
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
        outcome = _solve(project)
    with buttons:
        handover.show_buttons(outcome)
    with picture:
        plan_map.show_plan_map(project, outcome)
    if outcome is not None:
        with details:
            _show_details(outcome)
        with advice:
            offers.offer_if_fragile(outcome)


def _solve(project: Project) -> Outcome | None:
    if st.session_state.setdefault(_PROBLEM, project.placement_key) != project.placement_key:
        st.session_state[_PROBLEM] = project.placement_key
        drop_running_jobs()
    try:
        outcome = current_plan(project)
    except LoopwiseError as error:
        if not offer_repair(project.network):
            offers.explain_refusal(project, error)
        return None
    if outcome is not None:
        show_figures(outcome)
        offers.offer_if_underspent(outcome)
    return outcome


def _show_details(outcome: Outcome) -> None:
    sections: dict[str, Callable[[Outcome], None]] = {
        "Sensors": sensors.show_sensors,
        "Error and cost": curves.show_curves,
    }
    if outcome.plan.virtual_variances is not None:
        sections["Virtual variances"] = curves.show_virtual_variances
    if cnir_sensors(outcome.project.network):
        sections["CNIR loops"] = cnir.show_cnir
    sections |= {"Questions": questions.show_questions, "Assumptions": assumptions.show_assumptions}
    tabs = st.tabs(list(sections), key="place:details", on_change="rerun")
    for tab, show_section in zip(tabs, sections.values(), strict=True):
        if tab.open:
            with tab, errors_shown():
                show_section(outcome)
