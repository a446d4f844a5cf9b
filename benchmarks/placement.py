"""The paper's model: the relaxation beside cvxpy, the gaps of the optimal method, and rescoring."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import helmert, null_space

from benchmarks.harness import DATA, isolated, print_table, timed
from loopwise import read_network
from placement import (
    Constraints,
    SensorModel,
    TooLargeError,
    VirtualVarianceSettings,
    best_by_count,
    place_optimal,
    place_virtual_variance,
    score,
    variance_after_loss,
)
from placement.paper.information import gather_information
from placement.paper.relaxation import relax, whole_problem
from placement.paper.scoring import flow_basis
from placement.paper.virtual_relaxation import virtual_problem
from placement.plan import Plan
from placement.search.effort import Effort
from placement.sites import resolve_sites
from placement.sites.road_order import cell_order
from roadnet.examples import PAPER_EXAMPLES, load_example
from roadnet.network import Network

Rows = Iterator[list[object]]
GAMMA, KAPPA = 2.0, 20.0


@cache
def city(name: str) -> Network:
    return read_network(DATA / "networks" / "tntp" / name)


def first_order(network: Network) -> float:
    settings = VirtualVarianceSettings(discrepancy_weight=KAPPA)
    problem = virtual_problem(*gather_information(resolve_sites(network)), settings)
    return problem.objective(problem.solve_first_order(GAMMA, Effort(1)), GAMMA)


def direct_cvxpy(network: Network) -> float:
    """The paper's problem as it is printed. The objective is recomputed at the point that SCS returns."""
    import cvxpy as cp

    basis, precision = flow_basis(network), cp.Variable(len(network))
    width = basis.shape[1]
    outer = np.einsum("ei,ej->ije", basis, basis).reshape(width**2, -1)
    objective = (
        cp.matrix_frac(np.eye(width), cp.reshape(outer @ precision, (width, width), order="C"))
        + GAMMA * cp.sum(precision)
        + KAPPA * cp.exp(-helmert(len(network)).sum(axis=0) @ precision[cell_order(network)])
    )
    cp.Problem(cp.Minimize(objective), [precision >= 0, precision <= 1]).solve(solver=cp.SCS)
    precision.value = np.clip(np.asarray(precision.value), 0, 1)
    return float(objective.value)


def relaxation_rows() -> Rows:
    # The printed problem allows a sensor on every cell.
    network = replace(city("Anaheim"), connector=np.zeros(len(city("Anaheim")), dtype=bool))
    ours, theirs = timed(first_order, network, repeats=3), timed(direct_cvxpy, network)
    for name, run in (("cvxpy + SCS", theirs), ("First-order", ours)):
        difference = f"{run.result / theirs.result - 1:+.1e}"
        yield [name, f"{run.result:.4f}", difference, run.cpu_seconds, theirs.cpu_seconds / run.cpu_seconds]


def load_and_place(name: str) -> Plan:
    return place_virtual_variance(city(name))


def virtual_variance_rows() -> Rows:
    for name in ("SiouxFalls", "Anaheim", "Winnipeg", "Chicago-Sketch"):
        run, network = isolated(load_and_place, name), city(name)
        plan = run.result
        yield [
            name,
            len(network),
            len(network.entries),
            len(plan.sensors),
            f"{plan.gap:.1%}",
            run.cpu_seconds,
            run.peak_mb,
        ]


def relaxation_bound(network: Network, model: SensorModel) -> float:
    sites, effort = resolve_sites(network, sensor_model=model), Effort(1)
    sites, information = gather_information(sites)
    spending, root = whole_problem(information, sites.limits, effort)
    return float(relax(information, spending, root, effort, rounds=40, tolerance=1e-4).branches.bound[0])


def optimal_rows() -> Rows:
    model = SensorModel(cost=GAMMA)
    for name in ("SiouxFalls", "Anaheim", "Winnipeg", "Chicago-Sketch"):
        network = city(name)
        run = timed(lambda network: place_optimal(network, sensor_model=model), network)
        plan, rounded = run.result, place_virtual_variance(network, sensor_model=model)
        gaps = [
            rounded.value / plan.lower_bound - 1,
            plan.value / relaxation_bound(network, model) - 1,
            plan.gap,
        ]
        label = f"{name} (cut short by the clock)" if "time limit" in " ".join(plan.notes) else name
        yield [
            label,
            len(plan.sensors),
            f"{plan.value:.2f}",
            *(f"{gap:.2%}" for gap in gaps),
            run.cpu_seconds,
        ]


def tight_budget_rows() -> Rows:
    for name in ("Anaheim", "Winnipeg"):
        network = city(name)
        fewest = gather_information(resolve_sites(network, see_entries=True))[1].width
        run = timed(place_optimal, network, Constraints(budget=fewest))
        plan = run.result
        yield [name, len(plan.sensors), f"{plan.value:.2f}", f"{plan.gap:.1%}", run.cpu_seconds]


def dense_score(network: Network, sensors: tuple[str, ...]) -> float:
    """Vp as the paper states it, from a dense kernel."""
    conservation = network.splitting_ratios.toarray().T - np.eye(len(network))
    rows = null_space(np.delete(conservation, network.entries, axis=0))[network.positions(sensors)]
    return float(np.trace(np.linalg.inv(rows.T @ rows)))


def score_without_each(network: Network, sensors: tuple[str, ...]) -> list[float | None]:
    return [score(network, set(sensors) - {lost}).variance for lost in sensors]


def scoring_rows() -> Rows:
    network = city("Anaheim")
    sensors = place_virtual_variance(network).sensors
    for name, job, baseline, slow in (
        ("Score", score, "dense kernel", dense_score),
        ("Vp after losing each site", variance_after_loss, "one score a site", score_without_each),
    ):
        ours, theirs = (timed(work, network, sensors, repeats=3).cpu_seconds for work in (job, slow))
        yield [name, 1000 * ours, baseline, 1000 * theirs, theirs / ours]


def example_rows() -> Rows:
    for name, job in product(PAPER_EXAMPLES, (place_virtual_variance, place_optimal, best_by_count)):
        yield [name, job.__name__, 1000 * timed(job, load_example(name), repeats=2).cpu_seconds]


def refusal(network: Network) -> str:
    try:
        place_optimal(network)
    except TooLargeError:
        return "refused"
    return "solved"


def main() -> None:
    print_table(
        "The relaxation on Anaheim, γ = 2, κ = 20",
        ["Solver", "Objective", "Against cvxpy", "CPU s", "Times as fast"],
        relaxation_rows(),
    )
    print_table(
        "Virtual variance at its defaults, from file to plan",
        ["Network", "Cells", "Entries", "Sensors", "Gap", "CPU s", "Peak MB"],
        virtual_variance_rows(),
    )
    print_table(
        "Optimal at c = 2, with the default time limit",
        [
            "Network",
            "Sensors",
            "Vp + cost",
            "Virtual variance's gap",
            "Gap to the relaxation",
            "Certified gap",
            "CPU s",
        ],
        optimal_rows(),
    )
    print_table(
        "Optimal with the fewest sensors", ["Network", "Sensors", "Vp", "Gap", "CPU s"], tight_budget_rows()
    )
    print_table("Rescoring Anaheim", ["Job", "CPU ms", "Baseline", "CPU ms", "Times as fast"], scoring_rows())
    print_table("The examples, bounds included", ["Network", "Job", "CPU ms"], example_rows())
    run = timed(refusal, city("chicago-regional"))
    print_table("Optimal on Chicago Regional", ["Outcome", "CPU ms"], [[run.result, 1000 * run.cpu_seconds]])


if __name__ == "__main__":
    main()
