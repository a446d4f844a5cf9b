"""The questions that planners ask of a plan. All are answered in veh/h, under uncertain turns."""

import math
from collections.abc import Sequence

import pandas as pd
import streamlit as st

from placement.robust import Step, installation_order, retirement_order, sensors_for_error
from planner.pages import navigation
from planner.pages.place.cell_choices import cell_name
from planner.pages.place.headline import vph_text
from planner.pages.place.method_advice import use_robust
from planner.pages.place.plan_map import explain_site
from planner.pages.widgets import run_job, show_chart
from planner.tasks.place import Placement
from planner.views.charts.placement import count_curve
from planner.views.layers import Markers
from planner.views.maps.view import show_map
from planner.views.palette import CHOSEN, EXISTING
from planner.views.text import file_stem, markdown_text
from roadnet import Network
from roadnet.errors import counted
from roadnet.examples import CNIR_LABEL, cnir_sensors
from roadnet.formats.tables import csv_text

_COLUMNS = {
    "step": st.column_config.NumberColumn("Step"),
    "year": st.column_config.NumberColumn("Year"),
    "cells": st.column_config.TextColumn("Cells"),
    "name": st.column_config.TextColumn("Road"),
    "sensors": st.column_config.NumberColumn("Sensors then"),
    "cost": st.column_config.NumberColumn("Cost so far", format="localized"),
    "error_vph": st.column_config.NumberColumn("Error then", format="%.1f veh/h"),
}


def show_questions(placement: Placement) -> None:
    answers = {
        "How many for a target?": _how_many,
        "In what order?": _in_what_order,
        "Which to retire?": _which_to_retire,
        "Why this site?": _why_this_site,
    }
    question = st.pills(
        "Question", answers, key="place:question", label_visibility="collapsed", persist_state="session"
    )
    if question is None:
        st.caption("Choose a question. Each is answered in veh/h, under the assumed uncertainty.")
    else:
        answers[question](placement)


def _how_many(placement: Placement) -> None:
    target = st.number_input(
        "Target error, veh/h",
        value=None,
        min_value=0.0,
        step=5.0,
        format="%g",
        placeholder=f"This plan leaves {vph_text(placement.assessment.rmse_vph)}",
        key="place:target",
        persist_state="session",
        width=260,
    )
    if target is None:
        return
    constraints = placement.request.constraints
    plan = run_job(
        "Finding the fewest sensors",
        lambda progress: sensors_for_error(
            placement.request.flow_model(), target, constraints=constraints, progress=progress
        ),
        (placement.request.within(), target),
    )
    if plan is None:
        return
    new = len(plan.sensors) - len(plan.existing)
    if not new:
        st.markdown(f"**No new sensor** is needed: the error is {vph_text(plan.value)} veh/h without any.")
        return
    st.markdown(
        f"The smallest plan found has **{counted(new, 'new sensor')}**, "
        f"and leaves {vph_text(plan.value)} veh/h."
    )
    st.button(f"Plan with a budget of {new:,}", on_click=use_robust, args=(new,))


def _in_what_order(placement: Placement) -> None:
    if not placement.new_sensors:
        st.info("This plan has no new sensors to install.")
        return
    years = st.number_input(
        "Years to spread the work over", 1, 50, 3, key="place:years", persist_state="session", width=260
    )
    constraints, sensors = placement.request.constraints, placement.plan.sensors
    steps = run_job(
        "Ordering the installations",
        lambda progress: installation_order(
            placement.request.flow_model(), sensors, constraints=constraints, progress=progress
        ),
        placement,
    )
    if steps is None:
        return
    st.markdown("Each site is the one that lowers the error most for its cost, given those before it.")
    table = _step_table(placement.request.network, steps)
    table.insert(1, "year", installation_years(steps, years))
    _show_steps(placement.request.network, steps, table, "installation order")


def installation_years(steps: Sequence[Step], years: int) -> list[int]:
    """The year in which each site is begun, if the spending is even. Free sites are spread by number."""
    spent = [step.cost if steps[-1].cost else step.count - steps[0].count for step in steps]
    return [min(math.floor(years * before / spent[-1] + 1e-9) + 1, years) for before in spent[:-1]]


def _which_to_retire(placement: Placement) -> None:
    request = placement.request
    old = placement.plan.existing or cnir_sensors(request.network)
    if not old:
        st.info("No sensor is marked as existing.")
        st.page_link(navigation.page("network"), label="Mark or load them on the Network page")
        return
    if not placement.plan.existing:
        st.caption(f"No sensor is marked as existing, so this is for the {CNIR_LABEL}.")
    with_new = st.toggle(
        "With this plan's new sensors in place", key="place:with-new", persist_state="session"
    )
    new = set(placement.new_sensors if with_new else ())
    steps = run_job(
        "Ordering the retirements",
        lambda progress: retirement_order(
            placement.request.flow_model(),
            new.union(old),
            among=set(old) - new,
            constraints=request.constraints,
            progress=progress,
        ),
        (placement, with_new),
    )
    if steps is None or len(steps) < 2:
        return
    st.markdown(
        f"The site missed least is **{markdown_text(cell_name(request.network, steps[1].cells[0]))}**: "
        f"without it the error goes from {vph_text(steps[0].rmse_vph)} "
        f"to {vph_text(steps[1].rmse_vph)} veh/h."
    )
    table = _step_table(request.network, steps).drop(columns="cost")
    _show_steps(request.network, steps, table, "retirement order")


def _why_this_site(placement: Placement) -> None:
    network = placement.request.network
    if not placement.plan.sensors:
        st.info("This plan has no sensors.")
        return
    cell = st.selectbox(
        "Sensor",
        placement.plan.sensors,
        format_func=lambda cell: cell_name(network, cell),
        help="A click on the map above asks the same of any road.",
        width=360,
    )
    with st.container():
        explained = explain_site(placement, cell, label="Weighing the site")
    if explained:
        shading, site = explained
        markers = [
            Markers("Existing sensor", placement.plan.existing, EXISTING),
            Markers("New sensor", placement.new_sensors, CHOSEN),
        ]
        show_map(network, key="place:why", colours=shading, overlays=markers, highlight=site, height=420)


def _step_table(network: Network, steps: Sequence[Step]) -> pd.DataFrame:
    rows = [
        (
            number,
            ", ".join(step.cells),
            network.names[network.index[step.cells[0]]],
            step.count,
            step.cost,
            step.rmse_vph,
        )
        for number, step in enumerate(steps[1:], start=1)
    ]
    return pd.DataFrame(rows, columns=["step", "cells", "name", "sensors", "cost", "error_vph"])


def _show_steps(network: Network, steps: Sequence[Step], table: pd.DataFrame, title: str) -> None:
    figure = count_curve(
        [step.count for step in steps],
        [step.rmse_vph for step in steps],
        label=title.capitalize(),
        y_title="Expected error (veh/h)",
        notes=[", ".join(step.cells) for step in steps],
    )
    shown = table if table["name"].any() else table.drop(columns="name")
    st.dataframe(shown, column_config=_COLUMNS, hide_index=True)
    show_chart(figure, key="place:steps")
    st.download_button(
        f"Download the {title}",
        csv_text(table),
        file_name=f"{file_stem(f'{network.name} {title}')}.csv",
        mime="text/csv",
        on_click="ignore",
        icon=":material/download:",
    )
