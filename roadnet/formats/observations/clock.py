"""Put each row on the road's own clock.

A stamp is one distinct way in which rows give their time. Each is parsed once, however many rows share it.
"""

import re
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from roadnet.errors import Advice, InputError
from roadnet.formats.observations.columns.headings import ABOVE, WHEN
from roadnet.formats.observations.columns.measures import words_of
from roadnet.formats.observations.columns.wide import year_in
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables.numbers import NO_VALUE
from roadnet.formats.tables.times import UNREADABLE, full_years, parse_times
from roadnet.support.arrays import Flags, Floats, Ints, Times, filled

NO_TIME = "it has no time"
HOUR, DAY = np.timedelta64(3600, "s"), np.timedelta64(86_400, "s")
UNDATED_YEAR = 1900
_MIDNIGHT = np.datetime64("2000-01-01T00:00:00")
_TIME_OF_DAY = (
    r"(?i)^(?:18\d\d-\d\d-\d\d[T ])?"
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?P<second>:\d\d(?:[.,]\d+)?)?|h)?\s*"
    r"(?:(?P<half>[ap])\.?m\.?)?(?P<zone>\s*(?:Z|UTC|\+[\d:]+))?"
    r"(?:\s*(?:-|–|to)\s*(?P<end>\d\d?)[:.h]?\d*\s*(?:(?P<end_half>[ap])m)?)?$"
)
_UTC = r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?([-+]\d\d?)?"
_LONG_YEAR = r"(?<!\d)((?:19|20)\d\d)(?!\d)"
_SHORT_YEAR = r"^(?:\d\d?[-/. ]+)?(?:\d\d?|[A-Za-z]{3,9})[-/. ]+(\d\d)(?: |$)"
_ENDS = {"end", "ending", "ended", "endtime", "ende", "fin"}
# A lone slot this far from all others has a mistyped date.
_STRAY = 180 * DAY
_USUAL_SECONDS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 90, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600])


class RowTimes(NamedTuple):
    """Each row's time, and its slot's length if that is stated. `second_pass` is autumn's repeated hour."""

    time: Times
    seconds: np.ndarray
    second_pass: Flags
    at_end: bool


def row_times(sheet: Sheet, roles: Roles) -> RowTimes:
    """Rows whose time is missing, unreadable or out of all reason are dropped from the sheet."""
    if roles.annual:
        return _years(sheet, roles)
    wide = any(measure.minutes for measure in roles.measures)
    clock = "" if wide and (roles["date"] or roles["day"]) else roles["time"]
    stamp, rows = sheet.combinations(roles[role] for role in WHEN)
    times, offsets, of_day = _stamps(sheet, roles, clock, rows)
    at_end = not wide and _stamped_at_end(sheet, roles, clock, of_day[~np.isnan(of_day)])
    seconds = np.zeros(len(rows))
    if roles["end"] and clock and not wide:
        ends = _stamps(sheet, roles, roles["end"], rows)[0]
        if (ends == ends.astype("datetime64[D]")).all() and len(rows) > 1:
            ends = np.full(len(rows), np.datetime64("NaT", "s"))
        seconds = (ends - times) / np.timedelta64(1, "s")
        seconds = np.nan_to_num((np.minimum(seconds, 86_400) - 1) % 86_400 + 1)
    elif clock and not wide and not at_end and not np.isnan(of_day).all():
        seconds = _periods(sheet[clock].texts)[sheet[clock].codes[rows]]
    local, second_pass, note = _local_clock(times, offsets, sheet.job.time_zone)
    if note:
        sheet.log.note(Advice(f"{sheet.source}: {note}", "time_zone"))
    if wide:
        local = local.astype("datetime64[D]").astype("datetime64[s]")
    stamp = _without_bad_times(sheet, roles, clock, local, stamp, rows)
    stated = _stated_seconds(sheet, roles, seconds, stamp, wide=wide)
    time = local[stamp]
    if roles["offset"]:
        time += np.nan_to_num(60 * sheet.numbers(roles["offset"])).astype("timedelta64[s]")
    return RowTimes(time, stated, second_pass[stamp], at_end)


def may_be_clock_change(times: Times) -> Flags:
    """The small hours of a Sunday in the months when clocks are moved."""
    index = pd.DatetimeIndex(times)
    return np.asarray((index.day_of_week == 6) & index.month.isin([3, 4, 9, 10, 11]) & (index.hour < 4))


def years_of(times: Times) -> Ints:
    new_years = np.arange("1901", "2202", dtype="datetime64[Y]").astype(times.dtype).view(np.int64)
    return np.searchsorted(new_years, times.view(np.int64), side="right") + UNDATED_YEAR


def rounded(seconds: np.ndarray) -> np.ndarray:
    """Loggers stamp a slot a little early or late, and an end of 07:59 is the slot's last moment."""
    usual = _USUAL_SECONDS[np.searchsorted(np.sqrt(_USUAL_SECONDS[1:] * _USUAL_SECONDS[:-1]), seconds)]
    return np.where(np.abs(seconds / usual - 1) <= 0.12, usual, seconds).astype(np.int64)


def _stamped_at_end(sheet: Sheet, roles: Roles, clock: str, seconds_of_day: Floats) -> bool:
    """Whether a time ends its slot: by the mapping, the range of the hours, the heading or the format."""
    if "stamped_at_end" in roles.mapping:
        return bool(roles.mapping["stamped_at_end"])
    if len(seconds_of_day):
        # Hours numbered 1 to 24 are stamped at their end, and those from 0 at their start.
        if seconds_of_day.min() > 0 and seconds_of_day.max() == 86_400:
            return True
        if seconds_of_day.min() == 0 and sheet[clock].texts.str.fullmatch(r"\d\d?(\.0)?|").all():
            return False
    return not _ENDS.isdisjoint(words_of(clock or roles["date"])) or roles.format.stamped_at_end


def _local_clock(times: Times, offsets: Floats, time_zone: str | None) -> tuple[Times, Flags, str]:
    """Local times, which of them the clock shows for the second time in autumn, and any note."""
    times, second_pass = times.copy(), np.zeros(len(times), dtype=bool)
    zone = _zone(time_zone) if time_zone else None
    stated = np.flatnonzero(~np.isnan(offsets) & ~np.isnat(times))
    if not len(stated):
        return times, second_pass, ""
    utc = times[stated] - (offsets[stated] * 3600).astype("timedelta64[s]")
    order = np.argsort(utc, kind="stable")
    stated, utc, note = stated[order], utc[order], ""
    if zone:
        times[stated] = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None)
    elif not _is_one_clock(utc, offsets[stated]):
        times[stated] = utc + (times[stated[0]] - utc[0])
        note = f"The times mix time zones, and are all shown at UTC{offsets[stated[0]]:+g}."
    elif not offsets[stated].any():
        note = "The times are in UTC and are shown so. Give the road's time zone for local hours."
    latest = np.maximum.accumulate(times[stated])
    first_at_instant = np.searchsorted(utc, utc)
    second_pass[stated] = (first_at_instant > 0) & (times[stated] <= latest[first_at_instant - 1])
    return times, second_pass, note


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f"There is no time zone '{name}'. Name one like Europe/Paris.") from error


def _is_one_clock(utc: Times, offsets: Floats) -> bool:
    """One place's offset moves by an hour at most, seldom, and at night or while nothing is recorded."""
    moved = np.flatnonzero(np.diff(offsets)) + 1
    local_hour = (utc[moved].astype(np.int64) / 3600 + offsets[moved]) % 24
    unnoticed = (local_hour >= 23) | (local_hour <= 4) | (utc[moved] - utc[moved - 1] > HOUR)
    return bool(np.ptp(offsets) <= 1 and unnoticed.all() and (np.diff(utc[moved]) > 24 * HOUR).all())


def _stamps(sheet: Sheet, roles: Roles, clock: str, rows: Ints) -> tuple[Times, Floats, Floats]:
    """Some rows' times and hours ahead of UTC; and their seconds from midnight, if the clock stands apart."""
    texts = sheet.text(clock, rows)
    dated = roles["date"] or roles["day"]
    apart = bool(clock and dated) and texts.iloc[:50].str.match(_TIME_OF_DAY).any()
    heading = clock if clock and not apart else dated
    if heading == roles["day"]:
        year, month, day = (sheet.numbers(roles[role])[rows] for role in ("year", "month", "day"))
        dates = zip(full_years(year), month, day, strict=True)
        texts = pd.Series([f"{y:.0f}-{m:.0f}-{d:.0f}" for y, m, d in dates], dtype="str")
    else:
        texts = sheet.text(heading, rows)
    given, usual = sheet.job.day_first, roles.format.day_first
    day_first = (usual or None) if given is None else given
    with sheet.naming(heading, rows):
        times, offsets = parse_times(texts, day_first=day_first, american=usual is False, strict=False)
    seconds = np.full(len(rows), np.nan)
    if apart:
        codes, clocks = sheet[clock]
        seconds, offsets = (values[codes[rows]] for values in _seconds_of_day(clocks))
        if roles["minute"]:
            seconds += 60 * np.nan_to_num(sheet.numbers(roles["minute"])[rows])
        times = times.astype("datetime64[D]") + seconds.astype("timedelta64[s]")
    words = " ".join([clock, heading, *sheet[ABOVE.format("zone")].texts])
    if zone := re.search(_UTC, re.sub(r"(?<=[a-z])(?=UTC|Utc)", " ", words)):
        offsets = np.nan_to_num(offsets, nan=float(zone[1] or 0))
    return times, offsets, seconds


def _seconds_of_day(texts: pd.Series) -> tuple[Floats, Floats]:
    """From 07:15, 7:15 AM, 0715, 07:15-07:30, or an hour's number; and the hours ahead of UTC."""
    texts = texts.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    if texts.str.fullmatch(r"\d{3,4}").any():
        texts = texts.mask(texts.str.fullmatch(r"\d+"), texts.str.zfill(4))
    parts = texts.str.extract(_TIME_OF_DAY).fillna({"minute": "00", "second": "", "zone": "", "end": ""})
    # In "11:00-12:00PM" the PM belongs to the end.
    end_half = parts["end_half"].str.lower()
    up_to_twelve = (parts["hour"] == "11") & (parts["end"] == "12")
    end_half = end_half.mask(up_to_twelve, end_half.map({"a": "p", "p": "a"}))
    half = (parts["half"].fillna(end_half) + "m").fillna("")
    spelt = "2000-01-01 " + parts["hour"] + ":" + parts["minute"] + parts["second"] + half + parts["zone"]
    times, offsets = parse_times(spelt.fillna(""), day_first=False, strict=False)
    return (times - _MIDNIGHT) / np.timedelta64(1, "s"), offsets


def _periods(texts: pd.Series) -> Floats:
    """The seconds in 07:00-10:00, or 0. Shorter slots are told by the gaps between the rows."""
    ends = texts.str.extract(r"^\d\d?(?:[:.h]?\d\d)?\s*(?i:[ap]m)?\s*(?:-|–|to)\s*(\d.*)")[0]
    if ends.isna().all():
        return np.zeros(len(texts))
    start, end = (_seconds_of_day(it.fillna(""))[0] for it in (texts, ends))
    # 22:00-06:00 runs over midnight, but 12:00-1:00 is on a clock of twelve hours.
    hours = np.round((end - start) / 3600, 1) + 24 * ((end < start) & (start >= 13 * 3600))
    return np.where(hours >= 2, 3600 * hours, 0)


def _without_bad_times(
    sheet: Sheet, roles: Roles, clock: str, times: Times, stamp: np.ndarray, rows: Ints
) -> np.ndarray:
    """Drop the rows, and return the `stamp` of those that stay."""
    dated = roles["date"] or roles["day"] or clock
    texts = {heading: sheet.text(heading, rows) for heading in (clock or dated, dated)}
    unread = np.isnat(times)
    blank = unread & np.any([text.str.lower().isin(NO_VALUE) for text in texts.values()], axis=0)
    bad_clock = unread & (np.isnan(_seconds_of_day(texts[clock])[0]) if clock and unread.any() else False)
    future = times > np.datetime64("now") + 2 * DAY
    problems = [
        (blank, "", NO_TIME),
        (bad_clock, clock, UNREADABLE if clock == dated else "is no time of day like 07:15"),
        (unread, dated, UNREADABLE),
        # A simulation may be set in the future as a whole.
        (future & (not future[~unread].all()), dated, "is in the future"),
        (_strays(times, stamp), dated, "is months from every other row, and is taken for a slip"),
    ]
    for bad, heading, problem in problems:
        if bad.any():
            sheet.drop(gone := bad[stamp], heading, problem)
            stamp = stamp[~gone]
    return stamp


def _strays(times: Times, stamp: np.ndarray) -> Flags:
    order = np.argsort(times)[: (~np.isnat(times)).sum()]
    gaps, strays = np.diff(times[order]), np.zeros(len(times), dtype=bool)
    if len(order) >= 12 and np.median(gaps) < DAY and (far := gaps > _STRAY).any():
        strays[order] = np.r_[True, far] & np.r_[far, True] & (np.bincount(stamp)[order] == 1)
    return strays


def _stated_seconds(
    sheet: Sheet, roles: Roles, spans: Floats, stamp: np.ndarray, *, wide: bool
) -> np.ndarray:
    """Each row's slot length, as the planner, the row, its end or a heading gives it; 0 if none does."""
    headings = " ".join(heading for measure in roles.of("flow")[:1] for heading in measure.columns[:1])
    named = re.search(r"(?i)(\d+)[ _-]?min", headings)
    given = roles.mapping.get("slot_minutes")
    seconds = np.broadcast_to(np.int32(round(60 * (given or float(named[1] if named else 0)))), len(sheet))
    if spans.any() and not given:
        seconds = np.where(spans[stamp] > 0, rounded(spans)[stamp], seconds)
    if roles["minutes"] and not given and (roles.format.prepare or not wide):
        minutes = sheet.numbers(roles["minutes"])
        seconds = np.where((minutes > 0) & (minutes <= 1440), np.round(60 * minutes), seconds)
    return seconds.astype(np.int32, copy=False)


def _years(sheet: Sheet, roles: Roles) -> RowTimes:
    """An average is stamped with the year of its count, else of its row, else that in its file's name."""
    dates, labels = sheet[roles["date"]], sheet[roles["year"]]
    dated = filled(_extracted(dates.texts, _LONG_YEAR), full_years(_extracted(dates.texts, _SHORT_YEAR)))
    with sheet.naming(roles["date"]):
        times = parse_times(dates.texts.where(np.isnan(dated), ""), day_first=True, strict=False)[0]
    dated = np.where(np.isnat(times), dated, years_of(times))[dates.codes]
    number = sheet.numbers(roles["year"], counts=True)
    # "2019/20" or "FY2019".
    written = _extracted(labels.texts, r"((?:19|20)\d\d)")[labels.codes]
    stated = np.where(np.isnan(number), written, full_years(np.where(number > 0, number, np.nan)))
    years = filled(dated, stated)
    future = (years > pd.Timestamp.now().year) & (years < 9999)
    # Averages that were aged to a study's year all have that year.
    future &= not (future.all() and len(np.unique(years)) == 1)
    named = np.array([year_in(file.file.rpartition("/")[2]) or UNDATED_YEAR for file in sheet.log.files])
    years = np.where((years > UNDATED_YEAR) & (years < 2200), years, named[sheet.files])[~future]
    sheet.drop(future, roles["year"] if np.isnan(dated).all() else roles["date"], "is in the future")
    time = (years - 1970).astype("datetime64[Y]").astype("datetime64[s]")
    return RowTimes(
        time, np.broadcast_to(np.int32(86_400), len(time)), np.zeros(len(time), dtype=bool), False
    )


def _extracted(texts: pd.Series, pattern: str) -> Floats:
    return texts.str.extract(pattern)[0].to_numpy(dtype=float)
