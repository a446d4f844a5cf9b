from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import (
    Constraints,
    error_by_count,
    flow_error,
    flow_model,
    installation_order,
    move_sites,
    plan_sensors,
    retirement_order,
    sensors_for_error,
    site_benefit,
)
from placement.gaussian import shortlist
from placement.search import enumeration, local
from roadnet.errors import InfeasibleError
from roadnet.examples import cnir_sensors, load_example
from tests.placement.gaussian.reference import random_case, town

seeds = st.integers(0, 10**6)
ROCADE = flow_model(load_example("rocade-sud"))
CNIR = cnir_sensors(ROCADE.network)


@pytest.fixture(autouse=True)
def brief_annealing(monkeypatch):
    monkeypatch.setattr(local, "LEAST_MOVES", 20)
    monkeypatch.setattr(local, "MOVES_PER_SITE", 3)


def unlimited_case(seed):
    case = random_case(seed)
    return replace(case, problem=case.problem.without_budgets())


def rmse(model, sensors):
    return flow_error(model, sensors).rmse_vph


@given(seeds)
def test_the_curve_falls_through_real_plans(seed):
    case = unlimited_case(seed)
    curve = case.attempt(lambda: error_by_count(case.model, most=5, constraints=case.constraints)) or ()
    for point in curve:
        equipped = case.network.mask(point.sensors)
        assert case.problem.permits(equipped)
        assert (point.count, point.cost) == (equipped.sum(), pytest.approx(case.problem.costs(equipped)))
        assert point.rmse_vph == pytest.approx(case.error(equipped))
    assert all(a.count < b.count and a.rmse_vph > b.rmse_vph for a, b in pairwise(curve))


@given(seeds, st.floats(0.01, 1.1))
def test_a_target_is_met_with_the_fewest_sensors(seed, share):
    case = unlimited_case(seed)
    errors = np.array([case.error(equipped) for equipped in case.problem.choices])
    if len(errors) > 1:
        target = errors.min() + share * np.ptp(errors) + 1e-6
        plan = sensors_for_error(case.model, target, constraints=case.constraints)
        assert case.problem.permits(case.network.mask(plan.sensors))
        assert rmse(case.model, plan.sensors) <= target
        assert len(plan.sensors) == case.problem.choices[errors <= target].sum(axis=1).min()


def test_a_target_out_of_reach_names_the_least_error():
    with pytest.raises(InfeasibleError, match=f"still leaves {rmse(ROCADE, ROCADE.network.cells):.4g}"):
        sensors_for_error(ROCADE, 1)


@pytest.mark.slow
def test_sizing_gives_the_same_answers_from_a_shortlist(monkeypatch):
    model = flow_model(town(1, cells=300, entries=20))
    exact = error_by_count(model, most=80)
    monkeypatch.setattr(shortlist, "MOST_EXACT_CELLS", 0)
    assert error_by_count(model, most=20)[-1].rmse_vph == pytest.approx(exact[20].rmse_vph, rel=0.02)
    assert 75 <= len(sensors_for_error(model, exact[80].rmse_vph).sensors) <= 81


def test_each_installation_is_the_best_next_buy():
    network = replace(town(2), cost=np.random.default_rng(0).uniform(1, 3, 60))
    model, sensors = flow_model(network), set(network.cells[::7])
    installed = {network.cells[7]}
    start, *steps = installation_order(model, sensors, constraints=Constraints(existing=frozenset(installed)))
    assert (start.cells, start.count, start.cost) == ((), 1, 0)
    for step in steps:
        now = rmse(model, installed) ** 2
        merit = {
            cell: (now - rmse(model, installed | {cell}) ** 2) / network.cost[network.index[cell]]
            for cell in sensors - installed
        }
        assert step.cells == (max(merit, key=merit.get),)
        installed |= set(step.cells)
        assert step.rmse_vph == pytest.approx(rmse(model, installed))
    assert installed == sensors


def test_each_retirement_is_the_least_missed():
    start, *steps = retirement_order(ROCADE, CNIR, among=CNIR[2:])
    left = set(CNIR)
    assert start.rmse_vph == pytest.approx(rmse(ROCADE, left))
    for step in steps:
        now = flow_error(ROCADE, left)
        missed = {
            cell: (now.after_loss[cell] ** 2 - now.rmse_vph**2) / sum(other[:3] == cell[:3] for other in left)
            for cell in left - set(CNIR[:2])
        }
        assert min(missed, key=missed.get) in step.cells
        left -= set(step.cells)
        assert (step.count, step.rmse_vph) == (len(left), pytest.approx(rmse(ROCADE, left)))
    assert left == set(CNIR[:2])


def test_no_sensors_have_only_a_starting_point():
    for order in (installation_order, retirement_order):
        (start,) = order(ROCADE, [])
        assert start.rmse_vph == pytest.approx(rmse(ROCADE, []))


def test_a_site_helps_most_where_it_stands():
    others = [cell for cell in CNIR if not cell.startswith("S12")]
    benefit = site_benefit(ROCADE, CNIR, "S12-slow")
    assert ROCADE.network.cells[benefit.argmax()].startswith("S12")
    assert benefit == pytest.approx(
        flow_error(ROCADE, others).standard_error - flow_error(ROCADE, CNIR).standard_error
    )
    assert site_benefit(ROCADE, others, "S12-fast") == pytest.approx(benefit)


@pytest.mark.parametrize("route", ["listed", "searched", "sketched"])
@given(seed=seeds, at_most=st.integers(0, 2))
def test_moving_sites_matches_enumeration(seed, at_most, route):
    case = unlimited_case(seed)
    plans = case.problem.choices
    if len(plans) < 2:
        return
    given_plan = plans[np.random.default_rng(seed).integers(len(plans))]
    sites = np.array(case.sites)
    opened, closed = ((change @ sites.T).sum(axis=1) for change in (plans & ~given_plan, given_plan & ~plans))
    reachable = plans[(np.maximum(opened, closed) <= at_most) & (plans.sum(axis=1) <= given_plan.sum())]
    best = min(map(case.error, reachable))
    with pytest.MonkeyPatch.context() as patch:
        if route != "listed":
            patch.setattr(enumeration, "MOST_SETS", 0)
        if route == "sketched":
            patch.setattr(shortlist, "MOST_EXACT_CELLS", 0)
        plan = move_sites(
            case.model, case.network.cells[given_plan], at_most=at_most, constraints=case.constraints
        )
    assert (reachable == case.network.mask(plan.sensors)).all(axis=1).any()
    assert plan.lower_bound <= best * (1 + 1e-7)
    assert plan.value == pytest.approx(best, rel=1e-6 if route == "listed" else 0.05)


@pytest.mark.parametrize("for_variance", [False, True])
@given(seed=seeds, at_most=st.integers(1, 3))
def test_moving_keeps_every_constraint(seed, at_most, for_variance):
    case = random_case(seed)
    plans = case.problem.choices
    if for_variance and len(plans):
        plans = plans[case.problem.variances(plans) < np.inf]
    if len(plans) > 1:
        start = case.network.cells[plans[np.random.default_rng(seed).integers(len(plans))]]
        model, standard = case.network if for_variance else case.model, case.problem.sensor_model
        plan = move_sites(model, start, case.constraints, at_most=at_most, sensor_model=standard)
        assert case.problem.permits(case.network.mask(plan.sensors))


def test_an_existing_sensor_moves_only_if_its_new_place_is_paid_for():
    def moved(money):
        constraints = Constraints(existing=frozenset(CNIR), max_cost=money)
        return move_sites(ROCADE, CNIR, constraints, at_most=3, move_existing=True)

    assert moved(1).sensors == moved(1).existing == CNIR
    assert len(set(moved(3).sensors) - set(CNIR)) == 2
    assert set(moved(3).existing) == set(moved(3).sensors) & set(CNIR)


def test_a_best_plan_stays_put():
    best = plan_sensors(ROCADE, Constraints(budget=6)).sensors
    assert move_sites(ROCADE, best, at_most=2).sensors == best


def test_half_a_site_cannot_move():
    with pytest.raises(InfeasibleError, match="'S03-slow' cannot stay or move"):
        move_sites(ROCADE, ["S03-slow"], at_most=1)
