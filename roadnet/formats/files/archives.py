"""Unpack a zip, within the limits and inside one folder."""

import lzma
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from roadnet.errors import InputError
from roadnet.support.limits import check_file_size, check_unpacked_size

MAX_MEMBERS = 2_000
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """A temporary folder, named as the zip is, with the zip's files. Messages leave out where it lies."""
    with tempfile.TemporaryDirectory(prefix="loopwise-") as scratch, hiding(Path(scratch)):
        folder = Path(scratch, path.name)
        folder.mkdir()
        _unzip(path, folder)
        yield folder


@contextmanager
def hiding(folder: Path) -> Iterator[None]:
    """Make the paths in an error's message relative to a folder that the user does not know."""
    try:
        yield
    except InputError as error:
        error.reword(str(error).replace(f"{folder}{os.sep}", ""))
        raise


def _unzip(path: Path, folder: Path) -> None:
    """Write a zip's files under `folder`. Links are written as plain files, so nothing leads outside it."""
    try:
        check_file_size(path.stat().st_size, path.name)
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > MAX_MEMBERS:
                raise InputError(
                    f"{path.name}: holds over {MAX_MEMBERS:,} files, the limit. Zip only those needed."
                )
            # zipfile never reads past a member's stated size, so the statement can be trusted.
            check_unpacked_size(sum(member.file_size for member in members), path.name)
            for member in members:
                target = folder / _inside(member.filename, path)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except _DAMAGE as error:
        raise InputError(
            f"{path.name}: cannot be unzipped; it is damaged or has a password. Zip the files again."
        ) from error


def _inside(name: str, archive: Path) -> PurePosixPath:
    member = PurePosixPath(name.replace("\\", "/"))
    if member.is_absolute() or ".." in member.parts or ":" in name:
        raise InputError(
            f"{archive.name}: its member '{name}' points outside the zip. Zip the network's folder again."
        )
    return member
