"""Show what was made of files: the roles of their columns, a day's profile, and the fate of their rows."""

from collections.abc import Iterable

import numpy as np
import streamlit as st

from planner.pages.widgets import show_chart
from planner.studies.intake.add_files import Added
from planner.studies.intake.batch import Outcome
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet.errors import counted
from roadnet.formats.tables import csv_text
from roadnet.receipt import FileReceipt, Receipt, receipt_table

_MOST_LAYOUTS, _MOST_ROLES = 4, 12


def show_samples(tried: Added, key: str) -> None:
    """Draw the files that were `tried`, so that a wrong guess is seen in time. `key` names them."""
    for role, outcome in tried.outcomes.items():
        if outcome.rows:
            with st.container(border=True, gap="xsmall"):
                _show_time_series(role, outcome, f"{key}:{role.name}")
        if outcome.snaps:
            _show_snaps(outcome, tried.study.project)


def show_rows(receipt: Receipt, key: str) -> None:
    """Say how many rows of a `receipt` were used, on a button called `key` that opens the whole of it."""
    if not receipt:
        return
    used, rows = sum(file.used for file in receipt), sum(file.rows for file in receipt)
    label = f"{used:,} of {counted(rows, 'row')} used" + f", {rows - used:,} left out" * (used < rows)
    with st.popover(label, type="tertiary", icon=":material/receipt_long:", key=f"{key}:rows"):
        table = receipt_table(receipt)
        titled = table.rename(columns=lambda name: name.replace("_", " ").capitalize())
        st.dataframe(titled, hide_index=True, width=640)
        st.download_button(
            "Save the receipt",
            lambda: csv_text(table),
            "receipt.csv",
            "text/csv",
            key=f"{key}:receipt",
            on_click="ignore",
        )


def show_unused(lines: Iterable[str]) -> None:
    """Files that add nothing get no tick."""
    if shown := [f":gray[:material/block:] {markdown_text(line)}" for line in lines]:
        st.markdown("  \n".join(shown))


def file_label(name: str, others: int) -> str:
    """Markdown for a file of this `name` that stands for so many `others`."""
    return markdown_text(name) + f" and {others:,} like it" * bool(others)


def _show_time_series(role: Role, outcome: Outcome, key: str) -> None:
    from planner.views.charts.count_patterns import profile_chart

    has_day = outcome.day is not None and bool(np.isfinite(outcome.day).any())
    words, *picture = st.columns([3, 2] if has_day else 1)
    with words, st.container(gap="xsmall"):
        st.markdown(f"**{role}**{_size(outcome)}")
        _show_roles(outcome.rows)
        show_rows(outcome.rows, key)
    if outcome.day is not None and picture:
        with picture[0]:
            show_chart(profile_chart(outcome.day), key=f"{key}:day")


def _show_snaps(outcome: Outcome, project: Project) -> None:
    rows = [
        {
            "File": name,
            "Row": row,
            "From the road": Units(project.miles).length(snap.distance_m / 1000),
            "Cells": ", ".join(snap.cells),
            "Road": project.network.names[project.network.index[snap.cells[0]]],
            "Direction": "a guess" if snap.ambiguous else "clear",
        }
        for name, row, snap in outcome.snaps
    ]
    st.dataframe(rows, hide_index=True, height=180 if len(rows) > 4 else "auto")


def _size(outcome: Outcome) -> str:
    """Figures that a planner knows to be right or wrong at a glance."""
    parts = []
    if outcome.day is not None and np.isfinite(outcome.day).all():
        parts.append(f"about {outcome.day.sum():,.0f} vehicles a day at the mean site")
    if outcome.aadt is not None and len(outcome.aadt):
        low, middle, high = np.percentile(outcome.aadt, [0, 50, 100])
        spread = f"from {low:,.0f} to {high:,.0f}, with a median of " * bool(low < high)
        parts.append(f"annual averages {spread or 'of '}{middle:,.0f} vehicles a day")
    return f": {'; '.join(parts)}" * bool(parts)


def _show_roles(receipt: Receipt) -> None:
    layouts: dict[object, list[FileReceipt]] = {}
    for file in receipt:
        if file.layout or file.roles:
            layouts.setdefault((file.layout, file.roles), []).append(file)
    for first, *others in list(layouts.values())[:_MOST_LAYOUTS]:
        name = file_label(first.file, len(others))
        roles = [f"**{markdown_text(column)}** is {markdown_text(role)}" for column, role in first.roles]
        roles[_MOST_ROLES:] = [f"and {len(roles) - _MOST_ROLES} more"] * (len(roles) > _MOST_ROLES)
        st.caption(f"{name} ({markdown_text(first.layout)}): {'; '.join(roles)}.")
    if len(layouts) > _MOST_LAYOUTS:
        st.caption(f"And {counted(len(layouts) - _MOST_LAYOUTS, 'more layout')}.")
