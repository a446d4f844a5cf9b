"""Dates and times as people and exporters spell them. pandas reads the dates; their order is not guessed."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadnet.errors import Advice
from roadnet.formats.tables.grid import among_distinct, refuse_any
from roadnet.formats.tables.numbers import NO_VALUE
from roadnet.support.arrays import Flags, Floats, Times

UNREADABLE = "is not a date and time like 2024-03-31 07:15"
# The clock is kept apart from the date, since it may say 24:00, and its zone must not move it.
_STAMP = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}|(?:\d.*?[a-z]{3}|[a-z]{3}\D*\d+\D).*?\d\d)"
    r"(?:(?:T|,?\s+|_)(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*"
    r"(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<hours>[-+]\d\d?)(?::?(?P<minutes>\d\d))?)?)?$"
)
_YEAR_LAST = r"^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d+)$"
_SPREADSHEET_DAYS, _UNIX = r"[3-6]\d{4}([.,]\d+)?", r"1\d{9}(\d{3}|\.\d+)?"
_SPREADSHEET_EPOCH_DAYS = 25_569


def parse_times(
    texts: pd.Series, *, day_first: bool | None, american: bool = False, strict: bool = True
) -> tuple[Times, Floats]:
    """The clock times as written, to the second, and their hours ahead of UTC (NaN if not stated).

    Unless `strict`, what is no time is NaT. An order of day and month that nothing settles is always refused.
    """
    codes, distinct = pd.factorize(texts)
    with among_distinct(codes):
        times, offsets = _parse_distinct(pd.Series(distinct, dtype="str"), day_first, american, strict)
    return times[codes], offsets[codes]


def full_years(years: Floats) -> Floats:
    """1998 for 98, and 2016 for 16."""
    return years + np.select([years < 70, years < 100], [2000, 1900], 0)


def _parse_distinct(
    texts: pd.Series, day_first: bool | None, american: bool, strict: bool
) -> tuple[Times, Floats]:
    found = pc.extract_regex(pa.array(_spelled_out(texts)), _STAMP)

    def field(name: str) -> pa.Array:
        return pc.struct_field(found, name).fill_null("")

    def number(name: str, before: str = "") -> Floats:
        values, distinct = pd.factorize(field(name).to_pandas())
        return np.array([float(before + text) if text else 0 for text in distinct])[values]

    which, dates = pd.factorize(field("date").to_pandas())
    with among_distinct(which):
        days = _days(pd.Series(dates, dtype="str"), day_first, american, strict)[which]
    half = field("half").to_pandas().str.upper()
    hour, minute, second = number("hour"), number("minute"), number("second") + number("part", "0.")
    wrong = (minute > 59) | (second >= 61) | ((half == "A").to_numpy() & (hour > 12))
    seconds = np.where(half == "", hour, hour % 12 + 12 * (half == "P")) * 3600 + minute * 60 + second
    times = days + np.round(np.where(wrong | (seconds > 86_400), np.nan, seconds)).astype("timedelta64[s]")
    if strict:
        refuse_any(
            np.isnat(times) & ~texts.str.lower().isin(NO_VALUE).to_numpy(), f"{UNREADABLE}. Correct it."
        )
    offsets = number("hours") + np.copysign(number("minutes") / 60, number("hours"))
    return times, np.where(field("zone").to_pandas() == "", np.nan, offsets)


def _spelled_out(texts: pd.Series) -> pd.Series:
    """Give separators to 20240331T0715, and dates to a spreadsheet's day numbers and to Unix times."""
    texts = texts.str.replace("[\\s\u00a0\u202f]+", " ", regex=True)
    texts = texts.str.replace(r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?", r"\1-\2-\3 ", regex=True).where(
        ~texts.str.fullmatch(_UNIX), texts
    )
    texts = texts.str.replace(r"^([\d-]{10}) (\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4", regex=True)
    texts = texts.str.replace(r"^([\d-]{10}) (\d\d)(\d\d)", r"\1 \2:\3", regex=True).str.strip()
    in_days, unix = texts.str.fullmatch(_SPREADSHEET_DAYS), texts.str.fullmatch(_UNIX)
    if not (numeric := in_days | unix).any():
        return texts
    number = texts[numeric].str.replace(",", ".").astype(float)
    seconds = np.where(number > 1e11, number / 1000, number)
    seconds = np.where(number < 1e5, (number - _SPREADSHEET_EPOCH_DAYS) * 86_400, seconds)
    stamps = np.round(seconds).astype("datetime64[s]").astype(str)
    return texts.mask(numeric, pd.Series(stamps + np.where(unix[numeric], "Z", ""), index=number.index))


def _days(dates: pd.Series, day_first: bool | None, american: bool, strict: bool) -> Times:
    parts = dates.str.extract(_YEAR_LAST)
    first, second = parts[[0, 2]].astype(float).to_numpy(dtype=np.float64).T
    all_short = (parts[1] == "-") & (parts[3].str.len() == 2)
    refuse_any(all_short, "could have the year first or last. Write it in full.")
    if day_first is None:
        day_first = _is_day_first(first, second, (parts[1] == ".").to_numpy(), american)
    # One such date is a slip. With more, the order of the others cannot be trusted.
    contrary = (np.maximum(first, second) <= 31) & ((second if day_first else first) > 12)
    if strict or 10 * contrary.sum() > (~np.isnan(first)).sum() or contrary.sum() > 2:
        problem = f"is no date with the {'day' if day_first else 'month'} first. Write dates like 2024-03-31."
        refuse_any(contrary & (np.minimum(first, second) <= 12), Advice(problem, "day_first"))
    month_first = dates.str.replace(_YEAR_LAST, r"\3/\1/\4" if day_first else r"\1/\3/\4", regex=True)
    with warnings.catch_warnings(action="ignore"):
        days = pd.to_datetime(month_first.mask(contrary), format="mixed", errors="coerce", utc=True)
    return days.dt.tz_localize(None).where(days.dt.year.between(1900, 2200)).to_numpy(dtype="datetime64[s]")


def _is_day_first(first: Floats, second: Floats, dotted: Flags, american: bool) -> bool:
    votes = np.sign((first > 12).astype(int) - (second > 12))[np.maximum(first, second) <= 31]
    if votes.any():
        return bool((votes.sum() or votes[votes != 0][0]) > 0)
    # Nobody who writes dates with dots puts the month first.
    if american and not dotted.any():
        return False
    problem = "could have the day or the month first. Say which, or write dates like 2024-03-31."
    refuse_any((np.maximum(first, second) <= 12) & (first != second) & ~dotted, Advice(problem, "day_first"))
    return True
