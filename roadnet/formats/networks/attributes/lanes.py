"""How many of a road's lanes carry cars, in each direction."""

import math
from collections.abc import Mapping

from roadnet.formats.networks.attributes.access import ACCESS_KEYS
from roadnet.formats.networks.attributes.words import AGAINST, ALONG, lane_count

_BUSES = ("bus", "psv")
_SIDES = ("", ":forward", ":backward")
# OpenStreetMap's tags for lanes that are part of the total but carry no through traffic of cars.
LANE_TAGS = (
    *("lanes:both_ways", "turn:lanes:both_ways", "centre_turn_lane"),
    *(f"busway{side}" for side in ("", ":both", ":left", ":right")),
    *(f"lanes:{user}{side}" for user in _BUSES for side in _SIDES),
    *(f"{user}:lanes{side}" for user in (*_BUSES, *ACCESS_KEYS, "hov") for side in _SIDES),
)


def car_lanes(
    total: float, ahead: float, behind: float, direction: int, tags: Mapping[str, str]
) -> tuple[float, float]:
    """The lanes along the line and against it; NaN if unknown. `total` counts both directions together."""
    total -= _count(tags, "lanes:both_ways") or (
        "turn:lanes:both_ways" in tags or tags.get("centre_turn_lane") == "yes"
    )
    unsided, reserved_ahead, reserved_behind = (_reserved(tags, side) for side in _SIDES)
    busways = [value for key, value in tags.items() if key.startswith("busway")]
    if direction in (ALONG, AGAINST):
        own, other = (ahead, behind)[::direction]
        reserved, contraflow = (reserved_ahead, reserved_behind)[::direction]
        contraflow = max(contraflow, busways.count("opposite_lane"), _known(other, 0))
        lanes = _known(own, total - contraflow)
        # A contraflow bus lane is among the bus lanes that are given with no side.
        if "lanes:bus" in tags or "lanes:psv" in tags:
            unsided -= min(unsided, contraflow)
        lanes = _open_to_cars(
            lanes, max(unsided, reserved, busways.count("lane")), tags, "", _SIDES[direction]
        )
        return lanes, lanes
    both_sides = "lane" in (tags.get("busway"), tags.get("busway:both"))
    reserved_ahead = max(reserved_ahead, both_sides or tags.get("busway:right") == "lane")
    reserved_behind = max(reserved_behind, both_sides or tags.get("busway:left") == "lane")
    if not reserved_ahead and not reserved_behind:
        fewer, more = unsided // 2, unsided - unsided // 2
        reserved_ahead, reserved_behind = (fewer, more) if behind > ahead else (more, fewer)
    # An odd lane is the bus lane of the side that has one, or else is for turning.
    half, odd = divmod(total, 2)
    ahead, behind = (
        _known(ahead, total - behind, half + odd * (reserved_ahead > reserved_behind)),
        _known(behind, total - ahead, half + odd * (reserved_behind > reserved_ahead)),
    )
    return _open_to_cars(ahead, reserved_ahead, tags, ":forward"), _open_to_cars(
        behind, reserved_behind, tags, ":backward"
    )


def _known(*values: float) -> float:
    return next((value for value in values if not math.isnan(value)), math.nan)


def _count(tags: Mapping[str, str], key: str) -> float:
    return _known(lane_count(tags.get(key, "")), 0)


def _reserved(tags: Mapping[str, str], side: str) -> float:
    """Bus lanes, as a number or lane by lane. A lane that buses merely share is not one."""
    numbers = (_count(tags, f"lanes:{user}{side}") for user in _BUSES)
    slots = (tags.get(f"{user}:lanes{side}", "").split("|").count("designated") for user in _BUSES)
    return max(*numbers, *slots)


def _open_to_cars(lanes: float, reserved: float, tags: Mapping[str, str], *sides: str) -> float:
    """Access lane by lane has the last word. It lists cycle lanes too, which the total leaves out."""
    if math.isnan(lanes):
        return lanes
    access = next(
        (tags[key] for user in ACCESS_KEYS for side in sides if (key := f"{user}:lanes{side}") in tags), ""
    )
    if "|" in access:
        # A lane for car pools carries cars.
        pools = sum(tags.get(f"hov:lanes{side}", "").count("designated") for side in sides)
        return max(min(lanes, sum(slot != "no" for slot in access.split("|")) + pools), 1)
    return max(lanes - reserved, 1)
