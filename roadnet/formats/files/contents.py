"""A file's bytes or text, unpacked and within the limits."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import chardet
from xopen import xopen

from roadnet.errors import InputError, LoopwiseError
from roadnet.support.limits import check_file_size, check_unpacked_size

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_BLOCK = 1 << 22
_SAMPLE_BYTES = 1 << 15
_EVIDENCE_BYTES = 1 << 25


@contextmanager
def unpacked(path: Path) -> Iterator[BinaryIO]:
    """Open a file, plain or compressed. `check_unpacks_within_limit` says first whether it can be read."""
    with (
        path.open("rb") as named,
        # By descriptor, so that the content decides and not the name.
        open(named.fileno(), "rb", closefd=False) as raw,
        xopen(raw, "rb", threads=0) as file,
    ):
        yield file


def blocks_of(path: Path, size: int = _BLOCK) -> Iterator[bytes]:
    """The unpacked content, counted as it comes: the size that an archive declares may be false."""
    try:
        check_file_size(path.stat().st_size, path.name)
        with unpacked(path) as file:
            total = 0
            while block := file.read(size):
                check_unpacked_size(total := total + len(block), path.name)
                yield block
    except (LoopwiseError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from error
    except IsADirectoryError as error:
        raise InputError(f"{path}: this is a folder. Give the table's own file.") from error
    except PermissionError as error:
        raise InputError(f"{path}: cannot be opened. Close it elsewhere, and check its rights.") from error
    except Exception as error:  # Each decompressor has errors of its own.
        raise InputError(f"{path.name}: the file is damaged or cut short. Export it again.") from error


def first_bytes(path: Path, count: int) -> bytes:
    return next(blocks_of(path, count), b"")


def check_unpacks_within_limit(path: Path) -> None:
    for _ in blocks_of(path):
        pass


@contextmanager
def opened_text(path: Path, *, whole: bool = True) -> Iterator[TextIOWrapper]:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with its line ends as they are.

    The first accent of a long table may come late. It is looked for if the `whole` file is to be read.
    """
    if (encoding := _encoding(_evidence(path) if whole else first_bytes(path, _EVIDENCE_BYTES))) is None:
        raise InputError(f"{path.name}: this is not a table or other text. Export it again, as UTF-8.")
    with unpacked(path) as file:
        yield TextIOWrapper(file, encoding, errors="replace", newline="")


def encoding_notes(text: TextIOWrapper, source: str) -> tuple[str, ...]:
    """Windows-1252 is a guess: text in any other old code page passes for it."""
    note = f"{source} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
    return (note,) * ("1252" in text.encoding)


def read_text(path: Path) -> str:
    return decoded(path)[0]


def decoded(path: Path) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    check_unpacks_within_limit(path)
    with opened_text(path) as text:
        return text.read(), encoding_notes(text, path.name)


def first_text(path: Path) -> str:
    """The start of the text; "" if the file is not text."""
    content = first_bytes(path, _SAMPLE_BYTES)
    return content.decode(encoding, errors="replace") if (encoding := _encoding(content)) else ""


def _evidence(path: Path) -> bytes:
    """The first block that is not plain ASCII; if all are, the first."""
    blocks = blocks_of(path, _EVIDENCE_BYTES)
    first = next(blocks, b"")
    return next((block for block in chain([first], blocks) if not block.isascii()), first)


def _encoding(content: bytes) -> str | None:
    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=_EVIDENCE_BYTES)["encoding"]
    return "utf-8" if found == "ascii" else found
