"""Numbers and flags as people type them, and ids that a spreadsheet has written as numbers."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from roadnet.formats.tables.grid import BadValue, among_distinct, refuse_any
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
_ZERO_DECIMALS = re.compile(r"([0-9]+)[.,]0+")
_GROUPED_ID = re.compile(r"([1-9][0-9]{0,2}([,.'’\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]0+)?")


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
    with among_distinct(codes):
        return _parse_distinct(pd.Series(distinct), delimiter, marks, counts, strict)[codes]


def parse_flags(texts: pd.Series) -> pd.Series:
    words = texts.str.lower()
    flags = words.map(_FLAGS).astype("boolean")
    unknown = flags.isna() & ~words.isin(NO_VALUE)
    refuse_any(unknown, "is neither true nor false. Write yes or no, or leave it empty.")
    return flags


def without_thousands_points(texts: pd.Series) -> pd.Series:
    """Nobody publishes a day's vehicles to three decimals, so in a column of such, 24.073 is 24,073."""
    dotted = texts.str.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+")
    alike = (dotted | texts.str.fullmatch(r"-?\d{0,3}|\D*")).all()
    return texts.mask(dotted, texts.str.replace(".", "")) if alike else texts


def plain_ids(ids: pd.Series) -> pd.Series:
    """With nothing to hold them against: 1201 for 1201.0, and for 1,201 where all ids are such numbers."""
    ids = ids.str.normalize("NFKC").str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    grouped = ids.str.fullmatch(r"([1-9]\d{0,2}([, ]\d{3})*)?").all()
    return ids.str.replace("[, ]", "", regex=True) if grouped else ids


def respellings(ids: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For the ids that are not known, such as 1201430.0 or 1,201,430, the one known id that each can be."""
    strangers = {name for name in ids if name not in known and name[:1].isdigit()}
    if not strangers:
        return {}
    written_as = defaultdict(set)
    for name in known:
        # "12.0" is another road than "12" where the network also has "12.1".
        for number in _whole_numbers(name) if f"{name.rpartition('.')[0]}.1" not in known else ():
            written_as[number].add(name)
    meant = {
        name: set().union(*(written_as[number] for number in _whole_numbers(name))) for name in strangers
    }
    return {name: found.pop() for name, found in meant.items() if len(found) == 1}


def as_known(ids: pd.Series, known: Collection[str]) -> pd.Series:
    """The column with its ids spelt as the known ones are."""
    spelt = respellings(ids.unique(), known)
    return ids.map(spelt).fillna(ids).astype("str") if spelt else ids


def _whole_numbers(name: str) -> set[str]:
    """The whole numbers that an id may stand for. 1.000 is both 1 and 1000."""
    numbers = {name} if name.isdigit() else set()
    if found := _ZERO_DECIMALS.fullmatch(name):
        numbers.add(found[1])
    if found := _GROUPED_ID.fullmatch(name):
        numbers.add(found[1].replace(found[2], ""))
    return numbers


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
    if strict:
        refuse_any(~point & ~comma & (texts != ""), "is not a number. Correct it, or leave it empty.")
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
