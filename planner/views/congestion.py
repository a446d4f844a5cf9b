"""What a replay says about congestion, as a sentence, as tables and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from planner.views.units import Units
from reconstruction.congestion import QUEUE_SPEED_SHARE, SHORTEST_MINUTES, Congestion, TravelTimes

DEFINITIONS = (
    "These figures come from the estimates. Delay is the time beyond what each cell's free-flow speed would "
    f"take. A bottleneck is the head of a queue under {QUEUE_SPEED_SHARE:.0%} of that speed, for "
    f"{SHORTEST_MINUTES} minutes or more."
)


def route_text(trips: TravelTimes, units: Units) -> str:
    """Such as "S01 to S22, 10.8 km"."""
    return f"{trips.route[0]} to {trips.route[-1]}, {units.length(trips.length_km)}"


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
            *(np.datetime_as_string(time, unit="m").replace("T", " ") for time in (queue.start, queue.end)),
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


def congestion_json(congestion: Congestion) -> dict[str, Any]:
    """The keys that `loopwise replay --json` gives."""
    trips = congestion.travel_times
    figures = ("route", "length_km", "free_flow_minutes", "mean_minutes", "p95_minutes")
    by_departure = trips.by_time_of_day().round(2).to_dict("records")
    return {
        "travel_time": {name: getattr(trips, name) for name in figures} | {"by_departure": by_departure},
        "delay_vehicle_hours": congestion.delay_vehicle_hours,
        "bottlenecks": [
            asdict(queue) | {"start": str(queue.start), "end": str(queue.end)}
            for queue in congestion.bottlenecks
        ],
    }
