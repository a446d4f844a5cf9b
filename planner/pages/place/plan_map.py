"""The page's map: what it shows, and what the planner does on it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from placement import VolumeErrors
from placement.sites import cells_of
from planner.pages import workspace
from planner.pages.place import selection, site_panel
from planner.studies.project import Project
from planner.studies.study import Study
from planner.tasks.ledger import Ledger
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
from planner.views.maps.events import Inbox
from planner.views.site_labels import site_layers
from planner.views.streets import streets
from roadnet import LoopwiseError
from roadnet.examples import CNIR_LABEL, cnir_sensors

_MAP, _SHOWN = "place:map", "place:shown"


def apply_events() -> list[LoopwiseError]:
    """Call before anything reads the project. Returns what was refused."""
    refusals, waiting = [], inbox(_MAP)
    for event in waiting.one_by_one():
        if event.kind in AREA_EVENTS:
            try:
                workspace.update_study(partial(_with_area, waiting, event))
            except LoopwiseError as error:
                refusals.append(error)
        elif event.kind == "site":
            selection.select_site(st.session_state.get(_SHOWN), int(event.data["id"]))
        elif event.kind == "cell":
            selection.select_road(event.data["cell"])
    return refusals


def _with_area(waiting: Inbox, event: MapEvent, study: Study) -> Study:
    if not waiting.close(event):
        return study
    label, project = apply_area(study.project, event)
    return study.changed(project, label)


def show_selection(project: Project, ledger: Ledger | None) -> Shading | None:
    """Returns the colours for the map, if the planner asks what a site tells."""
    if ledger and (site := selection.site(ledger)):
        return site_panel.show_site(ledger, site)
    if cell := selection.road(project.network):
        return site_panel.show_road(project, ledger, cell)
    return None


def show_plan_map(project: Project, ledger: Ledger | None, informed: Shading | None) -> None:
    if ledger:
        st.session_state[_SHOWN] = ledger
    network, number = project.network, selection.site_number(ledger)
    cell, measure = selection.road(network), ledger.measure if ledger else None
    pins = site_layers(ledger.request, selection.sites_of(ledger)) if ledger else []
    show_map(
        network,
        key=_MAP,
        colours=informed or (_how_well_known(ledger) if ledger else None),
        widths=Widths("Traffic", measure.traffic, measure.unit) if measure else None,
        overlays=[*area_layers(project), *_markers(project, planned=bool(ledger)), *pins],
        highlight=selection.focus() or ([cell] if cell else []),
        selected=str(number) if number else None,
        focus=selection.focus(),
        click_hint="Click for details and rules",
        area_tools=True,
        miles=project.miles,
        label="Map of the sensor plan",
        first=True,
    )


def finds(project: Project, ledger: Ledger | None) -> dict[str, Callable[[], None]]:
    """What search offers: the plan's sites, then the streets."""
    sites = {
        f"Site {site.number}: {site.title}": partial(selection.select_site, ledger, site.number, fly=True)
        for site in selection.sites_of(ledger)
    }
    roads = {name: partial(selection.seek_roads, cells) for name, cells in streets(project.network).items()}
    return {**sites, **roads}


def error_shading(ledger: Ledger) -> Shading:
    """Each cell's standard error: by the paper's model for its methods, else in the method's own unit."""
    if ledger.request.method.exact_turns and ledger.score is not None:
        return Shading("Standard error", ledger.score.standard_error, "σ", missing="Unobservable")
    measure = ledger.measure
    return Shading(measure.name.capitalize(), measure.percent_by_cell(ledger.errors.standard_error), "%")


def sensor_markers(ledger: Ledger) -> list[Markers]:
    return [
        Markers(CNIR_LABEL, cnir_sensors(ledger.request.network), palette.CNIR),
        Markers("Existing sensor", ledger.existing, palette.EXISTING),
        Markers("Retired sensor", cells_of(ledger.retired), palette.REMOVED),
        Markers("New sensor", ledger.new_sensors, palette.CHOSEN),
    ]


def _markers(project: Project, *, planned: bool) -> list[Overlay]:
    network, given = project.network, project.effective_constraints
    barred = project.constraints.excluded.union(network.cells[~network.allowed]) - given.existing
    return [
        Markers(CNIR_LABEL, cnir_sensors(network), palette.CNIR),
        Markers("No sensor here", barred, palette.EXCLUDED),
        Markers("Existing sensor", () if planned else given.existing, palette.EXISTING),
        Markers("Must have a sensor", given.required_cells, palette.ADDED),
    ]


def _how_well_known(ledger: Ledger) -> Categories:
    request = ledger.request
    percent = ledger.measure.percent_by_cell(ledger.errors.standard_error)
    measured = request.network.mask(ledger.sensors if request.method.daily else ledger.live_sensors)
    if isinstance(model := request.error_model(), VolumeErrors):
        measured = measured | model.volumes.counted
    return how_well_known(percent, measured, title=ledger.measure.name.capitalize())
