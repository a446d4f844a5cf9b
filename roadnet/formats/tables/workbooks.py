"""Excel workbooks (.xlsx), read as the text that their cells stand for."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from roadnet.errors import InputError, LoopwiseError, name_some
from roadnet.formats.files.contents import first_bytes
from roadnet.formats.tables.grid import SAMPLE_ROWS, Grid, column_key, expected_names, find_header, gather
from roadnet.support.limits import check_unpacked_size

_EXCEL_ROWS = 1 << 20
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(path: Path) -> bool:
    return first_bytes(path, 4) == b"PK\x03\x04"


def sheet_names(path: Path | str) -> tuple[str, ...]:
    """The sheets of a workbook, in order; none for any other kind of file."""
    if not is_workbook(Path(path)):
        return ()
    with _opened(Path(path)) as workbook:
        return tuple(sheet.title for sheet in workbook.worksheets)


def sheet_called(path: Path, *names: str) -> str | None:
    """The workbook's sheet with the first of these names that it has, in any case and spacing."""
    sheets = {column_key(sheet): sheet for sheet in sheet_names(path)}
    return next((sheets[key] for key in map(column_key, names) if key in sheets), None)


def read_sheet(
    path: Path, *, sheet: str | None, expect: Collection[str], header: bool, most_rows: int | None
) -> tuple[Grid, str]:
    """Read the named sheet, else the one with most of the expected columns. Also return what to call it."""
    with _opened(path) as workbook:
        chosen = _choose(workbook.worksheets, sheet, expect, path.name)
        source = path.name if len(workbook.worksheets) == 1 else f"{path.name}, sheet '{chosen.title}'"
        _refuse_uncalculated(path, chosen, source)
        rows = _rows(chosen)
        sample = list(islice(rows, SAMPLE_ROWS))
        top = find_header(sample, expect) if header else -1
        columns = gather(islice(chain(sample[top + 1 :], rows), most_rows), source)
    return replace(Grid.below(sample, top), columns=columns), source


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            # Of styles and extensions, which do not change the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            members = zipfile.ZipFile(file).infolist()
            # zipfile never unpacks more than a member declares, so the sum is a true bound.
            check_unpacked_size(sum(member.file_size for member in members), path.name)
            if not any(member.filename.startswith("xl/") for member in members):
                raise InputError(
                    f"{path.name}: this is a zip or an OpenDocument file, not a table. "
                    "Give the table itself, as CSV or .xlsx."
                )
            with closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as workbook:
                yield workbook
    except (LoopwiseError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise errors of any kind.
        raise InputError(f"{path.name}: the workbook is damaged. Save it again as .xlsx or CSV.") from error


def _choose(sheets: list[Any], name: str | None, expect: Collection[str], source: str) -> Any:
    def fit(sheet: Any) -> tuple[int, bool, bool]:
        sample = list(islice(_rows(sheet), SAMPLE_ROWS))
        hits = max((expected_names(row, expect) for row in sample), default=0)
        return hits, any(sample), sheet.sheet_state == "visible"

    if name is None:
        return sheets[0] if len(sheets) == 1 else max(sheets, key=fit)
    alike = [sheet for sheet in sheets if column_key(sheet.title) == column_key(name)]
    if not alike:
        titles = name_some(sheet.title for sheet in sheets)
        raise InputError(
            f"{source}: there is no sheet '{name}', only {titles}. Rename the one that is meant."
        )
    return max(alike, key=lambda sheet: sheet.title == name)


def _refuse_uncalculated(path: Path, sheet: Any, source: str) -> None:
    """A formula written by a script has no value yet, and would pass for an empty cell."""
    with zipfile.ZipFile(path) as archive, archive.open(sheet._worksheet_path) as member:
        tail = b""
        while block := member.read(1 << 22):
            if b"<f>" in (text := tail + block) and (found := _UNCALCULATED.search(text)):
                raise InputError(
                    f"{source}: {found[1].decode()} holds a formula that was never calculated. "
                    "Open the workbook in a spreadsheet and save it, or store that value as text."
                )
            tail = block[-10_000:]


def _rows(sheet: Any) -> Iterator[list[str]]:
    """Down to the last row that has a value."""
    # Exporters often declare a wrong size.
    sheet.reset_dimensions()
    blanks = 0
    for cells in islice(sheet.iter_rows(), _EXCEL_ROWS):
        row = ["" if cell.value is None else _text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        if row:
            yield from ([] for _ in range(blanks))
            yield row
        blanks = 0 if row else blanks + 1


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer() and abs(value) < 1e18):
        # The number 7 in the format 000 is the id 007.
        shown = cell.number_format or ""
        return str(int(value)).zfill(0 if shown.strip("0") else len(shown))
    return str(value)
