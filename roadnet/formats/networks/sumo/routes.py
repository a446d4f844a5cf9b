"""Count the vehicles of SUMO route files on each edge and turn."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from roadnet.formats.files.safe_xml import children
from roadnet.formats.networks.sumo.traffic import Traffic, Turn, amount, naming, seconds

# Routes and their shares. A route is its edges, or the id of one defined elsewhere.
Choice = tuple[tuple[tuple[str, ...] | str, float], ...]

_FLOW_END = "86400"
_NOT_MOTOR = ("bicycle", "pedestrian", "tram", "rail", "rail_urban", "rail_electric", "ship")


def count_routes(paths: Iterable[Path]) -> tuple[Traffic, int]:
    """The counts, and how many trips and flows have no route to be counted along."""
    named: dict[str, Choice] = {}
    vehicles = defaultdict[Choice, float](float)
    first, last, unrouted = math.inf, -math.inf, 0
    for path, element, parent in _motor_traffic(paths):
        with naming(element, path):
            if element.tag in ("route", "routeDistribution"):
                named[element.get("id", "")] = _choice(element)
            elif element.tag in ("vehicle", "flow") and (choice := _choice(element)):
                number, times = _departures(element, parent)
                vehicles[choice] += number
                first, last = min([first, *times]), max([last, *times])
            elif element.tag in ("vehicle", "flow", "trip"):
                unrouted += 1
    hours = math.ceil((last - first) / 60) / 60 if last > first else math.nan
    return Traffic(*_tally(vehicles, named), turn_hours=hours, edge_hours=hours), unrouted


def _motor_traffic(paths: Iterable[Path]) -> Iterator[tuple[Path, Element, Element]]:
    """The files' elements, each with the interval that it is in, less the bicycles and trams."""
    other_types = {"DEFAULT_BIKETYPE"}
    for path in paths:
        for child in children(path):
            other_types |= {
                kind.get("id", "") for kind in child.iter("vType") if kind.get("vClass") in _NOT_MOTOR
            }
            for element in child if child.tag == "interval" else [child]:
                if element.get("type") not in other_types:
                    yield path, element, child


def _choice(element: Element) -> Choice:
    routes = [
        (route.get("refId") or tuple(route.attrib["edges"].split()), amount(route.get("probability", "1")))
        for route in element.iter("route")
    ]
    if not routes and (ids := element.get("route", element.get("routes", "")).split()):
        weights = element.get("probabilities", "").split() or ["1"] * len(ids)
        routes = list(zip(ids, map(amount, weights), strict=True))
    total = sum(weight for _, weight in routes)
    return tuple((route, weight / total) for route, weight in routes if weight)


def _departures(element: Element, parent: Element) -> tuple[float, list[float]]:
    """How many vehicles an element stands for, and the times between which they leave."""
    if element.tag == "vehicle":
        depart = element.get("depart", "")
        return 1, [seconds(depart)] if depart[:1].isdigit() else []
    given = parent.attrib | element.attrib
    begin, end = seconds(given.get("begin", "0")), seconds(given.get("end", _FLOW_END))
    rate = _per_second(given)
    if "number" not in given:
        return rate * max(end - begin, 0), [begin, end]
    number = amount(given["number"])
    return number, [begin, begin + number / rate if rate else end]


def _per_second(flow: dict[str, str]) -> float:
    if hourly := flow.get("vehsPerHour") or flow.get("perHour"):
        return amount(hourly) / 3600
    if period := flow.get("period"):
        return amount(period[4:-1]) if period.startswith("exp(") else amount(str(1 / seconds(period)))
    return amount(flow.get("probability", "0"))


def _tally(
    vehicles: dict[Choice, float], named: dict[str, Choice]
) -> tuple[dict[Turn, float], dict[str, float]]:
    by_route = defaultdict[tuple[str, ...], float](float)
    # A vehicle may name a distribution, and that a route: three steps at most.
    for _ in range(3):
        referred = defaultdict[str, float](float)
        for choice, number in vehicles.items():
            for route, share in choice:
                if isinstance(route, str):
                    referred[route] += number * share
                else:
                    by_route[route] += number * share
        vehicles = defaultdict(float)
        for name, number in referred.items():
            vehicles[named.get(name, ())] += number
    turns, edges = defaultdict[Turn, float](float), defaultdict[str, float](float)
    for route, number in by_route.items():
        for edge in route:
            edges[edge] += number
        for turn in pairwise(route):
            turns[turn] += number
    return dict(turns), dict(edges)
