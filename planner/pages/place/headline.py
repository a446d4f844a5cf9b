"""The plan in a sentence and a few figures."""

import streamlit as st

from planner.pages.jobs import run_job
from planner.pages.widgets import show_figure
from planner.tasks.assessment import Assessment
from planner.tasks.ledger import Ledger
from planner.tasks.plan_quality import verdict
from planner.views.text import markdown_text
from roadnet.errors import counted


def answer(ledger: Ledger) -> str:
    """What to do, what it costs, and what it gains, as plain text."""
    given, measure = ledger.request.constraints, ledger.measure
    priced = ledger.cost and (given.catalogue or ledger.cost != len(ledger.bought))
    before, after = map(measure.percent_text, (ledger.error_before, ledger.error))
    change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    cost = f" for {given.money(ledger.cost)}" if priced else ""
    repeats = f", with {counted(len(ledger.repeats), 'repeat count')}," * bool(ledger.repeats)
    # Otherwise it is for the uncounted roads, so the error before the plan is another figure too.
    roads = " on all roads, counted or not," * ledger.request.counts_age
    action = f"{ledger.action}{repeats}{cost}".rstrip(",")
    return f"{action}: the {measure.name} in {measure.subject}{roads} {change}."


def notes(ledger: Ledger) -> list[str]:
    """Those about the result. They come last in a plan, and matter more than those about the sites."""
    model_notes = ledger.request.error_model().notes
    return [note for note in reversed(ledger.notes) if note not in model_notes]


def show_figures(ledger: Ledger, *, final: bool = True) -> None:
    request, measure, new = ledger.request, ledger.measure, len(ledger.bought)

    def error(label: str, value: float, about: str) -> None:
        show_figure(label, measure.percent_text(value), measure.vehicles_text(value), about)

    with st.container(horizontal=True, key="figures"):
        sites = sum(not all(one.existing for one in site) for site in ledger.errors.sites)
        also = {
            f"at {counted(sites, 'site')}": sites != new,
            f"{len(ledger.kept):,} {'kept' if ledger.retired else 'existing'}": ledger.kept,
            f"{len(ledger.retired):,} retired": ledger.retired,
        }
        said = ", ".join(words for words, applies in also.items() if applies)
        show_figure("New sensors", f"{new:,}", said or None)
        money = request.constraints.money
        upkeep = markdown_text(f"with {money(ledger.upkeep)} a year") if ledger.upkeep else None
        show_figure("Cost", markdown_text(money(ledger.cost)), upkeep, markdown_text(ledger.cost_sentence))
        about = f"How far off the {measure.subject} are expected to be on an average road."
        if request.method.daily:
            about += " It takes in uncounted side streets, so it is often above the Volumes page's check."
        error("Error with this plan", ledger.error, about)
        about = "The same, before this plan."
        if ledger.error_today is not None:
            about += f" With no sensors it is {measure.percent_text(ledger.error_with_none)}."
        error(ledger.baseline.capitalize(), ledger.error_before, about)
        if request.method.exact_turns:
            about = "The published measure: the error variance summed over the cells, if turns are exact."
            show_figure("Variance (Vp)", variance_text(ledger), help=about)
    if not final:
        st.caption("This is a first plan. The search goes on, and may improve it.")


def show_verdict(ledger: Ledger) -> None:
    if said := run_job("Comparing with the busiest roads", lambda _: verdict(ledger), ledger):
        st.caption(markdown_text(said))


def variance_text(assessment: Assessment) -> str:
    if assessment.variance is not None:
        return f"{assessment.variance:,.4f}" if assessment.variance < 1000 else f"{assessment.variance:,.0f}"
    return "Not computed" if assessment.score is None else "Unobservable"
