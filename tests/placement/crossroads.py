"""Two junctions on a two-way street, and every typed plan on them, priced and scored by hand."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from flowmodel import volume_model
from placement import Catalogue, Constraints, SensorType, TypeRule, flow_model, volume_errors
from roadnet.building.assembly import build_network

ROADS = ["WA", "NA", "AB", "BE", "BS"]
CELLS = [cell for road in ROADS for cell in (road, road[::-1])]
LOOP = SensorType("loop", "direction", 6, 1, 0.02)
RADAR = SensorType("radar", "road", 9, 0.5, 0.05)
CAMERA = SensorType("camera", "junction", 20, 2, 0.06)
TUBE = SensorType("tube", "road", 1, 0, 0.05, days=2)
CATALOGUE = Catalogue((LOOP, RADAR, CAMERA, TUBE), "EUR")


def crossings(seed=0, **columns):
    """A cell's id is its two nodes. A and B are the junctions."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"cell": CELLS, "from_node": [c[0] for c in CELLS], "to_node": [c[1] for c in CELLS]}
    )
    table["length_km"] = random.uniform(0.2, 1, 5).repeat(2)
    table["inflow_vph"] = np.where(table.from_node.isin(["A", "B"]), np.nan, random.uniform(200, 2000, 10))
    turns = []
    for cell in CELLS:
        if onward := [other for other in CELLS if other[0] == cell[1] and other[1] != cell[0]]:
            share = random.uniform(0.1, 0.9)
            turns += [(cell, onward[0], share), (cell, onward[1], 1 - share)]
    return build_network(
        table.assign(**columns), pd.DataFrame(turns, columns=["from_cell", "to_cell", "ratio"])
    )


def cells_of(unit):
    name, place = unit
    return {"loop": [place], "camera": [c for c in CELLS if place in c]}.get(name, [place, place[::-1]])


@dataclass(frozen=True)
class TypedCase:
    """A plan is a set of (type, place) pairs."""

    network: object
    constraints: Constraints
    survive_failure: bool = False
    two_way = ("radar",)

    @cached_property
    def model(self):
        return flow_model(self.network)

    @cached_property
    def existing(self):
        return frozenset((name, cell) for cell, name in self.constraints.existing_types)

    def cost(self, plan):
        return sum(self._costs[unit] for unit in plan - self.existing)

    @cached_property
    def _costs(self):
        costs = {}
        for unit in [*product(["loop"], CELLS), *product(self.two_way, ROADS), *product(["camera"], "AB")]:
            kind = self.constraints.catalogue[unit[0]]
            own = [rule.cost for rule in self._rules(unit) if rule.cost is not None]
            costs[unit] = max(own, default=kind.cost) + self.constraints.years * kind.yearly_cost
        return costs

    def _rules(self, unit):
        return [
            rule
            for rule in self.constraints.type_rules
            if rule.type == unit[0] and rule.cell in cells_of(unit)
        ]

    def _may_go(self, unit):
        cells, read = set(cells_of(unit)), {cell for one in self.existing for cell in cells_of(one)}
        allowed = all(rule.allowed for rule in self._rules(unit))
        return allowed and not cells & self.constraints.excluded and not cells <= read

    @cached_property
    def plans(self):
        """Every plan that keeps to all but the budgets. The only groups are a road's two directions."""
        choices = [[(), (("camera", node),)] for node in "AB"]
        for road in ROADS:
            loops = ("loop", road), ("loop", road[::-1])
            single = [] if (road, road[::-1]) in self.constraints.groups else [loops[:1], loops[1:]]
            choices.append([(), loops, *(((name, road),) for name in self.two_way), *single])
        choices = [[part for part in parts if all(map(self._may_go, part))] for parts in choices]
        return [self.existing.union(*parts) for parts in product(*choices)]

    @cached_property
    def affordable(self):
        budget, money = (
            np.inf if x is None else x for x in (self.constraints.budget, self.constraints.max_cost)
        )
        return [
            plan for plan in self.plans if len(plan - self.existing) <= budget and self.cost(plan) <= money
        ]

    @cached_property
    def _precisions(self):
        ratios, mean, found = self.model.network.splitting_ratios.toarray(), self.model.mean_vph, {}
        for unit in self._costs:
            found[unit], error = np.zeros(10), self.constraints.catalogue[unit[0]].error
            for cell in cells_of(unit):
                at = CELLS.index(cell)
                counted = mean[at] * (ratios[at] if unit == ("camera", cell[1]) else 1)
                found[unit][at] = 1 / (np.sum((error * counted) ** 2) + 1)
        return found

    def errors(self, plans):
        covariance = self.model.covariance.times(np.eye(10))
        precision = np.array([sum((self._precisions[unit] for unit in plan), np.zeros(10)) for plan in plans])
        left = np.linalg.solve(np.eye(10) + covariance * precision[:, None], covariance[None])
        return np.sqrt(left.diagonal(axis1=1, axis2=2) @ self.model.weights)

    def values(self, plans):
        if not self.survive_failure:
            return self.errors(plans)
        left = [[plan, *(plan - self._site(unit) for unit in plan)] for plan in plans]
        starts = np.cumsum([0, *map(len, left)])[:-1]
        return np.maximum.reduceat(self.errors([plan for some in left for plan in some]), starts)

    def _site(self, unit):
        name, place = unit
        paired = name == "loop" and any(place in group for group in self.constraints.groups)
        return {unit, (name, place[::-1])} if paired else {unit}

    def without_budgets(self):
        return replace(self, constraints=self.constraints.without_budgets(), survive_failure=False)


class VolumeCase(TypedCase):
    """The same for daily volumes, where a tube counts too."""

    two_way = ("radar", "tube")

    @cached_property
    def model(self):
        return volume_errors(volume_model(self.network))

    @cached_property
    def _precisions(self):
        return {
            unit: np.isin(CELLS, cells_of(unit)) / self.model.noise_of(self.constraints.catalogue[unit[0]])
            for unit in self._costs
        }


def units(installations):
    return frozenset((one.type, one.where) for one in installations)


def pairs(plan):
    """A plan as a table of cells and types would list it."""
    return [(cell, unit[0]) for unit in sorted(plan) for cell in cells_of(unit)]


def typed_case(seed):
    random = np.random.default_rng([seed, 2])
    first, second, third, fourth, _ = random.permutation(ROADS).tolist()

    def maybe(*items):
        return items if random.random() < 0.4 else ()

    types = [replace(kind, cost=int(kind.cost * random.uniform(0.6, 1.4))) for kind in (LOOP, RADAR, CAMERA)]
    constraints = Constraints(
        catalogue=Catalogue((*types, TUBE)),
        max_cost=int(random.integers(15, 55)),
        budget=3 if random.random() < 0.2 else None,
        years=int(random.choice([1, 3])),
        excluded=frozenset(maybe(first)),
        groups=maybe((second, second[::-1])),
        existing_types=maybe((third, random.choice(["loop", "radar"]).item())),
        type_rules=maybe(TypeRule(fourth, "radar", allowed=False)) + maybe(TypeRule(fourth, "loop", cost=2)),
    )
    return TypedCase(crossings(seed), constraints, random.random() < 0.3)


def volume_case(seed):
    """The tube is dear and rough enough for the permanent types to compete."""
    case = typed_case(seed)
    catalogue = Catalogue((*case.constraints.catalogue.types[:3], replace(TUBE, cost=6, error=0.2)))
    constraints = replace(case.constraints, catalogue=catalogue, max_cost=min(case.constraints.max_cost, 32))
    return VolumeCase(case.network, constraints, case.survive_failure)
