"""Show the map in a page, and hand back what the planner did on it.

Folium makes the Leaflet map, once. Everything that changes travels in a feature group, so the view is kept,
and is painted on one canvas by the scripts in static/. The app itself serves those and Leaflet.
"""

import time
from collections.abc import Collection, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import folium
import streamlit as st
from branca.element import MacroElement
from folium.template import Template
from streamlit.components.v1 import declare_component
from xstatic.pkg import leaflet

from planner.views.layers import Categories, Control, Detail, Overlay, Shading, Widths
from planner.views.maps import scene
from planner.views.maps.events import Inbox
from roadnet.network import Network

_STATIC, _LEAFLET = Path(__file__).parent / "static", Path(leaflet.BASE_DIR)
_LONGEST_WAIT_S = 20
_TILES = {
    "address": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "credit": '© <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a>',
}


def show_map(
    network: Network | None,
    *,
    key: str,
    colours: Shading | Categories | None = None,
    widths: Widths | None = None,
    details: Sequence[Detail] = (),
    overlays: Sequence[Overlay] = (),
    highlight: Collection[str] = (),
    selected: str | None = None,
    focus: Collection[str] = (),
    click_hint: str = "",
    area_tools: bool = False,
    miles: bool = False,
    label: str = "Map of the roads",
    height: int = 520,
    frame: str | None = None,
    control: Control | None = None,
    sketch: bool = False,
    first: bool = False,
) -> None:
    """Draw a network with its legend. What is done on it waits in `inbox(key)`.

    Parameters
    ----------
    network
        None gives an empty map of the world or, with `sketch`, a blank sheet.
    colours, widths, details
        How the roads are drawn, and what else their tooltips say.
    overlays
        Later ones are drawn over earlier ones of their kind. Empty ones stay out of the legend.
    highlight
        Cells to draw with a halo.
    selected
        The id of a pin or the name of a point, to ring and bring into view.
    focus
        Cells that the map flies to whenever they change.
    click_hint
        What a click on a road does, for the tooltip. Without it, roads cannot be clicked.
    area_tools
        Offer to draw and remove areas. A page's own `control` takes their place.
    miles
        The scale bar's unit.
    label
        The map's name, for screen readers.
    height
        In pixels, with the legend. A phone may give it less.
    frame
        The view is fitted to the network whenever this changes; by default, whenever its extent does.
    first
        On a visit's first screen, hold back the rest of the page until the map is painted. A browser takes
        longer to load the code for a chart and a table than for all the rest, and would do that first.
    """
    # Its files are served only if it is first imported while a page runs.
    from streamlit_folium import st_folium

    geographic = network.geographic and network.has_geometry if network else not sketch
    index, waiting = network.index if network else {}, inbox(key)
    if area_tools and control is None:
        control = Control("editor/areas.js")
    # Tests that run a page without a browser have no time zone.
    awaited = first and not waiting.painted and st.context.timezone is not None
    described = {
        "awaited": awaited,
        "session": waiting.session,
        "receipt": waiting.receipt,
        "frame": frame,
        "label": label,
        "miles": miles,
        "tiles": _TILES if geographic else None,
        "clickHint": click_hint,
        "colours": scene.describe_colours(colours),
        "widths": scene.describe_widths(widths),
        "details": [scene.describe_detail(detail) for detail in details],
        "streets": scene.street_order(network, widths),
        "highlight": scene.known_positions(index, highlight),
        "focus": scene.known_positions(index, focus),
        "selected": selected,
        "control": control and {"module": control.module, "state": dict(control.state)},
        **scene.describe_overlays(network, overlays),
    }
    changing = folium.FeatureGroup()
    changing.add_child(_Scene(scene.packed_roads(network), scene.pack(described)))
    st_folium(
        _base_map(geographic),
        key=key,
        height=height,
        use_container_width=True,
        feature_group_to_add=changing,
        returned_objects=[],
        on_change=partial(_receive, key),
        render=False,
    )
    if awaited:
        _await_painting(key)


def take_clicks(key: str) -> list[str]:
    """The cells clicked since the last call, each click once. Call it before drawing the map."""
    return inbox(key).take_clicks()


def inbox(key: str) -> Inbox:
    """A map's waiting events.

    Streamlit may end a run at any call to it. Emptying the inbox makes no such call, so inside
    `workspace.update` no click is lost, however quickly the next one comes.
    """
    waiting: Inbox = st.session_state.setdefault(f"{key}:inbox", Inbox())
    return waiting


def _await_painting(key: str) -> None:
    """The browser's word starts a new run, which ends this one the next time that it reads the session."""
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while not inbox(key).painted and time.monotonic() < deadline:
        time.sleep(0.02)
    inbox(key).painted = True


def _receive(key: str) -> None:
    waiting = inbox(key)
    waiting.painted = True
    waiting.receive((st.session_state[key] or {}).get("events", []))


def _base_map(geographic: bool) -> folium.Map:
    base = folium.Map(
        location=(30, 0),
        zoom_start=2,
        tiles=None,
        crs="EPSG3857" if geographic else "Simple",
        zoom_snap=0.125,
        attribution_control=geographic,
        keyboard=False,
    )
    base.options.update({"minZoom": 1, "maxZoom": 21} if geographic else {"minZoom": -30, "maxZoom": 30})
    ours, leaflets = _served(_STATIC), _served(_LEAFLET)
    # Scripts load one after another. start.js is first, and fetches all the rest at once.
    base.default_js = [
        ("start", f"{ours}/start.js?leaflet={leaflets}"),
        ("leaflet", f"{leaflets}/leaflet.js"),
    ]
    base.default_css = []
    return base


def _served(folder: Path) -> str:
    """The folder's address on this server, as seen from the map's frame."""
    return f"../{declare_component(_versioned_name(folder), path=folder).name}"


@cache
def _versioned_name(folder: Path) -> str:
    """A name that changes with the files, so that no browser runs an older release's scripts."""
    return f"{folder.name}-{max(file.stat().st_mtime_ns for file in folder.rglob('*')):x}"


class _Scene(MacroElement):
    _template = Template(
        '{% macro script(this, kwargs) %}Loopwise.show(map_div, "{{ this.roads }}", "{{ this.scene }}");'
        "{% endmacro %}"
    )

    def __init__(self, roads: str, scene: str) -> None:
        super().__init__()
        self.roads, self.scene = roads, scene

    def render(self, **kwargs: Any) -> str:
        """Skip folium's own pass, which would compile the whole payload as a template."""
        return ""
