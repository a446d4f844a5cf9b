"""When a method cannot serve, or serves badly, say so and offer a better one in one click."""

from dataclasses import replace

import numpy as np
import streamlit as st

from placement.sites import cell_costs, resolve_sites
from planner.pages import workspace
from planner.pages.place.headline import vph_text
from planner.pages.place.solving import Outcome, current_plan
from planner.pages.widgets import page_wording, set_field, show_error
from planner.studies.project import Project
from roadnet import InfeasibleError, LoopwiseError
from roadnet.errors import counted

MUCH_WORSE = 1.15
STARTING_BUDGET = 50
CHECK_TIME_LIMIT_S = 3.0


def explain_refusal(project: Project, error: LoopwiseError) -> None:
    if not (isinstance(error, InfeasibleError) and _robust_would_help(project)):
        show_error(error)
        return
    budget, max_cost = project.constraints.budget, project.constraints.max_cost
    label = "Use the robust plan"
    if budget is None and max_cost is None:
        budget = min(STARTING_BUDGET, len(project.network))
        label += f", with {counted(budget, 'sensor')}"
    st.warning(page_wording(error), icon=":material/warning:")
    st.button(label, type="primary", on_click=use_robust, args=(budget, max_cost))


def offer_if_underspent(outcome: Outcome) -> None:
    """To the paper's method a budget is only a cap. The plan's notes say so; this is the way out."""
    project = outcome.project
    if outcome.plan.method != "virtual-variance":
        return
    sites = resolve_sites(project.network, project.effective_constraints, project.settings.sensor_model)
    chosen = sites.members @ project.network.mask(outcome.plan.sensors).astype(float) > 0
    if sites.has_budget and sites.affordable(chosen).any():
        st.button("Spend the budget optimally", on_click=set_field, args=("settings.method", "optimal"))


def offer_if_fragile(outcome: Outcome) -> None:
    """Set the plan beside a robust one that takes no more sensors and no more money."""
    project, count = outcome.project, len(outcome.new_sensors)
    if outcome.plan.method == "robust" or not count:
        return
    costs_differ = np.ptp(cell_costs(project.network, project.settings.sensor_model)) > 0
    limits = count, outcome.assessment.cost if costs_differ else project.constraints.max_cost
    hurried = replace(project, settings=replace(project.settings, time_limit_s=CHECK_TIME_LIMIT_S))
    try:
        rival = current_plan(_robust(hurried, *limits), label="Checking the plan against uncertain turns")
    except LoopwiseError:
        return  # No robust plan can be had, so there is none to offer.
    if rival is None or outcome.assessment.rmse_vph <= MUCH_WORSE * rival.assessment.rmse_vph:
        return
    with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False):
        st.markdown(
            ":orange[:material/alt_route:] **This plan relies on exact turns.** With uncertain turns and "
            f"side roads its error is {vph_text(outcome.assessment.rmse_vph)} veh/h; a robust plan of "
            f"{counted(len(rival.new_sensors), 'sensor')} leaves {vph_text(rival.assessment.rmse_vph)}.",
            width="stretch",
        )
        st.button("Use the robust plan", on_click=use_robust, args=limits)


def use_robust(budget: int | None, max_cost: float | None = None) -> None:
    workspace.update(lambda project: _robust(project, budget, max_cost))


def _robust_would_help(project: Project) -> bool:
    """Not if the constraints clash among themselves, which stops every method."""
    try:
        resolve_sites(project.network, project.effective_constraints, project.settings.sensor_model)
    except LoopwiseError:
        return False
    return project.settings.method != "robust"


def _robust(project: Project, budget: int | None, max_cost: float | None) -> Project:
    return replace(
        project,
        settings=replace(project.settings, method="robust", survive_failure=False),
        constraints=replace(project.constraints, budget=budget, max_cost=max_cost),
    )
