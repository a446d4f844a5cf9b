"""The network's name, and the plan in four figures and a sentence."""

import streamlit as st

from placement.plan import Plan
from planner.pages.place.solving import Outcome
from planner.pages.widgets import page_wording
from planner.tasks.place import Assessment, quality
from planner.views.text import markdown_text
from roadnet import Network
from roadnet.errors import counted


def show_title(network: Network) -> None:
    size = f"{counted(len(network), 'cell')}, {counted(len(network.entries), 'entry', 'entries')}"
    st.subheader(f"{markdown_text(network.name)} :gray[:small[{size}]]", anchor=False)


def show_figures(outcome: Outcome) -> None:
    plan, assessment = outcome.plan, outcome.assessment
    existing = f" + {len(plan.existing):,}" if plan.existing else ""
    sensors, cost, error, last = st.columns([3, 3, 4, 4])
    sensors.metric("New + existing" if existing else "Sensors", f"{len(outcome.new_sensors):,}{existing}")
    cost.metric("Cost", f"{assessment.cost:,.10g}", help="Of the new sensors.")
    if outcome.worst_rmse_vph is None:
        last.metric(
            "Variance (Vp)",
            variance_text(assessment),
            help="The paper's measure: the flow estimate's error variance, summed over the cells, if the "
            "splitting ratios are exact.",
        )
    else:
        last.metric(
            "After a failure",
            f"{vph_text(outcome.worst_rmse_vph)} veh/h",
            help="The expected error once the site that matters most is lost.",
        )
    error.metric(
        "Expected error",
        f"{vph_text(assessment.rmse_vph)} veh/h",
        help="On a typical road, under the assumed uncertainty of demand, turns and side roads.",
    )
    # Most of a robust plan's notes are about its model, and wait under Assumptions.
    remarks = [note for note in plan.notes if plan.method != "robust" or note not in outcome.model().notes]
    st.caption(page_wording(" ".join([quality_sentence(plan), *remarks])))


def quality_sentence(plan: Plan) -> str:
    proof = "proved optimal" if plan.proved_optimal else quality(plan)
    return f"This plan is {proof}, by {plan.measure}."


def variance_text(assessment: Assessment) -> str:
    if assessment.variance is not None:
        return f"{assessment.variance:,.4f}" if assessment.variance < 1000 else f"{assessment.variance:,.0f}"
    return "Not computed" if assessment.score is None else "Unobservable"


def vph_text(flow_vph: float) -> str:
    return f"{flow_vph:,.1f}" if flow_vph < 1000 else f"{flow_vph:,.0f}"
