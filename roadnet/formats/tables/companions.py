"""Find the tables that belong with a file, by their columns."""

from collections.abc import Collection
from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.tables.reading import is_table_file, read_table
from roadnet.formats.tables.table import Table

# Lists of stations and segments are small, and a downloads folder may hold thousands of strangers.
MOST_LOOKED_AT = 100


def tables_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if is_table_file(file) and file.is_file())
    except OSError:
        return []


def tables_near(file: Path) -> list[Path]:
    """The other tables in a file's folder."""
    return [other for other in tables_in(file.parent) if other.name != file.name]


def peek(path: Path, expect: Collection[str]) -> Table | None:
    """The first rows of a file that may be a stranger; None if it is no table."""
    try:
        return read_table(path, expect=expect, most_rows=5) if is_table_file(path) else None
    except InputError:
        return None


def table_beside(
    place: Path, columns: Collection[str], *, without: Collection[str] = (), named: tuple[str, ...] = ()
) -> Table | None:
    """A table with these columns, in a folder or beside a file. Names with a word of `named` go first."""
    files = tables_in(place) if place.is_dir() else tables_near(place)
    files.sort(key=lambda file: (not any(word in file.name.lower() for word in named), file.stat().st_size))
    for file in files[:MOST_LOOKED_AT]:
        head = peek(file, columns)
        if head is not None and all(name in head for name in columns) and not head.find(*without):
            return read_table(file, expect=columns)
    return None
