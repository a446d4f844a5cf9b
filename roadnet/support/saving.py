"""Write a file whole or not at all."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from roadnet.errors import InputError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` with `content`, creating its folder. A failure leaves the old file as it was."""
    scratch = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose a file name in a folder you can write to."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()
