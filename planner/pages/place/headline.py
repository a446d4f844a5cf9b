"""Above the map: the network's name, the plan's figures, and the ways to take it away."""

from functools import partial

import streamlit as st

from placement.plan import Plan
from planner.pages import workspace
from planner.pages.widgets import show_notes
from planner.studies.project import NamedPlan
from planner.tasks.place import Assessment, Placement, quality
from planner.views.exports import sensors_csv, sensors_geojson
from planner.views.text import file_stem, markdown_text
from roadnet import Network
from roadnet.errors import counted


def show_title(network: Network) -> None:
    size = f"{counted(len(network), 'cell')}, {counted(len(network.entries), 'entry', 'entries')}"
    st.subheader(f"{markdown_text(network.name)} :gray[:small[{size}]]", anchor=False)


def show_figures(placement: Placement) -> None:
    plan, assessment = placement.plan, placement.assessment
    existing = f" + {len(plan.existing):,}" if plan.existing else ""
    sensors, cost, error, last = st.columns([3, 3, 4, 4])
    sensors.metric("New + existing" if existing else "Sensors", f"{len(placement.new_sensors):,}{existing}")
    cost.metric("Cost", f"{assessment.cost:,.10g}", help="Of the new sensors.")
    if placement.request.method.exact_turns:
        last.metric(
            "Variance (Vp)",
            variance_text(assessment),
            help="The paper's measure: the flow estimate's error variance, summed over the cells, if the "
            "splitting ratios are exact.",
        )
    else:
        last.metric(
            "After a failure",
            f"{vph_text(assessment.flow_error.worst_rmse_vph)} veh/h",
            help="The expected error once the site that matters most is lost.",
        )
    error.metric(
        "Expected error",
        f"{vph_text(assessment.rmse_vph)} veh/h",
        help="On a typical road, under the assumed uncertainty of demand, turns and side roads.",
    )
    # Most of a robust plan's notes are about its model, and wait under Assumptions.
    remarks = [note for note in plan.notes if note not in placement.request.flow_model().notes]
    st.caption(markdown_text(" ".join([quality_sentence(plan), *remarks])))


def quality_sentence(plan: Plan) -> str:
    proof = "proved optimal" if plan.proved_optimal else quality(plan)
    return f"This plan is {proof}, by {plan.measure}."


def variance_text(assessment: Assessment) -> str:
    if assessment.variance is not None:
        return f"{assessment.variance:,.4f}" if assessment.variance < 1000 else f"{assessment.variance:,.0f}"
    return "Not computed" if assessment.score is None else "Unobservable"


def vph_text(flow_vph: float) -> str:
    return f"{flow_vph:,.1f}" if flow_vph < 1000 else f"{flow_vph:,.0f}"


def show_assumptions(placement: Placement) -> None:
    request, plan = placement.request, placement.plan
    bound = f"No plan within the same constraints gets below {plan.lower_bound:,.6g} by {plan.measure}."
    notes = [
        f"{bound} This one has {plan.value:,.6g}.",
        *plan.notes,
        *request.assumptions,
        request.network.credit,
    ]
    show_notes(filter(None, notes))


_FORMATS = {"CSV": (sensors_csv, "text/csv"), "GeoJSON": (sensors_geojson, "application/geo+json")}


def show_buttons(placement: Placement | None) -> None:
    if placement is None:
        return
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
        name = st.text_input(
            "Name",
            max_chars=80,
            placeholder=_suggested_name(placement),
            help="Saved plans are on the Compare and Replay pages. One of the same name is replaced.",
        )
        if st.form_submit_button("Save", type="primary"):
            _save(placement, name.strip() or _suggested_name(placement))


def _suggested_name(placement: Placement) -> str:
    return f"{placement.request.method.title}, {counted(len(placement.plan.sensors), 'sensor')}"


def _save(placement: Placement, name: str) -> None:
    origin = f"{placement.request.method.title} method. {quality_sentence(placement.plan)}"
    workspace.update(lambda project: project.with_plan(NamedPlan(name, placement.plan.sensors, origin)))
    st.success(f"Saved as “{markdown_text(name)}”.")
