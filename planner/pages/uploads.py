"""An uploader whose files are kept in the study. Streamlit's own forgets them at a change of page."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from planner.pages.widgets import errors_shown, show_error
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import InputError, LoopwiseError
from roadnet.errors import name_some
from roadnet.support.limits import MAX_FILE_BYTES, check_file_size

MOST_UPLOAD_MB = MAX_FILE_BYTES // 1024**2


def upload(label: str, name: str, kept: Upload, keep: Callable[[Upload, str], None], *, help: str) -> None:
    """Draw an uploader that gathers files, lists them and can remove each.

    Parameters
    ----------
    label, help
        As for `st.file_uploader`.
    name
        Tells it from the app's other uploaders.
    kept
        The files so far.
    keep
        Saves the files after a change, which its second argument puts in words.
    """

    def add(added: dict[str, bytes]) -> None:
        for file_name, content in added.items():
            check_file_size(len(content), file_name)
        keep(Upload.of(dict(kept.files) | added), f"Added {name_some(added, most=3)}")

    drop_zone(label, name, add, help=help, max_upload_size=MOST_UPLOAD_MB)
    for file_name, _ in kept.files:
        about = f"Remove {markdown_text(file_name)}"
        if st.button(
            about, key=f"upload:{name}:remove:{file_name}", icon=":material/close:", type="tertiary"
        ):
            with errors_shown():
                keep(
                    Upload(tuple(file for file in kept.files if file[0] != file_name)),
                    f"Removed '{file_name}'",
                )
                st.rerun()


def drop_zone(label: str, name: str, take: Callable[[dict[str, bytes]], None], **options: Any) -> None:
    """Draw an uploader that hands its files to `take`, by name, and is then empty again.

    `label` and `options` are those of `st.file_uploader`. `name` tells it from the app's other uploaders.
    """
    slot = f"upload:{name}"
    turn = st.session_state.get(slot, 0)

    def hand_over() -> None:
        files = st.session_state[f"{slot}:{turn}"]
        # A new key empties the uploader.
        st.session_state[slot] = turn + 1
        try:
            if len({file.name for file in files}) < len(files):
                raise InputError("Two of the files have the same name. Rename one, and add them again.")
            take({file.name: file.getvalue() for file in files})
        except LoopwiseError as error:
            st.session_state[f"{slot}:refused"] = str(error)

    st.file_uploader(label, accept_multiple_files=True, key=f"{slot}:{turn}", on_change=hand_over, **options)
    if refusal := st.session_state.pop(f"{slot}:refused", None):
        show_error(refusal)
