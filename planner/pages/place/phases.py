"""A plan over time: what to install each year, and which existing sensors to retire first."""

import pandas as pd
import streamlit as st

from placement.robust import retirement_order
from placement.sites import cells_of
from planner.pages.frame import study_stem
from planner.pages.jobs import run_job
from planner.pages.place.budget import show_yearly_budgets
from planner.pages.widgets import kept, show_chart
from planner.tasks.assessment import installations_for
from planner.tasks.ledger import Ledger
from planner.views.charts.placement import count_curve
from planner.views.exports.plan_tables import is_money, year_table
from planner.views.text import markdown_text
from roadnet.addresses import Gazetteer
from roadnet.examples import CNIR_LABEL, cnir_sensors
from roadnet.formats.tables import csv_text

_MONEY = st.column_config.NumberColumn(format="localized")
_ERROR = st.column_config.NumberColumn(format="%.1f%%")


def show_phases(ledger: Ledger) -> None:
    show_yearly_budgets(ledger.request, "place:yearly-tab")
    if ledger.phases:
        table = year_table(ledger).infer_objects()
        st.dataframe(
            table, column_config=dict.fromkeys(filter(is_money, table.columns), _MONEY), hide_index=True
        )
        st.caption("The list of sites and the downloads give each site's year.")


def show_retirements(ledger: Ledger) -> None:
    request = ledger.request
    network, measure = request.network, ledger.measure
    old = (*ledger.kept, *ledger.retired)
    if not old:
        st.caption(f"No sensor is marked as existing, so this is for the {CNIR_LABEL}.")
        request = request.with_existing(cnir_sensors(network))
        old = installations_for(request, cnir_sensors(network))
    with_new = kept(st.toggle, "With this plan's new sensors in place", "place:with-new", False)
    sensors = (*old, *ledger.bought) if with_new else old
    steps = run_job(
        "Ordering the retirements",
        lambda progress: retirement_order(
            request.error_model(), sensors, among=old, constraints=request.constraints, progress=progress
        ),
        (ledger, with_new),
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
    name = f"{study_stem()}-retirement-order.csv"
    st.download_button("Download the order", csv_text(table), name, "text/csv", on_click="ignore")
