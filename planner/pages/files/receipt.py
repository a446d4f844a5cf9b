"""Say what each file was taken for, until the planner goes on to something else."""

from collections.abc import Sequence
from dataclasses import dataclass

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.files.tray import RECEIPT
from planner.pages.widgets import show_notes
from planner.studies.project import Project
from planner.views.text import markdown_text

_ONWARD = {"volumes": "See the volumes", "replay": "Replay the readings", "compare": "Compare the plans"}


@dataclass
class Receipt:
    """`lines` and the readers' `notes` on how the `project` came about. `onward` is the page to see."""

    project: Project
    lines: Sequence[str]
    notes: Sequence[str] = ()
    onward: str | None = None
    shown_on: str | None = None


def leave_receipt(lines: Sequence[str], notes: Sequence[str] = (), onward: str | None = None) -> None:
    st.session_state[RECEIPT] = Receipt(workspace.current(), lines, notes, onward)


def show_receipt(page: str) -> None:
    receipt: Receipt | None = st.session_state.get(RECEIPT)
    if receipt is None:
        return
    receipt.shown_on = receipt.shown_on or page
    if receipt.shown_on != page or _content(receipt.project) != _content(workspace.current()):
        _dismiss()
        return
    with st.container(border=True, gap="xsmall", key="receipt"):
        with st.container(horizontal=True, vertical_alignment="center"):
            lines = (f":green[:material/check_circle:] {markdown_text(line)}" for line in receipt.lines)
            st.markdown("  \n".join(lines), width="stretch")
            if receipt.onward not in (None, page):
                st.page_link(navigation.page(receipt.onward), label=f"**{_ONWARD[receipt.onward]}**")
            st.button("Dismiss", type="tertiary", on_click=_dismiss)
        show_notes(receipt.notes)


def _content(project: Project) -> tuple[object, ...]:
    """What a receipt speaks of. A page may change a setting by itself, which must not take it away."""
    counts = project.counts and project.counts.fingerprint
    return project.network.fingerprint, counts, project.constraints, project.plans


def _dismiss() -> None:
    st.session_state.pop(RECEIPT, None)
