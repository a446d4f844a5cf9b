"""Uploaded files that outlive a change of page, which Streamlit's own uploader does not."""

import streamlit as st

from planner.studies.uploads import Upload
from planner.views.text import markdown_text


def upload(label: str, name: str, *, help: str) -> Upload | None:
    """An uploader that gathers files, lists them and can remove each. None while there are none."""
    slot = f"upload:{name}"
    # A new key empties the uploader once its files are kept here.
    key = f"{slot}:{st.session_state.get(f'{slot}:round', 0)}"
    st.file_uploader(label, accept_multiple_files=True, key=key, help=help, on_change=_add, args=(slot, key))
    kept: Upload | None = st.session_state.get(slot)
    for file_name, _ in kept.files if kept else ():
        st.button(
            f"Remove {markdown_text(file_name)}",
            key=f"{slot}:remove:{file_name}",
            icon=":material/close:",
            type="tertiary",
            on_click=_remove,
            args=(slot, file_name),
        )
    return kept


def _add(slot: str, key: str) -> None:
    _keep(slot, _files(slot) | {file.name: file.getvalue() for file in st.session_state[key]})
    st.session_state[f"{slot}:round"] = st.session_state.get(f"{slot}:round", 0) + 1


def _remove(slot: str, file_name: str) -> None:
    _keep(slot, {name: content for name, content in _files(slot).items() if name != file_name})


def _files(slot: str) -> dict[str, bytes]:
    kept: Upload | None = st.session_state.get(slot)
    return dict(kept.files) if kept else {}


def _keep(slot: str, files: dict[str, bytes]) -> None:
    st.session_state[slot] = Upload.of(files) if files else None
