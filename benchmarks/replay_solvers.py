"""The reconstruction's own solvers beside OSQP's and SciPy's. Ratios over 1 mean that ours is the faster.

Run as `python -m benchmarks.replay_solvers`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import least_squares, lsq_linear, nnls
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import DATA, print_table, timed
from loopwise import read_network
from reconstruction.interpolation import nearest, road_distances
from reconstruction.paper.calibration import Scatter
from reconstruction.paper.diagram import Diagrams
from reconstruction.paper.flow_estimate import FlowEstimator
from reconstruction.paper.nonnegative import NonNegativeSolver
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT
from roadnet import Network, cnir_sensors, expected_flows, load_example
from roadnet.support.arrays import Floats

# For each network: the slots that our solver is timed on, and the first few that the libraries are.
SLOTS = {"rocade-sud-ramps": (1000, 100), "grid": (1000, 100), "Anaheim": (96, 2), "Chicago-Sketch": (96, 2)}
REGION, REGION_SLOTS, BATCH_SLOTS = "chicago-regional", 96, 16
# SciPy's two need a dense factor, and take minutes a slot beyond this.
MOST_DENSE_CELLS = 1000
Row = tuple[object, ...]


def network_named(name: str) -> Network:
    folder = DATA / "networks" / "tntp" / name
    return read_network(folder) if folder.is_dir() else load_example(name)


def flow_problems(network: Network, slots: int) -> tuple[sparse.csr_array, Floats]:
    """The paper's flow estimate as H and rows of b, for counts that are 10% off the expected flows."""
    sensed = network.mask(cnir_sensors(network) or network.cells[::10])
    counts = expected_flows(network) * np.random.default_rng(0).lognormal(0, 0.1, (slots, len(network)))
    estimator = FlowEstimator(network, count_weight=DEFAULT_COUNT_WEIGHT)
    return estimator.matrix(sensed), estimator.targets(np.where(sensed, counts, np.nan))


def by_osqp(matrix: sparse.csr_array, targets: Floats, **settings: float) -> Floats:
    """One factorisation serves all slots, and each starts from the one before."""
    size, solver, flows = matrix.shape[0], osqp.OSQP(), []
    bounds = sparse.identity(size, format="csc"), np.zeros(size), np.full(size, np.inf)
    solver.setup(sparse.csc_matrix(sparse.triu(matrix)), -targets[0], *bounds, verbose=False, **settings)
    for target in targets:
        solver.update(q=-target)
        flows.append(solver.solve(raise_error=False).x.clip(0))
    return np.array(flows)


def exact_rows(name: str) -> Iterator[Row]:
    network, (slots, few) = network_named(name), SLOTS[name]
    matrix, targets = flow_problems(network, slots)
    ours = timed(lambda: NonNegativeSolver(matrix).solve(targets))
    peers = {"OSQP": partial(by_osqp, matrix, targets[:few], eps_abs=1e-8, eps_rel=1e-8, max_iter=20_000)}
    if len(network) <= MOST_DENSE_CELLS:
        factor = np.linalg.cholesky(matrix.toarray()).T
        sides = np.linalg.solve(factor.T, targets[:few].T).T
        peers["nnls"] = lambda: [nnls(factor, side)[0] for side in sides]
        peers["lsq_linear"] = lambda: [lsq_linear(factor, side, (0, np.inf)).x for side in sides]
    for peer, job in peers.items():
        theirs, each = timed(job), ours.cpu_seconds / slots
        miss, zero = float(np.abs(theirs.result - ours.result[:few]).max()), (ours.result == 0).mean()
        yield network.name, f"{zero:.1%}", 1000 * each, peer, theirs.cpu_seconds / few / each, miss


def approximate_rows() -> Iterator[Row]:
    matrix, targets = flow_problems(network_named(REGION), REGION_SLOTS)
    best = by_osqp(matrix, targets[-1:], eps_abs=1e-6, eps_rel=1e-6)[0]

    def by_splitting() -> Floats:
        solver = NonNegativeSolver(matrix)
        return np.vstack(
            [solver.approximate(part) for part in np.split(targets, REGION_SLOTS // BATCH_SLOTS)]
        )

    runs = {"Ours": timed(by_splitting)}
    # With our penalty and relaxation, as its defaults are much further off.
    tuned = {"rho": 0.005, "alpha": 1.7, "adaptive_rho": False, "scaling": 0}
    for steps in (10, 15):
        runs[f"OSQP, {steps} steps"] = timed(partial(by_osqp, matrix, targets, max_iter=steps, **tuned))
    for name, run in runs.items():
        yield name, run.cpu_seconds / runs["Ours"].cpu_seconds, float(np.abs(run.result[-1] - best).mean())


def other_rows() -> Iterator[Row]:
    def diagram_flow(shape: Floats) -> Floats:
        speed, critical, curvature = shape[:, None]
        return Diagrams(
            free_speed_kmh=speed, critical_density=critical, jam_density=np.array([150]), curvature=curvature
        ).flow(density)

    random = np.random.default_rng(0)
    density = np.r_[random.uniform(0, 25, 4000), random.uniform(25, 130, 1760)]
    flow = diagram_flow(np.array([80, 25, 0.3])) + random.normal(0, 60, len(density))
    guess, bounds = [90, 20, 0.5], ([1, 3, 0], [200, 90, 1])
    ours = timed(lambda: Scatter(density, flow, jam_density=150).fit(critical_density=20, capacity_vph=1800))
    theirs = timed(lambda: least_squares(lambda shape: diagram_flow(shape) - flow, guess, bounds=bounds))
    yield "One diagram, from 5,760 readings", "least_squares", theirs.cpu_seconds / ours.cpu_seconds

    roads = road_distances(network_named(REGION))
    sensors = np.arange(0, roads.shape[0], 40)
    ours = timed(nearest, roads, sensors, np.arange(len(sensors)), 12)
    theirs = timed(lambda: np.argpartition(dijkstra(roads, indices=sensors), 12, axis=0))
    yield (
        f"Each cell's 12 nearest of {len(sensors)} sensors",
        "dijkstra",
        theirs.cpu_seconds / ours.cpu_seconds,
    )


def main() -> None:
    print_table(
        "The paper's flow estimate, solved exactly",
        ["Network", "Flows at zero", "Ours, CPU ms a slot", "Library", "Ratio", "Its largest miss, veh/h"],
        (row for name in SLOTS for row in exact_rows(name)),
    )
    print_table("Approximately, on a region", ["Solver", "Ratio", "Mean miss, veh/h"], approximate_rows())
    print_table("Other solvers", ["Job", "SciPy's", "Ratio"], other_rows())


if __name__ == "__main__":
    main()
