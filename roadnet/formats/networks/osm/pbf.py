"""How large a PBF file is once its blocks are inflated, read from their headers alone."""

from pathlib import Path

from roadnet.formats.files.contents import unpacked
from roadnet.support.limits import check_unpacked_size

# Field numbers in the format's BlobHeader and Blob messages.
_BLOB_SIZE, _INFLATED_SIZE = 3, 2
_LARGEST_BLOB = 32 * 1024**2


def check_pbf_size(path: Path) -> None:
    """Damage ends the count early, and is left for osmium to report."""
    total = 0
    with unpacked(path) as file:
        while header := file.read(min(int.from_bytes(file.read(4)), _LARGEST_BLOB)):
            blob = file.read(min(_number(header, _BLOB_SIZE), _LARGEST_BLOB))
            total += max(_number(blob, _INFLATED_SIZE), len(blob))
            check_unpacked_size(total, path.name)


def _number(message: bytes, field: int) -> int:
    """A whole-number field of a protocol buffer; 0 if it is not there."""
    position = found = 0
    while position < len(message):
        key, position = _varint(message, position)
        value, position = _varint(message, position)
        if key == field << 3:
            found = value
        elif key & 7:
            position += value
    return found


def _varint(message: bytes, start: int) -> tuple[int, int]:
    value = 0
    for offset, byte in enumerate(message[start : start + 10]):
        value |= (byte & 0x7F) << (7 * offset)
        if byte < 0x80:
            return value, start + offset + 1
    return 0, len(message)
