"""A plan's measured error station by station, for the chart, the heatmap and the table that show it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from planner.tasks.compared_replays import ComparedReplays, HeldOut, MeanError
from planner.views.corridors import place_names
from planner.views.units import Units
from roadnet import Network
from roadnet.readings import clock_hours
from roadnet.support.arrays import Flags, Floats, known_mean

NO_VALUE = "–"
FLOW, DENSITY, AVERAGE = "Flow error", "Density error", "Time-of-day average"
MOST_STATIONS = 120
# The heatmap's classes: the flow error in percent at which each after the first begins.
ERROR_STEPS = (2.5, 5, 10, 20)
ERROR_COLOURS = ("#ecebf6", "#c6c2e2", "#9484c2", "#62379b", "#2a0a55")
_STEP_HOURS = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class StationErrors:
    """The stations with readings, in the network's order: on a corridor, along the road.

    Attributes
    ----------
    places, ticks, axis
        Each station in full; its kilometre post or else its id; and what the ticks are.
    sensed, percent, average_percent
        Whether the plan has a sensor there; its flow error if not; and that of the time-of-day average.
    hours, by_time
        The edges of some periods of the day, and the flow error in percent, periods by stations.
    """

    places: list[str]
    ticks: list[str]
    axis: str
    sensed: Flags
    percent: Floats
    average_percent: Floats
    hours: Floats
    by_time: Floats

    @classmethod
    def of(cls, network: Network, replays: ComparedReplays, name: str, units: Units) -> Self:
        """For the plan of that `name`. Of very many stations, those with the largest errors are taken."""
        check, average = replays.checks[name], replays.average
        true, sensed = check.truth.flow_vph, ~network.mask(check.stations)
        misses = np.where(sensed, np.nan, check.misses.flow_vph + 0 * true)
        percent, shown = _percent(misses, true), np.flatnonzero(np.isfinite(true).any(axis=0))
        shown = np.sort(shown[np.argsort(-percent[shown], kind="stable")[:MOST_STATIONS]])
        hours, by_time = _by_time_of_day(check, misses[:, shown] / np.maximum(known_mean(true[:, shown]), 1))
        posts, places = units.lengths(network.position_km[shown]), place_names(network, units)
        average_misses = average.misses.flow_vph + 0 * true if average else np.nan * true
        posted = bool(np.isfinite(posts).all())
        return cls(
            places=[places[cell] for cell in network.cells[shown]],
            ticks=[f"{post:,.1f}" for post in posts] if posted else list(network.cells[shown]),
            axis=f"Station, by its {'mile' if units.miles else 'kilometre'} post" if posted else "Station",
            sensed=sensed[shown],
            percent=percent[shown],
            average_percent=_percent(average_misses, true)[shown],
            hours=hours,
            by_time=100 * by_time,
        )


def station_table(network: Network, replays: ComparedReplays, name: str, units: Units) -> pd.DataFrame:
    """As text: a row for each station where the plan of that `name` has no sensor."""
    check, places, average = replays.checks[name], place_names(network, units), replays.average

    def row(cell: str) -> dict[str, str]:
        misses = misses_of(check, replays, [cell]) | {AVERAGE: average.flow([cell]) if average else None}
        shares = {
            title: f"{it.share:,.1%}" if it and it.traffic else NO_VALUE for title, it in misses.items()
        }
        flow = misses[FLOW]
        return {
            "Station": places[cell],
            "Flow, veh/h": f"{flow.traffic:,.0f}" if flow else NO_VALUE,
            **shares,
        }

    rows = pd.DataFrame(map(row, check.stations))
    return rows.loc[:, (rows != NO_VALUE).any()]


def misses_of(
    check: HeldOut, replays: ComparedReplays, cells: list[str] | None = None
) -> dict[str, MeanError | None]:
    """The errors on some `cells`, or at all the check's stations, by heading."""
    return {
        FLOW: check.flow(cells),
        "In queues": check.flow(cells, replays.queued),
        "In free flow": check.flow(cells, replays.flowing),
        DENSITY: check.density(cells),
    }


def _percent(misses: Floats, true: Floats) -> Floats:
    traffic = known_mean(true + 0 * misses)
    return 100 * known_mean(misses) / np.where(traffic > 0, traffic, np.nan)


def _by_time_of_day(check: HeldOut, values: Floats) -> tuple[Floats, Floats]:
    """The edges of the scored periods, and the mean of the `values` in each, over all days."""
    length = max(_STEP_HOURS, check.truth.slot_hours)
    period = np.floor(clock_hours(check.truth.times) % 24 / length + 1e-6)
    scored = period[np.isfinite(check.truth.flow_vph).any(axis=1)]
    edges = np.arange(scored.min(), scored.max() + 2)
    return length * edges, pd.DataFrame(values).groupby(period).mean().reindex(edges[:-1]).to_numpy()
