"""The page's map: what it shows, and what a click on it does."""

import numpy as np
import streamlit as st

from placement.robust import flow_error, site_benefit
from placement.sites import group_labels
from planner.pages import workspace
from planner.pages.place.cell_choices import cell_name, toggle_excluded
from planner.pages.place.headline import vph_text
from planner.pages.widgets import errors_shown, run_job
from planner.studies.project import Project
from planner.tasks.place import Assessment, Placement
from planner.views import palette
from planner.views.layers import Markers, Shading, area_layers
from planner.views.maps.view import inbox, show_map
from planner.views.palette import GAIN_SCALE
from planner.views.text import markdown_text
from roadnet import Network, assumptions
from roadnet.errors import counted
from roadnet.examples import CNIR_LABEL, CNIR_PUBLISHED_VARIANCE, cnir_sensors
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress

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


NOTICEABLE_VPH = 1.0


def explain_site(placement: Placement, cell: str, *, label: str) -> tuple[Shading, tuple[str, ...]] | None:
    """Say here what the site at a cell is worth, or would be. Returns its map's colours and its cells."""
    network, constraints = placement.request.network, placement.request.constraints
    sensors, position = placement.plan.sensors, network.index[cell]
    groups = group_labels(network, constraints)
    site = tuple(network.cells[groups == groups[position]])
    equipped = cell in sensors

    def weigh(progress: Progress) -> tuple[Floats, float]:
        model = placement.request.flow_model()
        otherwise = set(sensors).difference(site) if equipped else set(sensors).union(site)
        return site_benefit(model, sensors, cell, constraints=constraints), flow_error(
            model, otherwise
        ).rmse_vph

    if (weighed := run_job(label, weigh, (placement, site))) is None:
        return None
    benefit, error_otherwise = weighed
    st.markdown(
        f"**{markdown_text(cell_name(network, cell))}.** "
        f"{'This site lowers' if equipped else 'A site here would lower'} the error by "
        f"{NOTICEABLE_VPH:g} veh/h or more on {counted(int(np.sum(benefit >= NOTICEABLE_VPH)), 'cell')}. "
        f"{'Without' if equipped else 'With'} it the expected error would be "
        f"{vph_text(error_otherwise)} veh/h, not {vph_text(placement.assessment.rmse_vph)}.",
        width="stretch",
    )
    title = "Error that this site saves" if equipped else "Error that it would save"
    # The site's own cells gain far the most, and would leave the other roads all one colour.
    limits = 0.0, float(benefit[groups != groups[position]].max(initial=NOTICEABLE_VPH))
    return Shading(title, benefit.round(2), "veh/h", scale=GAIN_SCALE, limits=limits), site


MANY_CELLS = 200


def error_shading(assessment: Assessment, *, exact_turns: bool) -> Shading:
    """Each cell's standard error: by the paper's model if asked and at hand, else in veh/h."""
    if exact_turns and assessment.score is not None:
        values = assessment.score.standard_error
        return Shading("Standard error", values, limits=_limits(values), missing="Unobservable")
    values = assessment.flow_error.standard_error
    return Shading("Standard error", values, "veh/h", limits=_limits(values))


def sensor_markers(project: Project, placement: Placement | None) -> list[Markers]:
    network, constraints = project.network, project.effective_constraints
    barred = project.constraints.excluded.union(network.cells[~network.allowed]) - constraints.existing
    return [
        Markers(CNIR_LABEL, cnir_sensors(network), palette.CNIR),
        Markers("Excluded", barred, palette.EXCLUDED),
        Markers("Existing sensor", constraints.existing, palette.EXISTING),
        Markers("New sensor", placement.new_sensors if placement else (), palette.CHOSEN),
    ]


def _limits(values: Floats) -> tuple[float, float] | None:
    """In a city a few roads lie far above the rest, and would take up the whole scale."""
    known = values[np.isfinite(values)]
    return (float(known.min()), float(np.quantile(known, 0.98))) if len(known) > MANY_CELLS else None
