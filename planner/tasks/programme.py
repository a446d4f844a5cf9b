"""A plan with short counts as a programme: what its search must allow for, its schedule, and what changed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from placement import Constraints, Installation, VolumeErrors
from placement.programme.ageing import Visit
from placement.programme.scheduling import AT_ONCE, MOST_YEARS, Programme, Timetable, schedule
from placement.sites.prices import PriceList
from planner.tasks.counts import PreparedCounts
from planner.tasks.request import PlaceRequest
from roadnet.errors import Caution, counted
from roadnet.formats.cell_lists import ListedVisits

Change = Literal["kept", "moved", "new", ""]
# A crew may make a count so much before its date.
_DAYS_EARLY = pd.Timedelta(days=14)


def is_programme(request: PlaceRequest) -> bool:
    """Whether the `request` allows short counts, and has a calendar or several years for them.

    With no calendar, more years than a programme can follow are only a span for the upkeep.
    """
    dated = request.settings.calendar is not None
    return request.has_short_counts and (dated or 1 < _years(request) <= MOST_YEARS)


def timetable_of(request: PlaceRequest) -> Timetable:
    """The years and days of the `request`'s programme; one year with no dates if it has none."""
    if not is_programme(request):
        return AT_ONCE
    earlier = Earlier(request)
    return Timetable(
        years=_years(request),
        budgets=request.settings.yearly_budgets,
        calendar=request.settings.calendar,
        fixed=tuple(earlier.fixed),
        begun=tuple(visit for visit in (*earlier.done, *earlier.open) if visit.year < 1),
    )


def searched_for(request: PlaceRequest, limits: Constraints) -> Constraints:
    """The `limits` of a search, with the sites of the `request`'s fixed dates required."""
    fixed = [visit.installation for visit in timetable_of(request).fixed]
    pairs = [*limits.required_types, *((cell, one.type) for one in fixed for cell in one.cells)]
    return replace(limits, required_types=tuple(dict.fromkeys(pairs)))


def programme_of(
    request: PlaceRequest, sensors: tuple[Installation, ...], listed: ListedVisits = ()
) -> Programme | None:
    """The years, days and recounts of these `sensors`: as `listed`, or else as the `request` allows."""
    limits = request.for_search().constraints
    if listed and request.has_short_counts:
        prices, pairs = PriceList(request.network, limits, request.settings.sensor_model), defaultdict(list)
        for cell, name, year, day in listed:
            pairs[year, day].append((cell, name))
        visits = [
            Visit(one, year, _as_day(day))
            for (year, day), some in pairs.items()
            for one in prices.identify(some)
            if not one.existing
        ]
        years = max(min(_years(request), MOST_YEARS), *(year for year, _ in pairs))
        timetable = Timetable(years=years, fixed=tuple(visits))
        return schedule(_errors(request), sensors, limits.without_budgets(), timetable)
    if is_programme(request):
        return schedule(_errors(request), sensors, limits, timetable_of(request))
    return None


def as_listed(visits: Iterable[Visit]) -> ListedVisits:
    """The rows from which `programme_of` gives these `visits` back."""
    return tuple(
        (cell, visit.installation.type, visit.year, "" if visit.first_day is None else str(visit.first_day))
        for visit in visits
        for cell in visit.installation.cells
    )


def for_listed(request: PlaceRequest, listed: ListedVisits) -> PlaceRequest:
    """The `request`, judged on all roads if these `listed` visits take several years."""
    several_years = request.has_short_counts and any(year > 1 for _, _, year, _ in listed)
    return replace(request, counts_age=True) if several_years else request


class LastCounts:
    """When each cell was last counted. A published average stands for all its year."""

    def __init__(self, counts: PreparedCounts) -> None:
        annual = counts.annual
        days = annual.days[annual.days["count"].notna()].groupby("site")["date"].max()
        years = annual.history.groupby("site")["year"].max().dropna()
        ends = {site: pd.Timestamp(int(year), 12, 31) for site, year in years.items()}
        ends |= {site: day for site, day in days.items() if day.year >= years.get(site, 0)}
        self._last = dict[str, pd.Timestamp]()
        for site, cells in zip(counts.matches["site"], counts.matches["cells"], strict=True):
            # A count with no date may be the newest.
            day = ends.get(site, pd.Timestamp.max)
            self._last |= {cell: max(day, self._last.get(cell, day)) for cell in cells}

    def since(self, day: np.datetime64, sensor: Installation) -> bool:
        """Whether all that the `sensor` reads was counted on about that `day` or later."""
        earliest = pd.Timestamp(day) - _DAYS_EARLY
        return all(self._last.get(cell, pd.Timestamp.min) >= earliest for cell in sensor.cells)


class Earlier:
    """The short counts of the programme that a request replaces: `done`, `fixed`, or `open` to change."""

    def __init__(self, request: PlaceRequest) -> None:
        self.done, self.fixed, self.open = list[Visit](), list[Visit](), list[Visit]()
        if (calendar := request.settings.calendar) is None or not calendar.earlier:
            return
        network, limits, errors = request.network, request.constraints, _errors(request)
        prices, years = PriceList(network, limits, errors.sensor_model), _years(request)
        barred, pairs = limits.excluded.union(network.cells[~network.allowed]), defaultdict(list)
        counts = LastCounts(request.counted.prepared_counts())
        for booking in calendar.earlier:
            if booking.cell in network.index:
                pairs[booking.first_day, booking.recount].append((booking.cell, booking.type))
        for (day, recount), listed in sorted(pairs.items()):
            for one in prices.identify(listed):
                visit = Visit(one, calendar.year_of(day), day, recount)
                allowed = barred.isdisjoint(one.cells) and not prices.forbids(one) and not one.existing
                came_back = (
                    (visit.year < 1 and counts.since(day, one)) if recount else errors.has_counted(one)
                )
                if came_back:
                    self.done.append(visit)
                elif allowed and 1 <= visit.year <= years and one.days and calendar.is_clear(day, one.days):
                    self.fixed.append(visit)
                else:
                    self.open.append(visit)

    def changes(self, programme: Programme) -> dict[Visit, Change]:
        """What became of each of the `programme`'s short counts; nothing if there was no earlier one."""
        if not (self.done or self.fixed or self.open):
            return {}
        kept = {(visit.installation, visit.first_day) for visit in self.fixed}
        waiting, changes = Counter(visit.installation for visit in self.open), dict[Visit, Change]()
        for visit in (visit for visit in programme.visits if visit.first_day is not None):
            if (visit.installation, visit.first_day) in kept:
                changes[visit] = "kept"
            else:
                changes[visit] = "moved" if waiting[visit.installation] > 0 else "new"
                waiting[visit.installation] -= 1
        return changes

    def summary(self, programme: Programme) -> dict[str, int]:
        """How many counts came back, and how many are kept, moved, dropped and new."""
        number = Counter(self.changes(programme).values())
        dropped = len(self.fixed) + len(self.open) - number["kept"] - number["moved"]
        return {
            "came_back": len(self.done),
            "kept": number["kept"],
            "moved": number["moved"],
            "dropped": dropped,
            "new": number["new"],
        }


def programme_notes(request: PlaceRequest, programme: Programme) -> list[str]:
    """What to say with the `programme` that was made for the `request`."""
    notes, calendar = list[str](), request.settings.calendar
    recounts = sum(visit.recount for visit in programme.visits)
    if (years := len(programme.phases)) > 1 or recounts:
        notes.append(
            f"Over {counted(years, 'year')} the programme has {counted(recounts, 'recount')}. A road is "
            "counted again only where that does more than a new site or a station. Each year's error allows "
            "for the recounts, and for an assumed drift of traffic. The plan's own figure takes each site "
            "once, and as fresh."
        )
    counted_in = request.counted.prepared_counts().annual.year if calendar else None
    # Last year's counts are the newest that an agency can have whole.
    if calendar and counted_in and (start := pd.Timestamp(calendar.start).year) > counted_in + 1:
        note = (
            f"The programme starts in {start}, but takes the counts as they stood in {counted_in}. "
            f"Set the study's year to {start}, so that it allows for their age."
        )
        notes.append(Caution(note, "year"))
    if calendar and calendar.earlier:
        said = Earlier(request).summary(programme)
        note = (
            f"Since the earlier programme, {counted(said['came_back'], 'count')} came back. "
            f"Dates kept: {said['kept']:,}; moved: {said['moved']:,}; dropped: {said['dropped']:,}; "
            f"new: {said['new']:,}. The budget is taken as what is left to spend."
        )
        notes.append(Caution(note))
    return notes


def _as_day(text: str) -> np.datetime64 | None:
    day = pd.to_datetime(text, format="ISO8601", errors="coerce")
    return None if pd.isna(day) else np.datetime64(day.date())


def _years(request: PlaceRequest) -> int:
    return len(request.settings.yearly_budgets) or max(math.ceil(request.constraints.years), 1)


def _errors(request: PlaceRequest) -> VolumeErrors:
    errors = request.error_model()
    assert isinstance(errors, VolumeErrors)
    return errors
