"""The time and memory of daily volumes, beside the last release's: python -m benchmarks.volumes_speed"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import DATA, command, isolated, print_table
from flowmodel import DAY_HOURS, volume_model
from loopwise import read_network
from placement import Constraints, place_for_volumes, volume_errors
from roadnet import build_network, expected_flows
from roadnet.counts import Counts
from roadnet.support.arrays import Floats

COUNTRY_CELLS, COUNTRY_COUNTS = 50_000, 12_000


def counts_on(cells: np.ndarray, aadt: Floats) -> Counts:
    return Counts(
        sites=cells,
        cells=tuple((cell,) for cell in cells),
        aadt=aadt,
        relative_error=np.full(len(cells), 0.05),
        source=np.full(len(cells), "counted", dtype=object),
    )


def chicago(*, counts: int = 0, budget: int = 0) -> None:
    """The region's modelled flows stand in for counts, so they are hidden from the estimate."""
    network = read_network(DATA / "networks/tntp/chicago-regional")
    flows = DAY_HOURS * expected_flows(network)
    at = np.random.default_rng(0).choice(np.flatnonzero(flows > 50), counts, replace=False)
    bare = replace(network, inflow_vph=np.full(len(network), np.nan))
    model = volume_model(bare, counts_on(network.cells[at], flows[at]))
    if budget:
        place_for_volumes(volume_errors(model), Constraints(budget=budget))


def country(share: float) -> None:
    """A grid of two-way roads 1 km long, with a main road every tenth. Each road's counts scatter by 15%."""
    side, random = round((share * COUNTRY_CELLS / 4) ** 0.5), np.random.default_rng(0)
    line, step = np.divmod(np.arange(side * (side + 1)), side)
    along = np.stack([np.c_[step, line], np.c_[step + 1, line]], axis=1)
    ends = np.concatenate([along, along[:, ::-1], along[:, :, ::-1], along[:, ::-1, ::-1]])
    main, nodes = np.tile(line % 10 == 5, 4), (ends @ [1, side + 1]).astype(str)
    roads = pd.DataFrame({"from_node": nodes[:, 0], "to_node": nodes[:, 1], "length_km": 1.0})
    roads = roads.assign(
        cell=roads.index.astype(str),
        road_class=np.where(main, "primary", "tertiary"),
        geometry=shapely.linestrings(ends / 111),
    )
    at = random.choice(len(roads), round(share * COUNTRY_COUNTS), replace=False)
    aadt = np.where(main[at], 6000, 2500) * random.lognormal(0, 0.15, len(at))
    network = build_network(roads)
    volume_model(network, counts_on(network.cells[at], aadt))


def chicago_estimate() -> None:
    chicago(counts=2000)


def chicago_plan() -> None:
    chicago(budget=200)


def main() -> None:
    folder = DATA / "cities/roanoke"
    roanoke = "estimate", folder / "roads.csv", "--counts", folder / "counts.csv"
    pairs = {
        "`estimate` on Roanoke, over the release": lambda base: command(*roanoke, released=base),
        "Chicago Regional from 2,000 counts, likewise": lambda base: isolated(
            chicago_estimate, released=base
        ),
        "200 sites on Chicago Regional, likewise": lambda base: isolated(chicago_plan, released=base),
        "50,000 cells and 12,000 counts, over a tenth": lambda base: isolated(country, 0.1 if base else 1),
    }
    runs = ((label, job(False), job(True)) for label, job in pairs.items())
    rows = (
        [label, run.cpu_seconds, run.peak_mb, run.cpu_seconds / base.cpu_seconds] for label, run, base in runs
    )
    print_table("Speed", ["Job", "CPU seconds", "Peak MB", "Ratio"], rows)


if __name__ == "__main__":
    main()
