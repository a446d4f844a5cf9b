"""How to read a file of roads: which of them to keep, their unit of length, and which column is which."""

import re
from contextlib import suppress
from typing import Any

import shapely
import streamlit as st

from planner.pages.uploads import ask_for_files
from planner.studies.intake.batch import StepCache
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import InputError, RoadField, preview_fields
from roadnet.errors import counted
from roadnet.formats.layers.areas import read_areas
from roadnet.formats.networks.attributes.fields import EACH_WAY, ROLES, TWO_WAY, UNITS
from roadnet.formats.networks.attributes.words import DIRECTIONS
from roadnet.formats.networks.preview import ColumnPreview, FieldPreview
from roadnet.typical_traffic import TYPICAL

_LENGTH_UNITS = {"m": "Metres", "km": "Kilometres", "ft": "Feet", "mi": "Miles"}
_CLASSES = [name for name in TYPICAL if not name.endswith("_link")]
# Looking at the columns reads the whole file, so a larger one waits to be asked.
_LOOKED_AT_UNASKED_MB = 15
_LABELS = {"volume": "Counted vehicles a day", "forecast": "A model's vehicles a day"}
_UNIT_LABELS = {TWO_WAY: "Both directions together", EACH_WAY: "One direction"}
_WAYS = {
    "along": "Along the line",
    "against": "Against the line",
    "both": "Two-way",
    "closed": "Closed to cars",
}


def ask_for_part() -> dict[str, Any]:
    """The `road_classes` and the `area` to keep, as `read_network` takes them."""
    classes, box = ask_classes("upload"), ask_box("upload")
    if not (outline := ask_for_files("Or clip to the polygons in a GIS file")):
        return {"road_classes": classes, "area": [parse_box(box)] if box.strip() else None}
    with outline.laid_out() as path:
        return {"road_classes": classes, "area": list(read_areas(path))}


def ask_length_unit() -> str | None:
    return st.selectbox(
        "The unit of the roads' lengths",
        list(_LENGTH_UNITS),
        index=None,
        format_func=_LENGTH_UNITS.__getitem__,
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


def ask_fields(files: Upload, reading: dict[str, Any], cache: StepCache) -> dict[str, RoadField]:
    """Show the form, and return the fields that differ from what Loopwise would do by itself."""

    def look() -> FieldPreview | None:
        with suppress(InputError), st.spinner("Looking at the columns…"), files.laid_out() as path:
            return preview_fields(path, **reading)
        # Opening the files says why they cannot be read.
        return None

    large = sum(len(content) for _, content in files.files) > _LOOKED_AT_UNASKED_MB * 1024**2
    if large and not st.toggle("Choose which column is which"):
        return {}
    key = f"files:fields:{files.digest}"
    preview = cache.result("fields", (files, reading), look)
    if preview is None or not preview.columns:
        return {}
    if preview.suggested:
        st.caption("Some columns look useful, but are not used unless you choose them.")
    chosen = {role: _ask_field(preview, role, f"{key}:{role}") for role in preview.suggested}
    with st.expander("Which column is which"):
        chosen |= {role: _ask_field(preview, role, f"{key}:{role}") for role in ROLES if role not in chosen}
    return {role: field for role, field in chosen.items() if field is not None}


def _ask_field(preview: FieldPreview, role: str, key: str) -> RoadField | None:
    """None if the role is left as it was found."""
    columns = {column.name: column for column in sorted(preview.columns, key=lambda it: role not in it.roles)}
    used, likely = preview.used.get(role, RoadField("")), preview.suggested.get(role)
    options = ["", *columns]
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    name = left.selectbox(
        _LABELS.get(role, ROLES[role].capitalize()),
        options,
        index=options.index(used.column) if used.column in columns else 0,
        format_func=lambda it: f"{it} ({', '.join(columns[it].samples[:3])})" if it else "None chosen",
        key=key,
    )
    if likely and name == used.column:
        right.button(
            f"Use {markdown_text(likely)}",
            key=f"{key}:likely",
            on_click=st.session_state.update,
            args=({key: likely},),
        )
    unit, codes, key = "", {}, f"{key}:{name}"
    if name and role in UNITS:
        unit = right.selectbox(
            "Unit" if role == "speed" else "A value covers",
            ["", *UNITS[role]],
            format_func=lambda it: _UNIT_LABELS.get(it, it) or "As the file suggests",
            key=f"{key}:unit",
        )
    elif name and role in ("road_class", "direction") and columns[name].codes:
        asked = name != used.column or right.toggle("Change its codes", key=f"{key}:recode")
        codes = _ask_codes(columns[name], role, key) if asked else {}
    return RoadField(name, codes, unit) if name != used.column or unit or codes else None


def _ask_codes(column: ColumnPreview, role: str, key: str) -> dict[str, str]:
    if role == "direction":
        meanings = _WAYS
        way_of = {DIRECTIONS[way]: way for way in _WAYS}
        guesses = {code: way_of[DIRECTIONS.get(code, DIRECTIONS["both"])] for code in column.codes}
    else:
        guesses = dict(column.as_classes)
        names = dict.fromkeys([*TYPICAL, *guesses.values()])
        meanings = {name: name.replace("_", " ").capitalize() or "Unknown" for name in names}
        meanings["closed"] = _WAYS["closed"]
    codes = {}
    with st.container(border=True):
        st.caption("What its codes mean. These are guesses: check them.")
        sides = [side for _ in range(0, len(column.codes), 2) for side in st.columns(2)]
        for side, (code, roads) in zip(sides, sorted(column.codes.items()), strict=False):
            codes[code] = side.selectbox(
                f"{markdown_text(code) or 'Empty'} ({counted(roads, 'road')})",
                list(meanings),
                index=list(meanings).index(guesses[code]),
                format_func=meanings.__getitem__,
                key=f"{key}:code:{code}",
            )
    return codes
