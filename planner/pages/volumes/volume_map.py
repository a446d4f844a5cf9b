"""The page's map: what it shows, and what the planner does on it."""

from itertools import pairwise
from typing import Any

import numpy as np
import streamlit as st

from flowmodel import Volumes
from planner.pages.volumes import count_edits, selection
from planner.pages.widgets import show_error
from planner.studies.project import Project
from planner.tasks.estimate import Estimate
from planner.views.count_sites import count_layers, site_rows
from planner.views.layers import Categories, Detail, Widths, how_well_known
from planner.views.maps import inbox, show_map
from planner.views.palette import TRAFFIC_SCALE
from planner.views.streets import streets
from roadnet import LoopwiseError

_MAP, _LAST, _SEARCH = "volumes:map", "volumes:last", "volumes:search"
_TRAFFIC, _SURENESS = "Daily traffic", "How sure"
_UNIT = "veh/day"
_ROUND_VOLUMES = np.outer(10 ** np.arange(1, 6), [1, 2, 5]).ravel()


def apply_events() -> list[LoopwiseError]:
    """Call before anything reads the project. Returns what was refused."""
    refusals = []
    for event in inbox(_MAP).take():
        if event.kind == "moved":
            try:
                count_edits.move(event.data["name"], lat=event.data["y"], lon=event.data["x"])
            except LoopwiseError as error:
                refusals.append(error)
        elif event.kind == "point":
            selection.select_site(event.data["name"])
        elif event.kind == "cell":
            selection.select_road(event.data["cell"])
    return refusals


def show_volume_map(project: Project, result: Estimate | None, refusals: list[LoopwiseError]) -> None:
    tools, picture = st.container(horizontal=True, vertical_alignment="center"), st.container()
    with tools:
        view = st.segmented_control(
            "Map",
            (_TRAFFIC, _SURENESS),
            default=_TRAFFIC,
            required=True,
            key="volumes:view",
            label_visibility="collapsed",
            persist_state="session",
        )
        found = _search(project)
    for refusal in refusals:
        show_error(refusal)
    picked, shown = selection.picked(), _latest(project, result)
    drawing: dict[str, Any] = {}
    cells = [picked.cell] if picked.cell else list(found)
    if shown:
        sites, volumes = site_rows(shown), shown.volumes
        if result is None and project.counts:
            # A point that was just moved stays where it was dropped.
            sites.update(project.counts.sites.query("cell == ''").set_index("site")[["lat", "lon"]])
        if picked.site and picked.site in sites.index and not picked.cell:
            cells = list(sites["cells"][picked.site])
        drawing = {
            "colours": _by_traffic(volumes)
            if view == _TRAFFIC
            else how_well_known(volumes.error_percent, volumes.counted, title="Typical error"),
            "widths": Widths("Traffic", volumes.aadt, _UNIT),
            "details": [
                Detail("90% band, from", volumes.aadt_low, _UNIT),
                Detail("90% band, to", volumes.aadt_high, _UNIT),
            ],
            "overlays": count_layers(shown, sites),
        }
    with picture:
        show_map(
            project.network,
            key=_MAP,
            highlight=cells,
            selected=picked.site,
            focus=cells if picked.sought else found,
            click_hint="Click for its volume and band",
            miles=project.miles,
            label="Map of the daily volumes",
            first=True,
            **drawing,
        )


def _latest(project: Project, result: Estimate | None) -> Estimate | None:
    """While these roads are estimated again, the map keeps what it had."""
    if result is not None:
        st.session_state[_LAST] = project.network.fingerprint, result
    roads, last = st.session_state.get(_LAST, (None, None))
    return last if roads == project.network.fingerprint else None


def _by_traffic(volumes: Volumes) -> Categories:
    """Five bands with round edges, the highest for the busiest few roads."""
    top = max(int(np.searchsorted(_ROUND_VOLUMES, np.quantile(volumes.aadt, 0.97))), 4)
    edges = _ROUND_VOLUMES[top - 4 : top]
    names = [f"Under {edges[0]:,}", *(f"{low:,} to {high:,}" for low, high in pairwise(edges))]
    names.append(f"Over {edges[-1]:,}")
    labels = np.array(names, dtype=object)[np.searchsorted(edges, volumes.aadt)]
    return Categories("Vehicles a day, each way", labels, dict(zip(names, TRAFFIC_SCALE, strict=True)))


def _search(project: Project) -> tuple[str, ...]:
    """Finding a count or a street selects it too, which needs no mouse. Returns the street's cells."""
    listed = project.counts.sites[["site", "name"]].to_numpy() if project.counts else ()
    sites = {f"Count {site}" + f": {name}" * bool(name): site for site, name in listed}
    by_street = streets(project.network)

    def pick() -> None:
        wanted = st.session_state[_SEARCH]
        if wanted in by_street:
            selection.select_road(by_street[wanted][0])
        else:
            selection.select_site(sites.get(wanted))

    wanted = st.selectbox(
        "Find a street or count",
        [*sites, *by_street],
        index=None,
        key=_SEARCH,
        on_change=pick,
        placeholder="Find a street or count",
        label_visibility="collapsed",
    )
    return by_street.get(wanted or "", ())
