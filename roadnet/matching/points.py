"""Choose the road that a point was counted on.

Each nearby road gets a cost, which is minus the logarithm of how likely it is: from the distance, the
direction, the name, and whether a road of its class could carry the count. The cheapest wins, and a rival
that is nearly as cheap makes the match doubtful.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from roadnet.matching.carriageways import MOTORWAY_GAP_M, Carriageways, Nearby, angle_between
from roadnet.matching.names import is_street_name, name_similarity
from roadnet.support.arrays import Floats, Ints
from roadnet.typical_traffic import TYPICAL

# A point's usual error, and the distances past which it is doubtful, matched by name only, or not at all.
USUAL_M, DOUBTFUL_M, FARTHEST_M, FARTHEST_NAMED_M = 10.0, 40.0, 100.0, 200.0
# A compass letter may be 45 degrees off the road's heading, and more on a bend.
DOUBTFUL_DEGREES, FARTHEST_DEGREES = 65.0, 90.5
# Cells shorter than this, and this near a junction's point, lie inside the junction.
JUNCTION_M = 45.0
_WRONG_NAME, _NO_NAME = 8.0, 4.0
_RIVAL_MARGIN, _NEXT_BLOCK_MARGIN = 1.0, 0.25
# A day carries about this many hours of a road's typical flow.
DAYTIME_HOURS = 14


@dataclass(frozen=True)
class Match:
    """The carriageways that a site counted. A `reason` beside some is a doubt; beside none, the cause."""

    roads: tuple[int, ...] = ()
    distance_m: float = np.nan
    reason: str = ""
    bearings: tuple[float, ...] = ()


def match_point(
    roads: Carriageways, xy: Floats, *, two_way: bool, bearing: float, name: str, aadt: float
) -> Match:
    """The road at a point: both its directions if `two_way`, when `bearing` may point either way along it."""
    near = roads.near(xy, FARTHEST_NAMED_M + MOTORWAY_GAP_M * two_way)
    if not len(near):
        return Match(distance_m=roads.distance_m(xy), reason="is too far from any road")
    halves = roads.other_halves(near)
    distance = _distance_to_either_half(near, halves, xy) if two_way else near.distance_m
    angle = np.nan_to_num(angle_between(near.bearing, bearing))
    angle = np.minimum(angle, 180 - angle) if two_way else angle
    names = roads.network.names[near.roads]
    alike = np.array([name_similarity(name, road) if name and road else 0.0 for road in names])
    within = distance <= np.where(alike >= 0.8, FARTHEST_NAMED_M, FARTHEST_M)
    if not within.any():
        return Match(distance_m=float(distance.min()), reason="is too far from any road")
    if not (allowed := within & (angle <= FARTHEST_DEGREES)).any():
        return Match(distance_m=float(distance.min()), reason="heads a way that no road near it does")
    best_name = alike[allowed].max()
    cost = (
        _distance_cost(distance)
        + _angle_cost(angle)
        + np.where(names == "", _NO_NAME * best_name, _WRONG_NAME * (best_name - alike))
        + _volume_cost(roads, near.roads, aadt / np.where(two_way & (halves >= 0), 2, 1))
    )
    cost[~allowed] = np.inf
    best = int(cost.argmin())
    misnamed = bool(names[best]) and not alike[best] and is_street_name(name)
    if misnamed and distance[best] > DOUBTFUL_M:
        reason = f"is on {name}, but the nearest road is {roads.label(near.roads[best])}"
        return Match(distance_m=float(distance[best]), reason=reason)
    chosen = [best, halves[best]] if two_way and halves[best] >= 0 else [best]
    undirected = not two_way and np.isnan(bearing)
    doubts = {
        f"is {distance[best]:.0f} m from the road": distance[best] > DOUBTFUL_M,
        f"heads {angle[best]:.0f}° off the road": angle[best] > DOUBTFUL_DEGREES,
        f"is on {name} by its name, but lies on {names[best]}": misnamed,
        "counts one direction, but does not say which": undirected and halves[best] >= 0,
        "has no direction, and the motorway's other carriageway was not found": (
            two_way and halves[best] < 0 and roads.network.road_class[near.roads[best]] == "motorway"
        ),
    }
    rival = _rival(roads, near, cost, best, halves[best])
    reason = next((doubt for doubt, holds in doubts.items() if holds), rival)
    return Match(tuple(near.roads[chosen]), float(distance[best]), reason, tuple(near.bearing[chosen]))


def match_approaches(roads: Carriageways, xy: Floats, bearings: Floats) -> list[Match]:
    """The roads on which traffic with these headings arrives at a junction, no two of them the same."""
    near = roads.near(xy, FARTHEST_M).roads
    start, end = roads.to_ends_m(near, xy)
    if not (arriving := (end <= FARTHEST_M) & (end < start + JUNCTION_M / 2)).any():
        return [Match(distance_m=roads.distance_m(xy), reason="is too far from any junction")] * len(bearings)
    near, start, end = near[arriving], start[arriving], end[arriving]
    network = roads.network
    inside = (np.maximum(start, end) < JUNCTION_M) & (network.length_km[near] < JUNCTION_M / 1000)
    inside &= np.array([node in roads.junctions for node in network.from_nodes[near]])
    midblock = np.array([node not in roads.junctions for node in network.to_nodes[near]])
    angle = angle_between(roads.bearing(near, np.inf, reach_m=25), bearings[:, None])
    cost = _distance_cost(end) + _angle_cost(angle) + 3 * inside + 3 * midblock
    impossible = 1e6
    cost[angle > DOUBTFUL_DEGREES] = impossible
    no_arm = Match(distance_m=float(end.min()), reason="heads a way that no arm of the junction does")
    matches = [no_arm] * len(bearings)
    for approach, arm in zip(*linear_sum_assignment(cost), strict=True):
        if cost[approach, arm] < impossible:
            doubts = {
                f"is {end[arm]:.0f} m from the junction": end[arm] > DOUBTFUL_M,
                f"heads {angle[approach, arm]:.0f}° off the arm": angle[approach, arm] > 40,
            }
            reason = next((doubt for doubt, holds in doubts.items() if holds), "")
            matches[approach] = Match((near[arm],), float(end[arm]), reason)
    return matches


def _distance_cost(metres: Floats) -> Floats:
    """Student's t with four degrees of freedom: a point is now and then far off."""
    return 2.5 * np.log1p((metres / USUAL_M) ** 2 / 4)


def _angle_cost(degrees: Floats) -> Floats:
    return (np.maximum(degrees - 25, 0) / 20) ** 2 / 2 + degrees / 200


def _volume_cost(roads: Carriageways, among: Ints, aadt: Floats) -> Floats:
    """A side street cannot carry a motorway's traffic. A quiet main road is less strange."""
    network = roads.network
    lane_vph = np.array([TYPICAL.get(name, (np.nan,))[0] for name in network.road_class[among]])
    lanes = np.array([network.lanes[roads.lanes(road)].sum() for road in among])
    excess = np.nan_to_num(np.log(np.maximum(aadt, 1) / (lane_vph * lanes * DAYTIME_HOURS)))
    return np.minimum(np.maximum(np.abs(excess) - 0.7, 0) ** 2, np.where(excess > 0, 5, 1.5))


def _distance_to_either_half(near: Nearby, halves: Ints, xy: Floats) -> Floats:
    """A divided road's point may be drawn on either carriageway, or on the line between them."""
    middle = np.hypot(*((near.feet + near.feet[halves]) / 2 - xy).T)
    return np.where(halves >= 0, np.minimum(near.distance_m, middle), near.distance_m)


def _rival(roads: Carriageways, near: Nearby, cost: Floats, best: int, half: int) -> str:
    """The doubt raised by another road that fits nearly as well; "" if there is none."""
    network, road = roads.network, near.roads[best]
    angle = angle_between(near.bearing, near.bearing[best])
    joined = roads.share_a_node(road, near.roads)
    if half >= 0:
        joined |= roads.share_a_node(near.roads[half], near.roads)
    same_street = (
        joined
        & (np.minimum(angle, 180 - angle) < 45)
        & (network.names[near.roads] == network.names[road])
        & (network.road_class[near.roads] == network.road_class[road])
    )
    start, end = roads.to_ends_m(near.roads[[best]], near.feet[best])
    # The next piece of the street carries the same traffic, unless a junction lies between.
    at_junction = (network.from_nodes if start < end else network.to_nodes)[road] in roads.junctions
    margin = np.where(same_street, _NEXT_BLOCK_MARGIN if at_junction else -1, _RIVAL_MARGIN)
    rivals = (cost < cost[best] + margin) & ~np.isin(np.arange(len(near)), [best, half])
    if not rivals.any():
        return ""
    return f"could as well be on {roads.label(near.roads[np.where(rivals, cost, np.inf).argmin()])}"
