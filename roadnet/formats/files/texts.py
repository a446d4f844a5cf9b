"""The text of a file that is not a table, in whatever encoding it was saved."""

from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.files.contents import all_bytes, as_utf8, first_bytes

_SAMPLE_BYTES = 32_768


def read_text(path: Path) -> str:
    return decoded(path)[0]


def decoded(path: Path) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    content = all_bytes(path)
    try:
        content, notes = as_utf8(content, path.name)
    except InputError as error:
        raise InputError(f"{path.name}: its text is damaged. Export it again, as UTF-8.") from error
    return content.decode(), tuple(note.replace("CSV ", "") for note in notes)


def first_text(path: Path) -> str:
    """The start of the text; "" if the file is not text."""
    content = first_bytes(path, _SAMPLE_BYTES)
    try:
        return as_utf8(content, path.name, whole=False)[0].decode(errors="replace")
    except InputError:
        return ""
