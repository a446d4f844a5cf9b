"""When a method cannot serve, or serves badly, say so and offer a better one in one click."""

from dataclasses import replace

import numpy as np
import streamlit as st

from placement.sites import cell_costs, resolve_sites
from planner.pages import workspace
from planner.pages.place.headline import vph_text
from planner.pages.place.solving import placed
from planner.pages.widgets import set_field, show_error
from planner.studies.methods import OPTIMAL, ROBUST
from planner.tasks.place import Placement
from planner.tasks.request import PlaceRequest
from planner.views.text import markdown_text
from roadnet import InfeasibleError, LoopwiseError
from roadnet.errors import counted

MUCH_WORSE = 1.15
STARTING_BUDGET = 50
CHECK_TIME_LIMIT_S = 3.0


def explain_refusal(request: PlaceRequest, error: LoopwiseError) -> None:
    if not (isinstance(error, InfeasibleError) and _robust_would_help(request)):
        show_error(error)
        return
    budget, max_cost = request.constraints.budget, request.constraints.max_cost
    label = "Use the robust plan"
    if budget is None and max_cost is None:
        budget = min(STARTING_BUDGET, len(request.network))
        label += f", with {counted(budget, 'sensor')}"
    st.warning(markdown_text(error), icon=":material/warning:")
    st.button(label, type="primary", on_click=use_robust, args=(budget, max_cost))


def offer_if_underspent(placement: Placement) -> None:
    """To the paper's method a budget is only a cap. The plan's notes say so; this is the way out."""
    request = placement.request
    if request.method.spends_budget:
        return
    sites = resolve_sites(request.network, request.constraints, request.settings.sensor_model)
    if sites.leaves_room(placement.plan.sensors):
        st.button("Spend the budget optimally", on_click=set_field, args=("settings.method", OPTIMAL.name))


def offer_if_fragile(placement: Placement) -> None:
    """Set the plan beside a robust one that takes no more sensors and no more money."""
    request, count = placement.request, len(placement.new_sensors)
    if not placement.request.method.exact_turns or not count:
        return
    costs_differ = np.ptp(cell_costs(request.network, request.settings.sensor_model)) > 0
    limits = count, placement.assessment.cost if costs_differ else request.constraints.max_cost
    hurried = replace(
        request.settings, method=ROBUST.name, survive_failure=False, time_limit_s=CHECK_TIME_LIMIT_S
    )
    try:
        rival = placed(
            replace(request.within(budget=count, max_cost=limits[1]), settings=hurried),
            label="Checking the plan against uncertain turns",
        )
    except LoopwiseError:
        return  # No robust plan can be had, so there is none to offer.
    if rival is None or placement.assessment.rmse_vph <= MUCH_WORSE * rival.assessment.rmse_vph:
        return
    with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False):
        st.markdown(
            ":orange[:material/alt_route:] **This plan relies on exact turns.** With uncertain turns and "
            f"side roads its error is {vph_text(placement.assessment.rmse_vph)} veh/h; a robust plan of "
            f"{counted(len(rival.new_sensors), 'sensor')} leaves {vph_text(rival.assessment.rmse_vph)}.",
            width="stretch",
        )
        st.button("Use the robust plan", on_click=use_robust, args=limits)


def use_robust(budget: int | None, max_cost: float | None = None) -> None:
    workspace.update(
        lambda project: replace(
            project,
            settings=replace(project.settings, method=ROBUST.name, survive_failure=False),
            constraints=replace(project.constraints, budget=budget, max_cost=max_cost),
        )
    )


def _robust_would_help(request: PlaceRequest) -> bool:
    """Not if the constraints clash among themselves, which stops every method."""
    try:
        resolve_sites(request.network, request.constraints, request.settings.sensor_model)
    except LoopwiseError:
        return False
    return request.method.exact_turns
