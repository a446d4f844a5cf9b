"""What limits a plan: a number of sensors, a sum of money, or the accuracy to reach."""

from dataclasses import replace
from typing import Any

import streamlit as st

from placement import DEFAULT_CATALOGUE
from planner.pages import workspace
from planner.pages.widgets import bound, control_key, number_control, set_field
from planner.studies.project import Project
from planner.tasks.request import PlaceRequest
from roadnet.errors import counted

SENSORS, MONEY, ACCURACY = "Sensors", "Money", "Accuracy"
_KIND, _PRICE_DECIDES = "place:limit", "place:price-decides"
_OFFERED = (10, 20, 50)


def show_controls(request: PlaceRequest) -> None:
    given, reads = request.constraints, request.method.reads
    limits = {SENSORS: given.budget, MONEY: given.max_cost}
    if "target_percent" in reads:
        limits[ACCURACY] = request.settings.target_percent
    in_force = [kind for kind, limit in limits.items() if limit is not None]
    kind = st.session_state.get(_KIND)
    if kind not in (in_force or limits):
        kind = st.session_state[_KIND] = next(iter(in_force), SENSORS)
    key = control_key(_KIND, kind)
    options: dict[str, Any] = {"default": kind, "required": True, "key": key, "width": "stretch"}
    st.segmented_control("Your limit", list(limits), on_change=_switch, args=(request, key), **options)
    # A project file or a command may have set two limits. Both hold, so both are shown.
    shown = {kind, *in_force}
    with st.container():
        if SENSORS in shown:
            bound(
                st.number_input,
                "New sensors to place",
                "constraints.budget",
                value=None,
                min_value=0,
                step=1,
                placeholder="No limit" if request.method.exact_turns else "How many?",
                help="Existing sensors are kept, and do not count.",
            )
        if MONEY in shown:
            currency = f", {given.catalogue.currency}" if given.catalogue and given.catalogue.currency else ""
            about = "It pays for buying the new sensors, and for keeping them over the years below."
            step = 1 if given.catalogue is None else 10_000
            number_control(f"Budget{currency}", "constraints.max_cost", about, step=step, empty="How much?")
        if ACCURACY in shown:
            about = "Loopwise looks for the cheapest plan whose expected error is no higher."
            number_control("Error to reach, %", "settings.target_percent", about, step=1, empty="How low?")
    with st.container():
        _prices(request)


def is_wanted(request: PlaceRequest) -> bool:
    """Whether to ask for a budget first. The paper's methods choose a number of sensors by themselves."""
    unlimited = st.session_state.get(_PRICE_DECIDES) == request.network.fingerprint
    return not (request.limited or request.method.exact_turns or unlimited)


def ask(request: PlaceRequest) -> None:
    with st.container(border=True):
        st.markdown(
            "**How many sensors can you add?** Pick a number, or set a sum or an accuracy under Your limit."
        )
        with st.container(horizontal=True, gap="xsmall"):
            for number in _OFFERED:
                st.button(counted(number, "sensor"), on_click=set_field, args=("constraints.budget", number))
            st.button(
                "Let the price decide",
                type="tertiary",
                on_click=st.session_state.__setitem__,
                args=(_PRICE_DECIDES, request.network.fingerprint),
                help="Add a sensor as long as it lowers the error by more than it costs.",
            )


def _prices(request: PlaceRequest) -> None:
    catalogue = request.constraints.catalogue
    if "catalogue" in request.method.reads:
        bound(
            st.toggle,
            "Mix sensor types",
            "constraints.catalogue",
            shown=lambda kept: kept is not None,
            stored=lambda wanted: (
                st.session_state.get("place:catalogue", DEFAULT_CATALOGUE) if wanted else None
            ),
            help="Choose among loops, radars, cameras and temporary counts, each with its price and error. "
            "Edit them under Sensor types, below the map.",
        )
        if catalogue:
            # Switching types off and on again must not lose the planner's prices.
            st.session_state["place:catalogue"] = catalogue
            about = "The cost of a sensor is its price, and its upkeep over this many years."
            number_control("Years of upkeep", "constraints.years", about, step=1)
            return
    about = "For roads with no price of their own. With no limit, a sensor must save this much error."
    number_control("Cost of a sensor (c)", "settings.sensor_model.cost", about, step=0.5)


def _switch(request: PlaceRequest, key: str) -> None:
    """One limit at a time. Money means little without prices, so it brings the catalogue."""
    kind = st.session_state[key]
    if kind in (st.session_state[_KIND], None):
        return
    st.session_state[_KIND] = kind
    priced = kind == MONEY and "catalogue" in request.method.reads
    offered = st.session_state.get("place:catalogue", DEFAULT_CATALOGUE)

    def change(project: Project) -> Project:
        given = project.constraints
        unpriced = priced and given.catalogue is None and project.settings.sensor_model.cost == 1
        return replace(
            project,
            constraints=replace(given.without_budgets(), catalogue=offered if unpriced else given.catalogue),
            settings=replace(project.settings, target_percent=None, held=()),
        )

    workspace.update(change)
