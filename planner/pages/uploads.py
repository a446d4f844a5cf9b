"""Uploaders: one for a form, and one that hands its files over at once, since a change of page loses them."""

from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from planner.pages.messages import show_error
from planner.studies.uploads import Upload
from roadnet import LoopwiseError
from roadnet.support.limits import MAX_FILE_BYTES

MOST_UPLOAD_MB = MAX_FILE_BYTES // 1024**2


def ask_for_files(label: str, help: str = "", *, several: bool = False) -> Upload:
    """Draw an uploader for a form, and return the files that it holds. With none, that is false."""
    held = st.file_uploader(
        label, accept_multiple_files=several, help=help or None, max_upload_size=MOST_UPLOAD_MB
    )
    return _upload(held if isinstance(held, list) else [held] if held else [])


def drop_zone(label: str, name: str, take: Callable[[dict[str, bytes]], None], **options: Any) -> None:
    """Draw an uploader that hands its files to `take`, by name, and is then empty again.

    `label` and `options` are those of `st.file_uploader`. `name` tells it from the app's other uploaders.
    """
    slot = f"upload:{name}"
    turn = st.session_state.get(slot, 0)

    def hand_over() -> None:
        # A switch of page reports a change too, with no files.
        if not (files := st.session_state.get(f"{slot}:{turn}")):
            return
        # A new key empties the uploader.
        st.session_state[slot] = turn + 1
        try:
            take(dict(_upload(files).files))
        except LoopwiseError as error:
            st.session_state[f"{slot}:refused"] = str(error)

    options = {"max_upload_size": MOST_UPLOAD_MB} | options
    st.file_uploader(label, accept_multiple_files=True, key=f"{slot}:{turn}", on_change=hand_over, **options)
    if refusal := st.session_state.pop(f"{slot}:refused", None):
        show_error(refusal)


def _upload(files: list[UploadedFile]) -> Upload:
    """Files of one name get a number each."""
    return Upload(tuple((file.name, file.getvalue()) for file in files)).beside(())
