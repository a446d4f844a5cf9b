"""What the files beside a SUMO network say: turn counts, turn ratios and edge counts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from roadnet.formats.files.safe_xml import children
from roadnet.formats.networks.sumo.values import amount, naming, seconds

Turn = tuple[str, str]


@dataclass(frozen=True)
class Counts:
    """Vehicles on turns and on edges, each with the hours that they took (NaN if unknown)."""

    turns: dict[Turn, float]
    edges: dict[str, float]
    turn_hours: float
    edge_hours: float


def read_counts(paths: Iterable[Path]) -> tuple[Counts, dict[Turn, float]]:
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
    return Counts(dict(turns), dict(edges), _hours(turn_periods), _hours(edge_periods)), means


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
