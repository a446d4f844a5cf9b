"""The ways into the dialog: a button, a page's own drop area, or a drop anywhere in the window."""

from collections.abc import Collection
from pathlib import Path

import streamlit as st

from planner.pages.files.tray import DOWNLOAD, current_tray, open_tray, show_receipt
from planner.pages.uploads import drop_zone
from planner.studies.intake.file_roles import Role


def open_dialog() -> None:
    """For a button's `on_click`."""
    open_tray()


def show_drop_area(label: str, name: str, *, expected: Collection[Role] = (), help: str = "") -> None:
    """Draw an uploader that takes any mix of files.

    Parameters
    ----------
    label, help
        What the page asks for.
    name
        Tells it from the app's other uploaders.
    expected
        What a file is taken for if its content leaves a doubt.
    """
    drop_zone(label, name, lambda files: open_tray(expected).add(files), help=help or None)


def watch_for_drops() -> None:
    """Draw an unseen drop area, which fills the window while files are dragged over it."""
    with st.container(key="drop-anywhere"):
        # Unseen, it could not say that a file is too large, so the dialog does.
        drop_zone(
            "Drop your files anywhere", "anywhere", lambda files: open_tray().add(files), max_upload_size=None
        )
        script = Path(__file__).with_name("dragging.js").read_text(encoding="utf-8")
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def attend(page: str) -> None:
    """Run above each `page`: the dialog if it is open, a download's progress, and what was last added."""
    if tray := current_tray():
        from planner.pages.files.dialog import show_dialog

        tray.page = page
        show_dialog(tray)
    if DOWNLOAD in st.session_state:
        from planner.pages.files.openstreetmap import show_running_download

        show_running_download()
    show_receipt(page)
