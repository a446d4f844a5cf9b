"""What the files beside a SUMO network say: turn counts, turn ratios and edge counts."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from roadnet.errors import InputError, name_some
from roadnet.formats.files.safe_xml import children
from roadnet.formats.networks.attributes.words import NOT_CARS

Turn = tuple[str, str]
_LARGEST = 1e12
_MOTOR_KINDS = re.compile(
    r"(?i)(?<![a-z])(?:(cars?(?![a-z])|pkw|kfz|passenger)|truck|lorr|hgv|lkw|heavy|bus(?![y])|vans?(?![a-z])|motor_?[bc]|taxi)"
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
        with naming(interval, path):
            period = (seconds(interval.get("begin", "0")), seconds(interval.get("end", "0")))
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
                value = amount(count or share or "") + amount(element.get("departed", "0"))
            except ValueError:
                left_out["negative or no number"][f"{path.name}: {shown(element)}"] = None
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
def naming(element: Element, path: Path) -> Iterator[None]:
    """Turn a missing or unreadable attribute into a message that shows its element."""
    try:
        yield
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise InputError(
            f"{path.name}: {shown(element)} lacks an attribute, or has a number that is negative "
            "or unreadable. Correct it."
        ) from error


def shown(element: Element) -> str:
    attributes = "".join(f' {name}="{value[:40]}"' for name, value in element.attrib.items())
    return f"<{element.tag}{attributes}>"


def amount(text: str) -> float:
    if not 0 <= (value := float(text)) < _LARGEST:
        raise ValueError(text)
    return value


def seconds(text: str) -> float:
    """Plain seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(text.split(":"))
    return sum(amount(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
