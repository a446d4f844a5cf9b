"""A plan over time: what to install each year, and which existing sensors to retire first."""

import math

import pandas as pd
import streamlit as st

from placement.robust import retirement_order
from planner.pages.widgets import bound, run_job, show_chart
from planner.tasks.place import Placement, installations_for, measure_of
from planner.tasks.sites import cells_of, phases, site_list
from planner.views.charts.placement import count_curve
from planner.views.text import file_stem, markdown_text
from roadnet import InputError
from roadnet.addresses import Gazetteer
from roadnet.examples import CNIR_LABEL, cnir_sensors
from roadnet.formats.tables import csv_text

_MONEY = st.column_config.NumberColumn(format="localized")
_ERROR = st.column_config.NumberColumn(format="%.1f%%")


def show_phases(placement: Placement) -> None:
    request, assessment = placement.request, placement.assessment
    if not assessment.bought:
        st.info("This plan has no new sensors to install.")
        return
    third = math.ceil(assessment.purchase / 3 + assessment.upkeep)
    bound(
        st.text_input,
        "Money for each year",
        "settings.yearly_budgets",
        shown=lambda budgets: "; ".join(f"{budget:.10g}" for budget in budgets),
        stored=_yearly_budgets,
        placeholder=f"Such as {third}; {third}; {third}",
        help="A year's money buys that year's sensors, and keeps all that are in so far. "
        "Each year gets the sites that lower the error most.",
    )
    listed = run_job("Sharing the sites among the years", lambda _: phases(request, assessment), placement)
    if not listed:
        return
    measure, sites = measure_of(request), site_list(request, assessment)
    table = pd.DataFrame(
        {
            "Year": str(phase.year or "Left over"),
            "Sites": ", ".join(
                str(it.number) for it in sites if set(it.installations) & set(phase.installations)
            ),
            "Purchase": phase.purchase,
            "Upkeep": phase.upkeep,
            "Spent": phase.spent,
            "Error then": measure.percent(phase.error),
        }
        for phase in listed
    )
    columns = {**dict.fromkeys(("Purchase", "Upkeep", "Spent"), _MONEY), "Error then": _ERROR}
    st.dataframe(table, column_config=columns, hide_index=True)
    st.caption("The list of sites and the downloads now give each site's year.")


def show_retirements(placement: Placement) -> None:
    request, assessment = placement.request, placement.assessment
    network, measure = request.network, measure_of(request)
    old = tuple(one for one in assessment.installations if one.existing)
    if not old:
        st.caption(f"No sensor is marked as existing, so this is for the {CNIR_LABEL}.")
        request = request.with_existing(cnir_sensors(network))
        old = installations_for(request, cnir_sensors(network))
    with_new = st.toggle(
        "With this plan's new sensors in place", key="place:with-new", persist_state="session"
    )
    sensors = (*old, *assessment.bought) if with_new else old
    steps = run_job(
        "Ordering the retirements",
        lambda progress: retirement_order(
            request.error_model(), sensors, among=old, constraints=request.constraints, progress=progress
        ),
        (placement, with_new),
    )
    if steps is None or len(steps) < 2:
        return
    gazetteer = Gazetteer(network)
    names = [gazetteer.of_cells(step.cells).text or step.cells[0] for step in steps[1:]]
    st.markdown(
        f"The site missed least is **{markdown_text(names[0])}**: without it the error goes from "
        + markdown_text(f"{measure.text(steps[0].error)} to {measure.text(steps[1].error)}.")
    )
    table = pd.DataFrame(
        {
            "Step": range(1, len(steps)),
            "Site": names,
            "Cells": [", ".join(cells_of(step.installations)) for step in steps[1:]],
            "Sensors left": [step.count for step in steps[1:]],
            "Error then": [measure.percent(step.error) for step in steps[1:]],
        }
    )
    st.dataframe(table, column_config={"Error then": _ERROR}, hide_index=True)
    counts, errors = [step.count for step in steps], [measure.percent(step.error) for step in steps]
    figure = count_curve(
        counts, errors, label="Retirement order", y_title="Expected error, %", notes=["", *names]
    )
    show_chart(figure, key="place:steps")
    name = f"{file_stem(network.name)}-retirement-order.csv"
    st.download_button("Download the order", csv_text(table), name, "text/csv", on_click="ignore")


def _yearly_budgets(text: str) -> tuple[float, ...]:
    amounts = [part.replace(" ", "") for part in text.split(";") if part.strip()]
    try:
        return tuple(map(float, amounts))
    except ValueError:
        raise InputError(
            f"'{text}' is not a list of sums. Write one for each year, with semicolons between them and no "
            "commas: 50000; 30000."
        ) from None
