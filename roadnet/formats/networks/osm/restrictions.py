"""OpenStreetMap's turn restrictions, applied to the turns between cells."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Restriction:
    """`rule` is such as `no_left_turn` or `only_straight_on`. It passes one node, or some ways."""

    rule: str
    from_ways: frozenset[int]
    to_ways: frozenset[int]
    via_node: str | None
    via_ways: frozenset[int]


def restriction_of(relation: Any) -> list[Restriction]:
    """The restriction that an osmium relation puts on cars, if any."""
    tags = relation.tags
    rule = tags.get("restriction:motorcar") or tags.get("restriction", "")
    if (
        not rule.startswith(("no_", "only_"))
        or rule.endswith("_on_red")
        or "motorcar" in tags.get("except", "")
    ):
        return []
    members = defaultdict(list)
    for member in relation.members:
        members[member.role, member.type].append(member.ref)
    via_node = next(map(str, members["via", "n"]), None)
    from_ways, to_ways, via_ways = (frozenset(members[role, "w"]) for role in ("from", "to", "via"))
    return [Restriction(rule, from_ways, to_ways, via_node, via_ways)] if via_node or via_ways else []


def allowed_turns(
    cells: pd.DataFrame, pairs: pd.DataFrame, restrictions: list[Restriction]
) -> tuple[pd.DataFrame, int]:
    """The turns that remain, and how many restrictions splitting ratios cannot express."""
    junctions = _Junctions(cells, pairs)
    inexpressible = sum(
        not junctions.apply(rule) for rule in sorted(restrictions, key=lambda r: len(r.via_ways))
    )
    turns = zip(pairs["origin"].tolist(), pairs["target"].tolist(), strict=True)
    return pairs.loc[[target in junctions.onward[origin] for origin, target in turns]], inexpressible


class _Junctions:
    """The turns allowed so far. U-turns are not among them, unless a restriction demands one."""

    def __init__(self, cells: pd.DataFrame, pairs: pd.DataFrame) -> None:
        self.way, self.end = cells["way"].tolist(), cells["to_node"].tolist()
        self.cells_of = cells.groupby("way").indices
        self.onward: dict[int, set[int]] = defaultdict(set)
        self.feeders: dict[int, set[int]] = defaultdict(set)
        self.back: dict[int, set[int]] = defaultdict(set)
        for origin, target, u_turn in pairs[["origin", "target", "u_turn"]].to_numpy(dtype=int).tolist():
            (self.back if u_turn else self.onward)[origin].add(target)
            if not u_turn:
                self.feeders[target].add(origin)

    def apply(self, restriction: Restriction) -> bool:
        origins = [int(cell) for way in restriction.from_ways for cell in self.cells_of.get(way, ())]
        if restriction.via_ways:
            paths = [path for origin in origins for path in self._paths(origin, restriction)]
            return all([self._along(path, restriction) for path in paths])  # noqa: C419
        for origin in origins:
            if self.end[origin] == restriction.via_node:
                self._at_node(origin, restriction)
        return True

    def _at_node(self, origin: int, restriction: Restriction) -> None:
        named = {cell for cell in self.onward[origin] if self.way[cell] in restriction.to_ways}
        if restriction.rule.endswith("u_turn"):
            # A way that runs through the node is not a U-turn onto itself.
            named = {cell for cell in named if self.way[cell] != self.way[origin]}
            named |= {cell for cell in self.back[origin] if self.way[cell] in restriction.to_ways}
        if restriction.rule.startswith("no_"):
            self._allow(origin, self.onward[origin] - named)
        elif named or restriction.to_ways.isdisjoint(self.cells_of):
            # If the only way on is not in the network, the traffic leaves here.
            self._allow(origin, named)

    def _along(self, path: list[int], restriction: Restriction) -> bool:
        """Ratios have no memory, so a rule holds only as far as no other traffic has joined the path."""
        steps = list(pairwise(path))
        joined = [self.feeders[cell] != {before} for before, cell in steps[:-1]]
        alone = steps[: joined.index(True) + 1] if any(joined) else steps
        if restriction.rule.startswith("only_"):
            for origin, target in alone:
                self._allow(origin, {target})
            return all(self.onward[origin] == {target} for origin, target in steps)
        # Past the last fork, whoever is on the path cannot help finishing it.
        forks = [step for step in steps if len(self.onward[step[0]]) > 1]
        origin, target = forks[-1] if forks else steps[0]
        if (origin, target) in alone:
            self._allow(origin, self.onward[origin] - {target})
        return (origin, target) in alone

    def _paths(self, origin: int, restriction: Restriction) -> Iterator[list[int]]:
        came_from, waiting = {origin: origin}, [origin]
        for cell in waiting:
            for target in sorted(self.onward[cell] - came_from.keys()):
                came_from[target] = cell
                if self.way[target] in restriction.via_ways:
                    waiting.append(target)
                elif cell != origin and self.way[target] in restriction.to_ways:
                    path = [target]
                    while path[-1] != origin:
                        path.append(came_from[path[-1]])
                    yield path[::-1]

    def _allow(self, origin: int, targets: set[int]) -> None:
        for target in self.onward[origin] - targets:
            self.feeders[target].discard(origin)
        for target in targets:
            self.feeders[target].add(origin)
        self.onward[origin] = targets
