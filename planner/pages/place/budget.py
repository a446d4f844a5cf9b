"""What limits a plan: a number of sensors, a sum of money, or the accuracy to reach."""

import json
from dataclasses import replace
from typing import Any

import streamlit as st

from placement import DEFAULT_CATALOGUE, Catalogue
from planner.pages import workspace
from planner.pages.current_plan import needs_budget
from planner.pages.place.sums import yearly_sums
from planner.pages.widgets import bound, choose, chosen, control_key, number_control, set_field, tied
from planner.studies.project import Project
from planner.studies.stored_form import decode, encode
from planner.tasks.assessment import existing_sensors
from planner.tasks.request import PlaceRequest
from planner.views.text import markdown_text
from roadnet.errors import counted

SENSORS, MONEY, ACCURACY = "Sensors", "Money", "Accuracy"
_KIND, _PUT_ASIDE = "place:limit", "place:catalogue"
_OFFERED, _OFFERED_SUMS = (10, 20, 50), (50_000, 150_000)


def show_controls(request: PlaceRequest) -> None:
    given, yearly = request.constraints, request.settings.yearly_budgets
    limits = {SENSORS: given.budget, MONEY: given.max_cost}
    if "target_percent" in request.method.reads:
        limits[ACCURACY] = request.settings.target_percent
    in_force = [kind for kind, limit in limits.items() if limit is not None] or [MONEY] * bool(yearly)
    kind = chosen(_KIND, next(iter(in_force), SENSORS), among=in_force or limits)
    key = control_key(_KIND, kind)
    options: dict[str, Any] = {"default": kind, "required": True, "key": key, "width": "stretch"}
    st.segmented_control("Your limit", list(limits), on_change=_switch, args=(request, kind, key), **options)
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
                help="Existing sensors do not count.",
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
        if MONEY in shown or yearly:
            show_yearly_budgets(request, "place:yearly")
    with st.container():
        if given.existing or given.keep is not None:
            _keep(request)
    with st.container():
        _prices(request)


def ask(request: PlaceRequest) -> None:
    with st.container(border=True):
        st.markdown(
            "**How many sensors can you add?** Pick a number, or set a sum or an accuracy under Your limit."
        )
        with st.container(horizontal=True, gap="xsmall"):
            if request.constraints.existing:
                st.button("None", on_click=set_field, args=("constraints.budget", 0))
            for number in _OFFERED:
                st.button(counted(number, "sensor"), on_click=set_field, args=("constraints.budget", number))
            catalogue = request.constraints.catalogue or _put_aside()
            for amount in _OFFERED_SUMS:
                st.button(markdown_text(catalogue.money(amount)), on_click=_spend, args=(amount, catalogue))
            st.button(
                "Let the price decide",
                type="tertiary",
                on_click=set_field,
                args=("settings.price_decides", True),
                help="Add a sensor as long as it lowers the error by more than it costs.",
            )


def _spend(amount: float, catalogue: Catalogue) -> None:
    workspace.update(
        lambda project: replace(
            project, constraints=replace(project.constraints, max_cost=amount, catalogue=catalogue)
        )
    )


def show_yearly_budgets(request: PlaceRequest, key: str) -> None:
    """The `key` tells this control from its twin."""
    tied(
        st.text_input,
        "Money for each year",
        key,
        "; ".join(f"{budget:.15g}" for budget in request.settings.yearly_budgets),
        lambda text: set_field("settings.yearly_budgets", yearly_sums(text)),
        placeholder="Such as 30000; 20000",
        help="A year's money buys that year's sensors, and keeps all that are in so far. "
        "Each year gets the sites that lower the error most.",
    )


def _keep(request: PlaceRequest) -> None:
    bound(
        st.number_input,
        "Existing sensors to keep",
        "constraints.keep",
        value=None,
        min_value=0,
        step=1,
        placeholder=f"All {len(existing_sensors(request)):,}",
        help="The best so many are chosen together with the new ones, and the rest are retired.",
    )


def _switch_types(wanted: bool) -> Catalogue | None:
    """Switching types off and on again must not lose the planner's prices."""
    if wanted:
        return _put_aside()
    choose(_PUT_ASIDE, json.dumps(encode(workspace.current().constraints.catalogue).document))
    return None


def _put_aside() -> Catalogue:
    stored: Catalogue | None = decode(Catalogue | None, json.loads(chosen(_PUT_ASIDE, "null")), {})
    return stored or DEFAULT_CATALOGUE


def _prices(request: PlaceRequest) -> None:
    catalogue = request.constraints.catalogue
    if "catalogue" in request.method.reads:
        # A name for each state, so that a slow browser's "off" cannot undo a button that brought the prices.
        tied(
            st.toggle,
            "Mix sensor types",
            f"place:mixed:{catalogue is not None}",
            catalogue is not None,
            lambda wanted: set_field("constraints.catalogue", _switch_types(wanted)),
            help="Choose among loops, radars, cameras and temporary counts, each with its price and error. "
            "Edit them under Sensor types.",
        )
        if catalogue:
            about = "The cost of a sensor is its price, and its upkeep over this many years."
            number_control("Years of upkeep", "constraints.years", about, step=1)
            return
    about = "For roads with no price of their own. With no limit, a sensor must save this much error."
    number_control("Cost of a sensor (c)", "settings.sensor_model.cost", about, step=0.5)


def _switch(request: PlaceRequest, before: str, key: str) -> None:
    """One limit at a time. Money means little without prices, so it brings the catalogue."""
    kind = st.session_state[key]
    if kind in (before, None):
        return
    choose(_KIND, kind)
    priced = kind == MONEY and "catalogue" in request.method.reads
    offered = _put_aside()

    def change(project: Project) -> Project:
        given = project.constraints
        unpriced = priced and given.catalogue is None and project.settings.sensor_model.cost == 1
        catalogue = offered if unpriced else given.catalogue
        settings = replace(
            project.settings.unedited(), target_percent=None, yearly_budgets=(), price_decides=False
        )
        constraints = replace(given, budget=None, max_cost=None, catalogue=catalogue)
        return replace(project, constraints=constraints, settings=settings)

    workspace.update(change)


is_wanted = needs_budget
