"""Keep a search to the short counts that the portable counters can make.

The search knows only money and a number of sensors. So the first one is capped, and if it still takes too
many short counts, a second is offered just those that found a date.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from placement.programme.scheduling import Timetable, schedule
from placement.programme.volume_errors import VolumeErrors
from placement.sites import Constraints, Installation, SensorType, TypeRule, cost_of


def first_limits(constraints: Constraints, timetable: Timetable) -> Constraints:
    """With no more sensors than the counters can count, and the rest of the money could buy as stations."""
    limits = _less_fixed_recounts(constraints, timetable)
    if timetable.calendar is None or not limits.temporary_types or limits.max_cost is None:
        return limits
    room = _room(limits, timetable)
    if (rest := limits.max_cost - room * _cheapest_count(limits).cost) <= 0:
        return limits
    assert limits.catalogue is not None
    prices = [it.cost + limits.years * it.yearly_cost for it in limits.catalogue.types if not it.temporary]
    most = room + int(rest // max(min(prices), 1e-9) if prices else 0) + len(limits.required_cells)
    return replace(limits, budget=most if limits.budget is None else min(limits.budget, most))


def second_limits(
    errors: VolumeErrors, sensors: Sequence[Installation], constraints: Constraints, timetable: Timetable
) -> Constraints | None:
    """None if the first search's `sensors` have no more short counts than there is room for."""
    counts = [one for one in sensors if one.days and not one.existing]
    if timetable.calendar is None or not counts or len(counts) <= _room(constraints, timetable):
        return None
    dated = [visit.installation for visit in schedule(errors, sensors, constraints, timetable).visits]
    staying = {(cell, one.type) for one in dated for cell in one.cells}
    closed = [
        TypeRule(cell, kind.type, allowed=False)
        for kind in constraints.temporary_types
        for cell in errors.network.cells
        if (cell, kind.type) not in staying and cell not in constraints.required_cells
    ]
    limits = _less_fixed_recounts(constraints, timetable)
    return replace(limits, type_rules=(*limits.type_rules, *closed))


def _less_fixed_recounts(limits: Constraints, timetable: Timetable) -> Constraints:
    """A search pays for each site once, so further visits that are already fixed come off its budgets."""
    again = _fixed_recounts(timetable)
    return replace(
        limits,
        budget=None if limits.budget is None else max(limits.budget - len(again), 0),
        max_cost=None if limits.max_cost is None else max(limits.max_cost - cost_of(again, 0), 0),
    )


def _room(limits: Constraints, timetable: Timetable) -> int:
    """For how many sites the counters have time."""
    assert timetable.calendar is not None
    counts = timetable.calendar.room(_cheapest_count(limits).days or 1, timetable.years)
    return max(counts, len(timetable.fixed)) - len(_fixed_recounts(timetable))


def _fixed_recounts(timetable: Timetable) -> list[Installation]:
    visits = Counter(visit.installation for visit in timetable.fixed)
    return list((visits - Counter(visits.keys())).elements())


def _cheapest_count(limits: Constraints) -> SensorType:
    return min(limits.temporary_types, key=lambda kind: kind.cost)
