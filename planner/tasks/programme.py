"""A plan with short counts as a programme: what its search must allow for, its schedule, and what changed."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Literal

from placement import Constraints, Installation, VolumeErrors
from placement.programme.ageing import Visit
from placement.programme.scheduling import AT_ONCE, MOST_YEARS, Programme, Timetable, schedule
from placement.sites.prices import PriceList
from planner.tasks.request import PlaceRequest
from roadnet.errors import Caution, counted

Change = Literal["kept", "moved", "new", ""]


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
    settings, fixed = request.settings, tuple(Earlier(request).fixed)
    return Timetable(
        years=_years(request), budgets=settings.yearly_budgets, calendar=settings.calendar, fixed=fixed
    )


def searched_for(request: PlaceRequest, limits: Constraints) -> Constraints:
    """The `limits` of a search, with the sites of the `request`'s fixed dates required."""
    fixed = [visit.installation for visit in timetable_of(request).fixed]
    pairs = [*limits.required_types, *((cell, one.type) for one in fixed for cell in one.cells)]
    return replace(limits, required_types=tuple(dict.fromkeys(pairs)))


def programme_of(request: PlaceRequest, sensors: tuple[Installation, ...]) -> Programme:
    """The years, days and recounts of these `sensors`, under a `request` that `is_programme`."""
    return schedule(_errors(request), sensors, request.for_search().constraints, timetable_of(request))


class Earlier:
    """The short counts of the programme that a request replaces: `done`, `fixed`, or `open` to change."""

    def __init__(self, request: PlaceRequest) -> None:
        self.done, self.fixed, self.open = list[Visit](), list[Visit](), list[Visit]()
        if (calendar := request.settings.calendar) is None or not calendar.earlier:
            return
        network, limits, errors = request.network, request.constraints, _errors(request)
        prices, years = PriceList(network, limits, errors.sensor_model), _years(request)
        barred, pairs = limits.excluded.union(network.cells[~network.allowed]), defaultdict(list)
        for booking in calendar.earlier:
            if booking.cell in network.index:
                pairs[booking.first_day, booking.recount].append((booking.cell, booking.type))
        for (day, recount), listed in sorted(pairs.items()):
            for one in prices.identify(listed):
                visit = Visit(one, calendar.year_of(day), day, recount)
                allowed = barred.isdisjoint(one.cells) and not prices.forbids(one) and not one.existing
                if errors.has_counted(one) and (visit.year < 1 or not recount):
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
    if calendar and calendar.earlier:
        said = Earlier(request).summary(programme)
        note = (
            f"Since the earlier programme, {counted(said['came_back'], 'count')} came back. "
            f"Dates kept: {said['kept']:,}; moved: {said['moved']:,}; dropped: {said['dropped']:,}; "
            f"new: {said['new']:,}. The budget is taken as what is left to spend."
        )
        notes.append(Caution(note))
    return notes


def _years(request: PlaceRequest) -> int:
    return len(request.settings.yearly_budgets) or max(math.ceil(request.constraints.years), 1)


def _errors(request: PlaceRequest) -> VolumeErrors:
    errors = request.error_model()
    assert isinstance(errors, VolumeErrors)
    return errors
