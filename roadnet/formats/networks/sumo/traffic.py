"""What the files beside a SUMO network say: turn counts, turn ratios and edge counts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from roadnet.errors import InputError
from roadnet.formats.files.safe_xml import children

Turn = tuple[str, str]
_LARGEST = 1e12


@dataclass(frozen=True)
class Traffic:
    """Vehicles on turns and on edges, each with the hours that they took (NaN if unknown)."""

    turns: dict[Turn, float]
    edges: dict[str, float]
    turn_hours: float
    edge_hours: float


def read_counts(paths: Iterable[Path]) -> tuple[Traffic, dict[Turn, float]]:
    """Counts summed over all intervals, and each turn's mean ratio."""
    turns, ratios, edges = (
        defaultdict[Turn, float](float),
        defaultdict[Turn, float](float),
        defaultdict[str, float](float),
    )
    turn_periods, edge_periods = set(), set()
    ratio_periods = defaultdict[str, set[tuple[float, float]]](set)
    for path in paths:
        for interval in children(path):
            with naming(interval, path):
                period = (seconds(interval.get("begin", "0")), seconds(interval.get("end", "0")))
            for turn, element in _relations(interval):
                with naming(element, path):
                    if count := element.get("count"):
                        turns[turn] += amount(count)
                        turn_periods.add(period)
                    elif ratio := element.get("probability") or element.get("ratio"):
                        ratios[turn] += amount(ratio)
                        ratio_periods[turn[0]].add(period)
            for element in interval.iter("edge"):
                with naming(element, path):
                    if count := element.get("entered") or element.get("count"):
                        edges[element.attrib["id"]] += amount(count) + amount(element.get("departed", "0"))
                        edge_periods.add(period)
    means = {turn: total / len(ratio_periods[turn[0]]) for turn, total in ratios.items()}
    return Traffic(dict(turns), dict(edges), _hours(turn_periods), _hours(edge_periods)), means


def _relations(interval: Element) -> Iterator[tuple[Turn, Element]]:
    """<edgeRelation>, and the <fromEdge><toEdge> of older files."""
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
        attributes = "".join(f' {name}="{value[:40]}"' for name, value in element.attrib.items())
        raise InputError(
            f"{path.name}: <{element.tag}{attributes}> lacks an attribute, or has a number that is negative "
            "or unreadable. Correct it."
        ) from error


def amount(text: str) -> float:
    if not 0 <= (value := float(text)) < _LARGEST:
        raise ValueError(text)
    return value


def seconds(text: str) -> float:
    """Plain seconds, or [days:]hours:minutes:seconds."""
    parts = reversed(text.split(":"))
    return sum(amount(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
