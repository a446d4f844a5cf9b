"""The tabs under the map: the plan's sites, its backtest, its years, and what it takes for granted."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from placement import retirement_order
from placement.sites import cells_of
from planner.pages.frame import Sections, study_stem
from planner.pages.jobs import run_job
from planner.pages.messages import show_notes
from planner.pages.place import catalogue, cnir, curves
from planner.pages.place.budget import show_yearly_budgets
from planner.pages.place.count_calendar import show_calendar
from planner.pages.place.site_panel import selection
from planner.pages.selection import show_selectable
from planner.pages.widgets import kept, show_chart
from planner.tasks.assessment import installations_for
from planner.tasks.ledger import Ledger
from planner.tasks.plan_quality import backtest_of, evidence
from planner.views import palette
from planner.views.backtest_tables import TOO_FEW_COUNTS, volume_groups_table, ways_table
from planner.views.charts.lanes import lane_diagram, suits_lane_diagram
from planner.views.charts.placement import count_curve
from planner.views.layers import Markers, Shading
from planner.views.plan_tables import is_money, year_table
from planner.views.site_labels import score_layer
from planner.views.text import markdown_text
from roadnet.addresses import Gazetteer
from roadnet.errors import counted, name_some
from roadnet.examples import CNIR_LABEL, cnir_sensors
from roadnet.formats.tables import csv_text

TYPES, YEARS = "Sensor types", "Year by year"
_MONEY = st.column_config.NumberColumn(format="localized")
_MEDIUM = st.column_config.Column(width=150)
_ERROR = st.column_config.NumberColumn(format="%.1f%%")
_RISE = st.column_config.NumberColumn(format="+%.2f points", help="The rise in the error in percent.")


def sections(ledger: Ledger) -> Sections:
    """Each tab's title, and what draws it."""
    request, method = ledger.request, ledger.request.method
    on_rocade = bool(cnir_sensors(request.network))
    tabs: list[tuple[str, Callable[[Ledger], None], object]] = [
        ("Sites", _show_sites, True),
        ("What γ and κ trade", curves.show_weights, "virtual_variance" in method.reads),
        ("Backtest", _show_backtest, method.daily),
        ("What more would buy", curves.show_curves, True),
        (TYPES, catalogue.show_catalogue, request.constraints.catalogue),
        (YEARS, _show_phases, True),
        ("Calendar", show_calendar, request.has_short_counts),
        ("What to retire", _show_retirements, request.constraints.existing or on_rocade),
        ("CNIR loops", cnir.show_cnir, on_rocade and not method.daily),
        ("Assumptions", _show_assumptions, True),
    ]
    return {title: partial(show, ledger) for title, show, applies in tabs if applies}


def _show_sites(ledger: Ledger) -> None:
    request, network = ledger.request, ledger.request.network
    if not (ledger.sensors or ledger.retired):
        st.info("This plan has no sensors. Give it a budget to spend.")
        return
    if reasons := run_job("Listing the sites", lambda _: ledger.reasons, ledger):
        _show_site_table(ledger, reasons)
    if suits_lane_diagram(network) and st.toggle("Show the lanes pulled straight", key="place:lanes-wanted"):
        _show_lanes(ledger)
    if request.method.exact_turns and ledger.score and (unseen := ledger.score.unseen_entries):
        st.caption(
            f"The counts alone do not determine {counted(len(unseen), 'entry', 'entries')}, "
            f"so Vp is not defined: {markdown_text(name_some(unseen))}."
        )


def _show_site_table(ledger: Ledger, reasons: dict[int, str]) -> None:
    sites, picked = ledger.all_sites, selection.site
    table = pd.DataFrame(
        {
            "Site": site.number,
            "Street": site.address.street,
            "Heading": site.address.heading,
            "From": site.address.from_street,
            "To": site.address.to_street,
            "Type": site.type,
            "Status": site.status,
            "Cost": site.cost,
            "Year": site.year,
            "Counts": len(site.visits) if ledger.repeats and site.visits else None,
            "First day": ", ".join(site.first_days),
            "If it fails": None if site.status == "retired" else ledger.measure.percent(site.loss),
            "Reason": reasons[site.number],
            "Cells": ", ".join(site.cells),
        }
        for site in sites
    )
    show_selectable(
        table,
        key="place:sites",
        selected=[row for row, site in enumerate(sites) if site.cells == picked],
        select=lambda row: selection.select(site=None if row is None else sites[row].cells),
        columns={"Street": _MEDIUM, "Cost": _MONEY, "If it fails": _RISE},
    )


def _show_lanes(ledger: Ledger) -> None:
    """The error is by the paper's model for its methods, and else in percent."""
    network, measure = ledger.request.network, ledger.measure
    if ledger.request.method.exact_turns and ledger.score is not None:
        errors = score_layer(ledger.score)
    else:
        percent = measure.percent_by_cell(ledger.errors.standard_error)
        errors = Shading(measure.name.capitalize(), percent, "%")
    markers = [
        Markers(CNIR_LABEL, cnir_sensors(network), palette.CNIR),
        Markers("Existing sensor", ledger.existing, palette.EXISTING),
        Markers("Retired sensor", cells_of(ledger.retired), palette.REMOVED),
        Markers("New sensor", ledger.new_sensors, palette.CHOSEN),
    ]
    show_chart(lane_diagram(network, errors, markers), key="place:lanes")


def _show_backtest(ledger: Ledger) -> None:
    # In a list, since a job's None means that it is still at work.
    done = run_job("Running the backtest", lambda progress: [backtest_of(ledger, progress=progress)], ledger)
    if done is None:
        return
    if (test := done[0]) is None:
        st.info(TOO_FEW_COUNTS)
        return
    st.markdown(f"**{test.verdict}**")
    st.dataframe(ways_table(test), hide_index=True)
    st.caption(test.method)
    st.dataframe(volume_groups_table(test), hide_index=True)


def _show_phases(ledger: Ledger) -> None:
    show_yearly_budgets(ledger.request, "place:yearly-tab")
    if ledger.phases:
        table = year_table(ledger).infer_objects()
        sums = dict.fromkeys(filter(is_money, table.columns), _MONEY)
        st.dataframe(table, column_config={"Sites": _MEDIUM, "Recounts": _MEDIUM} | sums, hide_index=True)
        ageing = (
            " A year's error allows for recounts and for the age of each count. "
            "The headline's takes each site once, and as fresh."
        )
        st.caption(
            "The list of sites and the downloads give each site's year." + ageing * bool(ledger.programme)
        )


def _show_retirements(ledger: Ledger) -> None:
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
    counts, errors = [step.count for step in steps], [measure.percent(step.error) for step in steps]
    table = pd.DataFrame(
        {
            "Step": range(1, len(steps)),
            "Site": names,
            "Cells": [", ".join(cells_of(step.installations)) for step in steps[1:]],
            "Sensors left": counts[1:],
            "Error then": errors[1:],
        }
    )
    st.dataframe(table, column_config={"Error then": _ERROR}, hide_index=True)
    figure = count_curve(
        counts,
        errors,
        label="Retirement order",
        y_title=f"{measure.name.capitalize()}, %",
        notes=["", *names],
    )
    show_chart(figure, key="place:steps")
    name = f"{study_stem()}-retirement-order.csv"
    st.download_button("Download the order", csv_text(table), name, "text/csv", on_click="ignore")


def _show_assumptions(ledger: Ledger) -> None:
    known = evidence(ledger.request)
    st.caption("**How sure is this?** " + markdown_text(f"{known.basis} {known.most_useful}"))
    said = [*ledger.request.assumptions, *ledger.notes]
    if (plan := ledger.plan) and not plan.buys_nothing:
        said.append(
            f"No plan within the same constraints gets below {plan.lower_bound:,.6g} by {plan.measure}. "
            f"This one has {plan.value:,.6g}."
        )
    show_notes(filter(None, [*said, ledger.request.network.credit]))
