"""The page's main map, and what a click on it does."""

import streamlit as st

from planner.pages import workspace
from planner.pages.place.cell_choices import toggle_excluded
from planner.pages.place.layers import area_layers, error_shading, sensor_markers
from planner.pages.place.why import explain_site
from planner.pages.widgets import errors_shown
from planner.studies.project import Project
from planner.tasks.place import Placement
from planner.views.layers import Shading
from planner.views.maps.view import inbox, show_map
from planner.views.text import markdown_text
from roadnet import Network, assumptions
from roadnet.examples import CNIR_PUBLISHED_VARIANCE, cnir_sensors

_MAP, _ACTION, _EXPLAINED = "place:map", "place:click", "place:explained"
_HINTS = {
    "Explain": "Click to see what a sensor here is worth",
    "Exclude": "Click to exclude, or to allow again",
}
_TURNS = ("Exact", "Uncertain")


def apply_clicks() -> None:
    """Call before anything reads the project."""
    if not (waiting := inbox(_MAP)):
        return
    if st.session_state.get(_ACTION) == "Exclude":
        workspace.update(lambda project: toggle_excluded(project, waiting.take_clicks()))
    elif clicks := waiting.take_clicks():
        st.session_state[_EXPLAINED] = workspace.current().network.fingerprint, clicks[-1]


def show_plan_map(project: Project, placement: Placement | None) -> None:
    tools = st.container(horizontal=True, horizontal_alignment="distribute", gap="xsmall")
    picture, below = st.container(), st.container()
    with tools:
        action = _choice("Click a road to", tuple(_HINTS), key=_ACTION, default="Explain")
        shading = _error_shading(placement) if placement else None
    site: tuple[str, ...] = ()
    with below, errors_shown():
        if placement and (cell := _explained_cell(project)):
            with st.container(horizontal=True, vertical_alignment="center", border=True, wrap=False):
                if explained := explain_site(placement, cell, label="Weighing the road"):
                    shading, site = explained
                st.button("Back to the plan", on_click=_forget_explained)
        elif remarks := _remarks(project.network):
            st.caption(markdown_text(" ".join(remarks)))
    with picture:
        show_map(
            project.network,
            key=_MAP,
            colours=shading,
            overlays=[*area_layers(project), *sensor_markers(project, placement)],
            highlight=site,
            click_hint=_HINTS[action] if placement or action == "Exclude" else "",
            height=460,
        )


def _remarks(network: Network) -> list[str]:
    """What on the map is guessed or approximate. The network's own notes wait under Assumptions."""
    remarks = [remark for remark in assumptions(network) if remark not in network.notes]
    if loops := cnir_sensors(network):
        remarks.append(
            f"The CNIR loops are drawn at approximate positions. For the {len(loops)} real ones, "
            f"ramps aside, the paper gives Vp = {CNIR_PUBLISHED_VARIANCE}."
        )
    return remarks


def _choice(label: str, options: tuple[str, ...], *, key: str, default: str) -> str:
    row = st.container(horizontal=True, vertical_alignment="center", width="content", gap="xsmall")
    row.caption(label, width="content")
    chosen = row.segmented_control(
        label,
        options,
        default=default,
        required=True,
        key=key,
        on_change=_forget_explained,
        label_visibility="collapsed",
        persist_state="session",
    )
    return chosen or default


def _error_shading(placement: Placement) -> Shading:
    exact = False
    if placement.assessment.score is not None:
        default = "Uncertain" if not placement.request.method.exact_turns else "Exact"
        exact = _choice("Turns taken as", _TURNS, key=f"place:turns:{default}", default=default) == "Exact"
    return error_shading(placement.assessment, exact_turns=exact)


def _explained_cell(project: Project) -> str | None:
    fingerprint, cell = st.session_state.get(_EXPLAINED, ("", ""))
    return cell if fingerprint == project.network.fingerprint and cell in project.network.index else None


def _forget_explained() -> None:
    st.session_state.pop(_EXPLAINED, None)
