"""The page's map: what it shows, and what the planner does on it."""

from functools import partial

import streamlit as st

from placement import VolumeErrors
from planner.pages import workspace
from planner.pages.place import selection, site_panel
from planner.pages.widgets import errors_shown, show_error
from planner.studies.project import Project
from planner.studies.study import Study
from planner.tasks.place import Placement, measure_of
from planner.tasks.sites import Site, site_list
from planner.views import palette
from planner.views.layers import (
    Categories,
    Markers,
    Overlay,
    Shading,
    Widths,
    area_layers,
    how_well_known,
)
from planner.views.maps import AREA_EVENTS, MapEvent, apply_area, inbox, show_map
from planner.views.sites import site_layers
from planner.views.streets import streets
from roadnet import LoopwiseError
from roadnet.examples import CNIR_LABEL, cnir_sensors

_MAP, _SHOWN, _SEARCH = "place:map", "place:shown", "place:search"


def apply_events() -> list[LoopwiseError]:
    """Call before anything reads the project. Returns what was refused."""
    refusals = []
    for event in inbox(_MAP).take():
        if event.kind in AREA_EVENTS:
            try:
                workspace.update_study(partial(_with_area, event))
            except LoopwiseError as error:
                refusals.append(error)
        elif event.kind == "site":
            selection.select_site(st.session_state.get(_SHOWN), int(event.data["id"]))
        elif event.kind == "cell":
            selection.select_road(event.data["cell"])
    return refusals


def _with_area(event: MapEvent, study: Study) -> Study:
    label, project = apply_area(study.project, event)
    return study.changed(project, label)


def show_plan_map(project: Project, placement: Placement | None, refusals: list[LoopwiseError]) -> None:
    network, st.session_state[_SHOWN] = project.network, placement
    picture, below = st.container(), st.container(gap="xsmall")
    sites = site_list(placement.request, placement.assessment) if placement else ()
    by_site = {f"Site {site.number}: {site.title}": site for site in sites}
    places = {**{label: site.cells for label, site in by_site.items()}, **streets(network)}
    found = places.get(st.session_state.get(_SEARCH) or "", ())
    number, cell, informed = selection.site_number(placement), selection.road(network), None
    with below.container(), errors_shown():
        for refusal in refusals:
            show_error(refusal)
        if placement and number:
            informed = site_panel.show_site(placement, sites[number - 1])
        elif cell:
            informed = site_panel.show_road(project, placement, cell)
    measure = measure_of(placement.request) if placement else None
    pins = site_layers(placement.request, sites) if placement else []
    with picture:
        show_map(
            network,
            key=_MAP,
            colours=informed or (_how_well_known(placement) if placement else None),
            widths=Widths("Traffic", measure.traffic, measure.unit) if measure else None,
            overlays=[
                *area_layers(project),
                *_markers(project, planned=bool(placement)),
                *pins,
            ],
            highlight=[cell] if cell else found,
            selected=str(number) if number else None,
            focus=found,
            click_hint="Click for details and rules",
            area_tools=True,
            miles=project.miles,
            label="Map of the sensor plan",
            height=520,
            first=True,
        )
    with below:
        _search(placement, by_site, places)
        if cnir_sensors(network):
            st.caption(
                "This is Grenoble's ring road. The diamonds are the loops of CNIR, its operator, "
                "at approximate positions. The Compare page sets them beside this plan."
            )


def error_shading(placement: Placement) -> Shading:
    """Each cell's standard error: by the paper's model for its methods, else in the method's own unit."""
    assessment, measure = placement.assessment, measure_of(placement.request)
    if placement.request.method.exact_turns and assessment.score is not None:
        return Shading("Standard error", assessment.score.standard_error, "σ", missing="Unobservable")
    return Shading("Likely error", measure.percent_by_cell(assessment.errors.standard_error), "%")


def sensor_markers(placement: Placement) -> list[Markers]:
    return [
        Markers(CNIR_LABEL, cnir_sensors(placement.request.network), palette.CNIR),
        Markers("Existing sensor", placement.plan.existing, palette.EXISTING),
        Markers("New sensor", placement.new_sensors, palette.CHOSEN),
    ]


def _markers(project: Project, *, planned: bool) -> list[Overlay]:
    network, existing = project.network, project.effective_constraints.existing
    barred = project.constraints.excluded.union(network.cells[~network.allowed]) - existing
    return [
        Markers(CNIR_LABEL, cnir_sensors(network), palette.CNIR),
        Markers("No sensor here", barred, palette.EXCLUDED),
        Markers("Existing sensor", () if planned else existing, palette.EXISTING),
    ]


def _how_well_known(placement: Placement) -> Categories:
    request, assessment = placement.request, placement.assessment
    percent = measure_of(request).percent_by_cell(assessment.errors.standard_error)
    measured = request.network.mask(assessment.sensors if request.method.daily else assessment.live_sensors)
    if isinstance(model := request.error_model(), VolumeErrors):
        measured = measured | model.volumes.counted
    return how_well_known(percent, measured)


def _search(
    placement: Placement | None, by_site: dict[str, Site], places: dict[str, tuple[str, ...]]
) -> None:
    """Finding a site or a street selects it too, which needs no mouse."""

    def pick() -> None:
        wanted = st.session_state[_SEARCH]
        if wanted in by_site:
            selection.select_site(placement, by_site[wanted].number)
        else:
            selection.select_road(places[wanted][0] if wanted in places else None)

    st.selectbox(
        "Find a street or site",
        list(places),
        index=None,
        key=_SEARCH,
        on_change=pick,
        placeholder="Find a street or site",
        label_visibility="collapsed",
    )
