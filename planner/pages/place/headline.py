"""The plan in a few figures, what they rest on, and the ways to take the plan away."""

from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.widgets import show_notes
from planner.studies.project import NamedPlan
from planner.tasks.evidence import evidence, proof_sentence
from planner.tasks.place import Assessment, Placement, cost_sentence, gain
from planner.views.exports import sensors_csv, sensors_geojson
from planner.views.text import file_stem, markdown_text
from roadnet import Network
from roadnet.errors import counted

_FORMATS = {"CSV": (sensors_csv, "text/csv"), "GeoJSON": (sensors_geojson, "application/geo+json")}


def show_title(network: Network) -> None:
    badge = " :blue-badge[Example]" * workspace.is_untouched()
    st.subheader(f"{markdown_text(network.name)}{badge}", anchor=False)


def show_figures(placement: Placement, *, final: bool) -> None:
    request, assessment = placement.request, placement.assessment
    gained, new = gain(request, assessment), len(assessment.bought)
    measure, there = gained.measure, len(assessment.installations) - new

    def error(label: str, value: float, about: str) -> None:
        vehicles = measure.vehicles_text(value)
        st.metric(label, measure.percent_text(value), vehicles, "off", delta_arrow="off", help=about)

    with st.container(horizontal=True, key="figures"):
        also = f"{there:,} existing" if there else None
        st.metric("New sensors", f"{new:,}", also, "off", delta_arrow="off")
        upkeep = f"{request.constraints.money(assessment.upkeep)} a year" if assessment.upkeep else None
        about = markdown_text(cost_sentence(request, assessment))
        cost = markdown_text(request.constraints.money(assessment.cost))
        st.metric(
            "Cost", cost, upkeep and markdown_text(f"with {upkeep}"), "off", delta_arrow="off", help=about
        )
        about = f"How far off the {measure.subject} are expected to be on an average road."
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
    remarks = [note for note in placement.plan.notes if note not in model_notes]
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
    for name, (export, mime) in _FORMATS.items():
        st.download_button(
            name,
            partial(export, placement.request, placement.assessment),
            file_name=f"{file_stem(placement.request.network.name)}-sensors.{name.lower()}",
            mime=mime,
            on_click="ignore",
            icon=":material/download:",
        )
    with st.popover("Save plan", icon=":material/bookmark_add:"), st.form("place:save", border=False):
        suggested = (
            f"{placement.request.method.title}, {counted(len(placement.assessment.installations), 'sensor')}"
        )
        about = "Saved plans are on the Compare and Replay pages. One of the same name is replaced."
        name = st.text_input("Name", max_chars=80, placeholder=suggested, help=about)
        if st.form_submit_button("Save", type="primary"):
            _save(placement, name.strip() or suggested)


def _save(placement: Placement, name: str) -> None:
    origin = f"{placement.request.method.title}. {proof_sentence(placement.request, placement.plan)}"
    plan = NamedPlan(name, placement.plan.sensors, origin, placement.assessment.installations)
    workspace.update(lambda project: project.with_plan(plan), label=f"Saved the plan '{name}'")
    st.success(f"Saved as “{markdown_text(name)}”.")
