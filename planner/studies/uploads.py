"""Files that came from a browser, held as bytes and laid on disk only while they are read."""

import hashlib
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from roadnet import InputError, LoopwiseError
from roadnet.formats.files.kinds import Kind, files_in, kind_of
from roadnet.support.limits import check_file_size

FOLDER = "upload"


@dataclass(frozen=True)
class Upload:
    """Files, as (name, content). Two uploads are equal if their digests are."""

    files: tuple[tuple[str, bytes], ...] = field(default=(), compare=False, repr=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        listing = repr([(name, hashlib.sha256(content).digest()) for name, content in self.files])
        object.__setattr__(self, "digest", hashlib.sha256(listing.encode()).hexdigest())

    @classmethod
    def of(cls, files: Mapping[str, bytes]) -> Self:
        return cls(tuple(files.items()))

    def __bool__(self) -> bool:
        return bool(self.files)

    def __str__(self) -> str:
        """The file's name; for several, a name for the folder to put them in."""
        first = self.files[0][0] if self.files else "nothing"
        return first if len(self.files) == 1 else f"folder-with-{Path(first).stem}"

    @contextmanager
    def laid_out(self) -> Iterator[Path]:
        """The file, or the folder if there are several, on disk. Errors come out without the scratch path."""
        with TemporaryDirectory() as scratch:
            folder = Path(scratch) / FOLDER
            folder.mkdir()
            paths = [_lay(folder, name, content) for name, content in self.files]
            try:
                yield paths[0] if len(paths) == 1 else folder
            except LoopwiseError as error:
                error.reword(re.sub(re.escape(scratch) + rf"[/\\]({FOLDER}[/\\])?", "", str(error)))
                raise

    @contextmanager
    def listed(self) -> Iterator[list[Path]]:
        """As `laid_out`, but each file's own path, in order."""
        with self.laid_out() as place:
            folder = place if place.is_dir() else place.parent
            yield [folder / _plain_name(name) for name, _ in self.files]

    @contextmanager
    def main_files(self) -> Iterator[list[Path]]:
        """As `listed`, but by name, and without the side files that a reader finds for itself."""
        with self.laid_out() as place:
            files = files_in(place) if place.is_dir() else [place]
            main = (file for file in files if not file.name.lower().endswith(".gpkg-wal"))
            yield [file for file in main if kind_of(file) is not Kind.SHAPEFILE_PART] or files

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.files]

    def only(self, names: Container[str]) -> Self:
        return type(self)(tuple(file for file in self.files if file[0] in names))

    def beside(self, taken: Iterable[str]) -> Self:
        """The same files, with a number in each name that is `taken` or repeated: "export (2).csv"."""
        used, files = {name.lower() for name in taken}, []
        for name, content in self.files:
            stem, dot, endings = _plain_name(name).partition(".")
            names = (f"{stem}{f' ({number})' * (number > 1)}{dot}{endings}" for number in count(1))
            files.append((free := next(it for it in names if it.lower() not in used), content))
            used.add(free.lower())
        return type(self)(tuple(files))


def _plain_name(name: str) -> str:
    """The browser supplies the name, so only its last part is trusted."""
    return re.sub(r'[\0-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")[-100:] or "file"


def _lay(folder: Path, name: str, content: bytes) -> Path:
    # A project file has a larger limit of its own.
    if not name.lower().endswith(".json"):
        check_file_size(len(content), name)
    path = folder / _plain_name(name)
    if path.exists():
        raise InputError(f"{name}: two uploaded files have this name. Remove one.")
    path.write_bytes(content)
    return path
