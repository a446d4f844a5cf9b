"""Show the map in a page, and hand back what the planner did on it.

Folium makes the Leaflet map, once. Everything that changes travels in a feature group, so the view is kept,
and is painted on one canvas by the scripts in static/. The app itself serves those and Leaflet.
"""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import folium
import streamlit as st
from branca.element import MacroElement
from folium.template import Template
from streamlit.components.v1 import declare_component
from streamlit_folium import st_folium
from xstatic.pkg import leaflet

from planner.views.layers import Categories, Control, Overlay, Shading
from planner.views.maps.events import Inbox
from planner.views.maps.scene import describe_colours, describe_overlays, known_positions, pack, packed_roads
from roadnet.network import Network

_STATIC = Path(__file__).parent / "static"
_FILES = (
    *(Path(leaflet.BASE_DIR) / name for name in ("leaflet.js", "leaflet.css")),
    *(_STATIC / name for name in ("roads.js", "paint.js", "legend.js", "scene.js", "map.css")),
)
_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_TILE_CREDIT = '© <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a>'


def show_map(
    network: Network | None,
    *,
    key: str,
    colours: Shading | Categories | None = None,
    overlays: Sequence[Overlay] = (),
    highlight: Collection[str] = (),
    click_hint: str = "",
    height: int = 520,
    frame: str | None = None,
    control: Control | None = None,
    sketch: bool = False,
) -> None:
    """Draw a network; None gives an empty map of the world.

    Parameters
    ----------
    overlays
        Later ones are drawn over earlier ones. Empty ones stay out of the legend.
    highlight
        Cells to draw with a halo.
    click_hint
        What a click on a road does, for the tooltip. Without it, roads cannot be clicked.
    frame
        The view is fitted to the network whenever this changes; by default, whenever its extent does.
    sketch
        With no network, give a blank sheet instead of the world.
    """
    geographic = network.geographic and network.has_geometry if network else not sketch
    scene = {
        "session": inbox(key).session,
        "frame": frame,
        "height": height,
        "clickHint": click_hint,
        "colours": describe_colours(colours),
        "highlight": [] if network is None else known_positions(network.index, highlight),
        "control": dict(control.state) if control else None,
        **describe_overlays(network, overlays),
    }
    changing = folium.FeatureGroup()
    changing.add_child(_Scene(packed_roads(network), pack(scene)))
    st_folium(
        _base_map(geographic, [*_FILES, *(control.files if control else ())]),
        key=key,
        height=height,
        use_container_width=True,
        feature_group_to_add=changing,
        returned_objects=[],
        on_change=partial(_receive, key),
    )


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


def _receive(key: str) -> None:
    inbox(key).receive((st.session_state[key] or {}).get("events", []))


def _base_map(geographic: bool, files: Sequence[Path]) -> folium.Map:
    base = folium.Map(
        location=(30, 0),
        zoom_start=2,
        tiles=None,
        crs="EPSG3857" if geographic else "Simple",
        zoom_snap=0.25,
        attribution_control=geographic,
    )
    base.options.update({"minZoom": 1, "maxZoom": 21} if geographic else {"minZoom": -30, "maxZoom": 30})
    base.default_js = [(str(file), _served(file)) for file in files if file.suffix == ".js"]
    base.default_css = [(str(file), _served(file)) for file in files if file.suffix == ".css"]
    if geographic:
        folium.TileLayer(_TILES, attr=_TILE_CREDIT, max_zoom=21, max_native_zoom=19).add_to(base)
    return base


def _served(file: Path) -> str:
    """The file's address on this server, as seen from the map's frame."""
    folder = declare_component(f"{file.parent.parent.name}-{file.parent.name}", path=file.parent)
    return f"../{folder.name}/{file.name}?v={file.stat().st_mtime_ns}"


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
