"""All that the plan's figures take for granted."""

import streamlit as st

import roadnet
from planner.pages.place.solving import Outcome
from planner.pages.widgets import show_notes
from roadnet.errors import counted


def show_assumptions(outcome: Outcome) -> None:
    network, plan = outcome.project.network, outcome.plan
    about_network = roadnet.assumptions(network)
    bound = f"No plan within the same constraints gets below {plan.lower_bound:,.6g} by {plan.measure}."
    sections = {
        "The network": [*about_network, network.credit],
        "The figures": _about_figures(outcome),
        "This plan": [
            f"{bound} This one has {plan.value:,.6g}.",
            *(note for note in plan.notes if note not in about_network),
            *(outcome.history.notes if outcome.history else ()),
        ],
    }
    for title, notes in sections.items():
        if any(notes):
            st.markdown(f"**{title}**")
            show_notes(filter(None, notes))


def _about_figures(outcome: Outcome) -> list[str]:
    settings, weights = outcome.project.settings, outcome.project.importance
    uncertainty = settings.uncertainty
    return [
        "Vp takes the splitting ratios as exact, and a sensor's noise variance as "
        f"σ² = {settings.sensor_model.variance:g}. Its standard errors are in the unit of σ.",
        "The error in veh/h is a model's prediction, not a measurement. It assumes that demand varies by "
        f"{100 * uncertainty.demand_cv:g}%, that the turns were counted on {uncertainty.turn_samples:g} "
        f"vehicles (fewer where they are assumed), that side roads add {100 * uncertainty.side_flow:g}% "
        f"over a km, and that sensors err by {100 * uncertainty.sensor_error:g}%.",
        f"It is weighted by the importance given to {counted(len(weights), 'cell')}." if weights else "",
    ]
