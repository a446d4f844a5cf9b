"""The days on which short counts can be made, and which counts share a week."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from placement.programme.ageing import Visit
from placement.sites import Installation
from roadnet.building.drawing import drawn_lines
from roadnet.errors import Advice, InfeasibleError, InputError, counted
from roadnet.network import Network
from roadnet.support.limits import check_setting

# A count of up to three days lies within Tuesday to Thursday. A longer one starts on a Monday.
_MIDWEEK_DAYS = 3
# No count of months could avoid every holiday.
_MOST_DAYS_CLEAR = 28
# Two counts at one site are at least this far apart, so that they do not meet the same road works.
_LEAST_DAYS_APART = 28
_A_MONDAY = np.datetime64("1970-01-05")
LONG_AGO = np.datetime64("1900-01-01")


@dataclass(frozen=True)
class Booking:
    """One `cell` of a count in an earlier programme, with its `type`, `first_day`, and if a `recount`."""

    cell: str
    type: str
    first_day: np.datetime64
    recount: bool = False


@dataclass(frozen=True, kw_only=True)
class CountCalendar:
    """When short counts can be made.

    Attributes
    ----------
    counters
        How many portable counters there are. Each makes one count a week.
    start
        The programme's first day. Its years run from that date.
    holidays
        Days not to count on. Nor is any count made from 24 December to 1 January.
    earlier
        The dates of the programme that this one replaces.
    """

    counters: int
    start: np.datetime64
    holidays: tuple[np.datetime64, ...] = ()
    earlier: tuple[Booking, ...] = ()

    def __post_init__(self) -> None:
        check_setting("The number of counters", self.counters, "counters", positive=True, whole=True)
        object.__setattr__(self, "start", np.datetime64(pd.Timestamp(self.start).date()))
        object.__setattr__(self, "holidays", tuple(np.unique(np.array(self.holidays, dtype="datetime64[D]"))))
        if not np.datetime64("1950") <= self.start < np.datetime64("2101"):
            raise InputError(f"The programme's start is {self.start}. Give a day from 1950 to 2100.")

    def first_day_of(self, year: int) -> np.datetime64:
        """Of the programme's `year`, from 1."""
        return np.datetime64((pd.Timestamp(self.start) + pd.DateOffset(years=year - 1)).date())

    def year_of(self, day: np.datetime64) -> int:
        """The programme's year in which the `day` lies; under 1 if it is before the start."""
        year = pd.Timestamp(day).year - pd.Timestamp(self.start).year + 1
        return year - int(day < self.first_day_of(year))

    def first_days(self, days: float, year: int) -> list[np.datetime64]:
        """In each week of the `year`, the first day on which a count of so many `days` can start."""
        length, by_week = math.ceil(days), dict[np.datetime64, np.datetime64]()
        weekdays = range(1, _MIDWEEK_DAYS - length + 2) or [0]
        for day in np.arange(self.first_day_of(year), self.first_day_of(year + 1)):
            if day.item().weekday() in weekdays and self.is_clear(day, length):
                by_week.setdefault(monday_of(day), day)
        return list(by_week.values())

    def is_clear(self, first_day: np.datetime64, days: float) -> bool:
        """Whether a count of so many `days` from its `first_day` meets no holiday."""
        span = days_of(first_day, min(days, _MOST_DAYS_CLEAR))
        festive = any(not (1, 1) < (day.month, day.day) < (12, 24) for day in map(pd.Timestamp, span))
        return not festive and frozenset(span).isdisjoint(self.holidays)

    def room(self, days: float, years: int) -> int:
        """How many counts of so many `days` fit in so many `years`."""
        diary, counts = Diary(replace(self, counters=1)), 0
        for year in range(1, years + 1):
            while diary.book([days], year):
                counts += 1
        return counts * self.counters


class Diary:
    """Hands out first days, so that no more counters are out in any week than there are."""

    def __init__(
        self, calendar: CountCalendar, fixed: Iterable[Visit] = (), begun: Iterable[Visit] = ()
    ) -> None:
        self._calendar, self._out = calendar, Counter[np.datetime64]()
        self._weeks: dict[tuple[float, int], dict[np.datetime64, set[np.datetime64]]] = {}
        by_day = Counter[np.datetime64]()
        for visit in fixed:
            if visit.first_day is not None and visit.installation.days:
                by_day.update(days_of(visit.first_day, visit.installation.days))
                self._take(visit.first_day, visit.installation.days)
        for day, out in by_day.most_common(1):
            if out > calendar.counters:
                message = (
                    f"The dates already fixed need {out:,} counters on {day}, and you have "
                    f"{counted(calendar.counters, 'counter')}. Give more, or clear some of those dates."
                )
                raise InfeasibleError(Advice(message, "counters"))
        for visit in begun:
            if visit.first_day is not None and visit.installation.days:
                self._take(visit.first_day, visit.installation.days)

    def book(
        self, lengths: Sequence[float], year: int, earliest: np.datetime64 = LONG_AGO
    ) -> list[np.datetime64] | None:
        """The soonest first day in the `year` for counts of these `lengths`; None unless all fit."""
        booked = list[np.datetime64]()
        for days in lengths:
            if (day := next((it for it in self._free_days(days, year) if it >= earliest), None)) is None:
                self._out.subtract(
                    week for pair in zip(booked, lengths, strict=False) for week in _weeks_of(*pair)
                )
                return None
            booked.append(self._take(day, days))
        return booked

    def book_again(
        self, days: float, year: int, others: Sequence[np.datetime64], times: int
    ) -> np.datetime64 | None:
        """A first day for a site that is counted on the `others`, and so many `times` in all that `year`.

        They are spread evenly round the year, from the first. None if no week is free.
        """
        start, numbers = self._calendar.first_day_of(year), np.array(others, dtype="datetime64[D]")
        in_year = numbers[(numbers >= start) & (numbers < self._calendar.first_day_of(year + 1))]
        wanted = start + ((in_year.min() - start).astype(int) + 7 * (52 * len(in_year) // times)) % 364
        free = np.array(list(self._free_days(days, year)), dtype="datetime64[D]")
        free = free[np.abs(free[:, None] - numbers).min(axis=1) >= least_gap(days)]
        return self._take(free[np.abs(free - wanted).argmin()], days) if len(free) else None

    def _free_days(self, days: float, year: int) -> Iterator[np.datetime64]:
        if (days, year) not in self._weeks:
            starts = self._calendar.first_days(days, year)
            self._weeks[days, year] = {day: _weeks_of(day, days) for day in starts}
        for day, weeks in self._weeks[days, year].items():
            if all(self._out[week] < self._calendar.counters for week in weeks):
                yield day

    def _take(self, first_day: np.datetime64, days: float) -> np.datetime64:
        self._out.update(_weeks_of(first_day, days))
        return first_day


def near_ones_together(
    network: Network, visits: Sequence[Visit], earliest: Mapping[Installation, np.datetime64]
) -> list[Visit]:
    """The same `visits`, with each year's dates dealt out again so that a week's sites are neighbours.

    No count comes before its `earliest` day, if it has one.
    """
    alike, dealt = defaultdict(list), [visit for visit in visits if visit.first_day is None]
    if len(dealt) == len(visits):
        return dealt
    for visit in visits:
        if visit.first_day is not None:
            alike[visit.year, visit.installation.days].append(visit)
    lines = drawn_lines(network)
    for some in alike.values():
        middles = shapely.centroid(lines[network.positions(visit.installation.cells[0] for visit in some)])
        x, y = np.nan_to_num(shapely.bounds(middles)[:, :2].T)
        on_earth = network.is_on_map
        points, left = x * np.cos(np.radians(y.mean()) * on_earth) + 1j * y, np.arange(len(some))
        ready = np.array([earliest.get(visit.installation, LONG_AGO) for visit in some])
        for day, counts in sorted(Counter(it.first_day for it in some if it.first_day is not None).items()):
            # From the edge inwards, so that no outliers are left for the last week.
            due = points[left[ready[left] <= day]]
            edge = due[np.abs(due - due.mean()).argmax()]
            left = left[np.lexsort((np.abs(points[left] - edge), ready[left] > day))]
            dealt += [replace(some[at], first_day=day) for at in left[:counts]]
            left = left[counts:]
    return dealt


def days_of(first_day: np.datetime64, days: float) -> list[np.datetime64]:
    """Every day of a count that lasts so many `days` from its `first_day`."""
    return list(first_day + np.arange(math.ceil(days)).astype("timedelta64[D]"))


def least_gap(days: float) -> np.timedelta64:
    """Between the first days of two counts of so many `days` at one site."""
    return np.timedelta64(math.ceil(days) + _LEAST_DAYS_APART, "D")


def monday_of(day: np.datetime64) -> np.datetime64:
    """The first day of the week in which the `day` lies."""
    return day - (day - _A_MONDAY) % np.timedelta64(7, "D")


def _weeks_of(first_day: np.datetime64, days: float) -> set[np.datetime64]:
    return set(map(monday_of, days_of(first_day, days)))
