"""Preview a table of counts, and ask which column is which."""

from typing import Any

import streamlit as st

from planner.pages.columns import STAMPS, ColumnForm
from planner.pages.files.tray import Tray
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet.formats.counts import COUNT_UNITS, CountMapping, CountPreview, preview_counts

_AVERAGES, _RAW = "Annual averages", "Counts by the hour or other period"
_WHERE = {
    "site": "Site id",
    "cell": "Cell id",
    "lat": "Latitude",
    "lon": "Longitude",
    "x": "Or x (easting)",
    "y": "Or y (northing)",
    "direction": "Direction",
    "name": "Street name",
}
_SIDES = {None: "As the file shows", True: "Both directions together", False: "One direction"}


def ask_count_columns(tray: Tray, files: Upload) -> CountMapping | None:
    """The planner's mapping, if the reader asked for one or they want to give one."""
    if preview := tray.counts:
        st.info(f"The headings of {markdown_text(preview.source)} are new to Loopwise. Say which is which.")
    elif st.toggle("Choose the counts' columns myself"):
        with files.laid_out() as path:
            preview = preview_counts(path)
    return _ask(preview, f"files:{tray.id}:{preview.source}") if preview else None


def _ask(preview: CountPreview, key: str) -> CountMapping:
    st.dataframe(preview.rows, hide_index=True, height=180)
    guess, headings = preview.mapping, (None, *preview.headings)
    is_raw = not guess.aadt and bool(guess.count or guess.time or guess.date)
    kind = st.radio("The figures are", (_AVERAGES, _RAW), int(is_raw), horizontal=True, key=f"{key}:kind")
    form = ColumnForm(guess, key)
    places = (place for _ in range(6) for place in st.columns(3))
    if kind == _AVERAGES:
        columns = {"aadt": "Vehicles a day", "year": "Year"}
    else:
        columns = {"count": "Vehicles counted", "date": "Date", "time": "Time", "lane": "Lane"}
    for field, label in (columns | _WHERE).items():
        form.ask(next(places), label, field, headings)
    # An empty heading says that there is no such column; None would leave it to be recognised.
    named: dict[str, Any] = {field: heading or "" for field, heading in form.chosen.items()}
    form.ask(next(places), "Each figure covers", "two_way", list(_SIDES), words=_SIDES)
    if kind == _RAW:
        form.ask(next(places), "Unit", "unit", (None, *COUNT_UNITS), none=_SIDES[None])
        form.ask(
            next(places), "Each time marks", "stamped_at_end", list(_SIDES), none=_SIDES[None], words=STAMPS
        )
    return CountMapping(**(form.chosen | named))
