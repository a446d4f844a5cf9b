"""When each row of counts starts, and how long its slot is."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from roadnet.errors import Advice, InputError
from roadnet.formats.counts.mapping import CountMapping
from roadnet.formats.counts.measures import DAY_MINUTES
from roadnet.formats.readings.clock import local_clock
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Floats, Ints, Times

_MONTHS, _DAYS = ("month", "month_record", "m"), ("day", "day_record", "d")
_ENDS = ("time_end", "end_time", "interval_end", "end")
_STAMPED_AT_END = (
    *_ENDS,
    *("stunde", "hour_ending", "period_ending", "time_ending", "date_et_heure_de_comptage", "t_1h"),
)
_LENGTHS = ("collection_interval", "slot_minutes", "interval_minutes", "minutes")
# Headings of exports whose order of day and month is known.
_MONTH_FIRST, _DAY_FIRST = ("intid", "roadway_name"), ("scats_number", "nb_scats_site", "fdia", "fecha", "cp")
_TIME_OF_DAY = (
    r"(?i)^(\d\d?)(?:[:.h]?(\d\d)(?::(\d\d))?|h)?\s*(?:([ap])\.?m\.?)?"
    r"(?:\s*(?:-|–|to)\s*\d\d?[:.h]?\d*\s*(?:([ap])m)?)?$"
)
_USUAL_MINUTES = np.array([1 / 6, 1 / 3, 0.5, 1, 2, 3, 5, 6, 10, 15, 20, 30, 60])


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """What a file may leave unsaid about its times. See `read_counts`."""

    day_first: bool | None = None
    time_zone: str | None = None


def is_dated(table: Table, mapping: CountMapping) -> bool:
    return bool(mapping.time or mapping.date or _date_parts(table, mapping))


def row_times(
    table: Table, mapping: CountMapping, calendar: Calendar, notes: list[str]
) -> tuple[Times, bool]:
    """Each row's stamp on the local clock, NaT if it has none, and whether stamps end their slots."""
    at_end = column_key(mapping.time or "") in map(column_key, _STAMPED_AT_END)
    clock = table.text(mapping.time or "")
    has_day = bool(mapping.date or _date_parts(table, mapping))
    if mapping.time and not (has_day and clock.iloc[:50].str.match(_TIME_OF_DAY).any()):
        times = _stamps(table, mapping.time, calendar, notes)
    else:
        times = _days(table, mapping, calendar, notes)
        if mapping.time:
            minutes = _minutes_of_day(table, mapping.time) + table.numbers(
                table.find("mm", "minute") or ""
            ).fillna(0)
            at_end |= bool(minutes.max() == DAY_MINUTES and minutes.min() > 0)
            times = times.astype("datetime64[D]") + as_duration(minutes.to_numpy())
    return times, at_end if mapping.stamped_at_end is None else mapping.stamped_at_end


def stated_minutes(table: Table) -> Floats:
    """The slot length that each row gives for itself; NaN if none."""
    minutes = table.numbers(table.find(*_LENGTHS) or "", strict=False).to_numpy()
    return np.where(minutes > 0, minutes, np.nan)


def slot_minutes(
    table: Table, mapping: CountMapping, calendar: Calendar, times: Times, series: Ints, heading: str
) -> Floats:
    """Each row's slot length: as given, as the file states it, or the usual gap in its `series`."""
    if mapping.slot_minutes:
        return np.full(len(table), mapping.slot_minutes)
    minutes = stated_minutes(table)
    end = table.heading(*_ENDS)
    if end and mapping.time and end != mapping.time:
        ends, _ = row_times(table, replace(mapping, time=end), calendar, [])
        # An end of 07:59 or 07:14:59 is the slot's last moment.
        spans = ((ends - times) / np.timedelta64(60, "s") - 1e-6) % DAY_MINUTES + 1e-6
        minutes = np.where(np.isnan(minutes), _rounded(spans), minutes)
    if named := re.search(r"(\d+)[ _-]?min", " ".join([heading, *table.titles]), re.IGNORECASE):
        minutes = np.nan_to_num(minutes, nan=float(named[1]) or np.nan)
    if np.isnan(minutes).any():
        minutes = np.where(np.isnan(minutes), _usual_gaps(times, series), minutes)
    if np.isnan(minutes).any():
        if not re.fullmatch(r"(?i)hour.*|stunde|heure|t_1h|.*horaire", mapping.time or ""):
            raise InputError(
                Advice(
                    f"{table.source}: no site has two times in a row, so the length of a slot is unknown. "
                    "Give it in minutes.",
                    "count_column=slot_minutes=60",
                )
            )
        minutes = np.nan_to_num(minutes, nan=60)
    return minutes


def as_duration(minutes: np.ndarray) -> np.ndarray:
    return np.round(minutes * 60).astype("timedelta64[s]")


def _date_parts(table: Table, mapping: CountMapping) -> tuple[str, str, str] | None:
    month, day = table.find(*_MONTHS), table.find(*_DAYS)
    is_a_part = not mapping.date or column_key(mapping.date) == "day"
    return (mapping.year, month, day) if mapping.year and month and day and is_a_part else None


def _days(table: Table, mapping: CountMapping, calendar: Calendar, notes: list[str]) -> Times:
    if parts := _date_parts(table, mapping):
        year, month, day = (table.numbers(name) for name in parts)
        fields = pd.DataFrame({"year": full_years(year), "month": month, "day": day})
        days = pd.to_datetime(fields.where(fields.abs() < 3000), errors="coerce")
        table.refuse(
            days.isna() & day.notna(), parts[2], "is no day of that month and year. Correct the date."
        )
        return days.to_numpy(dtype="datetime64[s]")
    column = mapping.date or ""
    texts = table.text(column)
    if texts.iloc[:50].str.fullmatch(r"\d\d(0[1-9]|1[0-2])[0-3]\d").all():
        table = replace(table, frame=pd.DataFrame({column: ("20" + texts).where(texts != "", "")}))
    return _stamps(table, column, calendar, notes)


def full_years(years: pd.Series) -> pd.Series:
    """1998 for 98, and 2016 for 16."""
    return years + np.select([years < 70, years < 100], [2000, 1900], 0)


def _stamps(table: Table, column: str, calendar: Calendar, notes: list[str]) -> Times:
    day_first = True if calendar.day_first is None and table.find(*_DAY_FIRST) else calendar.day_first
    stamps = table.times(column, day_first=day_first, american=bool(table.find(*_MONTH_FIRST)))
    times, _, said = local_clock(stamps, calendar.time_zone)
    notes += [Advice(f"{table.source}: {note}", "time_zone") for note in said]
    return times


def _minutes_of_day(table: Table, column: str) -> pd.Series:
    """From 07:15, 7:15 AM, 0715, 07:15-07:30, or an hour's number."""
    codes, distinct = pd.factorize(table.text(column))
    texts = pd.Series(distinct, dtype="str").str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    if texts.str.fullmatch(r"\d{3,4}").any():
        texts = texts.mask(texts.str.fullmatch(r"\d+"), texts.str.zfill(4))
    parts = texts.str.extract(_TIME_OF_DAY)
    hour, minute, second = (parts[at].astype(float) for at in range(3))
    half = parts[3].fillna(parts[4]).fillna("").str.lower()
    # In "11:00-12:00PM" the PM belongs to the end.
    crosses = parts[3].isna() & (hour == 11) & texts.str.contains(r"\D12")
    hour = hour.where(half == "", hour % 12 + 12 * ((half == "p") != crosses))
    minutes = hour * 60 + minute.fillna(0) + second.fillna(0) / 60
    bad = (texts != "") & ~((minutes <= DAY_MINUTES) & ~(minute > 59))
    table.refuse(bad.to_numpy()[codes], column, "is no time of day. Write it like 07:15.")
    return pd.Series(minutes.to_numpy()[codes], index=table.frame.index)


def _rounded(minutes: Floats) -> Floats:
    """Loggers stamp a slot a little early or late."""
    above = np.searchsorted(_USUAL_MINUTES, minutes / 1.11).clip(max=len(_USUAL_MINUTES) - 1)
    usual = _USUAL_MINUTES[above]
    return np.where(np.abs(minutes / usual - 1) <= 0.11, usual, np.round(minutes))


def _usual_gaps(times: Times, series: Ints) -> Floats:
    """The commonest gap of each series in each month, else of the series, else of the whole table."""
    if (times == times.astype("datetime64[D]")).all():
        return np.full(len(times), float(DAY_MINUTES))
    rows = pd.DataFrame(
        {"table": 0, "series": series, "month": times.astype("datetime64[M]").astype(np.int64)}
    )
    order = np.lexsort((times, series))
    gaps = np.full(len(times), np.nan)
    gaps[order[1:]] = np.where(
        np.diff(series[order]) == 0, np.diff(times[order]) / np.timedelta64(60, "s"), 0
    )
    gaps = _rounded(np.where(gaps > 0, gaps, np.nan))
    # The wait between a morning and an evening count is no slot.
    tiles_the_day = (gaps <= 60) | np.isin(gaps, [120, 180, 240, 360, DAY_MINUTES])
    seen = rows.assign(gap=gaps)[tiles_the_day]
    usual = np.full(len(times), np.nan)
    for keys, least in ((["series", "month"], 12), (["series"], 2), (["table"], 1)):
        if np.isnan(usual).any():
            votes = seen.groupby([*keys, "gap"]).size().sort_values(ascending=False, kind="stable")
            winners = votes[votes >= least].reset_index(name="votes").drop_duplicates(keys)
            usual = np.where(np.isnan(usual), rows.merge(winners, on=keys, how="left")["gap"], usual)
    return usual
