"""The last step for raw counts: add up classes, lanes and turns, and then the slots of each hour."""

from itertools import chain

import numpy as np
import pandas as pd

from roadnet.errors import Caution
from roadnet.formats.observations.clock import DAY, years_of
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.repeats import drop_repeats
from roadnet.formats.observations.series import (
    CLASS_PREFIX,
    PARTS,
    Observations,
    changes,
    is_constant,
    run_starts,
    runs,
)
from roadnet.formats.observations.subtotals import covered_by_total, whole_slots
from roadnet.receipt import RowLog

# Twenty lanes at capacity.
MOST_VPH = 48_000
_HOUR = 3600
# Real traffic falls within so many slots and a day.
_LONGEST_RISE = 24
_TURNS = ("left", "through", "right", "back")


def as_counts(observations: Observations, log: RowLog) -> None:
    """Make each entry the vehicles of the slot that starts at its time, and withhold those that cannot be."""
    values, seconds = observations.values, observations.seconds
    if observations.labels["at_end"].any():
        observations.time = observations.time - seconds.astype("timedelta64[s]")
    count = values.pop("count", np.nan)
    if "flow_vph" in values:
        count = np.where(np.isnan(count), values.pop("flow_vph") * seconds / _HOUR, count)
    count = np.asarray(count)
    classes = {name: it for name, it in values.items() if name.startswith(CLASS_PREFIX)}
    observations.values = {"count": count, **classes}
    high = count > MOST_VPH / 60
    high[high] = count[high] > MOST_VPH / _HOUR * seconds[high].clip(60, 15 * _HOUR)
    faults = {
        "is negative, which is taken for a fault code": count < 0,
        "is more than any road carries": high,
    }
    for problem, bad in faults.items():
        rows, value = observations.withhold("count", bad)
        log.report(rows, f"the count {problem}", f"count '{value}' {problem}", noun="value", caution=False)
    first = run_starts(observations.series)
    last = np.r_[first[1:], len(count)] - 1
    falls = np.r_[False, count[1:] < count[:-1]] & ~changes(observations.series)
    rising = (last - first > _LONGEST_RISE) & ~np.logical_or.reduceat(falls, first)
    rising &= (observations.time[last] - observations.time[first] > DAY) & (count[last] > count[first])
    if rising.any():
        problem = "from here the counts only rise, like a running total. Give each slot's own vehicles."
        log.note(Caution(f"{log.where(observations.row[first[rising][0]])}: {problem}"))


def hourly_tables(observations: Observations, job: ReadingJob) -> dict[str, list[pd.DataFrame]]:
    """Pieces of the `slots`, `turns` and `classes` of `CountRecords`, with a series in place of the site."""
    streams = observations.sort_by_stream()
    tables: dict[str, list[pd.DataFrame]] = {"slots": [], "turns": [], "classes": []}
    for block in observations.blocks(observations.numbered("place")):
        drop_repeats(block, streams, job)
        if (gaps := np.isnan(block.values["count"])).any():
            block.keep(~gaps)
        parts, classes = added_up(block, "count", job.log)
        tables["slots"].append(_by_the_hour(parts, job.log))
        tables["turns"].append(_turns(parts))
        tables["classes"].append(class_totals(classes, "count"))
    return tables


def added_up(block: Observations, quantity: str, log: RowLog) -> tuple[Observations, Observations]:
    """The entries whose sum in a slot is its place's traffic, in order; and those that divide it by class."""
    places = block.numbered("place")
    block.sort(places, block.numbered("place", *PARTS))
    in_rows = (block.labels["vehicle_class"] != "").to_numpy()
    classes = block.part(in_rows[block.series]) if in_rows.any() else None
    for part in PARTS[::-1]:
        if not (whole := whole_slots(block, block.values[quantity], part, log)).all():
            block.keep(whole)
    if classes is None:
        return block, block
    for part in ("lane", "turn"):
        classes.keep(~covered_by_total(classes, part))
    kept, wanted = (it.time.view(np.int64) * len(places) + places[it.series] for it in (block, classes))
    classes.keep(np.isin(wanted, kept))
    return block, classes


def class_totals(classes: Observations, quantity: str) -> pd.DataFrame:
    """The vehicles of each class, by place and date. A class may have a column, or rows, of its own."""
    in_columns = {
        name.removeprefix(CLASS_PREFIX): it for name, it in classes.values.items() if name != quantity
    }
    codes, names = pd.factorize(classes.labels["vehicle_class"])
    if not in_columns and not any(names):
        return pd.DataFrame(columns=["series", "date", "year"])
    in_rows = (
        (name, np.where(codes[classes.series] == code, classes.values[quantity], np.nan))
        for code, name in enumerate(names)
        if name
    )
    dates = classes.time.astype("datetime64[D]")
    keys = classes.numbered("place")[classes.series], dates
    day, first = runs(*keys), run_starts(*keys)
    days = pd.DataFrame(
        {"series": classes.series[first], "date": dates[first], "year": years_of(dates[first])}
    )
    found = []
    for name, values in chain(sorted(in_columns.items()), in_rows):
        given = values >= 0
        totals = days.assign(vehicle_class=name, count=np.bincount(day, np.where(given, values, 0)))
        found.append(totals[np.bincount(day, given) > 0])
    return pd.concat(found)


def _turns(parts: Observations) -> pd.DataFrame:
    turning = parts.labels[parts.labels["turn"].isin(_TURNS)]
    if turning.empty:
        return pd.DataFrame({"series": turning.index})
    totals = np.bincount(parts.series, parts.values["count"], len(parts.labels))
    turning = turning.assign(series=turning.index, count=totals[turning.index])
    turning = turning[np.bincount(parts.series, minlength=len(parts.labels))[turning.index] > 0]
    return turning.groupby(["place", "turn"], as_index=False).agg({"series": "first", "count": "sum"})


def _by_the_hour(parts: Observations, log: RowLog) -> pd.DataFrame:
    place, start = parts.numbered("place")[parts.series], parts.time.view(np.int64)
    first, seconds = run_starts(place, start), parts.seconds
    if not len(first):
        return pd.DataFrame({"series": first})
    sound = np.ones(len(first), dtype=bool)
    if not is_constant(seconds):
        sound = np.maximum.reduceat(seconds, first) == np.minimum.reduceat(seconds, first)
    count = np.add.reduceat(parts.values["count"], first)
    place, start, seconds = place[first], start[first], seconds[first]
    brief = seconds < _HOUR
    if brief.any():
        start = np.where(brief, (start + seconds // 2) // _HOUR * _HOUR, start)
        # Where an hour is given whole, its quarters from another file add nothing.
        hour = runs(place, start)
        sound &= ~brief | (np.bincount(hour, ~brief) == 0)[hour]
    used = np.repeat(sound, np.diff(first, append=len(parts)))
    log.use(parts.row[used])
    log.leave_out(parts.row[~used], "other rows give its place and time in slots of another length")
    series, time = parts.series[first], start.view("datetime64[s]")
    slots = pd.DataFrame(
        {"series": series, "time": time, "minutes": seconds / 60, "count": count}, copy=False
    )
    if not brief.any() and sound.all():
        return slots
    slots = slots[sound]
    hours = changes(place[sound], start[sound])
    sums = {name: np.bincount(np.cumsum(hours) - 1, slots[name]) for name in ("minutes", "count")}
    return slots[hours].assign(**sums)
