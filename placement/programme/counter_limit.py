"""Keep a search to what the portable counters can count, and the years can pay for.

The search knows only money and a number of sensors. So the first one is capped, and if it still takes too
many of some type, the next is offered just those of that type that found room.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from placement.programme.scheduling import Timetable, without_room
from placement.programme.volume_errors import VolumeErrors
from placement.sites import Constraints, Installation, TypeRule, cost_of


def first_limits(constraints: Constraints, timetable: Timetable) -> Constraints:
    """With no more sensors than the counters can count, and the rest of the money could buy as stations."""
    limits = _less_fixed_recounts(constraints, timetable)
    if timetable.calendar is None or not limits.temporary_types or limits.max_cost is None:
        return limits
    room = _room(limits, timetable)
    if (rest := limits.max_cost - room * min(kind.cost for kind in limits.temporary_types)) <= 0:
        return limits
    assert limits.catalogue is not None
    prices = [it.cost + limits.years * it.yearly_cost for it in limits.catalogue.types if not it.temporary]
    most = room + int(rest // max(min(prices), 1e-9) if prices else 0) + len(limits.required_cells)
    return replace(limits, budget=most if limits.budget is None else min(limits.budget, most))


def next_limits(
    errors: VolumeErrors,
    sensors: Sequence[Installation],
    constraints: Constraints,
    timetable: Timetable,
    earlier: Constraints,
    *,
    all_must_fit: bool,
) -> Constraints | None:
    """For a search after the one under the `earlier` limits; None if its `sensors` will do.

    Unless `all_must_fit`, they will do if those that find room leave no money idle.
    """
    if constraints.catalogue is None or not (timetable.calendar or timetable.budgets):
        return None
    left_out, idle = without_room(errors, sensors, constraints, timetable)
    if not all_must_fit and idle < min(kind.cost for kind in constraints.catalogue.types):
        return None
    staying = {(cell, one.type) for one in set(sensors).difference(left_out) for cell in one.cells}
    closed = [
        TypeRule(cell, name, allowed=False)
        for name in sorted({one.type for one in left_out if one.type})
        for cell in errors.network.cells
        if (cell, name) not in staying and cell not in constraints.required_cells
    ]
    if set(closed) <= set(earlier.type_rules):
        return None
    return replace(_less_fixed_recounts(constraints, timetable), type_rules=(*earlier.type_rules, *closed))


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
    shortest = min(kind.days or 1 for kind in limits.temporary_types)
    counts = timetable.calendar.room(shortest, timetable.years)
    return max(counts, len(timetable.fixed)) - len(_fixed_recounts(timetable))


def _fixed_recounts(timetable: Timetable) -> list[Installation]:
    visits = Counter(visit.installation for visit in timetable.fixed)
    return list((visits - Counter(visits.keys())).elements())
