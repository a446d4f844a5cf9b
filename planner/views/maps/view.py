"""Show the map in a page, and hand back what the planner did on it.

Folium makes the Leaflet map, once. Everything that changes travels in a feature group, so the view is kept,
and is painted on a canvas by the scripts in static/. The app itself serves those and Leaflet.
"""

import json
import time
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import folium
import streamlit as st
from branca.element import MacroElement
from folium.template import Template
from streamlit.components.v1 import declare_component

from planner.views.layers import Categories, Control, Detail, Overlay, Shading, Widths
from planner.views.maps.base_map import LEAFLET, SCRIPTS, leaflet_options, tile_server
from planner.views.maps.events import Inbox
from planner.views.maps.scene import digest, known_positions, pack, packed_layers, packed_roads
from roadnet.network import Network

_LONGEST_WAIT_S, _HEAD_START_S = 20, 0.12
_LAST_DRAWN = "map:last-drawn"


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
        In pixels. In the frame, the map takes the room that there is instead.
    frame
        The view is fitted to the network whenever this changes; by default, whenever its extent does.
    first
        On a visit's first screen, hold back the rest of the page until the map is painted. A browser takes
        longer to load the code for a chart and a table than for all the rest, and would do that first.
    """
    # Its files are served only if it is first imported while a page runs.
    from streamlit_folium import st_folium

    geographic = network.is_on_map if network else not sketch
    index, waiting = network.index if network else {}, inbox(key)
    if waiting.is_answering_a_click():
        # What the click opened is drawn already. Let the browser show it before it has the rest to render.
        time.sleep(_HEAD_START_S)
    if area_tools and control is None:
        control = Control("editor/areas.js")
    # Tests that run a page without a browser have no time zone.
    awaited = first and not waiting.painted and st.context.timezone is not None
    if st.session_state.get(_LAST_DRAWN) != key:
        st.session_state[_LAST_DRAWN], waiting.held = key, frozenset()
    roads, layers = packed_roads(network), (colours, widths, details, overlays)
    lasting = dict(control.lasting) if control else {}
    parts: dict[str, tuple[str, Callable[[], str]]] = {
        "roads": (digest(roads), lambda: roads),
        "layers": (digest(hash(roads), layers), partial(packed_layers, network, *layers)),
        "lasting": (digest(lasting), partial(pack, lasting)),
    }
    described = {
        "parts": {kind: name for kind, (name, _) in parts.items()},
        "awaited": awaited,
        "session": waiting.session,
        "receipt": waiting.receipt,
        "lastHandled": waiting.last_handled,
        "frame": frame,
        "label": label,
        "miles": miles,
        "tiles": tile_server() if geographic else None,
        "clickHint": click_hint,
        "highlight": known_positions(index, highlight),
        "focus": known_positions(index, focus),
        "selected": selected,
        "control": control and {"module": control.module, "state": dict(control.state)},
    }
    sent = {name: make() for name, make in parts.values() if name not in waiting.held}
    changing = folium.FeatureGroup()
    changing.add_child(_Scene(pack(described), sent))
    report = st_folium(
        _base_map(geographic),
        key=key,
        height=height,
        use_container_width=True,
        feature_group_to_add=changing,
        returned_objects=[],
        on_change=partial(_receive, key),
        render=False,
    )
    # A run that is ended during the callback never calls it again.
    if waiting.receive((report or {}).get("events", [])):
        st.rerun()
    if awaited:
        _await_painting(key)


def take_clicks(key: str) -> list[str]:
    """The cells clicked since the last call, each click once. Call it before drawing the map."""
    return [event.data["cell"] for event in inbox(key).take() if event.kind == "cell"]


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
    waiting, report = inbox(key), st.session_state[key] or {}
    waiting.painted, waiting.held = True, frozenset(report.get("held", ()))
    waiting.receive(report.get("events", []))


def _base_map(geographic: bool) -> folium.Map:
    base = folium.Map(location=(30, 0), zoom_start=2, tiles=None, crs="EPSG3857" if geographic else "Simple")
    base.options.update(leaflet_options(geographic=geographic))
    ours, theirs = _served(SCRIPTS), _served(LEAFLET)
    # Scripts load one after another. start.js is first, and fetches all the rest at once.
    base.default_js = [("start", f"{ours}/start.js?leaflet={theirs}"), ("leaflet", f"{theirs}/leaflet.js")]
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
        '{% macro script(this, kwargs) %}Loopwise.show(map_div, "{{ this.scene }}", {{ this.parts }});'
        "{% endmacro %}"
    )

    def __init__(self, scene: str, parts: dict[str, str]) -> None:
        super().__init__()
        self.scene, self.parts = scene, json.dumps(parts)

    def render(self, **kwargs: Any) -> str:
        """Skip folium's own pass, which would compile the whole payload as a template."""
        return ""
