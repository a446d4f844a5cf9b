"""Dates and times as people and exporters spell them. Day and month are never guessed."""

import re
import unicodedata
import warnings

import numpy as np
import pandas as pd

from roadnet.errors import Advice
from roadnet.formats.tables.grid import BadValue
from roadnet.formats.tables.numbers import NO_VALUE
from roadnet.support.arrays import Flags, Floats, Times

_CLOCK = (
    r"(?:(?:T|,?\s+|_)(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?P<half>[AP]\.?M\.?)?)?\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?$"
)
_SPELLED = r"^(?P<a>\d{1,4})(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{1,4})" + _CLOCK
_COMPACT = r"^(20\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d):?(\d\d)?:?(\d\d)?)?(Z|[-+]\d{4})?$"
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?"
_MONTH = r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_EXCEL_EPOCH_DAYS = 25_569
_UNREADABLE = "is not a date and time. Write it like 2024-03-31 07:15:00."


def parse_times(texts: pd.Series, *, day_first: bool | None, american: bool = False) -> tuple[Times, Floats]:
    """The clock times as written, to the second, and their hours ahead of UTC (NaN if not stated)."""
    codes, distinct = pd.factorize(texts)
    try:
        times, offsets = _parse_distinct(pd.Series(distinct, dtype="str"), day_first, american)
    except BadValue as bad:
        raise BadValue(int(np.argmax(codes == bad.position)), str(bad)) from None
    return times[codes], offsets[codes]


def _parse_distinct(texts: pd.Series, day_first: bool | None, american: bool) -> tuple[Times, Floats]:
    given = ~texts.str.lower().isin(NO_VALUE).to_numpy()
    if (texts.str.fullmatch(_ISO) | ~given).all():
        times = pd.to_datetime(texts.where(given), format="ISO8601", errors="coerce")
        if times[given].notna().all():
            return times.to_numpy(dtype="datetime64[s]"), np.full(len(texts), np.nan)
    parts = texts.map(_in_digits).astype("str").str.extract(_SPELLED, flags=re.IGNORECASE | re.ASCII)
    _refuse(given & parts["a"].isna().to_numpy(), _UNREADABLE)
    times = _dates(parts, day_first, american) + _seconds(parts)
    _refuse(given & np.isnat(times), _UNREADABLE)
    offsets = parts["zone"].map(_offset_hours, na_action="ignore")
    return times, np.asarray(offsets, dtype=np.float64)


def _in_digits(text: str) -> str:
    """Respell month names, 20240331T0715, spreadsheet day numbers and Unix times with the year first."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if compact := re.match(_COMPACT, text):
        return "{}-{}-{} {}:{}:{}".format(*(part or "00" for part in compact.groups()[:6])) + (
            compact[7] or ""
        )
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        return _unix((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAYS) * 86_400)
    if unix := re.fullmatch(r"(\d{10})(\d{3}|\.\d+)?", text):
        return _unix(float(unix[1])) + "Z"
    if re.search(_MONTH, text) and len(text) < 60:
        return _with_month_name(text)
    return re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)


def _unix(seconds: float) -> str:
    return str(np.datetime64(round(seconds), "s"))


def _with_month_name(text: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            # With no year in the text, this gives year 1, which is refused later.
            return pd.Timestamp(text).isoformat()
    except (ValueError, ArithmeticError, NotImplementedError):
        return text


def _dates(parts: pd.DataFrame, day_first: bool | None, american: bool) -> Times:
    a, b, c = (parts[name].to_numpy(dtype=float) for name in "abc")
    year_first = (parts["a"].str.len() == 4).to_numpy()
    year_last = ~year_first & ~np.isnan(a)
    _refuse(year_last & ~parts["c"].str.len().isin([2, 4]).to_numpy(), _UNREADABLE)
    short_year = year_last & (parts["c"].str.len() == 2).to_numpy()
    _refuse(
        short_year & (parts["mark"] == "-").to_numpy(), "could have the year first or last. Write it in full."
    )
    if day_first is None:
        day_first = _is_day_first(a, b, year_last, (parts["mark"] == ".").to_numpy(), american)
    day, month = (a, b) if day_first else (b, a)
    order = "day" if day_first else "month"
    _refuse(year_last & (month > 12), f"is no date with the {order} first. Write dates like 2024-03-31.")
    year = np.where(year_first, a, np.where(c < 70, c + 2000, np.where(c < 100, c + 1900, c)))
    fields = {"year": year, "month": np.where(year_first, b, month), "day": np.where(year_first, c, day)}
    _refuse((fields["day"] > 31) | (year < 1900) | (year > 2200), _UNREADABLE)
    return pd.to_datetime(pd.DataFrame(fields), errors="coerce").to_numpy(dtype="datetime64[s]")


def _is_day_first(a: Floats, b: Floats, year_last: Flags, dotted: Flags, american: bool) -> bool:
    if (telling := year_last & ((a > 12) | (b > 12))).any():
        return bool(a[telling][0] > 12)
    # Nobody who writes dates with dots puts the month first.
    if american and not dotted.any():
        return False
    _refuse(
        year_last & (a != b) & ~dotted,
        Advice(
            "could have the day or the month first. Say which, or write dates like 2024-03-31.", "day_first"
        ),
    )
    return True


def _seconds(parts: pd.DataFrame) -> np.ndarray:
    hour, minute, second = (
        parts[name].str.replace(",", ".").astype(float).fillna(0).to_numpy()
        for name in ("hour", "minute", "second")
    )
    half = parts["half"].fillna("").str[:1].str.upper().to_numpy(dtype=object)
    _refuse((half == "A") & (hour > 12), _UNREADABLE)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "P"))
    seconds = hour * 3600 + minute * 60 + second
    _refuse((minute > 59) | (second > 60) | (seconds > 86_400), _UNREADABLE)
    return np.round(seconds).astype("timedelta64[s]")


def _offset_hours(zone: str) -> float:
    shift = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    return float(f"{shift[1]}1") * (int(shift[2]) + int(shift[3] or 0) / 60) if shift else 0.0


def _refuse(bad: Flags, problem: str) -> None:
    if bad.any():
        raise BadValue(int(bad.argmax()), problem)
