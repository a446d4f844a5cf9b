"""Offer a form for each layout among the files of counts, readings and speeds in the dialog."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import streamlit as st

from planner.pages.files.column_forms import ask_count_columns, ask_reading_columns
from planner.pages.files.tray import Tray
from planner.studies.intake.add_files import Choice, Hints
from planner.studies.intake.file_roles import Role, Sorted
from planner.views.text import markdown_text
from roadnet import Network
from roadnet.formats.counts import CountMapping, CountPreview, preview_counts
from roadnet.formats.readings import ColumnMapping, Preview, UnknownLayoutError, preview_readings

TIMED = (Role.COUNTS, Role.READINGS, Role.HISTORY, Role.SPEEDS)


def ask_mappings(tray: Tray, choices: Sequence[Choice], hints: Hints, roads: Callable[[], Network]) -> Hints:
    """The `hints` with a mapping for each of the `choices` that has its form open. `roads` may be slow."""
    counts: dict[str, CountMapping] = {}
    readings: dict[str, ColumnMapping] = {}
    for role, files in _by_layout(choices):
        first, names = files[0], [file.name for file in files]
        key, question = f"files:{tray.id}:{role.name}:{first.name}", tray.questions.get((role, first.name))
        label = markdown_text(first.name) + f" and {len(files) - 1:,} like it" * (len(files) > 1)
        if question:
            st.warning(f"{markdown_text(question)}  \n**Check the guess below.**", icon=":material/help:")
        elif not st.toggle(f"Change the columns of {label}", key=f"{key}:open"):
            continue
        preview = question.preview if question else _preview(tray, first, role, roads)
        with st.container(border=True):
            if isinstance(preview, CountPreview):
                counts |= dict.fromkeys(names, ask_count_columns(preview, key))
            elif preview.headings:
                mapping = ask_reading_columns(preview, preview.mapping, key, speeds=role is Role.SPEEDS)
                readings |= dict.fromkeys(names, mapping)
    return replace(hints, columns=counts, reading_columns=readings)


def put_question(tray: Tray, choices: Sequence[Choice], error: UnknownLayoutError) -> bool:
    """Open the form of the file among the `choices` that an `error` is about. False if it is open already."""
    if (preview := getattr(error, "preview", None)) is None:
        return False
    layouts = [
        it for it in _by_layout(choices) if (it[0] is Role.COUNTS) == isinstance(preview, CountPreview)
    ]
    about = [it for it in layouts if any(preview.source.startswith(file.name) for file in it[1])]
    for role, files in about or (layouts if len(layouts) == 1 else ()):
        if (role, files[0].name) not in tray.questions:
            tray.questions[role, files[0].name] = error
            return True
    return False


def _by_layout(choices: Sequence[Choice]) -> list[tuple[Role, list[Sorted]]]:
    groups: dict[tuple[Role, object], list[Sorted]] = {}
    for file, role in choices:
        if role in TIMED:
            groups.setdefault((role, file.headings or file.name), []).append(file)
    return [(role, files) for (role, _), files in groups.items()]


def _preview(tray: Tray, file: Sorted, role: Role, roads: Callable[[], Network]) -> CountPreview | Preview:
    def look() -> CountPreview | Preview:
        with file.files.laid_out() as path:
            if role is Role.COUNTS:
                return preview_counts(path)
            return preview_readings(path, roads(), speeds=role is Role.SPEEDS)

    return tray.memory.recalled(f"preview of {file.name}", (file.files, role), look)
