"""A file's bytes or text: within the limits, unpacked, and in UTF-8."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from roadnet.errors import InputError
from roadnet.support.limits import check_file_size, check_unpacked_size

_BLOCK = 1 << 22
_STRAY = re.compile(r"[\udc80-\udcff]+")
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 32_768


@contextmanager
def unpacked(path: Path) -> Iterator[BufferedIOBase]:
    """Open a file, plain or compressed, and turn any failure to read it into a message."""
    try:
        check_file_size(path.stat().st_size, path.name)
        with _open(path) as file:
            yield file
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from error
    except IsADirectoryError as error:
        raise InputError(f"{path}: this is a folder. Give the table's own file.") from error
    except PermissionError as error:
        raise InputError(f"{path}: cannot be opened. Close it elsewhere, and check its rights.") from error
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path.name}: the file is damaged or cut short. Export it again.") from error


def first_bytes(path: Path, count: int) -> bytes:
    with unpacked(path) as file:
        return file.read(count)


def check_unpacks_within_limit(path: Path) -> None:
    """Count without keeping: the size that an archive declares may be false."""
    with unpacked(path) as file:
        size = 0
        while block := file.read(_BLOCK):
            size += len(block)
            check_unpacked_size(size, path.name)


def all_bytes(path: Path) -> bytes:
    check_unpacks_within_limit(path)
    return first_bytes(path, -1)


def as_utf8(content: bytes, source: str, *, whole: bool = True) -> tuple[bytes, tuple[str, ...]]:
    """Recode text, with a note if the encoding had to be guessed. `whole` is False for a file's start."""
    while content.startswith(codecs.BOM_UTF8):
        content = content[3:]
    try:
        content, notes = _recode(content, source, whole)
    except UnicodeError as error:
        raise InputError(f"{source}: the text is damaged. Save it again as CSV UTF-8.") from error
    content = content.rstrip(b"\x1a\0")
    if b"\0" in content:
        raise InputError(f"{source}: this is not a table. Give a CSV, Excel (.xlsx) or Parquet file.")
    return content, notes


def _open(path: Path) -> BufferedIOBase:
    with path.open("rb") as file:
        magic = file.read(6)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if re.match(rb"BZh\d1A", magic):
        return bz2.open(path)
    return lzma.open(path) if magic == b"\xfd7zXZ\0" else path.open("rb")


def _recode(content: bytes, source: str, whole: bool) -> tuple[bytes, tuple[str, ...]]:
    def decode(encoding: str) -> str:
        return codecs.getincrementaldecoder(encoding)().decode(content, final=whole)

    if wide := _wide_encoding(content):
        return decode(wide).lstrip("\ufeff").encode(), ()
    if content.isascii():
        return content, ()
    try:
        return decode("utf-8").encode(), ()
    except UnicodeDecodeError:
        text = content.decode(errors="surrogateescape")
    if _is_mostly_utf8(text[:_BLOCK]):
        mended = _STRAY.sub(
            lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
        )
        return mended.encode(), (f"{source} mixes UTF-8 with another encoding, read as Windows-1252.",)
    encoding = _code_page(content)
    note = f"{source} is not UTF-8 and was read as {encoding}. If names look wrong, save it as CSV UTF-8."
    return content.decode(encoding, errors="replace").encode(), (note,)


def _is_mostly_utf8(text: str) -> bool:
    """In other encodings, few bytes above 127 make up a UTF-8 character by chance."""
    stray = sum(map(len, _STRAY.findall(text)))
    return len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * stray > 0


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > max(len(odd) / 2, 4 * even.count(0)):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > max(len(even) / 2, 4 * odd.count(0)) else None


def _code_page(content: bytes) -> str:
    """Western text has an accent here and there; whole words of high bytes are another script."""
    from charset_normalizer import from_bytes

    sample = content[:_BLOCK]
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", sample)))
    if 2 * in_words > len(re.findall(rb"[\x80-\xff]", sample)):
        pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
        if guess := from_bytes(sample, cp_isolation=pages).best():
            return guess.encoding
    return "Windows-1252"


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
