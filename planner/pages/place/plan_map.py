"""The page's map: what it shows, and what the planner does on it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.place.site_panel import selected_site, selection
from planner.pages.selection import handle_map_events
from planner.studies.project import Project
from planner.studies.study import Study
from planner.tasks.ledger import Ledger
from planner.views import palette
from planner.views.layers import (
    Markers,
    Shading,
    Widths,
    area_layers,
)
from planner.views.maps import AREA_EVENTS, MapEvent, apply_area, inbox, show_map
from planner.views.site_labels import error_layer, site_heading, site_layers
from roadnet import LoopwiseError
from roadnet.examples import CNIR_LABEL, cnir_sensors

_MAP, _SHOWN = "place:map", "place:shown"


def apply_events() -> list[LoopwiseError]:
    waiting, ledger = inbox(_MAP), st.session_state.get(_SHOWN)

    def with_area(event: MapEvent, study: Study) -> Study:
        if not waiting.close(event):
            return study
        label, project = apply_area(study.project, event)
        return study.changed(project, label)

    def handle(event: MapEvent) -> None:
        if event.kind in AREA_EVENTS:
            workspace.update_study(partial(with_area, event))
        elif event.kind == "site":
            site = ledger and ledger.site(int(event.data["id"]))
            selection.select(site=site and site.cells)
        elif event.kind == "cell":
            selection.select(cell=event.data["cell"])

    return handle_map_events(_MAP, handle)


def show_plan_map(project: Project, ledger: Ledger | None, informed: Shading | None) -> None:
    """The roads have the `informed` colours if there are any, and else show how well each is known."""
    if ledger:
        st.session_state[_SHOWN] = ledger
    network, given, site = project.network, project.effective_constraints, selected_site(ledger)
    barred = project.constraints.excluded.union(network.cells[~network.allowed]) - given.existing
    show_map(
        network,
        key=_MAP,
        colours=informed or (error_layer(ledger) if ledger else None),
        widths=Widths("Traffic", ledger.measure.traffic, ledger.measure.unit) if ledger else None,
        overlays=[
            *area_layers(project),
            Markers(CNIR_LABEL, cnir_sensors(network), palette.CNIR),
            Markers("No sensor here", barred, palette.EXCLUDED),
            Markers("Existing sensor", () if ledger else given.existing, palette.EXISTING),
            Markers("Must have a sensor", given.required_cells, palette.ADDED),
            *(site_layers(ledger.request, ledger.all_sites) if ledger else ()),
        ],
        highlight=selection.highlight,
        selected=str(site.number) if site else None,
        focus=selection.focus,
        click_hint="Click for details and rules",
        area_tools=True,
        miles=project.miles,
        label="Map of the sensor plan",
        first=True,
    )


def finds(ledger: Ledger | None) -> dict[str, Callable[[], None]]:
    """What search offers: the plan's sites, then the streets."""
    sites = ledger.all_sites if ledger else ()
    found = {site_heading(it): partial(selection.select, site=it.cells, focus=it.cells) for it in sites}
    return {**found, **selection.street_search()}
