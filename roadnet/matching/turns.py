"""Turn a junction's counts of left, through and right into splitting ratios."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from roadnet.errors import counted, name_some
from roadnet.matching.carriageways import Carriageways, angle_between
from roadnet.matching.points import JUNCTION_M
from roadnet.network import Network, RatioSource

_DEGREES = {"left": -90.0, "through": 0.0, "right": 90.0, "back": 180.0}
_FARTHEST_DEGREES = 70
# The ways across a junction of divided roads pass at most this many cells inside it.
_MOST_INSIDE = 3
# An arm on which nobody was seen gets this much of a vehicle, so that the road behind it stays reachable.
_UNSEEN = 0.1
_NOTABLE_SHARE = 0.05


def with_counted_turns(
    network: Network, turns: pd.DataFrame, matches: pd.DataFrame
) -> tuple[Network, list[str]]:
    """The network with counted ratios in place of assumed or modelled ones, and notes on what was done.

    Parameters
    ----------
    network
        Ratios that it already has as counted or entered are kept.
    turns
        The table of `CountRecords`.
    matches
        From `match_sites`: the cells on which each approach arrives.
    """
    if turns.empty:
        return network, []
    roads, cells = Carriageways(network), dict(zip(matches["site"], matches["cells"], strict=True))
    vehicles: dict[int, Counter[int]] = defaultdict(Counter)
    approaches, stranded = set(), []
    for site, movements in turns.groupby("site", sort=False):
        if not cells.get(site) or roads.lines[road := roads.road_of[network.index[cells[site][0]]]] is None:
            continue
        seen = dict(zip(movements["turn"], movements["count"], strict=True))
        ways = _ways_across(roads, road, list(seen))
        for turn, way in ways.items():
            for one, following in pairwise(way):
                vehicles[one][following] += seen[turn]
        approaches.add(road)
        lost = sum(count for turn, count in seen.items() if turn not in ways)
        if lost > _NOTABLE_SHARE * sum(seen.values()):
            stranded.append(site)
    # A cell inside a junction is counted only if the counts divide its traffic.
    known = {road: onward for road, onward in vehicles.items() if road in approaches or len(onward) > 1}
    changed, roads_changed = _with_ratios(roads, known)
    notes = []
    if roads_changed:
        notes.append(f"The turns out of {counted(roads_changed, 'road')} are set from turning counts.")
    if stranded:
        notes.append(
            f"Vehicles at {name_some(stranded)} made a turn that the network lacks. Check its roads there."
        )
    return changed, notes


def _following(roads: Carriageways, road: int) -> list[int]:
    return np.unique(roads.road_of[roads.network.splitting_ratios[roads.lanes(road)].indices]).tolist()


def _ways_out(roads: Carriageways, way: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Each way on from the last road, through the short cells inside a junction and out of it."""
    network = roads.network
    for road in _following(roads, way[-1]):
        if road not in way and roads.lines[road] is not None:
            yield (*way, road)
            inside = network.length_km[road] < JUNCTION_M / 1000 and network.to_nodes[road] in roads.junctions
            if inside and len(way) <= _MOST_INSIDE:
                yield from _ways_out(roads, (*way, road))


def _ways_across(roads: Carriageways, approach: int, turns: list[str]) -> dict[str, tuple[int, ...]]:
    """The roads that each turn takes. No two turns leave by the same one."""
    ways = list(_ways_out(roads, (approach,)))
    passed = {road for way in ways for road in way[1:-1]}
    shortest = {way[-1]: way for way in sorted(ways, key=len, reverse=True) if way[-1] not in passed}
    ways, exits = list(shortest.values()), np.array(list(shortest), dtype=np.int64)
    turned = roads.bearing(exits, 0, reach_m=25) - roads.bearing(np.array([approach]), np.inf, reach_m=25)
    off = angle_between(turned, np.array([_DEGREES[turn] for turn in turns])[:, None])
    cost = np.minimum(off, _FARTHEST_DEGREES + 1) ** 2 + 100 * np.array([len(way) for way in ways])
    pairs = zip(*linear_sum_assignment(cost), strict=True)
    return {turns[turn]: ways[way] for turn, way in pairs if off[turn, way] <= _FARTHEST_DEGREES}


def _with_ratios(roads: Carriageways, vehicles: dict[int, Counter[int]]) -> tuple[Network, int]:
    """A movement is shared equally by the pairs of lanes that allow it."""
    network = roads.network
    ratios, changed = network.splitting_ratios.copy(), 0
    sources, samples = network.ratio_source.copy(), network.turn_samples.copy()
    for road, onward in vehicles.items():
        lanes = roads.lanes(road)
        if not onward.total() or np.isin(sources[lanes], [RatioSource.COUNTED, RatioSource.ENTERED]).all():
            continue
        changed += 1
        pairs = Counter(roads.road_of[ratios[lanes].indices].tolist())
        for lane in lanes:
            row = slice(ratios.indptr[lane], ratios.indptr[lane + 1])
            exits = roads.road_of[ratios.indices[row]]
            seen = np.array([max(onward[to], _UNSEEN) / pairs[to] for to in exits])
            if len(seen):
                ratios.data[row] = ratios.data[row].sum() * seen / seen.sum()
                sources[lane], samples[lane] = RatioSource.COUNTED.value, seen.sum()
    if not changed:
        return network, 0
    return replace(network, splitting_ratios=ratios, ratio_source=sources, turn_samples=samples), changed
