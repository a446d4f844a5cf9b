"""Find the length of a detector file's slots, and put its rows in them."""

from dataclasses import replace

import numpy as np

from roadnet.errors import InputError, name_some
from roadnet.formats.readings import clock
from roadnet.formats.readings.health import Problem, issue_at
from roadnet.formats.readings.samples import Samples
from roadnet.formats.readings.sheet import Rows, check_extent
from roadnet.readings import HealthIssue
from roadnet.support.arrays import Times


def in_slots(
    samples: Samples, rows: Rows, issues: list[HealthIssue], notes: list[str]
) -> tuple[Rows, Times, int]:
    """The rows stamped with their slots' starts, every slot, and the slots' length in seconds."""
    slot = _slot_seconds(samples, rows, notes)
    rows = replace(rows, times=clock.on_grid(rows.times, slot) - slot * samples.stamped_at_end)
    return rows, _slots(rows, slot, issues), slot


def _slot_seconds(samples: Samples, rows: Rows, notes: list[str]) -> int:
    if samples.slot_seconds:
        return samples.slot_seconds
    gaps = clock.first_gaps(rows.times, rows.sensor)
    slot = clock.slot_seconds(gaps)
    if slot is None and "count" in rows.values and "flow_vph" not in rows.values:
        raise InputError(
            f"{rows.source}: no cell has two times, so the period of a count is unknown. Give flow_vph."
        )
    if slot is None:
        notes.append("No cell has two times, so a slot is taken to last 5 minutes.")
        return clock.ASSUMED_SLOT_SECONDS
    # Counts over a longer period would pass for heavier traffic.
    shortest = gaps.groupby("sensor")["seconds"].agg(["min", "size"])
    slower = shortest.index[(shortest["min"] > 1.5 * slot) & (shortest["size"] >= 6)]
    if "count" in rows.values and len(slower):
        raise InputError(
            f"{rows.source}: {name_some(rows.sensors[at] for at in slower)} report less often than every "
            f"{slot} s, as the others do. Give flow_vph instead of counts, or use one slot length."
        )
    _refuse_faster(rows, slot)
    return slot


def _refuse_faster(rows: Rows, slot: int) -> None:
    """Several readings in most slots of a sensor cannot be put down to a late clock."""
    stamps = np.unique(rows.times)
    if not (np.diff(stamps).astype(np.int64) < slot / 2 + 1).any():
        return
    order = np.lexsort((rows.times, rows.sensor))
    gaps = np.diff(rows.times[order]).astype(np.int64)
    quick = (gaps > 0) & (gaps <= slot / 2) & (np.diff(rows.sensor[order]) == 0)
    if (runs := np.convolve(quick, np.ones(6), mode="valid") >= 6).any():
        first = order[runs.argmax()]
        raise InputError(
            f"{rows.source}: slots last {slot} s, but '{rows.sensors[rows.sensor[first]]}' reports every "
            f"{gaps[runs.argmax()]} s from {rows.times[first]}. Give each slot length a file of its own."
        )


def _slots(rows: Rows, slot: int, issues: list[HealthIssue]) -> Times:
    distinct, spans, skipped = clock.filled(rows.times, slot)
    check_extent(int(spans.sum()), rows)
    for start in skipped:
        hour = np.arange(start, start + clock.HOUR, slot)
        issues.append(issue_at("", Problem.CLOCK_CHANGE, hour, "the clock went forward, so no slots exist"))
    return np.repeat(distinct - (np.cumsum(spans) - spans) * slot, spans) + np.arange(spans.sum()) * slot
