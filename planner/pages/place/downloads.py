"""Take the plan away: as a file, or under a name for the Compare and Replay pages."""

from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.place.headline import quality_sentence
from planner.pages.place.solving import METHOD_NAMES, Outcome
from planner.studies.project import NamedPlan
from planner.views.exports import sensors_csv, sensors_geojson
from planner.views.text import file_stem, markdown_text
from roadnet.errors import counted

_FORMATS = {"CSV": (sensors_csv, "text/csv"), "GeoJSON": (sensors_geojson, "application/geo+json")}


def show_buttons(outcome: Outcome | None) -> None:
    if outcome is None:
        return
    for name, (export, mime) in _FORMATS.items():
        st.download_button(
            name,
            partial(export, outcome.project, outcome.assessment),
            file_name=f"{file_stem(outcome.project.network.name)}-sensors.{name.lower()}",
            mime=mime,
            on_click="ignore",
            icon=":material/download:",
        )
    with st.popover("Save plan", icon=":material/bookmark_add:"), st.form("place:save", border=False):
        name = st.text_input(
            "Name",
            max_chars=80,
            placeholder=_suggested_name(outcome),
            help="Saved plans are on the Compare and Replay pages. One of the same name is replaced.",
        )
        if st.form_submit_button("Save", type="primary"):
            _save(outcome, name.strip() or _suggested_name(outcome))


def _suggested_name(outcome: Outcome) -> str:
    return f"{METHOD_NAMES[outcome.plan.method]}, {counted(len(outcome.plan.sensors), 'sensor')}"


def _save(outcome: Outcome, name: str) -> None:
    origin = f"{METHOD_NAMES[outcome.plan.method]} method. {quality_sentence(outcome.plan)}"
    workspace.update(lambda project: project.with_plan(NamedPlan(name, outcome.plan.sensors, origin)))
    st.success(f"Saved as “{markdown_text(name)}”.")
