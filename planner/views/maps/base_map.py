"""What the app's map and the published one both start from: their scripts, Leaflet's options, and tiles."""

import os
import re
from pathlib import Path
from typing import Any

from xstatic.pkg import leaflet

from planner.views.text import html_text
from roadnet.errors import InputError

SCRIPTS, LEAFLET = Path(__file__).parent / "static", Path(leaflet.BASE_DIR)
_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_ITS_CREDIT = '© <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a>'


def leaflet_options(*, geographic: bool) -> dict[str, Any]:
    """For a map of the world if it is `geographic`, else for a plain sheet. view.js sees to keys and size."""
    zooms: dict[str, Any] = {"minZoom": 1, "maxZoom": 21} if geographic else {"minZoom": -30, "maxZoom": 30}
    return zooms | {
        "zoomSnap": 0.125,
        "attributionControl": geographic,
        "keyboard": False,
        "trackResize": False,
    }


def tile_server() -> dict[str, str] | None:
    """The `address` in `LOOPWISE_TILES` and the `credit` in `LOOPWISE_TILES_CREDIT`; None for "none".

    OpenStreetMap's policy asks that the server of the street map can be changed.
    """
    address = os.environ.get("LOOPWISE_TILES", "").strip() or _OPENSTREETMAP
    if address.lower() == "none":
        return None
    # Leaflet stops at a placeholder that it does not know.
    placeholders = set(re.findall(r"\{(.*?)\}", address.replace("{-y}", "{y}"))) - {"s", "r"}
    if not re.match("https?://", address) or placeholders != set("xyz"):
        raise InputError(
            f"LOOPWISE_TILES is '{address}', which is no address of map tiles. "
            f"Write it like {_OPENSTREETMAP}, or 'none' for no street map."
        )
    credit = os.environ.get("LOOPWISE_TILES_CREDIT", "").strip()
    return {"address": address, "credit": html_text(credit) or _ITS_CREDIT}
