"""A map as one HTML file, which needs no server and no internet. The app's own scripts paint it."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Template

from planner.views.layers import Categories, Detail, Overlay, Widths
from planner.views.maps.base_map import LEAFLET, SCRIPTS, leaflet_options, tile_server
from planner.views.maps.scene import pack, packed_layers, packed_roads
from roadnet import Network

_IMPORT = re.compile(r'from "\./(\w+)\.js"')


def published_map(
    network: Network,
    *,
    title: str,
    captions: Sequence[str],
    colours: Categories,
    widths: Widths,
    details: Sequence[Detail] = (),
    overlays: Sequence[Overlay] = (),
    miles: bool = False,
) -> str:
    """The page: a `title`, `captions` under it, a search by street, and the rest as `show_map` draws it."""
    geographic = network.is_on_map
    parts = {
        "roads": packed_roads(network),
        "layers": packed_layers(network, colours, widths, details, overlays),
    }
    scene = {"parts": {kind: kind for kind in parts}, "label": title, "miles": miles, "clickHint": ""}
    page = {
        "geographic": geographic,
        "options": leaflet_options(geographic=geographic),
        "tiles": tile_server() if geographic else None,
        "parts": parts,
        "scene": pack(scene | {"session": "", "highlight": [], "focus": [], "selected": None}),
    }
    return Template(_text(SCRIPTS / "published.html"), autoescape=True).render(
        title=title,
        captions=list(filter(None, captions)),
        page=page,
        styles=_text(LEAFLET / "leaflet.css") + _text(SCRIPTS / "map.css"),
        leaflet=_as_address(_text(LEAFLET / "leaflet.js")),
        modules={"imports": _modules("published")},
    )


def _modules(name: str) -> dict[str, str]:
    """A script and all that it imports, each under a bare name, since a data address has no neighbours."""
    code = _text(SCRIPTS / f"{name}.js")
    found = {name: _as_address(_IMPORT.sub(r'from "\1"', code))}
    for other in _IMPORT.findall(code):
        found |= _modules(other)
    return found


def _as_address(code: str) -> str:
    return f"data:text/javascript;charset=utf-8;base64,{base64.b64encode(code.encode()).decode()}"


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
