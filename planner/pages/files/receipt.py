"""Say what each file was taken for, until the planner goes on to something else."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import streamlit as st

from planner.pages import navigation, workspace
from planner.pages.files.samples import show_rows
from planner.pages.files.tray import RECEIPT, open_tray
from planner.pages.messages import show_by_weight
from planner.studies.study import UndoStep
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet.receipt import FileReceipt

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
    unused, rows
        A line for the files that added nothing, and what became of the rows of counts and readings.
    step
        The one that added them, which Undo takes back while it is the last.
    """

    lines: Sequence[str]
    notes: Sequence[str] = ()
    onward: str | None = None
    files: Upload = field(default_factory=Upload)
    unused: Sequence[str] = ()
    rows: tuple[FileReceipt, ...] = ()
    step: UndoStep | None = None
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
        if lines := [f":green[:material/check_circle:] {markdown_text(line)}" for line in receipt.lines]:
            st.markdown("  \n".join(lines))
        show_unused(receipt.unused)
        show_rows(receipt.rows, "receipt")
        show_by_weight(receipt.notes, key="receipt")
        with st.container(horizontal=True, vertical_alignment="center"):
            if receipt.onward and receipt.onward != page:
                st.page_link(navigation.page(receipt.onward), label=f"**{_ONWARD[receipt.onward]}**")
            if receipt.files:
                about = "Read the same files again, with other columns, units or a smaller area."
                st.button("Read again", type="tertiary", help=about, on_click=_reopen, args=(receipt.files,))
            elif study.done and study.done[-1] == receipt.step:
                st.button("Undo", type="tertiary", key="receipt:undo", on_click=workspace.undo)
            st.button("Dismiss", type="tertiary", on_click=_dismiss)


def show_unused(lines: Iterable[str]) -> None:
    """Files that add nothing get no tick."""
    if shown := [f":gray[:material/block:] {markdown_text(line)}" for line in lines]:
        st.markdown("  \n".join(shown))


def _reopen(files: Upload) -> None:
    open_tray().add(dict(files.files))


def _dismiss() -> None:
    st.session_state.pop(RECEIPT, None)
