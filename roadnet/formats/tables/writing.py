"""Write a table as CSV that is safe to open in a spreadsheet and reads back unchanged."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadnet.formats.tables.formulas import guard
from roadnet.support.saving import write_atomically

_ID_COLUMN = re.compile(r"(.*_)?(cell|node|id)|group|segment|station")


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, without its index.

    Numbers keep full precision, times are ISO 8601, flags are true or false, and unknown values are empty.
    Text that a spreadsheet would run is written after an apostrophe, which `read_table` removes.
    """
    headings = _quoted(guard(pd.Series(map(str, table.columns), dtype="str"), ids=True))
    header = ",".join(headings.to_pylist())
    if table.empty:
        return header + "\n"
    fields = [_fields(column, str(name)) for name, column in table.items()]
    lines = pc.binary_join_element_wise(*fields, pa.scalar(",", pa.large_string()))
    return "\n".join([header, *lines.to_pylist(), ""])


def write_csv(table: pd.DataFrame, path: Path | str) -> None:
    """Save `csv_text` of the table in UTF-8, whole or not at all."""
    write_atomically(Path(path), csv_text(table))


def _fields(column: pd.Series, name: str) -> pa.Array:
    column = column.infer_objects()
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column, from_pandas=True).cast(pa.large_string()).fill_null("")
    if pd.api.types.is_datetime64_any_dtype(column):
        codes, times = pd.factorize(column)
        spelled = pa.array([*(time.isoformat() for time in times), ""], pa.large_string())
        return spelled.take(np.where(codes < 0, len(times), codes))
    return _quoted(guard(column.astype("str").fillna(""), ids=bool(_ID_COLUMN.fullmatch(name))))


def _quoted(texts: pd.Series) -> pa.Array:
    needs_quotes = texts.str.contains(r'[",;|\t\r\n]')
    if needs_quotes.any():
        texts = texts.mask(needs_quotes, '"' + texts.str.replace('"', '""') + '"')
    return pa.array(texts, pa.large_string())
