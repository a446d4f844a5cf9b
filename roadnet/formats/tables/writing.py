"""Write a table as CSV that is safe to open in a spreadsheet and reads back unchanged.

Text that starts with = + - or @ would run as a formula, and is written after an apostrophe. Text that already
looks guarded gets one more, so removing one always gives the original back.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadnet.support.saving import write_atomically

_ID_COLUMN = re.compile(r"(.*_)?(cell|node|id)|group|segment|station")
_RISKY = r"'*[\s\x{a0}]*[=+\-@＝＋－＠]"
_NUMBER = r"-\d+(\.\d+)?"
# SUMO names the way back along road 12#3 "-12#3", and other programs must find that id in our exports.
# Without brackets, quotes, "!" or "|", it can call no function, file or program.
_INERT_ID = r"-[A-Za-z0-9_][A-Za-z0-9_.#:/~>\-]*"


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, without its index.

    Numbers keep full precision, times are ISO 8601, flags are true or false, and unknown values are empty.
    Text that a spreadsheet would run is written after an apostrophe, which `read_table` removes.
    """
    headings = _quoted(_guard(pd.Series(map(str, table.columns), dtype="str"), ids=True))
    header = ",".join(headings.to_pylist())
    if table.empty:
        return header + "\n"
    fields = [_fields(column, str(name)) for name, column in table.items()]
    lines = pc.binary_join_element_wise(*fields, pa.scalar(",", pa.large_string()))
    return "\n".join([header, *lines.to_pylist(), ""])


def write_csv(table: pd.DataFrame, path: Path | str) -> None:
    """Save `csv_text` of the table in UTF-8, whole or not at all.

    Parameters
    ----------
    table
        Its index is not written.
    path
        The file, whose folder is made if need be.
    """
    write_atomically(Path(path), csv_text(table))


def unguard(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Undo the guard against formulas, and the ="007" with which other exporters keep leading zeros."""
    if pc.any(pc.starts_with(values, '="')).as_py():
        values = pc.replace_substring_regex(values, r'^="([^"]*)"$', r"\1")
    if pc.any(pc.starts_with(values, "'")).as_py():
        values = pc.replace_substring_regex(values, f"^'({_RISKY})", r"\1", max_replacements=1)
    return values


def _fields(column: pd.Series, name: str) -> pa.Array:
    column = column.infer_objects()
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column, from_pandas=True).cast(pa.large_string()).fill_null("")
    if pd.api.types.is_datetime64_any_dtype(column):
        codes, times = pd.factorize(column)
        spelled = pa.array([*(time.isoformat() for time in times), ""], pa.large_string())
        return spelled.take(np.where(codes < 0, len(times), codes))
    return _quoted(_guard(column.astype("str").fillna(""), ids=bool(_ID_COLUMN.fullmatch(name))))


def _quoted(texts: pd.Series) -> pa.Array:
    needs_quotes = texts.str.contains(r'[",;|\t\r\n]')
    if needs_quotes.any():
        texts = texts.mask(needs_quotes, '"' + texts.str.replace('"', '""') + '"')
    return pa.array(texts, pa.large_string())


def _guard(texts: pd.Series, *, ids: bool) -> pd.Series:
    values = pa.array(texts, pa.large_string())
    risky = pc.match_substring_regex(values, f"^{_RISKY}")
    inert = pc.match_substring_regex(values, f"^{_INERT_ID if ids else _NUMBER}$")
    return texts.mask(pc.and_not(risky, inert).to_numpy(zero_copy_only=False), "'" + texts)
