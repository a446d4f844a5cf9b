"""What limits a plan: a number of sensors, a sum of money, or the accuracy to reach."""

import json
import re
from dataclasses import replace
from functools import partial

import streamlit as st

from placement import DEFAULT_CATALOGUE, Catalogue
from planner.pages import workspace
from planner.pages.widgets import chosen, integer_control, number_control, set_field, tied
from planner.studies.project import Project
from planner.studies.stored_form import decode, encode
from planner.tasks.assessment import existing_sensors
from planner.tasks.request import PlaceRequest
from planner.views.text import markdown_text
from roadnet import InputError
from roadnet.errors import counted

SENSORS, MONEY, ACCURACY = "Sensors", "Money", "Accuracy"
_KIND, _PUT_ASIDE = "place:limit", "place:catalogue"
_OFFERED, _OFFERED_SUMS = (10, 20, 50), (50_000, 150_000)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(([ ,'])\d{3})(\2\d{3})*(\.\d{1,2})?")
_PLAIN = re.compile(r"\d+(\.\d{1,2})?")


def show_limits(request: PlaceRequest) -> None:
    given, yearly = request.constraints, request.settings.yearly_budgets
    limits = {SENSORS: given.budget, MONEY: given.max_cost}
    if "target_percent" in request.method.reads:
        limits[ACCURACY] = request.settings.target_percent
    in_force = [kind for kind, limit in limits.items() if limit is not None] or ([MONEY] if yearly else [])
    kind = chosen(_KIND, next(iter(in_force), SENSORS), among=in_force or limits)
    switch = partial(_switch_limit, request, kind)
    tied(
        st.segmented_control,
        "Your limit",
        _KIND,
        kind,
        switch,
        options=list(limits),
        required=True,
        width="stretch",
    )
    # A project file or a command may have set two limits. Both hold, so both are shown.
    shown = {kind, *in_force}
    with st.container():
        if SENSORS in shown:
            empty = "No limit" if request.method.exact_turns else "How many?"
            integer_control(
                "New sensors to place", "constraints.budget", "Existing sensors do not count.", empty=empty
            )
        if MONEY in shown:
            currency = f", {given.catalogue.currency}" if given.catalogue and given.catalogue.currency else ""
            about = "It pays for buying the new sensors, and for keeping them over the years below."
            step = 1 if given.catalogue is None else 10_000
            number_control(f"Budget{currency}", "constraints.max_cost", about, step=step, empty="How much?")
        if ACCURACY in shown:
            about = "Loopwise looks for the cheapest plan whose error is no higher."
            number_control("Error to reach, %", "settings.target_percent", about, step=1, empty="How low?")
    with st.container():
        if MONEY in shown or yearly:
            show_yearly_budgets(request, "place:yearly")
    with st.container():
        if given.existing or given.keep is not None:
            about = "The best so many are chosen together with the new ones, and the rest are retired."
            empty = f"All {len(existing_sensors(request)):,}"
            integer_control("Existing sensors to keep", "constraints.keep", about, empty=empty)
    with st.container():
        _show_prices(request)


def ask_for_budget(request: PlaceRequest) -> None:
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
    set_field("constraints", replace(workspace.current().constraints, max_cost=amount, catalogue=catalogue))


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


def yearly_sums(text: str) -> tuple[float, ...]:
    """Semicolons, or spaces, part the years. Raises `InputError` where a space may also part thousands."""
    parts = [" ".join(part.split()) for part in re.split(r";|,\s", text) if part.strip()]
    sums: list[str] = []
    for part in parts:
        # Alone, "500 500" may be one year or two; "30 000" can only be one.
        if _THOUSANDS.fullmatch(part) and (len(parts) > 1 or ";" in text or not re.search(" [1-9]", part)):
            sums.append(re.sub("[ ,']", "", part))
        elif not re.search(r"(^| )\d{1,3} \d{3}( |$)", part):
            sums += [word.replace(",", "") if _THOUSANDS.fullmatch(word) else word for word in part.split()]
        else:
            sums.append(part)
    if not all(map(_PLAIN.fullmatch, sums)):
        raise InputError(
            f"'{text}' can be read in more than one way, or is not a list of sums. Write one for each year, "
            "with semicolons between them: 50000; 30000."
        )
    return tuple(map(float, sums))


def _switch_types(wanted: bool) -> None:
    """Switching types off and on again must not lose the planner's prices."""
    if wanted:
        set_field("constraints.catalogue", _put_aside())
    else:
        prices = json.dumps(encode(workspace.current().constraints.catalogue).document)
        set_field("constraints.catalogue", None, choices={_PUT_ASIDE: prices})


def _put_aside() -> Catalogue:
    stored: Catalogue | None = decode(Catalogue | None, json.loads(chosen(_PUT_ASIDE, "null")), {})
    return stored or DEFAULT_CATALOGUE


def _show_prices(request: PlaceRequest) -> None:
    catalogue = request.constraints.catalogue
    if "catalogue" in request.method.reads:
        tied(
            st.toggle,
            "Mix sensor types",
            "place:mixed",
            catalogue is not None,
            _switch_types,
            help="Choose among loops, radars, cameras and temporary counts, each with its price and error. "
            "Edit them under Sensor types.",
        )
        if catalogue:
            about = (
                "The cost of a sensor is its price, and its upkeep over this many years. "
                "With short counts it is also the length of the programme."
            )
            number_control("Years of upkeep", "constraints.years", about, step=1)
            return
    about = "For roads with no price of their own. With no limit, a sensor must save this much error."
    number_control("Cost of a sensor (c)", "settings.sensor_model.cost", about, step=0.5)


def _switch_limit(request: PlaceRequest, before: str, kind: str | None) -> None:
    """One limit at a time. Money means little without prices, so it brings the catalogue."""
    if kind is None or kind == before:
        return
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

    workspace.update(change, choices={_KIND: kind})
