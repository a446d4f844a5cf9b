"""From a table of raw counts to slots, and from the slots of lanes and turns to those of whole sites."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from roadnet.errors import counted
from roadnet.formats.counts.clock import Calendar, as_duration, row_times, slot_minutes, stated_minutes
from roadnet.formats.counts.mapping import CountMapping
from roadnet.formats.counts.measures import NOT_MOTOR, CountColumns, side_by_side, times_of_day, turn_named
from roadnet.formats.counts.places import PLACE_HEADINGS
from roadnet.formats.counts.preview import unknown_layout
from roadnet.formats.counts.sites import TURN_HEADINGS
from roadnet.formats.counts.values import Vehicles
from roadnet.formats.readings.clock import may_be_clock_change
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Floats, Ints, Times

CLASS_HEADINGS = ("vehicle_class", "vehicle_type", "class", "mode", "speed_bin")
_LABELS = ("site", "lane", "turn", "kind")
_TOTAL_ROW = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|average|mean)\b.*"
# A lane or turn with less of a site's traffic than this may be absent from a slot.
_NEGLIGIBLE_SHARE = 0.01


def find_measures(table: Table, mapping: CountMapping) -> list[CountColumns]:
    """The columns of a table that hold raw counts."""
    if mapping.count:
        return [CountColumns(columns=(mapping.count,))]
    free = [name for name in table.headings if name not in mapping.columns.values()]
    return times_of_day(free, stamped_at_end=mapping.stamped_at_end) or side_by_side(free)


def traffic_rows(table: Table, mapping: CountMapping) -> Table:
    """Without the rows of totals, those that name no site, and those that count cycles or people on foot."""
    keep = np.ones(len(table), dtype=bool)
    for heading in {mapping.site, mapping.cell, mapping.date, mapping.time, table.headings[0]} - {None, ""}:
        texts = table.text(str(heading))
        keep &= ~texts.isin([text for text in texts.unique() if re.fullmatch(_TOTAL_ROW, text)]).to_numpy()
    if classes := table.find(*CLASS_HEADINGS):
        texts = table.text(classes)
        keep &= ~texts.isin([text for text in texts.unique() if re.search(NOT_MOTOR, text)]).to_numpy()
    named = [name for role, name in mapping.columns.items() if role in ("site", "cell", "lat", "x", "name")]
    nameless = keep & np.all(
        [table.text(name) == "" for name in (*named, table.find(*PLACE_HEADINGS) or "")], axis=0
    )
    if nameless.any() and not nameless[keep].all():
        row, such = (
            table.frame.index[int(nameless.argmax())],
            counted(int(nameless.sum()), "such row is", "such rows are"),
        )
        note = f"{table.source}, row {row}: it does not say where it was counted. {such} left out."
        table, keep = replace(table, notes=(*table.notes, note)), keep & ~nameless
    return table if keep.all() else table.where(keep)


def read_slots(
    table: Table,
    mapping: CountMapping,
    measures: Sequence[CountColumns],
    calendar: Calendar,
    sites_of: Callable[[CountColumns], pd.DataFrame],
    series: Ints,
    notes: list[str],
) -> pd.DataFrame:
    """One row a value: `site` (its key), `lane`, `turn`, `kind` of vehicle, `time`, `minutes`, `count`.

    `series` holds each row's position in the table of sites that `sites_of` gives for a measure.
    """
    times, minutes = _starts_and_lengths(table, mapping, measures[0], calendar, series, notes)
    vehicles, stated = Vehicles(table, mapping), stated_minutes(table)
    kinds = table.text(table.find(*CLASS_HEADINGS) or "").str.lower()
    kinds = kinds.mask(kinds.isin(["all", "total", "all vehicles", "all motor vehicles"]), "")
    turns = table.text(table.find(*TURN_HEADINGS) or "")
    turns = turns.map({word: turn_named(word) or word for word in turns.unique()})
    parts = []
    for (_, turn), group in groupby(measures, key=lambda measure: (measure.direction, measure.turn)):
        alike = list(group)
        counts = np.column_stack([vehicles.of(measure, minutes, series) for measure in alike])
        rows = pd.DataFrame(
            {
                "series": series,
                "kind": pd.factorize(kinds)[0],
                "time": times,
                "sum": np.nansum(counts, axis=1),
            }
        )
        if _mostly_clash(rows.dropna()):
            problem = "many rows give different counts for one site and time; a column must tell them apart."
            raise unknown_layout(table, mapping, problem)
        row, column = np.nonzero(~np.isnan(counts) & ~np.isnat(times)[:, None])
        sites, starts = sites_of(alike[0]), np.array([measure.start for measure in alike])
        part = pd.DataFrame(
            {
                "site": _labels(sites["site"], series[row]),
                "lane": _labels(sites["lane"], series[row]),
                "turn": _labels(pd.Series([turn]), 0 * row) if turn else _labels(turns, row),
                "kind": _labels(kinds, row),
                "time": times[row] + as_duration(starts[column]),
                "minutes": minutes[row],
                "count": counts[row, column],
            }
        )
        parts.append(_in_stated_slots(part, stated[row]))
    notes += vehicles.notes
    return stacked(parts)


def stacked(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables of slots end to end. Their labels stay categories, since there may be millions of rows."""
    labels = {name: union_categoricals([part[name] for part in parts]) for name in _LABELS}
    return pd.concat([part.drop(columns=list(_LABELS)) for part in parts], ignore_index=True).assign(**labels)


def _mostly_clash(rows: pd.DataFrame) -> bool:
    """As rows do whose sites, directions or lanes are in a column that was not recognised."""
    repeats = rows.duplicated(["series", "kind", "time"])
    return bool(repeats.any() and (repeats & ~rows.duplicated()).mean() > 0.25)


def _labels(texts: pd.Series, rows: np.ndarray) -> pd.Categorical:
    codes, distinct = pd.factorize(texts.astype("str"))
    return pd.Categorical.from_codes(codes[rows], distinct)


def _starts_and_lengths(
    table: Table,
    mapping: CountMapping,
    measure: CountColumns,
    calendar: Calendar,
    series: Ints,
    notes: list[str],
) -> tuple[Times, Floats]:
    """When each row starts, NaT if it does not say, and the minutes in each of its slots."""
    if measure.minutes and mapping.date:
        mapping = replace(mapping, time=None)
    times, at_end = row_times(table, mapping, calendar, notes)
    dated = ~np.isnat(times)
    if not dated.all():
        row, such = (
            table.frame.index[int(dated.argmin())],
            counted(int((~dated).sum()), "such row is", "such rows are"),
        )
        notes.append(f"{table.source}, row {row}: there is no time. {such} left out.")
    if measure.minutes:
        # Madrid's stations give a day in two rows, and mark the afternoon's with "=".
        afternoon = table.text("fsen").str.endswith("=").to_numpy()
        return times.astype("datetime64[D]") + as_duration(720 * afternoon), np.full(
            len(table), float(measure.minutes)
        )
    minutes, heading = np.full(len(table), 60.0), measure.columns[0]
    minutes[dated] = slot_minutes(table.where(dated), mapping, calendar, times[dated], series[dated], heading)
    if column_key(heading) == "flow" and not mapping.unit and (minutes != 60).any():
        raise unknown_layout(table, mapping, f"'{heading}' may be vehicles a slot or veh/h; give its unit.")
    return times - as_duration(minutes * at_end), minutes


def _in_stated_slots(slots: pd.DataFrame, stated: Floats) -> pd.DataFrame:
    """A row that says it was counted by the hour has the hour's total in one of its quarter-hour columns."""
    hourly = (stated == 60) & (slots["minutes"] < 60)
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
    turning = slots[slots["turn"].isin(["left", "through", "right", "back"])]
    turning = turning.merge(whole[slot]) if len(turning) else turning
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
    added = pd.concat([slots[is_total], sums[~short]])[[*keys, "count"]]
    return added.drop_duplicates(keys) if is_total.any() else added


def _by_the_hour(slots: pd.DataFrame) -> pd.DataFrame:
    slots = slots[["site", "time", "minutes", "count"]]
    brief = slots[slots["minutes"] < 60]
    hours = (brief["time"] + as_duration(brief["minutes"].to_numpy() / 2)).dt.floor("h")
    summed = brief.assign(time=hours).groupby(["site", "time"], as_index=False)[["minutes", "count"]].sum()
    whole = pd.concat([slots[slots["minutes"] >= 60], summed])
    return whole.drop_duplicates(["site", "time"]).sort_values(["site", "time"], kind="stable")
