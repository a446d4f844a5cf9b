"""Say what each file was taken for, until the planner goes on to something else."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.files.tray import RECEIPT, open_tray
from planner.pages.widgets import show_notes
from planner.studies.uploads import Upload
from planner.views.text import markdown_text

_ONWARD = {"volumes": "See the volumes", "replay": "Replay the readings", "compare": "Compare the plans"}


@dataclass
class Receipt:
    """What was added to the open study.

    Attributes
    ----------
    lines, notes
        What each file was taken for, and what its reader remarked.
    onward
        The page that shows the result.
    files
        Those that made a new study, in case the planner wants them read otherwise.
    """

    lines: Sequence[str]
    notes: Sequence[str] = ()
    onward: str | None = None
    files: Upload = field(default_factory=Upload)
    study_id: str = field(default_factory=lambda: workspace.study().id)
    shown_on: str | None = None

    def leave(self) -> None:
        st.session_state[RECEIPT] = self


def show_receipt(page: str) -> None:
    """It outlasts edits, because the map would jump under the planner's hand if it went."""
    receipt: Receipt | None = st.session_state.get(RECEIPT)
    if receipt is None:
        return
    study, receipt.shown_on = workspace.study(), receipt.shown_on or page
    if receipt.shown_on != page or receipt.study_id != study.id or study.undone:
        _dismiss()
        return
    with st.container(border=True, gap="xsmall", key="receipt"):
        with st.container(horizontal=True, vertical_alignment="center"):
            lines = (f":green[:material/check_circle:] {markdown_text(line)}" for line in receipt.lines)
            st.markdown("  \n".join(lines), width="stretch")
            if receipt.onward and receipt.onward != page:
                st.page_link(navigation.page(receipt.onward), label=f"**{_ONWARD[receipt.onward]}**")
            if receipt.files:
                about = "Read the same files again, with other columns, units or a smaller area."
                st.button("Read again", type="tertiary", help=about, on_click=_reopen, args=(receipt.files,))
            st.button("Dismiss", type="tertiary", on_click=_dismiss)
        show_notes(receipt.notes)


def _reopen(files: Upload) -> None:
    open_tray().add(dict(files.files))


def _dismiss() -> None:
    st.session_state.pop(RECEIPT, None)
