"""The traffic in the files beside a SUMO network: counts on edges and turns, turn ratios, and routes."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from roadnet.errors import InputError, counted, name_some
from roadnet.formats.files.safe_xml import children, count_matches
from roadnet.formats.networks.attributes.access import NOT_CARS

Turn = tuple[str, str]
_LARGEST = 1e12
_MOTOR_KINDS = re.compile(
    r"(?i)(?<![a-z])(?:(cars?(?![a-z])|pkw|kfz|passenger)|truck|lorr|hgv|lkw|heavy|bus(?![y])|vans?(?![a-z])|motor_?[bc]|taxi)"
)
# Routes and their shares. A route is its edges, or the id of one defined elsewhere.
Choice = tuple[tuple[tuple[str, ...] | str, float], ...]

_FLOW_END = "86400"
_NOT_MOTOR = (
    *("bicycle", "pedestrian", "scooter", "wheelchair", "ship"),
    *("tram", "subway", "rail", "rail_urban", "rail_electric", "rail_fast"),
)


@dataclass(frozen=True)
class Traffic:
    """Vehicles on turns and on edges, each with the hours that they took (NaN if unknown)."""

    turns: dict[Turn, float]
    edges: dict[str, float]
    turn_hours: float
    edge_hours: float


def read_counts(paths: Iterable[Path]) -> tuple[Traffic, dict[Turn, float], list[str]]:
    """Counts summed over all intervals, each turn's mean ratio, and what was left out.

    Cars and trucks add up. A second count of the same vehicles, place and time is another scenario.
    """
    turns, ratios, edges = (defaultdict[Any, float](float) for _ in range(3))
    periods = defaultdict[tuple[str, object], list[tuple[float, float]]](list)
    turn_periods, edge_periods = set(), set()
    ratio_periods = defaultdict[str, set[tuple[float, float]]](set)
    left_out = defaultdict[str, dict[str, None]](dict)
    for path, interval in ((file, child) for file in paths for child in children(file)):
        with _naming_faults(interval, path):
            period = (_seconds(interval.get("begin", "0")), _seconds(interval.get("end", "0")))
        label = " ".join(interval.get(key, "") for key in ("id", "vTypes", "vClass", "type"))
        if (vehicles := _vehicles_in(label) or _vehicles_in(path.name) or "car") == "other":
            left_out["not of motor traffic"][path.name] = None
            continue
        for place, element in _counted_places(interval):
            count = element.get("count") or element.get("entered")
            share = element.get("probability") or element.get("ratio")
            if not (count or share):
                continue
            try:
                value = _amount(count or share or "") + _amount(element.get("departed", "0"))
            except ValueError:
                left_out["negative or no number"][f"{path.name}: {_as_xml(element)}"] = None
                continue
            if _repeats(periods[vehicles if count else "ratio", place], period):
                left_out["another scenario, for a place and time already counted"][path.name] = None
            elif isinstance(place, str):
                edges[place] += value
                edge_periods.add(period)
            elif count:
                turns[place] += value
                turn_periods.add(period)
            else:
                ratios[place] += value
                ratio_periods[place[0]].add(period)
    means = {turn: total / len(ratio_periods[turn[0]]) for turn, total in ratios.items()}
    notes = [f"Left out counts that are {why}: {name_some(where)}." for why, where in left_out.items()]
    return Traffic(dict(turns), dict(edges), _hours(turn_periods), _hours(edge_periods)), means, notes


def _vehicles_in(name: str) -> str:
    """The vehicles that a file's or an interval's name speaks of: a kind, "other" for no motor, or ""."""
    if kind := _MOTOR_KINDS.search(name):
        return "car" if kind[1] else kind[0].lower()
    return "other" if NOT_CARS.search(name) else ""


def _repeats(seen: list[tuple[float, float]], period: tuple[float, float]) -> bool:
    """Whether a period overlaps one of those seen, which are kept in order. If not, it joins them."""
    at = bisect_left(seen, period)
    if any(
        other == period or max(other[0], period[0]) < min(other[1], period[1])
        for other in seen[max(at - 1, 0) : at + 1]
    ):
        return True
    seen.insert(at, period)
    return False


def _counted_places(interval: Element) -> Iterator[tuple[Turn | str, Element]]:
    """Each <edge> and <edgeRelation>, and the <fromEdge><toEdge> of older files."""
    for element in interval.iter("edge"):
        yield element.get("id", ""), element
    for element in interval.iter("edgeRelation"):
        yield (element.get("from", ""), element.get("to", "")), element
    for origin in interval.iter("fromEdge"):
        for element in origin.iter("toEdge"):
            yield (origin.get("id", ""), element.get("id", "")), element


def _hours(periods: set[tuple[float, float]]) -> float:
    """The time covered, overlaps counted once."""
    covered, reached = 0.0, -math.inf
    for begin, end in sorted(periods):
        covered += max(0, end - max(begin, reached))
        reached = max(reached, end)
    return covered / 3600 if covered >= 1 else math.nan


@contextmanager
def _naming_faults(element: Element, path: Path) -> Iterator[None]:
    """Turn a missing or unreadable attribute into a message that shows its element."""
    try:
        yield
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise InputError(
            f"{path.name}: {_as_xml(element)} lacks an attribute, or has a number that is negative "
            "or unreadable. Correct it."
        ) from error


def _as_xml(element: Element) -> str:
    attributes = "".join(f' {name}="{value[:40]}"' for name, value in element.attrib.items())
    return f"<{element.tag}{attributes}>"


def _amount(text: str) -> float:
    if not 0 <= (value := float(text)) < _LARGEST:
        raise ValueError(text)
    return value


def _seconds(text: str) -> float:
    """Plain seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(text.split(":"))
    return sum(_amount(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))


def count_routes(paths: Iterable[Path]) -> tuple[Traffic, list[str]]:
    """The motor vehicles of all the files, and what was left out.

    SUMO cannot load two files that use one id, so the later of them is another scenario.
    """
    paths = list(paths)
    named: dict[str, Choice] = {}
    motor_share = _motor_shares(paths)
    vehicles = defaultdict[Choice, float](float)
    times, routed, unrouted, others = [], set[str | None](), set[str | None](), []
    faults: list[InputError] = []
    for path in paths:
        own = _RouteFile()
        for child in children(path):
            for element in child if child.tag == "interval" else [child]:
                try:
                    with _naming_faults(element, path):
                        own.add(element, child, motor_share.get(element.get("type", ""), 1))
                except InputError as fault:
                    faults.append(fault)
        if (own.routed & routed) - {None}:
            others.append(path.name)
            continue
        named |= own.named
        routed, unrouted = routed | own.routed, unrouted | own.unrouted
        times += [min(own.times), max(own.times)] if own.times else []
        for choice, number in own.vehicles.items():
            vehicles[choice] += number
    hours = math.ceil((max(times) - min(times)) / 60) / 60 if len(set(times)) > 1 else math.nan
    if faults and not vehicles:
        raise faults[0]
    notes = [f"Left out {counted(len(faults), 'unreadable element')}. {fault}" for fault in faults[:1]]
    if others:
        notes.append(f"Left out as another scenario, since its vehicles' ids are taken: {name_some(others)}.")
    if lost := len(unrouted - routed):
        notes.append(f"Left out {counted(lost, 'trip')} with no route. SUMO's duarouter can add routes.")
    return Traffic(*_tally(vehicles, named), turn_hours=hours, edge_hours=hours), notes


class _RouteFile:
    """What one file holds: its named routes, its vehicles by route, when they leave, and their ids."""

    def __init__(self) -> None:
        self.named: dict[str, Choice] = {}
        self.vehicles = defaultdict[Choice, float](float)
        self.times: list[float] = []
        self.routed, self.unrouted = set[str | None](), set[str | None]()

    def add(self, element: Element, parent: Element, motor_share: float) -> None:
        if element.tag in ("route", "routeDistribution"):
            self.named[element.get("id", "")] = _choice(element)
        elif not motor_share:
            return
        elif element.tag in ("vehicle", "flow") and (choice := _choice(element)):
            number, times = _departures(element, parent)
            self.vehicles[choice] += motor_share * number
            self.times += times
            self.routed.add(element.get("id"))
        elif element.tag in ("vehicle", "flow", "trip"):
            self.unrouted.add(element.get("id"))


def _motor_shares(paths: list[Path]) -> dict[str, float]:
    """For each vehicle type, or distribution of types, the share that is not bicycles, trams or the like."""
    shares = {"DEFAULT_BIKETYPE": 0.0, "DEFAULT_PEDTYPE": 0.0, "DEFAULT_RAILTYPE": 0.0}
    weights: dict[str, float] = {}
    mixes: dict[str, dict[str, float | None]] = {}
    for path in (path for path in paths if count_matches(path, rb"<vType")):
        for child in children(path):
            with _naming_faults(child, path):
                own = {kind.get("id") or kind.get("refId", ""): kind for kind in child.iter("vType")}
                shares |= {
                    name: float(it.get("vClass") not in _NOT_MOTOR)
                    for name, it in own.items()
                    if "id" in it.attrib
                }
                weights |= {name: _amount(kind.get("probability", "1")) for name, kind in own.items()}
                if child.tag == "vTypeDistribution":
                    listed = child.get("vTypes", "").split()
                    given = dict(
                        zip(listed, map(_amount, child.get("probabilities", "").split()), strict=False)
                    )
                    mixes[child.get("id", "")] = dict.fromkeys([*own, *listed]) | given
    for name, mix in mixes.items():
        parts = {kind: weights.get(kind, 1) if weight is None else weight for kind, weight in mix.items()}
        motor = sum(weight * shares.get(kind, 1) for kind, weight in parts.items())
        shares[name] = motor / (sum(parts.values()) or 1)
    return shares


def _choice(element: Element) -> Choice:
    routes = [
        (route.get("refId") or tuple(route.attrib["edges"].split()), _amount(route.get("probability", "1")))
        for route in element.iter("route")
    ]
    if not routes and (ids := element.get("route", element.get("routes", "")).split()):
        weights = element.get("probabilities", "").split() or ["1"] * len(ids)
        routes = list(zip(ids, map(_amount, weights), strict=True))
    total = sum(weight for _, weight in routes)
    return tuple((route, weight / total) for route, weight in routes if weight)


def _departures(element: Element, parent: Element) -> tuple[float, list[float]]:
    """How many vehicles an element stands for, and the times between which they leave."""
    if element.tag == "vehicle":
        depart = element.get("depart", "")
        return 1, [_seconds(depart)] if depart[:1].isdigit() else []
    given = parent.attrib | element.attrib
    begin, end = _seconds(given.get("begin", "0")), _seconds(given.get("end", _FLOW_END))
    rate = _per_second(given)
    if "number" not in given:
        return rate * max(end - begin, 0), [begin, end]
    number = _amount(given["number"])
    return number, [begin, begin + number / rate if rate else end]


def _per_second(flow: dict[str, str]) -> float:
    if hourly := flow.get("vehsPerHour") or flow.get("perHour"):
        return _amount(hourly) / 3600
    if period := flow.get("period"):
        return _amount(period[4:-1]) if period.startswith("exp(") else _amount(str(1 / _seconds(period)))
    return _amount(flow.get("probability", "0"))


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
