"""The parts that large networks rely on, run where enumeration can check them."""

from dataclasses import replace

import numpy as np
import pytest

from placement.request import Constraints
from placement.search.decomposition import Decomposition
from placement.search.effort import Effort
from placement.search.information import gather_information
from placement.search.moves import NO_SITE, Neighbourhood, measure
from placement.search.relaxation import relax
from placement.search.rounding import first_choice, shake
from placement.search.spending import whole_problem
from placement.sites import resolve_sites
from tests.placement.oracle import random_problem


def prepared(problem):
    sites = resolve_sites(problem.network, problem.constraints, problem.sensor_model)
    optimum = problem.optimum - (0 if sites.has_budget else sites.fixed_cost)
    return gather_information(problem.network, sites), sites, optimum


def feasible_problem(seed):
    problems = (random_problem(100 * seed + attempt, cells=12, entries=5) for attempt in range(100))
    return next(
        problem for problem in problems if problem.optimum < np.inf and problem.constraints.budget != 0
    )


@pytest.mark.parametrize("rounds", [1, 30])
@pytest.mark.parametrize("seed", range(15))
def test_no_bound_exceeds_the_optimum_however_early_the_relaxation_stops(seed, rounds):
    information, sites, optimum = prepared(feasible_problem(seed))
    effort = Effort(1)
    spending, root = whole_problem(information, sites, effort)
    relaxed = relax(information, spending, root, effort, rounds=rounds)
    decomposed = Decomposition(information, sites, spending, relaxed, effort).bound(~sites.none(), until=1)
    assert max(relaxed.regions.bound[0], decomposed) <= optimum * (1 + 1e-9)
    assert rounds == 1 or decomposed >= relaxed.regions.bound[0] * (1 - 1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_local_search_alone_keeps_the_constraints_and_comes_close(seed):
    problem = feasible_problem(seed)
    information, sites, optimum = prepared(problem)
    effort = Effort(1)
    spending, root = whole_problem(information, sites, effort)
    root = relax(information, spending, root, effort, rounds=20).regions
    chosen = first_choice(information, sites, spending, root, effort)
    chosen = shake(information, sites, chosen, root.shares[0], effort, until=1)
    assert problem.permits(sites.equipped(chosen))
    assert measure(information, sites, chosen) <= 1.02 * optimum


@pytest.mark.parametrize("seed", range(10))
def test_every_move_is_priced_as_by_scoring_afresh(seed):
    problem = replace(
        random_problem(seed, entries=3),
        constraints=Constraints(groups=(("c0", "c4"), ("c5", "c6", "c7", "c8"))),
    )
    information, sites, _ = prepared(problem)
    chosen = np.arange(len(sites)) < 3
    moves = [(add, drop) for add in [NO_SITE, *range(3, len(sites))] for drop in [NO_SITE, 0, 1, 2]][1:]
    after = np.array([sites.equipped(chosen ^ np.isin(np.arange(len(sites)), move)) for move in moves])
    changes = Neighbourhood(information, chosen, Effort(1)).changes(*np.array(moves).T)
    assert problem.variances(sites.equipped(chosen)) + changes == pytest.approx(
        problem.variances(after), rel=1e-5
    )
