"""The parts that large networks rely on, run where enumeration can check them."""

from dataclasses import replace

import numpy as np
import pytest

from placement import Constraints, SensorModel
from placement.paper.decomposition import Decomposition, decomposed_bound
from placement.paper.information import gather_information
from placement.paper.observability import within_budget
from placement.paper.optimal import improve
from placement.paper.relaxation import relax, whole_problem
from placement.search import Effort
from placement.sites import resolve_sites
from tests.placement.oracle import Problem, random_problem


def prepared(problem):
    sites = resolve_sites(problem.network, problem.constraints, problem.sensor_model)
    optimum = problem.optimum - sites.limits.priced * sites.fixed_cost
    sites, information = gather_information(sites)
    return information, sites, optimum


def feasible_problem(seed):
    problems = (random_problem(100 * seed + attempt, cells=12, entries=5) for attempt in range(100))
    return next(
        problem for problem in problems if problem.optimum < np.inf and problem.constraints.budget != 0
    )


@pytest.mark.sweep
@pytest.mark.parametrize("rounds", [1, 30])
@pytest.mark.parametrize("seed", range(15))
def test_no_bound_exceeds_the_optimum_however_early_the_relaxation_stops(seed, rounds):
    information, sites, optimum = prepared(feasible_problem(seed))
    effort = Effort(1)
    spending, root = whole_problem(information, sites.limits, effort)
    relaxed = relax(information, spending, root, effort, rounds=rounds)
    decomposed = Decomposition(information, sites.limits, spending, relaxed, effort).bound(
        ~sites.limits.none(), until=1
    )
    assert max(relaxed.branches.bound[0], decomposed) <= optimum * (1 + 1e-9)
    assert rounds == 1 or decomposed >= relaxed.branches.bound[0] * (1 - 1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("spare", [0, 1])
@pytest.mark.parametrize("seed", range(8))
def test_with_few_sensors_to_spare_the_bound_holds_whichever_plan_is_known(seed, spare):
    random, network = np.random.default_rng(seed), random_problem(seed, cells=12, entries=5).network
    existing = frozenset(["c11"] * (seed % 2))
    constraints = Constraints(
        budget=5 - len(existing) + spare, existing=existing, max_cost=None if seed % 3 else 12
    )
    problem = Problem(replace(network, cost=random.uniform(1, 2.4, 12)), constraints, SensorModel())
    information, sites, optimum = prepared(problem)
    effort = Effort(1)
    spending, root = whole_problem(information, sites.limits, effort)
    relaxed = relax(information, spending, root, effort, rounds=20)
    known = sites.members @ problem.choices[np.argsort(problem.values(problem.choices))[seed % 4]] > 0
    bound = decomposed_bound(information, sites.limits, spending, relaxed, known, effort, until=1)
    assert 0.7 * optimum < bound <= optimum * (1 + 1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(15))
def test_local_search_alone_keeps_the_constraints_and_comes_close(seed):
    problem = feasible_problem(seed)
    information, sites, optimum = prepared(problem)
    effort = Effort(1)
    spending, root = whole_problem(information, sites.limits, effort)
    root = relax(information, spending, root, effort, rounds=20).branches
    chosen = within_budget(information, sites.limits, root.shares[0], effort)
    chosen = improve(information, sites.limits, chosen, effort, annealing=0.2)
    assert problem.permits(sites.equipped(chosen))
    assert information.variance(chosen) + sites.limits.price @ chosen <= 1.02 * optimum


@pytest.mark.parametrize("seed", range(10))
def test_every_move_is_priced_as_by_scoring_afresh(seed):
    problem = replace(
        random_problem(seed, entries=3),
        constraints=Constraints(groups=(("c0", "c4"), ("c5", "c6", "c7", "c8"))),
    )
    information, sites, _ = prepared(problem)
    chosen = np.arange(len(sites)) < 3
    selection, flips = information.select(chosen), np.eye(len(sites), dtype=bool)

    def afresh(choices):
        return problem.variances(np.array([sites.equipped(choice) for choice in choices]))

    changes = np.where(chosen, selection.rises, -selection.gains)
    assert selection.loss + changes == pytest.approx(afresh(chosen ^ flips), rel=1e-5)
    for site in range(3):
        swapped = afresh(chosen ^ flips[site] | flips[3:])
        losses = np.array([selection.drop(site).add(other).loss for other in range(3, len(sites))])
        assert losses[swapped < 1e4] == pytest.approx(swapped[swapped < 1e4], rel=1e-5)
