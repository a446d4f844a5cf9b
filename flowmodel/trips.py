"""Likely trips: where traffic would go if it started and ended along the streets and at the map's edge.

Trips between two places grow with the size of both and fade with the time between them (a gravity model),
and take the quickest path as each driver sees it. Paths are traced from a sample of origins and to a sample
of destinations. A path counts for more the farther it is from its sampled end, so that no street is loaded
just because it was sampled.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from flowmodel.layout import Layout
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, subtree_sums, sum_by
from roadnet.support.progress import Progress, silent, stage
from roadnet.typical_traffic import TYPICAL, typical_flow_vph, typical_speed_kmh

# A day's traffic, in hours of daytime flow.
DAY_HOURS = 14.0
SAMPLED_ENDS = 160
DRIVERS = 16
TIME_NOISE = 0.25
# Short errands and longer journeys: the minutes over which each fades, and its weight.
FADING = ((5.0, 1.0), (20.0, 0.1))
TRIPS_PER_KM = 600.0
# A longer cell runs through open country, and has no more doors than one of this length.
BUILT_UP_KM = 0.3
RIGHT_ANGLE_MINUTES = 0.2
HAIRPIN = np.radians(145)
EDGE_KM = 0.25
INNER_DEAD_END_SHARE = 0.1
STRAY_SHARE = 0.01
# A place with next to nothing in reach makes fewer trips, not endless ones to that little.
REMOTEST_SHARE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Trips(ReadOnlyArrays):
    """Vehicles a day, at a nominal level. A trip loads the cells that it starts and ends on.

    Attributes
    ----------
    loads
        On each cell: its `starts` and the turns into it, or equally its `ends` and the turns out of it.
    turns
        From each cell to each next one, with the pattern of the network's splitting ratios.
    starts, ends
        On each cell. Those on entries and exits include the trips that cross the map's edge.
    """

    loads: Floats
    turns: csr_array
    starts: Floats
    ends: Floats


@dataclass(frozen=True, eq=False)
class _Paths:
    """Quickest paths between a few sampled cells (rows) and all cells."""

    cells: Ints
    trips: Floats
    minutes: np.ndarray
    previous: np.ndarray
    appeal: np.ndarray


def likely_trips(network: Network, *, seed: int = 0, progress: Progress = silent) -> Trips:
    """Load the network with plausible trips, by its allowed turns.

    Parameters
    ----------
    network
        Any roads, whole or in pieces. Inflows that it gives are used; its splitting ratios are not.
    seed
        Fixes the sample of places and drivers.
    progress
        Told how far the work has come.
    """
    layout, random = Layout.of(network), np.random.default_rng(seed)
    origin, target = network.turns
    size = _apparent_size(network, layout)
    minutes = _minutes(network, size)
    delay = (
        RIGHT_ANGLE_MINUTES * np.minimum(np.nan_to_num(layout.bends(origin, target)) / (np.pi / 2), 2) ** 2
    )
    sent, received = _trip_ends(network, layout, size)

    order = np.lexsort((layout.rank, layout.middle_km[:, 1], layout.middle_km[:, 0] // 2))
    outward = _trace(origin, target, minutes, delay, sent, order, random, stage(progress, 0, 0.4))
    inward = _trace(target, origin, minutes, delay, received, order, random, stage(progress, 0.4, 0.8))
    push, pull = _balance(outward, inward)
    progress(0.8, "Loading likely trips")
    ends, late = _load(outward, push, received * pull, origin, target)
    starts, early = _load(inward, pull, sent * push, target, origin)
    # A few stray trips reach what no sampled path did.
    return _conserved(
        network, layout, early + late, starts + STRAY_SHARE * sent, ends + STRAY_SHARE * received
    )


def has_class(network: Network) -> Flags:
    """Which cells have a class whose typical traffic is known."""
    return np.isin(network.road_class, list(TYPICAL))


def _apparent_size(network: Network, layout: Layout) -> Floats:
    """The daytime flow that a cell's looks suggest. With no class, a long street is a main one."""
    by_length = 100 * np.clip(np.nan_to_num(layout.street_km(network.length_km), nan=1.0), 0.3, 5)
    by_width = by_length * network.lanes * (network.lanes * layout.side_by_side) ** 0.5
    return np.where(has_class(network), typical_flow_vph(network.road_class, network.lanes), by_width)


def _minutes(network: Network, size: Floats) -> Floats:
    """The time to drive each cell, as it feels: small roads are slower than their limit."""
    usual = np.where(has_class(network), typical_speed_kmh(network.road_class), 40.0)
    speed = np.where(np.isnan(network.speed_kmh), usual, network.speed_kmh)
    return 60 * network.length_km / speed * np.clip(size / 600, 0.05, 1) ** -0.15 + 1e-3


def _trip_ends(network: Network, layout: Layout, size: Floats) -> tuple[Floats, Floats]:
    """The trips a day that each cell sends and receives."""
    fenced = np.array(
        [name.startswith(("motorway", "trunk")) or "_link" in name for name in network.road_class]
    )
    local = TRIPS_PER_KM * np.minimum(network.length_km, BUILT_UP_KM) / layout.side_by_side
    local[fenced | (network.speed_kmh >= 90)] *= 1e-3
    # A two-way dead end far from the edge is a cul-de-sac, where a one-way one must lead somewhere.
    crossing = DAY_HOURS * size * np.where(_near_edge(layout) | ~layout.two_way, 1, INNER_DEAD_END_SHARE)
    leaving, entering = _hairpins(network, layout)
    sent, received = local.copy(), local.copy()
    for trips, cells in ((sent, np.r_[network.entries, entering]), (received, np.r_[network.exits, leaving])):
        trips[cells] += crossing[cells]
    given = np.flatnonzero(~np.isnan(network.inflow_vph) & ~network.derived)
    sent[given] = DAY_HOURS * network.inflow_vph[given] + 1e-3
    # What leaves a zone comes back to it.
    returning = sum_by(layout.start[given], sent[given], 2 * len(network))
    zone_exits = network.exits[returning[layout.end[network.exits]] > 0]
    zone = layout.end[zone_exits]
    received[zone_exits] = returning[zone] / np.bincount(zone)[zone]
    return sent, received


def _hairpins(network: Network, layout: Layout) -> tuple[Ints, Ints]:
    """The cells before and after a forced about-turn: how some files close a road at the map's edge."""
    origin, target = network.turns
    forced = (np.bincount(origin)[origin] == 1) & (np.bincount(target)[target] == 1)
    back = (layout.bends(origin, target) > HAIRPIN) | (layout.start[origin] == layout.end[target])
    return origin[forced & back], target[forced & back]


def _near_edge(layout: Layout) -> Flags:
    points = layout.middle_km
    squares = np.unique(np.round(points / EDGE_KM), axis=0) * EDGE_KM
    outline = shapely.concave_hull(shapely.MultiPoint(squares), ratio=0.3)
    if outline.area == 0:
        return np.ones(len(points), dtype=bool)
    reach = max(EDGE_KM, 0.02 * np.sqrt(outline.area))
    return ~shapely.contains_xy(outline.buffer(-reach), points[:, 0], points[:, 1])


def _sample(trips: Floats, order: Ints, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Cells spread evenly over the trips, and the trips that each stands for."""
    if len(trips) <= SAMPLED_ENDS:
        return order, trips[order]
    step = trips.sum() / SAMPLED_ENDS
    marks = step * (np.arange(SAMPLED_ENDS) + random.random(SAMPLED_ENDS))
    return order[np.searchsorted(np.cumsum(trips[order])[:-1], marks)], np.full(SAMPLED_ENDS, step)


def _trace(
    origin: Ints,
    target: Ints,
    minutes: Floats,
    delay: Floats,
    trips: Floats,
    order: Ints,
    random: np.random.Generator,
    progress: Progress,
) -> _Paths:
    cells, stands_for = _sample(trips, order, random)
    total = len(minutes)
    times = np.empty((len(cells), total), dtype=np.float32)
    previous = np.empty((len(cells), total), dtype=np.int32)
    for driver in range(min(DRIVERS, len(cells))):
        progress(driver / DRIVERS, "Tracing likely trips")
        felt = minutes.copy()
        felt[order] *= random.lognormal(0, TIME_NOISE, total)
        graph = csr_array((felt[target] + delay, (origin, target)), shape=(total, total))
        own = slice(driver, None, DRIVERS)
        found, previous[own] = dijkstra(graph, indices=cells[own], return_predecessors=True)
        times[own] = found + felt[cells[own], None]
    appeal = sum((weight * np.exp(-times / span) for span, weight in FADING), np.zeros_like(times))
    # Nobody drives a few steps.
    return _Paths(cells, stands_for, times, previous, appeal * np.minimum(times / 2, 1))


def _balance(outward: _Paths, inward: _Paths) -> tuple[Floats, Floats]:
    """Factors on origins and destinations, so that remote places send and receive their trips too."""

    def factors(paths: _Paths, others: Floats) -> Floats:
        within_reach = (paths.trips * others[paths.cells]).astype(np.float32) @ paths.appeal
        return 1 / (within_reach + REMOTEST_SHARE * within_reach.mean()).astype(float)

    push = np.ones(outward.appeal.shape[1])
    for _ in range(3):
        pull = factors(outward, push)
        push = factors(inward, pull)
    return push, pull


def _load(paths: _Paths, factor: Floats, far_ends: Floats, near: Ints, far: Ints) -> tuple[Floats, Floats]:
    """The trips that end on each cell, and those on each turn from `near` to `far`."""
    total = len(far_ends)
    ending, on_turns = np.zeros(total), np.zeros(len(near))
    for row, cell in enumerate(paths.cells):
        trips = paths.trips[row] * factor[cell] * paths.appeal[row] * far_ends
        ending += trips
        previous, minutes = paths.previous[row], paths.minutes[row]
        beyond = subtree_sums(trips / minutes, previous)
        used = np.flatnonzero(previous[far] == near)
        on_turns[used] += beyond[far[used]] * minutes[near[used]]
    return ending, on_turns


def _conserved(network: Network, layout: Layout, on_turns: Floats, starts: Floats, ends: Floats) -> Trips:
    """Send the starting trips on by the shares that the sample found, so that no vehicle is lost."""
    (origin, target), total = network.turns, len(network)
    # The lanes of a road are one choice to a driver, however the sample happened to fall on them.
    side = layout.carriageway
    same_turn = np.unique(side[origin] * total + side[target], return_inverse=True)[1]
    on_turns = (sum_by(same_turn, on_turns, 0) / np.bincount(same_turn))[same_turn]
    passing = sum_by(origin, on_turns, total) + starts + ends
    on_turns += STRAY_SHARE * np.minimum(passing[origin], passing[target])
    onward = sum_by(origin, on_turns, total)
    ends = ends + 1e-6 * passing
    shares = csr_array((on_turns / (onward + ends)[origin], (origin, target)), (total, total))
    loads = np.atleast_1d(spsolve((eye_array(total) - shares.T).tocsc(), starts))
    turns = csr_array(diags_array(loads) @ shares).sorted_indices()
    return Trips(loads=loads, turns=turns, starts=starts, ends=loads * ends / (onward + ends))
