"""Find the readings of a loop that cannot be believed.

A replay must never read ahead. So a reading is judged by its own loop's readings up to that moment, and
a faulty loop is left out from when the fault can be known, not from when it began.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from roadnet.readings import HealthIssue
from roadnet.support.arrays import Flags, Floats, Ints, Times

MAX_FLOW_VPH_A_LANE = 4_000
MAX_DENSITY_VPKM_A_LANE = 300
MAX_SPEED_KMH = 250
DAYTIME_HOURS = (6, 22)
# A silent loop is dead once this many vehicles should have passed it by day, or after so many hours of day.
DEAD_VEHICLES = 100
DEAD_HOURS = 3
UNSEEN_FLOW_VPH_A_LANE = 200
STUCK_READINGS = 6
STUCK_HOURS = 1 / 3
# Small counts repeat by chance, and a series that has never moved may be a steady test case.
STUCK_PATIENT_HOURS = 2
_SPELLS_NAMED = 3


class Defect(StrEnum):
    """The words of the health table."""

    GAP = "gap"
    UNSORTED = "unsorted rows"
    REPEATED = "repeated rows"
    CONFLICTING = "conflicting rows"
    CLOCK_CHANGE = "clock change"
    NO_ID = "no time or id"
    UNKNOWN = "not in the network"
    IMPUTED = "imputed"
    PARTIAL = "partly observed"
    FLAGGED = "flagged as failed"
    UNREADABLE = "not a number"
    FAULT_CODE = "fault code"
    NEGATIVE = "negative value"
    IMPOSSIBLE = "impossible value"
    DEAD = "dead loop"
    STUCK = "stuck loop"


@dataclass(frozen=True, kw_only=True)
class Loop:
    """One detector's series. `label` tells it from the other loops of its cell, if there are any."""

    cell: str
    label: str = ""
    lanes: int
    times: Times
    slot_hours: float
    flow_vph: Floats
    density_vpkm: Floats

    def issue(self, problem: Defect, slots: Flags, why: str) -> Iterator[HealthIssue]:
        if slots.any():
            detail = f"{self.label}: {why}" if self.label else why
            yield issue_at(self.cell, problem, detail, self.times[slots], round(3600 * self.slot_hours))


def issue_at(cell: str, problem: Defect, why: str, times: Times, slot_seconds: int) -> HealthIssue:
    """The issue of readings at these times. It names their spells, lest two gaps read as one outage."""
    distinct = np.unique(times)
    starts = np.flatnonzero(np.diff(distinct.astype(np.int64), prepend=-np.inf) > slot_seconds)
    ends = np.r_[starts[1:], len(distinct)] - 1

    def spell(at: int) -> str:
        first, last = (str(distinct[end[at]]).replace("T", " ").removesuffix(":00") for end in (starts, ends))
        return f"at {first}" if first == last else f"from {first} to {last}"

    if len(starts) <= _SPELLS_NAMED:
        when = " and ".join(map(spell, range(len(starts))))
    else:
        when = f"in {len(starts):,} separate spells, the longest {spell(int((ends - starts).argmax()))}"
    days = np.unique(distinct.astype("datetime64[D]")) if problem in (Defect.DEAD, Defect.STUCK) else ()
    detail = f"{why[0].upper()}{why[1:]}, {when}."
    return HealthIssue(cell, problem.value, len(times), detail, tuple(map(str, days)))


def screen(
    loop: Loop, *, hindsight_until: np.datetime64 | None = None
) -> tuple[Floats, Floats, list[HealthIssue]]:
    """The loop's flow and density with NaN where they cannot be believed, and why.

    A fault that is known before `hindsight_until` is left out from its start: history may be read ahead.
    """
    flow, density = loop.flow_vph.copy(), loop.density_vpkm.copy()
    negative = (flow < 0) | (density < 0)
    issues = [*loop.issue(Defect.NEGATIVE, negative, "a value such as -1 stands for no reading")]
    bad_flow, bad_density = _impossible(loop)
    issues += loop.issue(Defect.IMPOSSIBLE, bad_flow | bad_density, "no road could give such a reading")
    flow[bad_flow | (flow < 0)] = np.nan
    density[bad_density | (density < 0)] = np.nan

    given = np.flatnonzero(~np.isnan(flow) | ~np.isnan(density))
    if not len(given):
        return flow, density, issues
    times, series = loop.times[given], (flow[given], density[given])
    faults = (
        (Defect.DEAD, "it reads zero when traffic must be passing", *_dead(loop, times, *series)),
        (Defect.STUCK, "it repeats one value", *_stuck(loop.slot_hours, *series)),
    )
    for problem, why, known, starts in faults:
        if not known.any():
            continue
        if hindsight_until is not None:
            known = known | np.isin(starts, starts[known & (times < hindsight_until)])
        left_out = np.zeros(len(flow), dtype=bool)
        left_out[given[known]] = True
        flow[left_out] = density[left_out] = np.nan
        issues += loop.issue(problem, left_out, why)
    return flow, density, issues


def _impossible(loop: Loop) -> tuple[Flags, Flags]:
    # One lane is also what a network says when it does not know.
    lanes = loop.lanes if loop.lanes > 1 or loop.label else 6
    vehicles = loop.flow_vph * loop.slot_hours
    too_many = vehicles > lanes * (MAX_FLOW_VPH_A_LANE * loop.slot_hours + 3)
    # Occupancy is rounded, so a few vehicles may leave it at zero; a stream of them cannot.
    weightless = (loop.density_vpkm == 0) & (vehicles >= 5) & (loop.flow_vph >= 600 * loop.lanes)
    return too_many, (loop.density_vpkm > lanes * MAX_DENSITY_VPKM_A_LANE) | (weightless & ~too_many)


def _dead(loop: Loop, times: Times, flow: Floats, density: Floats) -> tuple[Flags, Ints]:
    """Roads are empty or closed at night, so only daytime silence counts. A standstill has density."""
    silent = (flow == 0) & ~(density > 0) | (density == 0) & np.isnan(flow)
    if not silent.any():
        return silent, np.arange(len(flow))
    starts = _run_starts(silent)
    hour = times.astype("datetime64[h]").astype(np.int64) % 24
    by_day = np.r_[0, np.cumsum((hour >= DAYTIME_HOURS[0]) & (hour < DAYTIME_HOURS[1]))]
    hours = (by_day[1:] - by_day[starts]) * loop.slot_hours

    # The flow to expect is that of the quarter of an hour before the silence.
    counted = np.r_[0, np.cumsum(np.nan_to_num(flow))]
    window = np.minimum(starts, max(round(0.25 / loop.slot_hours), 1))
    recent = (counted[starts] - counted[starts - window]) / np.maximum(window, 1)
    expected = np.where(window > 0, recent, UNSEEN_FLOW_VPH_A_LANE * loop.lanes)
    # With long slots, traffic before the silence says little of the slot after it.
    dead = (expected * hours >= DEAD_VEHICLES * max(1, 4 * loop.slot_hours)) | (hours >= DEAD_HOURS)
    return silent & dead, starts


def _stuck(slot_hours: float, flow: Floats, density: Floats) -> tuple[Flags, Ints]:
    """Flow and density both repeat; or the flow alone does, for twice as many readings."""
    position = np.arange(len(flow))
    level = np.where(np.isnan(flow), density, flow)
    repeats = np.flatnonzero(level[1:] == level[:-1])
    if not (repeats[STUCK_READINGS - 2 :] - repeats[: 2 - STUCK_READINGS] == STUCK_READINGS - 2).any():
        return np.zeros(len(flow), dtype=bool), position
    level_starts = _run_starts(level)
    both_starts = np.maximum(level_starts, _run_starts(np.nan_to_num(density, nan=-1)))
    sparse = np.isnan(flow) | ((flow > 0) & (flow < 300) & (flow * slot_hours < 10))
    hours = np.where(sparse | (level_starts == 0), STUCK_PATIENT_HOURS, STUCK_HOURS)
    needed = np.maximum(np.ceil(hours / slot_hours - 1e-9), STUCK_READINGS)
    both = ~np.isnan(flow) & (density > 0) & (position - both_starts + 1 >= needed)
    alone = (level > 0) & (position - level_starts + 1 >= np.maximum(needed, 2 * STUCK_READINGS))
    return both | alone, np.where(level > 0, level_starts, both_starts)


def _run_starts(values: np.ndarray) -> Ints:
    """For each value, where its run of equal values began."""
    changed = np.r_[True, values[1:] != values[:-1]]
    return np.maximum.accumulate(np.where(changed, np.arange(len(values)), 0))
