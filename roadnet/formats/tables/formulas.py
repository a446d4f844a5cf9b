"""Keep text from running as a spreadsheet formula, in a way that reading undoes.

Text that starts with = + - or @ is written after an apostrophe. Text that already looks guarded gets one
more, so removing one always gives the original back.
"""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_RISKY = r"'*[\s\x{a0}]*[=+\-@＝＋－＠]"
_NUMBER = r"-\d+(\.\d+)?"
# SUMO names the way back along road 12#3 "-12#3", and other programs must find that id in our exports.
# Without brackets, quotes, "!" or "|", it can call no function, file or program.
_INERT_ID = r"-[A-Za-z0-9_][A-Za-z0-9_.#:/~>\-]*"


def guard(texts: pd.Series, *, ids: bool) -> pd.Series:
    values = pa.array(texts, pa.large_string())
    risky = pc.match_substring_regex(values, f"^{_RISKY}")
    inert = pc.match_substring_regex(values, f"^{_INERT_ID if ids else _NUMBER}$")
    return texts.mask(pc.and_not(risky, inert).to_numpy(zero_copy_only=False), "'" + texts)


def unguard(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Undo `guard`, and the ="007" with which other exporters keep leading zeros."""
    if pc.any(pc.starts_with(values, '="')).as_py():
        values = pc.replace_substring_regex(values, r'^="([^"]*)"$', r"\1")
    if pc.any(pc.starts_with(values, "'")).as_py():
        values = pc.replace_substring_regex(values, f"^'({_RISKY})", r"\1", max_replacements=1)
    return values
