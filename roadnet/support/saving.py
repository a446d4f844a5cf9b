"""Write a file whole or not at all."""

import os
import secrets
from pathlib import Path

import safer

from roadnet.errors import InputError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` with `content`, creating its folder. A failure leaves the old file as it was."""
    # A scratch file that safer named itself would be readable by its owner alone.
    scratch = Path(os.path.realpath(path)).parent / f".{secrets.token_hex(8)}.part"
    try:
        with safer.open(path, "wb", make_parents=True, temp_file=scratch) as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())  # type: ignore[attr-defined]
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose a file name in a folder you can write to."
        ) from error
