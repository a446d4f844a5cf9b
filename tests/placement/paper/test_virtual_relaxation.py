from itertools import permutations

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import helmert

from placement import Constraints, SensorModel, VirtualVarianceSettings
from placement.paper.information import gather_information
from placement.paper.virtual_relaxation import helmert_sums, virtual_problem
from placement.search.effort import Effort
from placement.sites import resolve_sites
from placement.sites.road_order import cell_order
from roadnet.examples import PAPER_EXAMPLES, load_example
from tests.placement.oracle import kernel_basis, random_problem


def relaxed(network, constraints=Constraints(), model=SensorModel(), **settings):
    sites = resolve_sites(network, constraints, model)
    return virtual_problem(*gather_information(sites), VirtualVarianceSettings(**settings))


def as_in_the_paper(network, *, gamma, kappa, variance, tolerance):
    basis, precision = kernel_basis(network), cp.Variable(len(network))
    pairs = np.array(
        [
            (i, j)
            for i, j in permutations(range(len(network)), 2)
            if network.groups[i] == network.groups[j] != ""
        ]
    )
    constraints = [precision >= 0, precision <= 1 / variance]
    if len(pairs):
        constraints.append(precision[pairs[:, 0]] - precision[pairs[:, 1]] <= tolerance)
    objective = (
        cp.matrix_frac(np.eye(basis.shape[1]), basis.T @ cp.diag(precision) @ basis)
        + gamma * cp.sum(precision)
        + kappa * cp.exp(-cp.sum(helmert(len(network)) @ precision[cell_order(network)]))
    )
    return cp.Problem(cp.Minimize(objective), constraints).solve(solver=cp.CLARABEL)


@pytest.mark.parametrize("size", [1, 2, 3, 46])
def test_the_closed_form_is_the_helmert_basis(size):
    assert helmert_sums(size) == pytest.approx(helmert(size).sum(axis=0))


@pytest.mark.parametrize("example", PAPER_EXAMPLES)
@pytest.mark.parametrize(
    ("gamma", "kappa", "variance", "tolerance"), [(0.2, 20, 1, 0), (2, 0, 1, 0), (1, 20, 2, 0.1)]
)
def test_both_solvers_reach_the_papers_optimum(example, gamma, kappa, variance, tolerance):
    network = load_example(example)
    expected = as_in_the_paper(network, gamma=gamma, kappa=kappa, variance=variance, tolerance=tolerance)
    problem = relaxed(
        network, model=SensorModel(variance=variance), discrepancy_weight=kappa, pairing_tolerance=tolerance
    )
    for shares in (problem.solve_conic(gamma), problem.solve_first_order(gamma, Effort(1))):
        assert problem.objective(shares, gamma) == pytest.approx(expected, rel=1e-5)


def test_if_the_conic_solver_fails_the_other_answers(monkeypatch):
    def fail(*_, **__):
        raise cp.SolverError

    problem = relaxed(load_example("grid"))
    expected = problem.objective(problem.solve(2, Effort(1)), 2)
    monkeypatch.setattr(cp.Problem, "solve", fail)
    assert problem.objective(problem.solve(2, Effort(1)), 2) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(25))
def test_the_solvers_agree_under_every_constraint(seed):
    problem = random_problem(seed).without_budgets()
    if problem.optimum < np.inf:
        convex = relaxed(
            problem.network, problem.constraints, problem.sensor_model, pairing_tolerance=seed % 2 / 10
        )
        first_order = convex.objective(convex.solve_first_order(1.5, Effort(1)), 1.5)
        assert first_order == pytest.approx(convex.objective(convex.solve_conic(1.5), 1.5), rel=1e-5)
