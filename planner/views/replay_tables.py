"""A replay in sentences, tables and JSON: its errors, its congestion, and the health of its data."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple
from typing import Any

import numpy as np
import pandas as pd

from planner.tasks.compared_replays import MeanError
from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.tasks.replay_errors import ErrorRow, Scored, ScoredReplays
from planner.views.units import Units
from reconstruction.congestion import QUEUE_SPEED_SHARE, SHORTEST_MINUTES, Congestion, TravelTimes
from reconstruction.errors import Errors
from reconstruction.observers import Estimates
from roadnet import HealthIssue, Readings
from roadnet.errors import counted
from roadnet.formats.tables import csv_text

SURVEY_NAMES = {False: "Without a survey", True: "With a survey"}
ERROR_LEVELS = ["Mean", "75%", "90%", "95%"]

CONGESTION_TERMS = (
    "These figures come from the estimates. Delay is the time beyond what each cell's free-flow speed would "
    f"take. A bottleneck is the head of a queue under {QUEUE_SPEED_SHARE:.0%} of that speed, for "
    f"{SHORTEST_MINUTES} minutes or more."
)


def finding(scored: Scored, units: Units) -> str:
    """In Markdown; empty if there was no truth to score against."""
    result = scored.result
    ours, line = (_error_texts(scored, errors, units) for errors in (result.errors, scored.interpolation))
    if not ours:
        return ""
    where = "On average" if set(result.scored_cells) & set(result.sensors) else "Where there is no sensor"
    first, *rest = ours
    said = [f"{first} is off by **{ours[first]}**", *(f"{name} by **{ours[name]}**" for name in rest)]
    sentence = f"{where}, the estimated {' and '.join(said)}."
    if line.keys() != ours.keys():
        return sentence
    return f"{sentence} Interpolating between the same sensors is off by {' and '.join(line.values())}."


def survey_table(replays: ScoredReplays, units: Units) -> pd.DataFrame:
    """As text: a row for each replay of real readings, and one for interpolation."""
    any_one, rows = replays.shown(False), {}
    for survey, scored in replays.by_survey.items():
        badge = " :green-badge[Your data can deliver this]" if survey == replays.survey_holds else ""
        rows[SURVEY_NAMES[survey] + badge] = _error_texts(any_one, scored.result.errors, units)
    rows["Interpolation"] = _error_texts(any_one, any_one.interpolation, units)
    table = pd.DataFrame(rows.values()).rename(columns=lambda name: f"{name.capitalize()} error")
    table.insert(0, "Estimate", list(rows))
    return table.fillna("–")


def _error_texts(scored: Scored, errors: Errors, units: Units) -> dict[str, str]:
    """The mean `errors` that there are, such as {"flow": "4.1% (250 veh/h)"}, of the `scored` traffic."""
    texts = {}
    if flow := errors.flow:
        vehicles = f"{flow.mean:,.{int(flow.mean < 10)}f} veh/h"
        texts["flow"] = MeanError(flow.mean, scored.mean_flow_vph).beside(vehicles)
    if density := errors.density:
        vehicles = units.density(density.mean)
        texts["density"] = MeanError(density.mean, scored.mean_density_vpkm).beside(vehicles)
    return texts


def error_table(rows: Iterable[ErrorRow], quantity: str, units: Units) -> pd.DataFrame:
    """The `rows` that have errors of the `quantity`, "Flow" or "Density", in the `error_unit`."""
    factor = units.densities(1.0) if quantity == "Density" else 1.0
    lines = [
        (row.method, row.cells, row.day, *(factor * error for error in astuple(summary)))
        for row in rows
        if (summary := getattr(row.errors, quantity.lower()))
    ]
    return pd.DataFrame(lines, columns=["Method", "Cells", "Day", *ERROR_LEVELS])


def error_unit(quantity: str, units: Units) -> tuple[str, int]:
    """The unit of the `quantity`'s errors, and how many decimals to show."""
    return (units.density_unit, 1) if quantity == "Density" else ("veh/h", 0)


def printed_errors(rows: Iterable[ErrorRow], quantity: str, units: Units) -> pd.DataFrame:
    """The `error_table` as text, with its title over the methods."""
    table, (unit, digits) = error_table(rows, quantity, units), error_unit(quantity, units)
    table[ERROR_LEVELS] = table[ERROR_LEVELS].map(lambda error: f"{error:,.{digits}f}")
    return table.rename(columns={"Method": f"{quantity} error, {unit}"})


def health_table(issues: Iterable[HealthIssue]) -> pd.DataFrame:
    rows = [(issue.cell or "(whole file)", issue.problem, issue.readings, issue.detail) for issue in issues]
    return pd.DataFrame(rows, columns=["Cell", "Problem", "Readings", "Detail"])


def period_text(readings: Readings) -> str:
    """Such as "2019-04-22 10:00 to 20:55, 132 slots of 5 min"."""
    first, last = map(_minute_text, readings.times[[0, -1]])
    seconds = readings.slot_hours * 3600
    length = f"{seconds:g} s" if round(seconds) % 60 else f"{seconds / 60:g} min"
    span = f"{first} to {last.removeprefix(first[:11])}, {counted(len(readings.times), 'slot')} of {length}"
    return f"{span} (simulated)" if readings.simulated else span


def estimates_csv(estimates: Estimates) -> bytes:
    table = estimates.table()
    return csv_text(table.round(dict.fromkeys(table.select_dtypes("float"), 3))).encode()


def travel_time_text(trips: TravelTimes) -> str:
    """The mean and the 95th percentile, beside free flow."""
    free = f"{trips.free_flow_minutes:.1f} in free flow"
    if trips.mean_minutes is None:
        return f"No trip ends within the replay; {free}, in minutes"
    return f"{trips.mean_minutes:.1f} min on average, {trips.p95_minutes:.1f} at the 95th percentile, {free}"


def bottleneck_table(
    congestion: Congestion, units: Units, names: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """One line a bottleneck, the worst first, under the `names` of the cells or else their ids."""
    rows = [
        (
            names[queue.cell] if names else queue.cell,
            *map(_minute_text, (queue.start, queue.end)),
            round(units.lengths(queue.queue_km), 1),
            round(queue.delay_vehicle_hours),
        )
        for queue in congestion.bottlenecks
    ]
    return pd.DataFrame(
        rows, columns=["Bottleneck", "Start", "End", f"Queue, {units.length_unit}", "Delay, veh-h"]
    )


def trip_table(trips: TravelTimes) -> pd.DataFrame:
    """One row a departure whose trip ends within the replay."""
    return pd.DataFrame({"departure": trips.departures, "minutes": trips.minutes.round(2)}).dropna()


def replay_json(day: Day, result: Replay, rows: list[ErrorRow], congestion: Congestion) -> dict[str, Any]:
    """The keys that `loopwise replay --json` gives."""

    def spelt(errors: Errors) -> dict[str, Any]:
        named = asdict(errors)
        return {"density_error": named.pop("density"), "flow_error": named.pop("flow"), **named}

    trips = congestion.travel_times
    figures = ("route", "length_km", "free_flow_minutes", "mean_minutes", "p95_minutes")
    by_departure = trips.by_time_of_day().round(2).to_dict("records")
    return {
        "method": result.method,
        "after_the_fact": result.after_the_fact,
        "simulated": day.simulated,
        "from": str(result.estimates.times[0]),
        "slots": len(result.estimates.times),
        "slot_seconds": round(day.readings.slot_hours * 3600, 3),
        "sensors": result.sensors,
        **spelt(result.errors),
        "gain": result.gain,
        "count_weight": result.count_weight,
        "errors": [
            {"method": row.method, "cells": row.cells, "day": row.day, **spelt(row.errors)} for row in rows
        ],
        "health": [asdict(issue) for issue in day.health],
        "notes": [*day.notes, *result.notes],
        "travel_time": {name: getattr(trips, name) for name in figures} | {"by_departure": by_departure},
        "delay_vehicle_hours": congestion.delay_vehicle_hours,
        "bottlenecks": [
            asdict(queue) | {"start": str(queue.start), "end": str(queue.end)}
            for queue in congestion.bottlenecks
        ],
    }


def _minute_text(time: np.datetime64) -> str:
    return f"{pd.Timestamp(time):%Y-%m-%d %H:%M}"
