"""Small networks for tests, written in a line."""

import numpy as np
import pandas as pd

from roadnet import build_network


def tables(roads, turns=None, value="ratio", **columns):
    """`roads` is like "a:1>2 b:2>3"; `turns` maps "a>b" to a ratio or a count."""
    rows = [(road.split(":")[0], *road.split(":")[1].split(">")) for road in roads.split()]
    cells = pd.DataFrame(rows, columns=["cell", "from_node", "to_node"]).assign(
        **{"length_km": 1.0, **columns}
    )
    listed = pd.DataFrame(
        [(*turn.split(">"), amount) for turn, amount in (turns or {}).items()],
        columns=["from_cell", "to_cell", value],
    )
    return cells.set_axis(cells.index + 2), listed.set_axis(listed.index + 2)


def network_of(roads, turns=None, value="ratio", **columns):
    return build_network(
        *tables(roads, turns, value, **columns), cells_source="cells.csv", turns_source="turns.csv"
    )


def ratios_of(network):
    turns = network.splitting_ratios.tocoo()
    return {
        f"{network.cells[origin]}>{network.cells[target]}": ratio
        for origin, target, ratio in zip(turns.row, turns.col, turns.data, strict=True)
    }


def tangle(seed):
    """Random roads and random ratios, with faults of every kind."""
    random = np.random.default_rng(seed)
    size = random.integers(2, 16)
    roads = " ".join(f"c{cell}:{random.integers(9)}>{random.integers(9)}" for cell in range(size))
    turns = {
        f"c{random.integers(size)}>c{random.integers(size)}": random.choice([0, 0.3, 1, 2]) for _ in range(4)
    }
    return network_of(f"in:start>0 out:0>end {roads}", turns, lanes=random.integers(1, 4, size + 2))
