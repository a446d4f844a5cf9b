"""The page's map: what it shows, and what the planner does on it."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from planner.pages.selection import handle_map_events
from planner.pages.volumes.site_panel import counts_of, move_count, selected_count, selection
from planner.pages.widgets import chosen, kept
from planner.studies.project import Project
from planner.tasks.estimate import Estimate
from planner.views.count_sites import count_layers
from planner.views.layers import Widths, how_well_known
from planner.views.maps import MapEvent, show_map
from planner.views.volume_layers import UNIT, band_details, by_traffic
from roadnet import LoopwiseError

_MAP, _LAST, _VIEW = "volumes:map", "volumes:last", "volumes:view"
_TRAFFIC, _SURENESS = "Daily traffic", "How sure"


def apply_events() -> list[LoopwiseError]:
    def handle(event: MapEvent) -> None:
        if event.kind == "moved":
            move_count(event.data["name"], lat=event.data["y"], lon=event.data["x"])
        elif event.kind == "point":
            selection.select(site=event.data["name"])
        elif event.kind == "cell":
            selection.select(site=selection.site, cell=event.data["cell"])

    return handle_map_events(_MAP, handle)


def ask_for_view() -> None:
    views = _TRAFFIC, _SURENESS
    kept(
        st.segmented_control,
        "Map",
        _VIEW,
        _TRAFFIC,
        options=views,
        required=True,
        label_visibility="collapsed",
    )


def show_volume_map(project: Project, shown: Estimate | None, *, is_current: bool) -> None:
    site, cells = selected_count(), selection.highlight
    drawing: dict[str, Any] = {}
    if shown:
        sites, drawing = counts_of(shown), _drawing(shown, chosen(_VIEW, _TRAFFIC))
        if not is_current and project.counts:
            # A point that was just moved stays where it was dropped.
            sites = sites.copy()
            sites.update(project.counts.sites.query("cell == ''").set_index("site")[["lat", "lon"]])
            drawing = drawing | {"overlays": count_layers(shown, sites)}
        if site and site in sites.index and not selection.cell:
            cells = tuple(sites["cells"][site])
    show_map(
        project.network,
        key=_MAP,
        highlight=cells,
        selected=site,
        focus=selection.focus,
        click_hint="Click for its volume and band",
        miles=project.miles,
        label="Map of the daily volumes",
        first=True,
        **drawing,
    )


def finds(project: Project) -> dict[str, Callable[[], None]]:
    """What search offers: the counts, then the streets."""
    listed = project.counts.sites[["site", "name"]].to_numpy() if project.counts else ()
    sites = {
        f"Count {site}" + f": {name}" * bool(name): partial(selection.select, site=site)
        for site, name in listed
    }
    return {**sites, **selection.street_search()}


def latest(project: Project, result: Estimate | None) -> Estimate | None:
    """While these roads are estimated again, the map keeps what it had."""
    if result is not None:
        st.session_state[_LAST] = project.network.fingerprint, result
    roads, last = st.session_state.get(_LAST, (None, None))
    return last if roads == project.network.fingerprint else None


@lru_cache(maxsize=2)
def _drawing(result: Estimate, view: str) -> dict[str, Any]:
    volumes = result.volumes
    return {
        "colours": by_traffic(volumes)
        if view == _TRAFFIC
        else how_well_known(volumes.error_percent, volumes.counted),
        "widths": Widths("This direction", volumes.aadt, UNIT),
        "details": band_details(volumes),
        "overlays": count_layers(result, counts_of(result)),
    }
