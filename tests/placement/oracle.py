"""Seeded random problems, and their answers by the paper's formulas and plain enumeration."""

from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from placement import Constraints, SensorModel
from roadnet.building.assembly import build_network
from roadnet.network import Network


def network_of(ratios, **columns):
    """A network from {cell: {next cell: ratio}}. One node joins everything, so that any turn is legal."""
    cells = list(dict.fromkeys([*ratios, *(target for row in ratios.values() for target in row)]))
    fed = {target for row in ratios.values() for target in row}
    table = pd.DataFrame(
        {
            "cell": cells,
            "from_node": ["hub" if cell in fed else f"before {cell}" for cell in cells],
            "to_node": ["hub" if cell in ratios else f"after {cell}" for cell in cells],
        }
        | columns
    )
    turns = [(cell, target, ratio) for cell, row in ratios.items() for target, ratio in row.items()]
    return build_network(table, pd.DataFrame(turns, columns=["from_cell", "to_cell", "ratio"]))


def random_network(random, *, cells, entries):
    """Cells that mostly lead onward, with the odd loop back, and two exits."""
    targets = {cell: {int(random.integers(max(cell + 1, entries), cells))} for cell in range(cells - 2)}
    for cell in range(entries, cells):
        if not any(cell in row for row in targets.values()) or random.random() < 0.4:
            targets[int(random.integers(min(cell, cells - 2)))].add(cell)
    if cells - 3 > entries and random.random() < 0.4:
        targets[cells - 3].add(entries)
    return network_of(
        {
            f"c{cell}": {
                f"c{target}": share
                for target, share in zip(sorted(row), random.dirichlet([3] * len(row)), strict=True)
            }
            for cell, row in targets.items()
        }
    )


def kernel_basis(network):
    """V by a dense SVD of L̄."""
    conservation = network.splitting_ratios.toarray().T - np.eye(len(network))
    return null_space(np.delete(conservation, network.entries, axis=0))


def paper_variance(basis, precision):
    """trace((VᵀΩV)⁻¹) for each line of inverse variances; infinite if singular."""
    strength = np.linalg.eigvalsh(np.einsum("...e,ei,ej->...ij", precision, basis, basis))
    return np.where(strength[..., 0] > 1e-13, (1 / np.maximum(strength, 1e-13)).sum(axis=-1), np.inf)


@dataclass(frozen=True)
class Problem:
    network: Network
    constraints: Constraints
    sensor_model: SensorModel

    @cached_property
    def choices(self):
        """Every set of cells that meets the constraints."""
        every = np.array(list(product([False, True], repeat=len(self.network))))
        return every[self.permits(every)]

    @cached_property
    def optimum(self):
        return self.values(self.choices).min(initial=np.inf)

    def permits(self, equipped):
        network, constraints = self.network, self.constraints
        existing = network.mask(constraints.existing)
        permitted = equipped[..., existing].all(axis=-1)
        permitted &= ~equipped[..., network.mask(constraints.excluded)].any(axis=-1)
        for group in constraints.groups:
            members = equipped[..., network.mask(group)]
            permitted &= members.all(axis=-1) | ~members.any(axis=-1)
        if constraints.budget is not None:
            permitted &= (equipped & ~existing).sum(axis=-1) <= constraints.budget
        if constraints.max_cost is not None:
            permitted &= self.costs(equipped) <= constraints.max_cost + 1e-9
        return permitted

    def costs(self, equipped):
        new = equipped & ~self.network.mask(self.constraints.existing)
        return new @ np.nan_to_num(self.network.cost, nan=self.sensor_model.cost)

    def variances(self, equipped):
        noise = np.nan_to_num(self.network.variance, nan=self.sensor_model.variance)
        return paper_variance(kernel_basis(self.network), equipped / noise)

    def values(self, equipped):
        unlimited = self.constraints.budget is None and self.constraints.max_cost is None
        return self.variances(equipped) + unlimited * self.costs(equipped)

    def without_budgets(self):
        return replace(self, constraints=replace(self.constraints, budget=None, max_cost=None))


@cache
def random_problem(seed, *, cells=11, entries=None):
    """Each kind of constraint is present about half of the time."""
    random = np.random.default_rng(seed)
    entries = entries or int(random.integers(1, 5))
    network = random_network(random, cells=cells, entries=entries)

    def sometimes(value, otherwise=None):
        return value if random.random() < 0.5 else otherwise

    prices = sometimes(random.uniform(0.2, 3, cells), random.choice([0, 1, 2, 3, np.nan], cells))
    network = replace(
        network,
        cost=sometimes(prices, network.cost),
        variance=sometimes(random.choice([0.2, 0.7, 3, np.nan], cells), network.variance),
    )
    shuffled = [str(cell) for cell in random.permutation(network.cells)]
    groups = tuple(tuple(random.choice(shuffled, random.integers(2, 4), replace=False)) for _ in range(2))
    constraints = Constraints(
        budget=sometimes(int(random.integers(entries - 1, entries + 5))),
        max_cost=sometimes(sometimes(float(random.uniform(0.5, 3) * entries), float(entries + 2))),
        excluded=frozenset(sometimes(shuffled[:2], ())),
        existing=frozenset(sometimes(shuffled[2 : random.integers(3, 5)], ())),
        groups=sometimes(groups, ()),
    )
    model = SensorModel(cost=random.choice([0, 0.1, 1, 1, 2, 20]), variance=random.choice([0.25, 1, 4]))
    return Problem(network, constraints, model)


def reordered(network, order):
    parts = {part.name: getattr(network, part.name) for part in fields(network)}
    columns = {name: part[order] for name, part in parts.items() if isinstance(part, np.ndarray)}
    return replace(network, splitting_ratios=network.splitting_ratios[order][:, order], **columns)
