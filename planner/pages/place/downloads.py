"""Take the plan away: as a file, or under a name for the Compare and Replay pages."""

from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.place.headline import quality_sentence
from planner.studies.project import NamedPlan
from planner.tasks.place import Placement
from planner.views.exports import sensors_csv, sensors_geojson
from planner.views.text import file_stem, markdown_text
from roadnet.errors import counted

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
