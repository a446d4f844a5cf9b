"""Uploaded files that outlive a change of page, which Streamlit's own uploader does not."""

import hashlib
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

import streamlit as st

from planner.studies.opening import uploaded
from planner.views.text import markdown_text


@dataclass(frozen=True)
class Upload:
    """Files, as (name, content). Two uploads are equal if their digests are."""

    files: tuple[tuple[str, bytes], ...] = field(compare=False)
    digest: str

    def laid_out(self) -> AbstractContextManager[Path]:
        return uploaded(self.files)


def upload(label: str, name: str, *, help: str) -> Upload | None:
    """An uploader that gathers files, lists them and can remove each. None while there are none."""
    slot = f"replay:upload:{name}"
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
    listing = repr([(name, hashlib.sha256(content).digest()) for name, content in files.items()])
    digest = hashlib.sha256(listing.encode()).hexdigest()
    st.session_state[slot] = Upload(tuple(files.items()), digest) if files else None
