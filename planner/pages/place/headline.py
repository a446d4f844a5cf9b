"""The plan in a few figures, what they rest on, and the ways to take the plan away."""

import shlex
from collections.abc import Callable
from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.widgets import show_notes
from planner.studies.project import NamedPlan
from planner.studies.project_file import SUFFIX, project_json
from planner.tasks.evidence import evidence, proof_sentence
from planner.tasks.place import Assessment, Placement, cost_sentence, gain
from planner.views.exports import formats_for
from planner.views.text import file_stem, markdown_text
from planner.views.units import Units
from roadnet.errors import counted


def show_figures(placement: Placement, *, final: bool) -> None:
    request, assessment = placement.request, placement.assessment
    gained, new = gain(request, assessment), len(assessment.bought)
    measure, there = gained.measure, len(assessment.installations) - new

    def error(label: str, value: float, about: str) -> None:
        vehicles = measure.vehicles_text(value)
        st.metric(label, measure.percent_text(value), vehicles, "off", delta_arrow="off", help=about)

    with st.container(horizontal=True, key="figures"):
        sites = sum(not all(one.existing for one in site) for site in assessment.errors.sites)
        also = ", ".join(
            [f"at {counted(sites, 'site')}"] * (sites != new) + [f"{there:,} existing"] * bool(there)
        )
        st.metric("New sensors", f"{new:,}", also or None, "off", delta_arrow="off")
        upkeep = f"{request.constraints.money(assessment.upkeep)} a year" if assessment.upkeep else None
        about = markdown_text(cost_sentence(request, assessment))
        cost = markdown_text(request.constraints.money(assessment.cost))
        st.metric(
            "Cost", cost, upkeep and markdown_text(f"with {upkeep}"), "off", delta_arrow="off", help=about
        )
        about = f"How far off the {measure.subject} are expected to be on an average road."
        if request.method.daily:
            about += " It takes in uncounted side streets, so it is often above the Volumes page's check."
        error("Error with this plan", gained.planned, about)
        if gained.today is not None:
            error("With today's sensors", gained.today, "The same, with only the existing sensors.")
        error(
            "With no new counts" if measure.relative else "With no sensors",
            gained.none,
            "The same, with none.",
        )
        if request.method.exact_turns:
            about = "The published measure: the error variance summed over the cells, if turns are exact."
            st.metric("Variance (Vp)", variance_text(assessment), help=about)
    model_notes = request.error_model().notes
    # The last notes are about the result, and matter more than those about the sites on offer.
    remarks = [note for note in reversed(placement.plan.notes) if note not in model_notes]
    if not final:
        remarks = ["This is a first plan. The search goes on, and may improve it."]
    if remarks:
        st.caption(markdown_text(" ".join(remarks)))


def show_evidence(placement: Placement) -> None:
    known = evidence(placement.request)
    proof = proof_sentence(placement.request, placement.plan)
    st.caption(f"**How sure is this?** {markdown_text(f'{known.basis} {known.most_useful} {proof}')}")


def show_assumptions(placement: Placement) -> None:
    request, plan = placement.request, placement.plan
    bound = (
        f"No plan within the same constraints gets below {plan.lower_bound:,.6g} by {plan.measure}. "
        f"This one has {plan.value:,.6g}."
    )
    notes = [*request.assumptions, *plan.notes, bound * (not plan.buys_nothing), request.network.credit]
    show_notes(filter(None, notes))


def variance_text(assessment: Assessment) -> str:
    if assessment.variance is not None:
        return f"{assessment.variance:,.4f}" if assessment.variance < 1000 else f"{assessment.variance:,.0f}"
    return "Not computed" if assessment.score is None else "Unobservable"


def show_buttons(placement: Placement) -> None:
    with st.popover("Download", icon=":material/download:", type="primary"):
        _show_downloads(placement)
    with st.popover("Save plan", icon=":material/bookmark_add:"), st.form("place:save", border=False):
        suggested = (
            f"{placement.request.method.title}, {counted(len(placement.assessment.installations), 'sensor')}"
        )
        about = "Saved plans are on the Compare and Replay pages. One of the same name is replaced."
        name = st.text_input("Name", max_chars=80, placeholder=suggested, help=about)
        if st.form_submit_button("Save", type="primary"):
            _save(placement, name.strip() or suggested)


def _show_downloads(placement: Placement) -> None:
    request, assessment, project = placement.request, placement.assessment, workspace.current()
    stem = file_stem(request.network.name)

    def report() -> str:
        from planner.views.report import plan_report

        command = shlex.join(["loopwise", "place", stem + SUFFIX, "--out", "report.html"])
        return plan_report(request, assessment, plan=placement.plan, command=command, miles=project.miles)

    def offer(label: str, write: Callable[[], str | bytes], name: str, mime: str) -> None:
        st.download_button(label, write, name, mime, on_click="ignore", type="tertiary")

    for title, kind in formats_for(request.network).items():
        write = partial(kind.write, request, assessment, Units(project.miles))
        offer(f"**{title}**: {kind.purpose}", write, f"{stem}-sensors{kind.suffix}", kind.mime)
    offer("**Report**: to print, with a sheet for each site", report, f"{stem}-report.html", "text/html")
    saved = partial(project_json, project)
    offer("**Project**: all that the plan was made from", saved, stem + SUFFIX, "application/json")


def _save(placement: Placement, name: str) -> None:
    origin = f"{placement.request.method.title}. {proof_sentence(placement.request, placement.plan)}"
    plan = NamedPlan(name, placement.plan.sensors, origin, placement.assessment.installations)
    workspace.update(lambda project: project.with_plan(plan), label=f"Saved the plan '{name}'")
    st.success(f"Saved as “{markdown_text(name)}”.")
