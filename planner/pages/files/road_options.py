"""Which of the roads to keep, and in what unit their lengths are."""

import re
from typing import Any

import shapely
import streamlit as st

from planner.pages.uploads import MOST_UPLOAD_MB
from planner.studies.uploads import uploaded
from roadnet import InputError
from roadnet.formats.layers.areas import read_areas
from roadnet.road_classes import TYPICAL

_UNITS = {"m": "Metres", "km": "Kilometres", "ft": "Feet", "mi": "Miles"}
_CLASSES = [name for name in TYPICAL if not name.endswith("_link")]


def ask_for_part() -> dict[str, Any]:
    """The `road_classes` and the `area` to keep, as `read_network` takes them."""
    classes, box = ask_classes("upload"), ask_box("upload")
    outline = st.file_uploader("Or clip to the polygons in a GIS file", max_upload_size=MOST_UPLOAD_MB)
    if outline is None:
        return {"road_classes": classes, "area": [parse_box(box)] if box.strip() else None}
    with uploaded([(outline.name, outline.getvalue())]) as path:
        return {"road_classes": classes, "area": list(read_areas(path))}


def ask_length_unit() -> str | None:
    return st.selectbox(
        "The unit of the roads' lengths",
        list(_UNITS),
        index=None,
        format_func=_UNITS.__getitem__,
        placeholder="Work it out from the file",
    )


def ask_classes(key: str) -> list[str] | None:
    chosen = st.multiselect(
        "Road classes",
        _CLASSES,
        key=f"files:{key}:classes",
        placeholder="All roads",
        accept_new_options=True,
        help="A class brings its slip roads. Type a name to use one of the file's own classes.",
    )
    return chosen or None


def ask_box(key: str, label: str = "Clip to a box") -> str:
    return st.text_input(
        f"{label}: west, south, east, north",
        key=f"files:{key}:box",
        placeholder="5.70, 45.15, 5.80, 45.21",
        help="In degrees. Roads cut by its edge become entries and exits.",
    )


def parse_box(text: str) -> shapely.Polygon:
    try:
        west, south, east, north = (float(part) for part in re.split(r"[,;\s]+", text.strip()))
    except ValueError:
        raise InputError(
            f"The box '{text}' is not four numbers. Give west, south, east, north, with decimal points."
        ) from None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise InputError(
            f"The box '{text}' is out of order or range. Give west, south, east, north in degrees."
        )
    return shapely.box(west, south, east, north)
