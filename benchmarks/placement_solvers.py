"""Each solver that placement has of its own, beside the nearest that SciPy, OSQP or cvxpy offers.

Run all, or name some: python -m benchmarks.placement_solvers [paper_relaxation] [knapsack] ...
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize, sparse
from scipy.linalg import qr
from scipy.sparse.linalg import LinearOperator, eigsh
from threadpoolctl import threadpool_limits

from benchmarks.harness import print_table, timed
from benchmarks.placement import city
from placement import Constraints, SensorModel, flow_model
from placement.gaussian.bounds import with_dense_bound
from placement.gaussian.branching import close_gap
from placement.gaussian.dense import ExactCovariances, search_problem, value_of
from placement.gaussian.error import error_model
from placement.gaussian.problem import Problem
from placement.gaussian.relaxation import capped_fractions, knapsack_bound, separable_noise
from placement.gaussian.spectrum import largest_eigenvalues
from placement.paper.information import Information, gather_information
from placement.paper.observability import make_observable
from placement.paper.optimal import solve
from placement.paper.relaxation import capped_shares, relax, whole_problem
from placement.plan import Solution
from placement.search import Effort
from placement.sites import Limits, resolve_sites
from roadnet.examples import load_example
from roadnet.network import Network
from roadnet.support.arrays import Floats

# The job, the library, and a function for each side that returns the figure to compare.
Contests = Iterator[tuple[str, str, Callable[[], float], Callable[[], float]]]
# From each site's share of a sensor to the loss and its gradient.
Convex = Callable[[Floats], tuple[float, Floats]]
MOST_CUTS = 60


@cache
def paper(network: Network, budget: int | None) -> tuple[Information, Limits]:
    sites = resolve_sites(network, Constraints(budget=budget), SensorModel(cost=2), see_entries=True)
    sites, information = gather_information(sites)
    return information, sites.limits


@cache
def robust(network: Network, budget: int) -> tuple[Problem, Limits]:
    model = error_model(flow_model(network))
    sites = model.sites(Constraints(budget=budget, pair_lanes=False))
    return ExactCovariances(model).problem(sites, Effort()), sites.limits


def paper_loss(information: Information, limits: Limits) -> Convex:
    def loss(shares: Floats) -> tuple[float, Floats]:
        variance, slopes, _ = information.slopes(shares)
        return float(variance + limits.price @ shares), limits.price - slopes

    return loss


def robust_loss(problem: Problem) -> Convex:
    """A share z of a sensor has 1/z times its noise."""
    signal = problem.covariance - np.diag(problem.noise)

    def loss(shares: Floats) -> tuple[float, Floats]:
        precision = shares / problem.noise
        left = np.linalg.inv(np.eye(len(shares)) + signal * precision)
        explained = left @ problem.relevance
        return problem.prior - precision @ explained.diagonal(), -(explained * left).sum(
            axis=1
        ) / problem.noise

    return loss


def cutting_planes(loss: Convex, limits: Limits) -> float:
    """The bound from Kelley's method: neither SciPy nor cvxpy's own solvers take integers in a cone."""
    sites, cuts, heights, best = len(limits), [], [], np.inf
    shares, is_share = np.full(sites, limits.most[0] / limits.size.sum()), np.r_[np.ones(sites), 0]
    budget = optimize.LinearConstraint(np.r_[limits.size, 0], ub=limits.most[0])
    for done in range(MOST_CUTS):
        # A trace of every sensor keeps the tangent finite where a plan leaves some flow unseen.
        value, gradient = loss(shares := np.maximum(shares, 1e-4))
        best = min(best, value) if done else best
        cuts.append(np.r_[-gradient, 1])
        heights.append(value - gradient @ shares)
        found = optimize.milp(
            1 - is_share,
            integrality=is_share,
            bounds=optimize.Bounds(0, np.where(is_share, 1, np.inf)),
            constraints=[budget, optimize.LinearConstraint(cuts, lb=heights)],
        )
        if found.fun >= best * (1 - 1e-4):
            break
        shares = found.x[:-1]
    return float(found.fun)


def paper_relaxation() -> Contests:
    ramps = load_example("rocade-sud-ramps")
    for name, network, count in (("Anaheim", city("Anaheim"), 1), ("200 branches on the Rocade", ramps, 200)):
        information, limits = paper(network, None)
        spending, root = whole_problem(information, limits, Effort())
        taken = (np.random.default_rng(0).random((count, len(limits))) < 0.1 * (count > 1)) & root.possible
        branches = replace(root[np.zeros(count, dtype=int)], taken=taken)

        def ours(information=information, spending=spending, branches=branches) -> float:
            relaxed = relax(information, spending, branches, Effort(), rounds=40, tolerance=1e-4)
            return float(relaxed.branches.bound.mean())

        def theirs(loss=paper_loss(information, limits), taken=taken) -> float:  # noqa: B008
            return float(np.mean([quasi_newton_bound(loss, np.maximum(row, 1e-7)) for row in taken]))

        yield f"Relaxation of Vp, {name}: bound", "L-BFGS-B", ours, theirs


def quasi_newton_bound(loss: Convex, least: Floats) -> float:
    start, box = np.maximum(least, 0.5), optimize.Bounds(least, 1)
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=box, tol=1e-8)
    return float(found.fun + found.jac @ (np.where(found.jac < 0, 1, least) - found.x))


def robust_relaxation() -> Contests:
    problem, limits = robust(city("SiouxFalls"), 10)
    chosen = search_problem(problem, limits, Effort(), annealing=0)
    known, loss = Solution(chosen, value_of(problem, limits, chosen), 0.0), robust_loss(problem)

    def theirs() -> float:
        found = optimize.minimize(
            lambda shares: tuple(part / problem.prior for part in loss(shares)),
            np.full(len(limits), 10 / len(limits)),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(limits.size, ub=10),
        )
        return float(np.sqrt(found.fun * problem.prior))

    def ours() -> float:
        return with_dense_bound(problem, limits, known, Effort()).lower_bound

    yield "Relaxation of the error, Sioux Falls: bound", "SLSQP", ours, theirs


def branch_and_bound() -> Contests:
    information, few = paper(load_example("grid"), 6)
    yield (
        "Branch and bound for Vp, the grid: bound",
        f"milp, {MOST_CUTS} cuts at most",
        lambda: solve(information, few, Effort(10))[1],
        lambda: cutting_planes(paper_loss(information, few), few),
    )
    problem, many = robust(load_example("grid"), 20)
    known = search_problem(problem, many, Effort(), annealing=0)
    yield (
        "Branch and bound for the error, the grid: bound",
        f"milp, {MOST_CUTS} cuts at most",
        lambda: close_gap(problem, many, known, Effort())[1],
        lambda: cutting_planes(robust_loss(problem), many) ** 0.5,
    )


def knapsack() -> Contests:
    benefit, cost = np.random.default_rng(0).uniform(1, 2, (2, 1000))
    yield (
        "Fractional knapsack of 1,000 sites: benefit",
        "linprog",
        lambda: knapsack_bound(benefit, cost[None], np.array([[50.0]]))[0],
        lambda: -optimize.linprog(-benefit, [cost], [50], bounds=(0, 1)).fun,
    )


def projection() -> Contests:
    import osqp

    information, limits = paper(city("Anaheim"), 100)
    spending, root = whole_problem(information, limits, Effort())
    proposed, size = np.random.default_rng(0).lognormal(-3, 2, len(limits)), limits.size

    def by_osqp() -> float:
        solver, identity = osqp.OSQP(), sparse.identity(len(size), format="csc")
        rows, most = sparse.vstack([identity, size], format="csc"), np.r_[np.ones(len(size)), 100]
        solver.setup(identity, -proposed, rows, np.r_[0 * size, 100], most, verbose=False)
        return float(size @ solver.solve(raise_error=True).x)

    for name, ours in (
        ("Vp", lambda: float(size @ capped_shares(proposed[None], spending, root)[0])),
        ("the error", lambda: float(size @ capped_fractions(proposed, 0, size, 100))),
    ):
        yield f"Shares within a budget, for {name}, Anaheim: sensors", "OSQP", ours, by_osqp


def cover() -> Contests:
    information, limits = paper(city("Anaheim"), None)

    def theirs() -> float:
        pivots = qr(information.rows.T, mode="r", pivoting=True)[1][: information.width]
        return float(information.variance(np.isin(np.arange(len(limits)), pivots)))

    def ours() -> float:
        return float(information.variance(make_observable(information, limits.none(), limits.size, Effort())))

    yield "Fewest sites that see every flow, Anaheim: Vp", "pivoted QR", ours, theirs


def separable_part() -> Contests:
    import cvxpy as cp

    problem, _ = robust(load_example("rocade-sud"), 10)
    scale = problem.covariance.diagonal()

    def theirs() -> float:
        share, correlation = cp.Variable(len(scale)), problem.covariance / np.sqrt(np.outer(scale, scale))
        most = cp.Problem(cp.Maximize(cp.sum(cp.log(share))), [correlation - cp.diag(share) >> 0])
        return float(np.exp(most.solve(solver=cp.CLARABEL) / len(scale)))

    def ours() -> float:
        noise = separable_noise(problem.covariance, problem.noise, np.ones(len(scale)))
        return float(np.exp(np.log(noise / scale).mean()))

    yield "Variance that can pass for noise, the Rocade: share", "cvxpy, Clarabel", ours, theirs


def eigenvalues() -> Contests:
    covariance = flow_model(city("Chicago-Sketch")).covariance
    cells, trace = len(covariance.variance), covariance.variance.sum()

    def times(vectors: Floats) -> Floats:
        return covariance.times(vectors.reshape(cells, -1)) / trace

    yield (
        "200 largest eigenvalues, Chicago Sketch: their share",
        "eigsh",
        lambda: float(largest_eigenvalues(times, cells, 200, Effort())[:200].sum()),
        lambda: float(eigsh(LinearOperator((cells, cells), times, dtype=float), 200, tol=1e-3)[0].sum()),
    )


PARTS = (
    paper_relaxation,
    robust_relaxation,
    branch_and_bound,
    knapsack,
    projection,
    cover,
    separable_part,
    eigenvalues,
)


def rows(names: list[str]) -> Iterator[list[object]]:
    for part in (part for part in PARTS if part.__name__ in names or not names):
        for job, library, *sides in part():
            ours, theirs = (timed(side) for side in sides)
            if ours.cpu_seconds + theirs.cpu_seconds < 0.5:
                ours, theirs = (timed(side, repeats=5) for side in sides)
            times = 1000 * ours.cpu_seconds, theirs.cpu_seconds / ours.cpu_seconds
            yield [job, library, f"{ours.result:.6g}", f"{theirs.result:.6g}", *times]


def main() -> None:
    header = ["Job: figure compared", "Library", "Ours", "Theirs", "Our CPU ms", "Times as fast"]
    with threadpool_limits(1):
        print_table("Placement's own solvers", header, rows(sys.argv[1:]))


if __name__ == "__main__":
    main()
