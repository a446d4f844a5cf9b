"""What a replay says about congestion: a route's travel time, the delay, and the bottlenecks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra

from reconstruction.interpolation import main_turns
from reconstruction.observers import Estimates, speeds_of
from roadnet.errors import InputError
from roadnet.flows import free_flow_speeds
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.snapping import carriageways
from roadnet.support.arrays import (
    Floats,
    Ints,
    ReadOnlyArrays,
    Times,
    filled,
    known_mean,
    linked_groups,
    membership,
)

_SLOWEST_KMH = 1.0

# A queue is under this share of the free-flow speed, and over this density a lane.
QUEUE_SPEED_SHARE, _QUEUE_DENSITY = 0.6, 15.0
SHORTEST_MINUTES = 15
# A queue's head may be missed for one period, and move by a section, and still be the same.
_PERIODS_APART = (1, 2)

# Shorter slots are pooled into periods this long, or their noise would count as delay.
_PERIOD_SECONDS = 300
# Of each end of a 90% band in a mean, beside the median (the extended Pearson-Tukey rule).
_BAND_END_WEIGHT = 0.185


@dataclass(frozen=True, eq=False, kw_only=True)
class TravelTimes(ReadOnlyArrays):
    """The minutes that a route takes, by departure. NaN for a trip that outlasts the estimates.

    Attributes
    ----------
    route
        Its cells, in order. Of lanes side by side, the first stands for all.
    """

    route: tuple[str, ...]
    length_km: float
    free_flow_minutes: float
    departures: Times
    minutes: Floats

    @property
    def mean_minutes(self) -> float | None:
        """Over all departures; None if no trip ends in time."""
        return None if np.isnan(self.minutes).all() else float(np.nanmean(self.minutes))

    @property
    def p95_minutes(self) -> float | None:
        """The time that 95% of the departures stay within."""
        return None if np.isnan(self.minutes).all() else float(np.nanpercentile(self.minutes, 95))

    def by_time_of_day(self) -> pd.DataFrame:
        """One row a quarter of an hour, over all days: `departure, mean_minutes, p95_minutes, trips`."""
        trips = pd.Series(self.minutes, pd.DatetimeIndex(self.departures).floor("15min")).dropna()
        groups = trips.groupby(pd.DatetimeIndex(trips.index).strftime("%H:%M").rename("departure"))
        figures = {
            "mean_minutes": groups.mean(),
            "p95_minutes": groups.quantile(0.95),
            "trips": groups.size(),
        }
        return pd.DataFrame(figures).reset_index()


@dataclass(frozen=True, kw_only=True)
class Bottleneck:
    """One spell of queueing behind one place.

    Attributes
    ----------
    cell
        Where the head of the queue most often stood.
    queue_km
        The queue at its longest, with the branches that feed it.
    delay_vehicle_hours
        In that queue, from `start` to `end`.
    """

    cell: str
    start: np.datetime64
    end: np.datetime64
    queue_km: float
    delay_vehicle_hours: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Congestion(ReadOnlyArrays):
    """Travel time along one route, and delay and bottlenecks on the whole network.

    Attributes
    ----------
    cell_delay
        For each cell, the vehicle-hours spent beyond what its free-flow speed would take.
    bottlenecks
        The one with the most delay comes first.
    """

    travel_times: TravelTimes
    cell_delay: Floats
    bottlenecks: tuple[Bottleneck, ...]

    @property
    def delay_vehicle_hours(self) -> float:
        """On all cells together."""
        return float(self.cell_delay.sum())


def measure_congestion(
    network: Network,
    traffic: Estimates | Readings,
    *,
    slot_hours: float,
    route: tuple[str, str] | None = None,
) -> Congestion:
    """Travel time by departure, delay and bottlenecks. A cell with no value is taken to flow freely.

    Parameters
    ----------
    network
        The roads, whose free-flow speeds are what delay is measured against.
    traffic
        A replay's estimates, or readings, on the network's cells.
    slot_hours
        The length of a slot.
    route
        The first and last cell of the trip to time, by the quickest way in free flow. By default, the
        way that most of the busiest road's traffic takes.
    """
    if isinstance(traffic, Readings):
        read = traffic.on(network.cells)
        traffic = Estimates(
            times=read.times, cells=read.cells, flow_vph=read.flow_vph, density_vpkm=read.density_vpkm
        )
    if traffic.cells != tuple(network.cells) or not len(traffic.times):
        raise InputError(
            f"The estimates do not cover the cells of {network.name}. Replay that network first."
        )
    free_kmh, times = free_flow_speeds(network), traffic.times
    if (speed := traffic.speed_kmh) is None:
        speed = filled(speeds_of(traffic.flow_vph, traffic.density_vpkm, network.lanes, free_kmh), free_kmh)
    # Speeds are averaged over the vehicles present. A trace of one keeps an empty road's speed.
    density = filled(traffic.density_vpkm, 0) + 1e-9
    moving = density * speed
    if traffic.density_low is not None and traffic.density_high is not None:
        # Times add up, so they need the mean number of vehicles, and an estimate is the median.
        density += _BAND_END_WEIGHT * (traffic.density_low + traffic.density_high - 2 * traffic.density_vpkm)
    sections = _Sections(network, known_mean(traffic.flow_vph, 0))

    if route is None:
        way = sections.main_route()
    else:
        way = sections.quickest_route(*sections.of_cell[network.positions(route, source="The route")])
    lanes, km = sections.members[:, way], sections.length_km[way]
    travel_times = TravelTimes(
        route=tuple(sections.names[way]),
        length_km=float(km.sum()),
        free_flow_minutes=float(60 * (km / sections.free_kmh[way]).sum()),
        departures=times,
        minutes=_trip_minutes(times, slot_hours, moving @ lanes / (density @ lanes), km),
    )

    periods = times.astype("datetime64[s]").astype(np.int64) // _PERIOD_SECONDS
    _, firsts, slots = np.unique(periods, return_index=True, return_counts=True)
    density, moving = (np.add.reduceat(values, firsts) for values in (density, moving))
    delay = np.maximum(density - moving / free_kmh, 0) * network.length_km * slot_hours
    density, moving = density @ sections.members, moving @ sections.members
    bottlenecks = _bottlenecks(
        sections,
        times[firsts],
        times[firsts + slots - 1] + np.timedelta64(round(3600 * slot_hours), "s"),
        speed_kmh=moving / density,
        density_vpkm=density / slots[:, None],
        delay=delay @ sections.members,
    )
    return Congestion(travel_times=travel_times, cell_delay=delay.sum(axis=0), bottlenecks=bottlenecks)


class _Sections:
    """The roads as a driver meets them: lanes side by side are one section, and sections make a route.

    Arrays have one value a section, but for `of_cell`.

    Attributes
    ----------
    names
        Each section's first cell.
    members
        Cells by sections, 1 where the cell is part of the section.
    turning_vph
        Sections by sections: the mean flow from one to the next.
    onward
        The section that most of the traffic goes on to; its own where the road ends.
    """

    def __init__(self, network: Network, mean_flow_vph: Floats) -> None:
        _, first, self.of_cell = np.unique(carriageways(network), return_index=True, return_inverse=True)
        self.members = members = membership(self.of_cell)
        self.names, self.length_km = network.cells[first], network.length_km[first]
        self.lanes, self.flow_vph = network.lanes @ members, mean_flow_vph @ members
        self.free_kmh = free_flow_speeds(network) @ members / np.bincount(self.of_cell)
        # A turn that nobody took in the replay is still a way to go.
        leaving = members.T @ diags_array(mean_flow_vph + 1e-6)
        self.turning_vph = csr_array(leaving @ network.splitting_ratios @ members)
        self.onward = main_turns(self.turning_vph)

    def main_route(self) -> Ints:
        """The busiest section, with the way that most of its traffic comes by and goes on by."""
        back = main_turns(csr_array(self.turning_vph.T))
        route = [int(np.argmax(self.flow_vph))]
        taken = set(route)
        for step in (back, self.onward):
            route.reverse()
            while (section := int(step[route[-1]])) not in taken:
                route.append(section)
                taken.add(section)
        return np.array(route)

    def quickest_route(self, first: int, last: int) -> Ints:
        """From one section to another, both included, in free flow."""
        turns = self.turning_vph.tocoo()
        hours: csr_array = csr_array(((self.length_km / self.free_kmh)[turns.col], turns.coords), turns.shape)
        before = dijkstra(hours, indices=[first], return_predecessors=True)[1][0]
        route = [last]
        while route[-1] != first:
            if before[route[-1]] < 0:
                raise InputError(
                    f"No road leads from {self.names[first]!r} to {self.names[last]!r}. Name the route's "
                    "first cell and then its last, in the direction of travel."
                )
            route.append(int(before[route[-1]]))
        return np.array(route[::-1])


def _trip_minutes(times: Times, slot_hours: float, speed_kmh: Floats, length_km: Floats) -> Floats:
    """Leave at each slot's start, along sections with these speeds (slots by sections) and lengths."""
    edges = np.arange(len(times) + 1.0)
    # The clock counts slots, so that a section's odometer is one rising curve to look up and to invert.
    clock = edges[:-1]
    for speed, km in zip(speed_kmh.T, length_km, strict=True):
        odometer = np.r_[0, np.cumsum(np.maximum(speed, _SLOWEST_KMH) * slot_hours)]
        clock = np.interp(np.interp(clock, edges, odometer) + km, odometer, edges, right=np.inf)
    gaps = np.r_[np.flatnonzero(np.diff(times) / np.timedelta64(1, "h") > 1.5 * slot_hours) + 1, len(times)]
    in_time = clock <= gaps[np.searchsorted(gaps, edges[:-1], side="right")]
    return np.where(in_time, 60 * slot_hours * (clock - edges[:-1]), np.nan)


def _bottlenecks(
    sections: _Sections,
    starts: Times,
    ends: Times,
    *,
    speed_kmh: Floats,
    density_vpkm: Floats,
    delay: Floats,
) -> tuple[Bottleneck, ...]:
    """From arrays of periods by sections. The one with the most delay comes first."""
    slow = speed_kmh < QUEUE_SPEED_SHARE * sections.free_kmh
    slow &= density_vpkm > _QUEUE_DENSITY * sections.lanes
    period, section = np.nonzero(slow)
    if not len(period):
        return ()
    number = np.full(slow.shape, -1)
    number[slow] = np.arange(len(period))
    head = number[period, sections.onward[section]]
    head = np.where(head < 0, number[slow], head)
    # Each slow section points to the next if that is slow too. Doubling the steps leads all to their head.
    for _ in range(len(sections.names).bit_length()):
        head = head[head]
    queues = pd.DataFrame({"km": sections.length_km[section], "delay": delay[slow]}).groupby(head).sum()
    period, section = period[queues.index], section[queues.index]
    queues = queues.assign(section=section, start=starts[period], end=ends[period])

    spells = queues.groupby(_spells(sections, starts, ends, period, section))
    shortest = np.timedelta64(SHORTEST_MINUTES, "m")
    lasting = (queues["end"] - queues["start"]).groupby(spells.ngroup()).sum() >= shortest
    found = (
        Bottleneck(
            cell=sections.names[spell["section"].mode().iloc[0]],
            start=np.datetime64(spell["start"].min(), "s"),
            end=np.datetime64(spell["end"].max(), "s"),
            queue_km=float(spell["km"].max()),
            delay_vehicle_hours=float(spell["delay"].sum()),
        )
        for spell in map(spells.get_group, lasting.index[lasting])
    )
    return tuple(sorted(found, key=lambda bottleneck: -bottleneck.delay_vehicle_hours))


def _spells(sections: _Sections, starts: Times, ends: Times, period: Ints, section: Ints) -> Ints:
    """Label the heads of queues, alike for those that follow each other at about one place."""
    number = np.full((len(starts), len(sections.names)), -1)
    number[period, section] = heads = np.arange(len(period))
    links = []
    for apart in (*_PERIODS_APART, *np.negative(_PERIODS_APART)):
        other = (period + apart).clip(0, len(starts) - 1)
        # The periods may skip a night.
        close = np.abs(starts[other] - starts[period]) <= abs(apart) * (ends - starts).max()
        for place in (section, sections.onward[section]):
            met = number[other, place]
            links.append(np.stack([heads, met])[:, close & (met >= 0)])
    one, other = np.hstack(links)
    return linked_groups(one, other, len(heads))
