"""The plan in a sentence and a few figures, what they rest on, and the ways to take the plan away."""

import hashlib
import shlex
from dataclasses import replace
from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.frame import Download, show_downloads, study_stem
from planner.pages.jobs import run_job
from planner.pages.messages import show_notes
from planner.pages.place.saved_plans import show_save, suggested_name
from planner.studies.storage.project_file import SUFFIX, project_json
from planner.tasks.assessment import Assessment
from planner.tasks.evidence import evidence
from planner.tasks.ledger import Ledger
from planner.tasks.verdict import verdict
from planner.views.exports import formats_for
from planner.views.exports.files import CALENDAR
from planner.views.report.crew_list import crew_list
from planner.views.text import file_stem, markdown_text
from planner.views.units import Units
from roadnet.errors import counted


def answer(ledger: Ledger) -> str:
    """What to do, what it costs, and what it gains, as plain text."""
    given, measure = ledger.request.constraints, ledger.measure
    priced = ledger.cost and (given.catalogue or ledger.cost != len(ledger.bought))
    before, after = map(measure.percent_text, (ledger.error_before, ledger.error))
    change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    cost = f" for {given.money(ledger.cost)}" if priced else ""
    return f"{ledger.action}{cost}: the {measure.name} in {measure.subject} {change}."


def notes(ledger: Ledger) -> list[str]:
    """Those about the result. They come last in a plan, and matter more than those about the sites."""
    model_notes = ledger.request.error_model().notes
    return [note for note in reversed(ledger.notes) if note not in model_notes]


def show_figures(ledger: Ledger, *, final: bool = True) -> None:
    request, measure, new = ledger.request, ledger.measure, len(ledger.bought)

    def error(label: str, value: float, about: str) -> None:
        vehicles = measure.vehicles_text(value)
        st.metric(label, measure.percent_text(value), vehicles, "off", delta_arrow="off", help=about)

    with st.container(horizontal=True, key="figures"):
        sites = sum(not all(one.existing for one in site) for site in ledger.errors.sites)
        also = {
            f"at {counted(sites, 'site')}": sites != new,
            f"{len(ledger.kept):,} {'kept' if ledger.retired else 'existing'}": ledger.kept,
            f"{len(ledger.retired):,} retired": ledger.retired,
        }
        said = ", ".join(words for words, applies in also.items() if applies)
        st.metric("New sensors", f"{new:,}", said or None, "off", delta_arrow="off")
        money = request.constraints.money
        upkeep = markdown_text(f"with {money(ledger.upkeep)} a year") if ledger.upkeep else None
        about = markdown_text(ledger.cost_sentence)
        st.metric("Cost", markdown_text(money(ledger.cost)), upkeep, "off", delta_arrow="off", help=about)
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
            st.metric("Variance (Vp)", variance_text(ledger), help=about)
    if not final:
        st.caption("This is a first plan. The search goes on, and may improve it.")


def show_verdict(ledger: Ledger) -> None:
    if said := run_job("Comparing with the busiest roads", lambda _: verdict(ledger), ledger):
        st.caption(markdown_text(said))


def show_evidence(ledger: Ledger) -> None:
    known = evidence(ledger.request)
    said = f"{known.basis} {known.most_useful}"
    st.caption(f"**How sure is this?** {markdown_text(said)}")


def show_assumptions(ledger: Ledger) -> None:
    said = [*ledger.request.assumptions, *ledger.notes]
    if (plan := ledger.plan) and not plan.buys_nothing:
        said.append(
            f"No plan within the same constraints gets below {plan.lower_bound:,.6g} by {plan.measure}. "
            f"This one has {plan.value:,.6g}."
        )
    show_notes(filter(None, [*said, ledger.request.network.credit]))


def variance_text(assessment: Assessment) -> str:
    if assessment.variance is not None:
        return f"{assessment.variance:,.4f}" if assessment.variance < 1000 else f"{assessment.variance:,.0f}"
    return "Not computed" if assessment.score is None else "Unobservable"


def show_buttons(ledger: Ledger) -> None:
    show_downloads(downloads(ledger))
    show_save(ledger)


def downloads(ledger: Ledger) -> list[Download]:
    request, project, ending = ledger.request, workspace.current(), _file_ending(ledger)
    command = shlex.join(["loopwise", "place", study_stem() + SUFFIX, "--out", "report.html"])
    titled = replace(ledger, name=workspace.study().title)

    def report() -> str:
        from planner.views.report import plan_report

        return plan_report(request, titled, plan=ledger.plan, command=command, miles=project.miles)

    files = [
        Download(
            title,
            kind.purpose,
            ending + kind.suffix,
            partial(kind.write, request, titled, Units(project.miles)),
            kind.mime,
        )
        for title, kind in formats_for(request.network).items()
    ]
    if ledger.dated_counts:
        dates, weeks = (
            partial(CALENDAR.write, request, titled),
            partial(crew_list, titled, Units(project.miles)),
        )
        files += [
            Download("Calendar", CALENDAR.purpose, ending + CALENDAR.suffix, dates, CALENDAR.mime),
            Download("Crew's list", "each week's counts, with a map", f"{ending}-crew.html", weeks),
        ]
    return [
        *files,
        Download("Report", "to print, with a sheet for each site", f"{ending}-report.html", report),
        Download("Project", "all that the plan was made from", SUFFIX, partial(project_json, project)),
    ]


def _file_ending(ledger: Ledger) -> str:
    """The name that the plan is saved under; else what it is, with a mark that tells it from its like."""
    for plan in reversed(workspace.current().plans):
        if plan.installations == ledger.installations:
            return f"-{file_stem(plan.name)}"
    mark = hashlib.sha256(repr((ledger.installations, ledger.phases)).encode()).hexdigest()[:4]
    return f"-{file_stem(suggested_name(ledger))}-{mark}"
