"""An uploader whose files are kept in the study. Streamlit's own forgets them at a change of page."""

from collections.abc import Callable

import streamlit as st

from planner.pages.widgets import errors_shown, show_error
from planner.studies.uploads import Upload
from planner.views.text import markdown_text
from roadnet import LoopwiseError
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
    slot = f"upload:{name}"
    turn = st.session_state.get(slot, 0)

    def add() -> None:
        added = {file.name: file.getvalue() for file in st.session_state[f"{slot}:{turn}"]}
        # A new key empties the uploader.
        st.session_state[slot] = turn + 1
        try:
            for file_name, content in added.items():
                check_file_size(len(content), file_name)
            keep(Upload.of(dict(kept.files) | added), f"Added {name_some(added, most=3)}")
        except LoopwiseError as error:
            st.session_state[f"{slot}:refused"] = str(error)

    options = {"key": f"{slot}:{turn}", "help": help, "on_change": add, "max_upload_size": MOST_UPLOAD_MB}
    st.file_uploader(label, accept_multiple_files=True, **options)  # type: ignore[call-overload]
    if refusal := st.session_state.pop(f"{slot}:refused", None):
        show_error(refusal)
    for file_name, _ in kept.files:
        about = f"Remove {markdown_text(file_name)}"
        if st.button(about, key=f"{slot}:remove:{file_name}", icon=":material/close:", type="tertiary"):
            with errors_shown():
                keep(
                    Upload(tuple(file for file in kept.files if file[0] != file_name)),
                    f"Removed '{file_name}'",
                )
                st.rerun()
