"""Numbers and flags as people type them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from roadnet.formats.tables.grid import BadValue
from roadnet.support.arrays import Floats

NO_VALUE = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "<na>", "nat", "\\n", "-", "--", "–", "—")
_TRUE = ("true", "t", "yes", "y", "1", "1.0", "1,0", "x", "on", "✓", "vrai", "oui", "wahr", "ja")
_FALSE = ("false", "f", "no", "n", "0", "0.0", "0,0", "off", "faux", "non", "falsch", "nein")
_FLAGS = dict.fromkeys([*_TRUE, "verdadero", "si", "sí", "vero", "waar"], True) | dict.fromkeys(
    [*_FALSE, "falso", "onwaar", "nee"], False
)

_FULL_WIDTH = {0xFF01 + offset: 0x21 + offset for offset in range(94)}
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_WITH_POINT = r"[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)([eE][-+]?\d+)?"
_WITH_COMMA = r"[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][-+]?\d+)?"
_GROUPED = "[-+]?\\d{1,3}([ '’\u00a0\u202f\u2009]\\d{3})+([.,]\\d*)?"


def decimal_marks(columns: Iterable[pd.Series]) -> frozenset[str]:
    """The decimal marks that these values prove: 0,5 proves the comma, and 1,234 proves nothing."""
    texts = pd.concat([pd.Series([], dtype="str"), *columns]).str.rstrip("% ")
    point, comma = texts.str.fullmatch(_WITH_POINT), texts.str.fullmatch(_WITH_COMMA)
    # Two dots and no comma may be a date or an address.
    proofs = {".": point & ~comma, ",": comma & ~point & texts.str.contains(",", regex=False)}
    return frozenset(mark for mark, proof in proofs.items() if proof.any())


def parse_numbers(
    texts: pd.Series, *, delimiter: str, marks: frozenset[str], counts: bool, strict: bool
) -> Floats:
    """Read a column. `marks` are the decimal marks that the rest of the table proves."""
    if delimiter != ";" and "," not in marks:
        try:
            return _cast(texts)
        except pa.ArrowInvalid:
            pass
    codes, distinct = pd.factorize(texts)
    try:
        return _parse_distinct(pd.Series(distinct), delimiter, marks, counts, strict)[codes]
    except BadValue as bad:
        raise BadValue(int(np.argmax(codes == bad.position)), str(bad)) from None


def parse_flags(texts: pd.Series) -> pd.Series:
    words = texts.str.lower()
    flags = words.map(_FLAGS).astype("boolean")
    if (bad := flags.isna() & ~words.isin(NO_VALUE)).any():
        raise BadValue(int(bad.argmax()), "is neither true nor false. Write yes or no, or leave it empty.")
    return flags


def _in_ascii(text: str) -> str:
    """Full-width signs, and the digits of other scripts."""
    return "".join(str(int(sign)) if sign.isdecimal() else sign for sign in text.translate(_FULL_WIDTH))


def _cast(texts: pd.Series) -> Floats:
    numbers = pa.array(texts.mask(texts == "")).cast(pa.float64())
    return np.array(numbers.to_numpy(zero_copy_only=False), dtype=float)


def _parse_distinct(
    texts: pd.Series, delimiter: str, marks: frozenset[str], counts: bool, strict: bool
) -> Floats:
    if not texts.str.isascii().all():
        texts = texts.map(_in_ascii).astype("str")
    percent = texts.str.endswith("%") & (texts.str.len() > 1)
    texts = texts.mask(percent, texts.str[:-1]).str.replace("−", "-").str.strip("$€£ \u00a0\u202f")
    texts = texts.mask(texts.str.fullmatch(_GROUPED), texts.str.replace(r"[^-+\d.,]", "", regex=True))
    texts = texts.mask(texts.str.lower().isin(NO_VALUE), "")
    point, comma = texts.str.fullmatch(_WITH_POINT), texts.str.fullmatch(_WITH_COMMA)
    if strict and (bad := ~point & ~comma & (texts != "")).any():
        raise BadValue(int(bad.argmax()), "is not a number. Correct it, or leave it empty.")
    marks = decimal_marks([texts]) or marks
    for mark in ".,":
        doubtful = texts.str.fullmatch(_EITHER) & texts.str.contains(mark, regex=False)
        if not doubtful.any():
            continue
        decimal = _decimal_mark(mark, marks, delimiter, counts)
        if decimal is None:
            text = texts[doubtful].iloc[0]
            raise BadValue(
                int(doubtful.argmax()),
                f"could be {text.replace(mark, '')} or {text.replace(mark, '.')}. "
                f"Write it without a thousands separator, or with a fourth decimal ({text}0).",
            )
        point = point.mask(doubtful, decimal == ".")
    as_point = texts.str.replace(",", "")
    as_comma = texts.str.replace(".", "").str.replace(",", ".")
    values = _cast(as_point.where(point, as_comma.where(comma, "")))
    return np.where(percent, values / 100, values)


def _decimal_mark(seen: str, proved: frozenset[str], delimiter: str, counts: bool) -> str | None:
    """The decimal mark behind a value like 1,234, whose own mark is `seen`; None if it cannot be known."""
    if seen == "." and not delimiter and proved == {","}:
        # In a workbook this may be a true number as well as text like its neighbours.
        return "," if counts else None
    if len(proved) == 1:
        return next(iter(proved))
    usual = "," if delimiter == ";" else "."
    if seen == usual:
        return None if counts and delimiter == ";" else usual
    return usual if counts else None
