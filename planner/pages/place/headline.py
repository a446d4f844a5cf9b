"""The network's name, and the plan in four figures and a sentence."""

import streamlit as st

from placement.plan import Plan
from planner.pages.place.solving import Outcome
from planner.planning import Assessment, quality
from planner.text import markdown_text
from roadnet import Network
from roadnet.errors import counted


def show_title(network: Network) -> None:
    size = f"{counted(len(network), 'cell')}, {counted(len(network.entries), 'entry', 'entries')}"
    st.subheader(f"{markdown_text(network.name)} :gray[:small[{size}]]", anchor=False)


def show_figures(outcome: Outcome) -> None:
    plan, assessment = outcome.plan, outcome.assessment
    existing = f" + {len(plan.existing):,}" if plan.existing else ""
    with st.container(horizontal=True):
        st.metric(
            "New + existing sensors" if existing else "Sensors", f"{len(outcome.new_sensors):,}{existing}"
        )
        st.metric("Cost", f"{assessment.cost:,.10g}", help="Of the new sensors.")
        st.metric(
            "Variance (Vp)",
            variance_text(assessment),
            help="The paper's measure: the flow estimate's error variance, summed over the cells, if the "
            "splitting ratios are exact. It is defined only if the sensors determine every flow, and is not "
            "worked out for a region-size network.",
        )
        st.metric(
            "Expected error, veh/h",
            vph_text(assessment.rmse_vph),
            help="On a typical road, under the assumed uncertainty of demand, turns and side roads.",
        )
    st.caption(markdown_text(" ".join([quality_sentence(plan), *_remarks(outcome)])))


def quality_sentence(plan: Plan) -> str:
    proof = "proved optimal" if plan.proved_optimal else quality(plan)
    return f"This plan is {proof}, by {plan.measure}."


def variance_text(assessment: Assessment) -> str:
    if assessment.variance is not None:
        return f"{assessment.variance:,.4f}" if assessment.variance < 1000 else f"{assessment.variance:,.0f}"
    return "Not computed" if assessment.score is None else "Unobservable"


def vph_text(flow_vph: float) -> str:
    return f"{flow_vph:,.1f}" if flow_vph < 1000 else f"{flow_vph:,.0f}"


def _remarks(outcome: Outcome) -> list[str]:
    """A robust plan's notes are about its model, and wait under Assumptions."""
    plan, budget = outcome.plan, outcome.project.constraints.budget
    remarks = [] if plan.method == "robust" else list(plan.notes)
    if plan.method == "virtual-variance" and budget and (used := len(outcome.new_sensors)) < budget:
        remarks.append(
            f"It uses {used:,} of the {budget:,} sensors allowed: a lower γ, or Optimal, buys more."
        )
    return remarks
