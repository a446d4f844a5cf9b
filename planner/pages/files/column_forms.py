"""The forms that show a table's first rows, and ask which column is which and in what unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from planner.pages import workspace
from planner.pages.files.samples import file_label
from planner.pages.files.tray import Tray
from planner.studies.intake.add_files import starting_point
from planner.studies.intake.batch import Batch
from planner.studies.intake.file_roles import TIME_SERIES, IncomingFile, Role
from planner.views.text import markdown_text
from roadnet.formats.counts import COUNT_UNITS, CountMapping, CountPreview, preview_counts
from roadnet.formats.readings import UNITS, ColumnMapping, Preview, UnknownLayoutError, preview_readings

_AVERAGES, _RAW = "Annual averages", "Counts by the hour or other period"
_WHERE = {
    "site": "Site id",
    "cell": "Cell id",
    "lat": "Latitude",
    "lon": "Longitude",
    "x": "Or x (easting)",
    "y": "Or y (northing)",
    "name": "Street name",
}
_SPLITS = {"direction": "Direction", "lane": "Lane", "vehicle_class": "Vehicle class"}
_SIDES = {None: "As the file shows", True: "Both directions together", False: "One direction"}
_TWICE = {None: "Ask if they differ", True: "Add them up", False: "Take one of them"}
_STAMPS = {False: "The start of its period", True: "The end of its period"}
_ROWS_SHOWN = 4


def ask_mappings(tray: Tray, batch: Batch) -> Batch:
    """Offer a form for each layout in the `batch`, and return that with the open forms' mappings."""
    counts: dict[str, CountMapping] = {}
    readings: dict[str, ColumnMapping] = {}
    for files in _by_layout(batch):
        first, names = files[0], [file.name for file in files]
        key, label = f"files:{tray.id}:{first.role.name}:{first.name}", file_label(first.name, len(files) - 1)
        if question := tray.questions.get((first.role, first.name)):
            st.warning(f"{markdown_text(question)}  \n**Check the guess below.**", icon=":material/help:")
        elif not st.toggle(f"Change the columns of {label}", key=f"{key}:open"):
            continue
        preview = question.preview if question else _preview(first, batch)
        with st.container(border=True):
            if isinstance(preview, CountPreview):
                counts |= dict.fromkeys(names, _ask_count_columns(preview, key))
            elif preview.headings:
                mapping = ask_reading_columns(preview, preview.mapping, key, speeds=first.role is Role.SPEEDS)
                readings |= dict.fromkeys(names, mapping)
    return replace(batch, hints=replace(batch.hints, columns=counts, reading_columns=readings))


def put_question(tray: Tray, batch: Batch, error: UnknownLayoutError) -> bool:
    """Open the form of the file in the `batch` that an `error` is about. False if it is open already."""
    if (preview := getattr(error, "preview", None)) is None:
        return False
    layouts = [
        it for it in _by_layout(batch) if (it[0].role is Role.COUNTS) == isinstance(preview, CountPreview)
    ]
    about = [files for files in layouts if any(preview.source.startswith(file.name) for file in files)]
    for first, *_ in about or (layouts if len(layouts) == 1 else ()):
        if (first.role, first.name) not in tray.questions:
            tray.questions[first.role, first.name] = error
            return True
    return False


def ask_reading_columns(preview: Preview, guess: ColumnMapping, key: str, *, speeds: bool) -> ColumnMapping:
    """The `guess` at a `preview` of readings or `speeds`, as the planner corrects it under this `key`."""
    form = _ColumnForm(preview, guess, key)
    ask, chosen = form.ask, form.chosen
    optional = (None, *preview.headings)
    measures = ("speed",) if speeds else ("flow", "density", "speed")
    left, right = st.columns(2)
    ask(left, "Time column", "time", preview.headings)
    ask(right, "Date column", "date", optional, none="Within the time")
    ask(left, "Segment column" if speeds else "Cell column", "cell", optional, none="One column a sensor")
    if chosen["cell"] is None:
        ask(right, "The columns hold", "wide_unit", tuple(unit for kind in measures for unit in UNITS[kind]))
    else:
        ask(right, "Lane column", "lane", optional, none="All lanes together")
        for measure in measures:
            ask(left, f"{measure.capitalize()} column", measure, optional)
            ask(right, f"{measure.capitalize()} unit", f"{measure}_unit", UNITS[measure])
        ask(left, "Direction column", "direction", optional)
        ask(right, "Vehicle class column", "vehicle_class", optional)
    ask(left, "Each time marks", "stamped_at_end", (speeds, not speeds), words=_STAMPS)
    if not speeds:
        ask(right, "Percent observed column", "observed", optional)
    return replace(guess, **chosen, ignore=form.ask_ignored())


def _ask_count_columns(preview: CountPreview, key: str) -> CountMapping:
    guess, headings = preview.mapping, (None, *preview.headings)
    form = _ColumnForm(preview, guess, key)
    is_raw = not guess.aadt and bool(guess.count or guess.time or guess.date)
    kind = st.radio("The figures are", (_AVERAGES, _RAW), int(is_raw), horizontal=True, key=f"{key}:kind")
    places = (place for _ in range(7) for place in st.columns(3))
    columns: dict[str, Any] = {}
    if kind == _AVERAGES:
        labels = {"aadt": "Vehicles a day", "year": "Year"}
        columns |= {"count": None}
    else:
        labels = {"date": "Date", "time": "Time"}
        columns |= {"aadt": None, "count": _ask_counted(next(places), preview, key)}
    for field, label in (labels | _WHERE | _SPLITS).items():
        form.ask(next(places), label, field, headings)
    # An empty heading says that there is no such column; None would leave it to be recognised.
    columns |= {field: heading or (getattr(guess, field) and "") for field, heading in form.chosen.items()}
    form.ask(next(places), "Each figure covers", "two_way", list(_SIDES), words=_SIDES)
    if kind == _RAW:
        form.ask(next(places), "Unit", "unit", (None, *COUNT_UNITS), none=_SIDES[None])
        form.ask(
            next(places), "Each time marks", "stamped_at_end", list(_SIDES), none=_SIDES[None], words=_STAMPS
        )
    form.ask(next(places), "Files of the same sites and times", "add_files", list(_TWICE), words=_TWICE)
    return replace(guess, **(form.chosen | columns), ignore=form.ask_ignored())


def _ask_counted(place: Any, preview: CountPreview, key: str) -> str | None:
    guess = preview.mapping.count or ""
    parts = [guess] if guess in preview.headings else guess.split("+")
    chosen = place.multiselect(
        "Vehicles counted",
        preview.headings,
        [part for part in parts if part in preview.headings],
        key=f"{key}:count",
        placeholder="As the headings show",
        help="Several columns are added up.",
    )
    return "+".join(chosen) or None


class _ColumnForm:
    """Shows a `preview`, and asks field by field, starting from a `guess`. Answers gather in `chosen`."""

    def __init__(
        self, preview: Preview | CountPreview, guess: ColumnMapping | CountMapping, key: str
    ) -> None:
        st.dataframe(preview.rows.head(_ROWS_SHOWN), hide_index=True)
        self._headings, self._guess, self._key = preview.headings, guess, key
        self.chosen: dict[str, Any] = {}

    def ask(
        self,
        place: Any,
        label: str,
        field: str,
        options: Sequence[Any],
        *,
        none: str = "None",
        words: Mapping[Any, str] | None = None,
    ) -> None:
        """Draw in `place` a choice of `options` for a `field`. `none` and `words` say how they read."""
        guessed, shown = getattr(self._guess, field), {None: none, **(words or {})}
        self.chosen[field] = place.selectbox(
            label,
            options,
            index=options.index(guessed) if guessed in options else 0,
            format_func=lambda option: shown.get(option, option),
            key=f"{self._key}:{field}",
        )

    def ask_ignored(self) -> tuple[str, ...]:
        about = "Rows that differ only in these columns are the same count again, not other traffic."
        known, key = [it for it in self._guess.ignore if it in self._headings], f"{self._key}:ignore"
        return tuple(st.multiselect("Columns to ignore", self._headings, known, key=key, help=about))


def _by_layout(batch: Batch) -> list[list[IncomingFile]]:
    groups: dict[object, list[IncomingFile]] = {}
    for file in batch.incoming:
        if file.role in TIME_SERIES:
            groups.setdefault((file.role, file.headings or file.name), []).append(file)
    return list(groups.values())


def _preview(file: IncomingFile, batch: Batch) -> CountPreview | Preview:
    def look() -> CountPreview | Preview:
        with file.files.laid_out() as path:
            if file.role is Role.COUNTS:
                return preview_counts(path)
            network = starting_point(workspace.study(), batch).study.project.network
            return preview_readings(path, network, speeds=file.role is Role.SPEEDS)

    return batch.cache.result(f"preview of {file.name}", file, look)
