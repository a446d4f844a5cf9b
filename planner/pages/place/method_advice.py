"""When a method cannot serve, or serves badly, say so and offer a better one in one click."""

from dataclasses import replace

import streamlit as st

from placement.sites import resolve_sites
from planner.pages.current_plan import placed, use_method
from planner.pages.messages import show_error
from planner.studies.methods import OPTIMAL, ROBUST, VOLUME
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest, is_whole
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
    budget = None if request.limited else min(STARTING_BUDGET, len(request.network))
    label = "Use the robust plan" + f", with {counted(budget or 0, 'sensor')}" * bool(budget)
    st.warning(markdown_text(error), icon=":material/warning:")
    st.button(label, type="primary", on_click=use_method, args=(ROBUST.name, budget))


def offer_if_in_pieces(request: PlaceRequest) -> None:
    if not request.method.daily and not is_whole(request.network):
        about = "It takes the roads as they are."
        st.button("Plan for daily volumes instead", help=about, on_click=use_method, args=(VOLUME.name,))


def offer_if_underspent(ledger: Ledger) -> None:
    """To the paper's method a budget is only a cap. The plan's notes say so; this is the way out."""
    request = ledger.request
    if request.method.spends_budget:
        return
    sites = resolve_sites(request.network, ledger.constraints, request.settings.sensor_model)
    if sites.leaves_room(ledger.sensors):
        st.button("Spend the budget optimally", on_click=use_method, args=(OPTIMAL.name,))


def offer_if_fragile(ledger: Ledger) -> None:
    """Set the plan beside a robust one of as many sensors."""
    request, count = ledger.request, len(ledger.new_sensors)
    if not ledger.request.method.exact_turns or not count:
        return
    hurried = replace(
        request.settings, method=ROBUST.name, survive_failure=False, time_limit_s=CHECK_TIME_LIMIT_S
    )
    try:
        rival = placed(
            replace(request.within(budget=count, max_cost=request.constraints.max_cost), settings=hurried),
            label="Checking the plan against uncertain turns",
        )
    except LoopwiseError:
        return  # No robust plan can be had, so there is none to offer.
    if rival is None or ledger.error <= MUCH_WORSE * rival.error:
        return
    ours, theirs = (ledger.measure.percent_text(it.error) for it in (ledger, rival))
    with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False):
        st.markdown(
            ":orange[:material/alt_route:] **This plan relies on exact turns.** With uncertain turns and "
            f"side roads its error is {ours}; a robust plan of {counted(len(rival.new_sensors), 'sensor')} "
            f"leaves {theirs}.",
            width="stretch",
        )
        st.button("Use the robust plan", on_click=use_method, args=(ROBUST.name, count))


def _robust_would_help(request: PlaceRequest) -> bool:
    """Not if the constraints clash among themselves, which stops every method."""
    try:
        resolve_sites(request.network, request.constraints, request.settings.sensor_model)
    except LoopwiseError:
        return False
    return request.method.exact_turns
