"""Show what was made of files: the roles of their columns, a day's profile, and the fate of their rows."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import streamlit as st

from planner.pages.widgets import show_chart
from planner.views.text import markdown_text
from roadnet.errors import counted
from roadnet.receipt import FileReceipt, Receipt, receipt_table

if TYPE_CHECKING:
    from planner.studies.intake.add_files import Sample

_MOST_LAYOUTS, _MOST_ROLES = 4, 12


def show_samples(samples: Sequence["Sample"], key: str) -> None:
    """Draw each of the `samples`, so that a wrong guess is seen before it is added. `key` names them."""
    from planner.views.charts.count_patterns import profile_chart

    for sample in samples:
        if not sample.rows:
            continue
        with st.container(border=True, gap="xsmall"):
            has_day = sample.day is not None and bool(np.isfinite(sample.day).any())
            words, *picture = st.columns([3, 2] if has_day else 1)
            with words, st.container(gap="xsmall"):
                st.markdown(f"**{sample.role}**{_size(sample)}")
                _show_roles(sample.rows)
                show_rows(sample.rows, f"{key}:{sample.role.name}")
            if sample.day is not None and picture:
                with picture[0]:
                    show_chart(profile_chart(sample.day), key=f"{key}:{sample.role.name}:day")


def show_rows(receipt: Receipt, key: str) -> None:
    """Say how many rows of a `receipt` were used, on a button called `key` that opens the whole of it."""
    if not receipt:
        return
    used, rows = sum(file.used for file in receipt), sum(file.rows for file in receipt)
    label = f"{used:,} of {counted(rows, 'row')} used" + f", {rows - used:,} left out" * (used < rows)
    with st.popover(label, type="tertiary", icon=":material/receipt_long:", key=f"{key}:rows"):
        from roadnet.formats.tables import csv_text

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


def _size(sample: "Sample") -> str:
    """Figures that a planner knows to be right or wrong at a glance."""
    parts = []
    if sample.day is not None and np.isfinite(sample.day).all():
        parts.append(f"about {sample.day.sum():,.0f} vehicles a day at the mean site")
    if sample.aadt is not None and len(sample.aadt):
        low, middle, high = np.percentile(sample.aadt, [0, 50, 100])
        spread = f"from {low:,.0f} to {high:,.0f}, with a median of " * bool(low < high)
        parts.append(f"annual averages {spread or 'of '}{middle:,.0f} vehicles a day")
    return f": {'; '.join(parts)}" * bool(parts)


def _show_roles(receipt: Receipt) -> None:
    layouts: dict[object, list[FileReceipt]] = {}
    for file in receipt:
        if file.layout or file.roles:
            layouts.setdefault((file.layout, file.roles), []).append(file)
    for first, *others in list(layouts.values())[:_MOST_LAYOUTS]:
        name = markdown_text(first.file) + f" and {len(others):,} like it" * bool(others)
        roles = [f"**{markdown_text(column)}** is {markdown_text(role)}" for column, role in first.roles]
        roles[_MOST_ROLES:] = [f"and {len(roles) - _MOST_ROLES} more"] * (len(roles) > _MOST_ROLES)
        st.caption(f"{name} ({markdown_text(first.layout)}): {'; '.join(roles)}.")
    if len(layouts) > _MOST_LAYOUTS:
        st.caption(f"And {counted(len(layouts) - _MOST_LAYOUTS, 'more layout')}.")
