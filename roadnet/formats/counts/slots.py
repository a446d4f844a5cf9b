"""From a table of raw counts to slots, and from the slots of lanes and turns to those of whole sites."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from roadnet.errors import counted
from roadnet.formats.counts.clock import Calendar, as_duration, row_times, slot_minutes, stated_minutes
from roadnet.formats.counts.mapping import CountMapping
from roadnet.formats.counts.measures import NOT_MOTOR, Measure, side_by_side, times_of_day, turn_named
from roadnet.formats.counts.preview import unknown_layout
from roadnet.formats.counts.sites import TURN_HEADINGS
from roadnet.formats.counts.values import Vehicles
from roadnet.formats.readings.clock import may_be_clock_change
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Floats, Ints

CLASS_HEADINGS = ("vehicle_class", "vehicle_type", "class", "mode", "speed_bin")
_TOTAL_ROW = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|average|mean)\b.*"
# A lane or turn with less of a site's traffic than this may be absent from a slot.
_NEGLIGIBLE_SHARE = 0.01


def find_measures(table: Table, mapping: CountMapping) -> list[Measure]:
    """The columns of a table that hold raw counts."""
    if mapping.count:
        return [Measure(columns=(mapping.count,))]
    free = [name for name in table.headings if name not in mapping.columns.values()]
    return times_of_day(free, stamped_at_end=mapping.stamped_at_end) or side_by_side(free)


def traffic_rows(table: Table, mapping: CountMapping) -> Table:
    """Without the rows of totals under a table, and those that count cycles or people on foot."""
    keep = np.ones(len(table), dtype=bool)
    for heading in {mapping.site, mapping.cell, mapping.date, mapping.time, table.headings[0]} - {None, ""}:
        texts = table.text(str(heading))
        keep &= ~texts.isin([text for text in texts.unique() if re.fullmatch(_TOTAL_ROW, text)]).to_numpy()
    if classes := table.find(*CLASS_HEADINGS):
        texts = table.text(classes)
        keep &= ~texts.isin([text for text in texts.unique() if re.search(NOT_MOTOR, text)]).to_numpy()
    return table if keep.all() else table.where(keep)


def read_slots(
    table: Table,
    mapping: CountMapping,
    measures: Sequence[Measure],
    calendar: Calendar,
    sites_of: Callable[[Measure], pd.DataFrame],
    series: Ints,
    notes: list[str],
) -> pd.DataFrame:
    """One row a value: `site` (its key), `lane`, `turn`, `kind` of vehicle, `time`, `minutes`, `count`.

    `series` holds each row's position in the table of sites that `sites_of` gives for a measure.
    """
    by_day = measures[0].minutes is not None
    if by_day and mapping.date:
        mapping = replace(mapping, time=None)
    times, at_end = row_times(table, mapping, calendar, notes)
    if (undated := np.isnat(times)).any():
        row = table.frame.index[int(undated.argmax())]
        notes.append(
            f"{table.source}, row {row}: no time. {counted(int(undated.sum()), 'such row')} left out."
        )
    if by_day:
        # Madrid's stations give a day in two rows, and mark the afternoon's with "=".
        afternoon = table.text("fsen").str.endswith("=").to_numpy()
        times = times.astype("datetime64[D]") + as_duration(720.0 * afternoon)
        minutes = np.full(len(table), float(measures[0].minutes or 0))
    else:
        minutes = np.full(len(table), np.nan)
        heading = measures[0].columns[0]
        minutes[~undated] = slot_minutes(
            table.where(~undated), mapping, calendar, times[~undated], series[~undated], heading
        )
        if column_key(heading) == "flow" and not mapping.unit and (minutes[~undated] != 60).any():
            raise unknown_layout(
                table, mapping, f"'{heading}' may be vehicles a slot or veh/h; give its unit."
            )
        times = times - as_duration(minutes) * at_end
    vehicles = Vehicles(table, mapping)
    kinds = table.text(table.find(*CLASS_HEADINGS) or "").str.lower()
    kinds = kinds.mask(kinds.isin(["all", "total", "all vehicles", "all motor vehicles"]), "")
    turns = table.text(table.find(*TURN_HEADINGS) or "").astype("category")
    parts = []
    for measure in measures:
        sites = sites_of(measure)
        lengths = np.full(len(table), float(measure.minutes)) if measure.minutes else minutes
        part = pd.DataFrame(
            {
                "site": sites["site"].astype("category").array[series],
                "lane": sites["lane"].astype("category").array[series],
                "turn": measure.turn or turns.map(lambda word: turn_named(word) or word).array,
                "kind": kinds.array,
                "time": times + np.timedelta64(60 * measure.start, "s"),
                "minutes": lengths,
                "count": vehicles.of(measure, lengths, series),
                "row": np.arange(len(table)),
            }
        )
        parts.append(part[part["count"].notna() & ~undated])
    notes += vehicles.notes
    slots = pd.concat(parts, ignore_index=True)
    return (_in_stated_slots(slots, stated_minutes(table)) if by_day else slots).drop(columns="row")


def _in_stated_slots(slots: pd.DataFrame, stated: Floats) -> pd.DataFrame:
    """A row that says it was counted by the hour has the hour's total in one of its quarter-hour columns."""
    hourly = (stated[slots["row"]] == 60) & (slots["minutes"] < 60)
    if not hourly.any():
        return slots
    hours = slots[hourly].assign(time=slots["time"].dt.floor("h"), minutes=60.0)
    keys = [name for name in slots.columns if name != "count"]
    return pd.concat([slots[~hourly], hours.groupby(keys, as_index=False)["count"].sum()], ignore_index=True)


def whole_sites(slots: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add up classes, lanes and turns. Returns the `slots` and `turns` of `CountRecords`."""
    slot = ["site", "time", "minutes"]
    slots = _without_repeats(slots, notes)
    slots = _added_up(slots, "kind", [*slot, "lane", "turn"], need_all=False, notes=notes)
    slots = _added_up(slots, "lane", [*slot, "turn"], need_all=True, notes=notes)
    whole = _added_up(slots, "turn", slot, need_all=True, notes=notes)
    turning = slots[slots["turn"].isin(["left", "through", "right", "back"])].merge(whole[slot])
    return _by_the_hour(whole), turning.groupby(["site", "turn"], as_index=False)[["count"]].sum()


def _without_repeats(slots: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    keys = ["site", "lane", "turn", "kind", "time"]
    if not (repeats := slots.duplicated(keys)).any():
        return slots
    differing = slots[repeats & ~slots.duplicated([*keys, "count"])]
    differing = differing[~may_be_clock_change(differing["time"].to_numpy())]
    if len(differing):
        site, time = differing[["site", "time"]].iloc[0]
        notes.append(
            f"Site '{site}' has two different counts for {time:%Y-%m-%d %H:%M}. In "
            f"{counted(len(differing), 'such slot')} the first is kept. If the rows are lanes or directions, "
            "say which column tells them apart."
        )
    elif repeats.sum() > 4 * slots["site"].nunique():
        notes.append(f"{counted(int(repeats.sum()), 'slot is', 'slots are')} listed twice, and taken once.")
    return slots[~repeats]


def _added_up(
    slots: pd.DataFrame, part: str, keys: list[str], *, need_all: bool, notes: list[str]
) -> pd.DataFrame:
    """Sum over `part`, where "" is a total that wins over its parts. A slot short of a part is a gap."""
    is_total = slots[part] == ""
    if is_total.all():
        return slots
    parts = slots[~is_total].assign(weight=0.0, needed=0.0)
    if need_all:
        parts["year"] = parts["time"].dt.year
        site = ["site", "year", *(key for key in keys if key == "turn")]
        usual = parts.groupby([*site, part], as_index=False)["count"].mean()
        usual["weight"] = 1.0 * (
            usual["count"] > _NEGLIGIBLE_SHARE * usual.groupby(site)["count"].transform("sum")
        )
        usual["needed"] = usual.groupby(site)["weight"].transform("sum")
        parts = parts.drop(columns=["weight", "needed"]).merge(usual.drop(columns="count"))
    sums = parts.groupby(keys, as_index=False).agg({"count": "sum", "weight": "sum", "needed": "first"})
    short = sums["weight"] < sums["needed"]
    if short.any():
        notes.append(
            f"Site '{sums['site'][short].iloc[0]}' lacks a {part} at times. "
            f"{counted(int(short.sum()), 'such slot is', 'such slots are')} left out."
        )
    return pd.concat([slots[is_total], sums[~short]])[[*keys, "count"]].drop_duplicates(keys)


def _by_the_hour(slots: pd.DataFrame) -> pd.DataFrame:
    slots = slots[["site", "time", "minutes", "count"]]
    brief = slots[slots["minutes"] < 60]
    hours = (brief["time"] + as_duration(brief["minutes"].to_numpy() / 2)).dt.floor("h")
    summed = brief.assign(time=hours).groupby(["site", "time"], as_index=False)[["minutes", "count"]].sum()
    whole = pd.concat([slots[slots["minutes"] >= 60], summed])
    return whole.drop_duplicates(["site", "time"]).sort_values(["site", "time"], kind="stable")
