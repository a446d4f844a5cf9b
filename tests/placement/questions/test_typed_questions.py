from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import (
    Constraints,
    add_sites,
    cost_for_error,
    error_by_cost,
    flow_error,
    flow_model,
    installation_order,
    move_sites,
    next_best_places,
    plan_sensors,
    reject_site,
    retirement_order,
    split_into_phases,
)
from placement.search import local
from roadnet.errors import InfeasibleError, InputError
from roadnet.examples import load_example
from tests.placement.crossroads import (
    CATALOGUE,
    TypedCase,
    cells_of,
    crossings,
    pairs,
    typed_case,
    units,
    volume_case,
)

seeds = st.integers(0, 10**6)
CASE = TypedCase(crossings(), Constraints(catalogue=CATALOGUE))
PLAN = frozenset({("camera", "A"), ("loop", "EB"), ("loop", "BE"), ("radar", "BS")})


@pytest.fixture(autouse=True)
def brief_annealing(monkeypatch):
    monkeypatch.setattr(local, "LEAST_MOVES", 30)
    monkeypatch.setattr(local, "MOVES_PER_SITE", 3)


def case_with_a_plan(seed):
    case = volume_case(seed) if seed % 3 == 1 else typed_case(seed)
    case = replace(case, survive_failure=False, constraints=replace(case.constraints, groups=()))
    plans = [plan for plan in case.affordable if plan - case.existing]
    return case, plans[np.random.default_rng(seed).integers(len(plans))]


def assert_is_the_best_of(plans, found, case):
    assert units(found.installations) in plans
    assert found.value == pytest.approx(case.errors(plans).min())


@given(seeds)
def test_adding_holds_the_plan_and_keeps_both_sums(seed):
    case, plan = case_with_a_plan(seed)
    found = add_sites(case.model, pairs(plan), more_cost=12, constraints=case.constraints)
    seen = {cell for unit in plan for cell in cells_of(unit)}
    larger = [
        other
        for other in case.affordable
        if plan <= other
        and case.cost(other) <= case.cost(plan) + 12
        and not any(seen.issuperset(cells_of(unit)) for unit in other - plan)
    ]
    assert_is_the_best_of(larger, found, case)
    assert found.cost == pytest.approx(case.cost(units(found.installations)))


@given(seeds, st.integers(1, 2))
def test_moved_sites_keep_their_types_and_the_budget(seed, at_most):
    case, plan = case_with_a_plan(seed)
    reachable = [
        other
        for other in case.affordable
        if max(len(other - plan), len(plan - other)) <= at_most
        and Counter(name for name, _ in other) <= Counter(name for name, _ in plan)
    ]
    assert_is_the_best_of(
        reachable, move_sites(case.model, pairs(plan), case.constraints, at_most=at_most), case
    )


@given(seeds)
def test_a_rejected_site_is_replaced_elsewhere_with_the_others_held(seed):
    case, plan = case_with_a_plan(seed)
    listed = flow_error(case.model, pairs(plan), constraints=case.constraints).after_losing
    site = next(one for one in listed if not one.existing)
    found = units(reject_site(case.model, listed, site, constraints=case.constraints).installations)
    assert found in case.affordable
    assert plan - found == units([site])
    barred = set(site.cells) - {cell for unit in case.existing for cell in cells_of(unit)}
    assert not any(barred.intersection(cells_of(unit)) for unit in found - plan)


def test_only_a_new_site_can_be_rejected():
    rocade = flow_model(load_example("rocade-sud"))
    plan = plan_sensors(rocade, Constraints(budget=6))
    other = reject_site(rocade, plan.sensors, plan.sensors[2], constraints=Constraints(budget=6))
    assert (set(plan.sensors) - set(other.sensors), len(other.sensors)) == (set(plan.sensors[2:4]), 6)
    with pytest.raises(InputError, match="no new sensor at 'S22-fast'"):
        reject_site(rocade, plan.sensors, "S22-fast")


@given(seeds)
def test_the_next_best_place_is_the_best_single_move_of_that_site(seed):
    case, plan = case_with_a_plan(seed)
    found = next_best_places(case.model, pairs(plan), within_km=50, constraints=case.constraints)
    assert frozenset().union(*(units(one.site) for one in found)) == plan - case.existing
    for one in found:
        rest = plan - units(one.site)
        moves = [
            other
            for other in case.affordable
            if rest < other != plan and [name for name, _ in other - rest] == [one.site[0].type]
        ]
        assert rest | units(one.instead) in (moves or [rest])
        assert one.error == pytest.approx(case.errors(moves or [rest]).min())
        assert one.loss == pytest.approx(one.error - case.errors([plan])[0], abs=1e-6)
        assert one.extra_cost == pytest.approx(case.cost(rest | units(one.instead)) - case.cost(plan))


def test_the_next_best_place_is_nearby():
    rocade = flow_model(load_example("rocade-sud"))
    (one,) = next_best_places(rocade, ["S05-slow", "S05-fast"], within_km=0)
    (before, here, after) = rocade.network.length_km[
        rocade.network.positions(["S04-slow", "S05-slow", "S06-slow"])
    ]
    distances = {"S04-slow": (before + here) / 2, "S06-slow": (here + after) / 2}
    assert one.distance_km == pytest.approx(distances[one.instead[0].where])


@given(seeds)
def test_the_curve_against_money_falls_through_real_plans(seed):
    case = typed_case(seed).without_budgets()
    curve = error_by_cost(case.model, most=45, constraints=case.constraints)
    for point in curve:
        assert (plan := units(point.installations)) in case.plans
        assert (point.cost, point.error) == pytest.approx((case.cost(plan), *case.errors([plan])))
    assert (curve[0].cost, curve[-1].cost <= 45) == (0, True)
    assert all(a.cost < b.cost and a.error > b.error for a, b in pairwise(curve))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_a_target_is_met_for_the_least_money(seed):
    case = typed_case(seed).without_budgets()
    errors = case.errors(case.plans)
    target = errors.min() + 0.2 * np.ptp(errors)
    plan = cost_for_error(case.model, target, constraints=case.constraints)
    assert case.errors([units(plan.installations)]) <= target
    assert plan.cost == min(
        case.cost(one) for one, error in zip(case.plans, errors, strict=True) if error <= target
    )
    with pytest.raises(InfeasibleError, match="out of reach"):
        cost_for_error(case.model, 0.99 * errors.min(), constraints=case.constraints)


def test_sites_go_in_by_gain_for_cost_and_out_by_loss_for_upkeep():
    def squared(plan):
        return CASE.errors([plan])[0] ** 2

    so_far = frozenset()
    for step in installation_order(CASE.model, pairs(PLAN), constraints=CASE.constraints)[1:]:
        best = max(
            PLAN - so_far, key=lambda one: (squared(so_far) - squared(so_far | {one})) / CASE.cost({one})
        )
        so_far |= {best}
        assert (units(step.installations), step.count, step.cost) == ({best}, len(so_far), CASE.cost(so_far))
    for step in retirement_order(CASE.model, pairs(PLAN), constraints=CASE.constraints)[1:]:
        least = min(
            so_far,
            key=lambda one: (squared(so_far - {one}) - squared(so_far)) / CATALOGUE[one[0]].yearly_cost,
        )
        so_far -= {least}
        assert (units(step.installations), step.error**2) == ({least}, pytest.approx(squared(so_far)))


@pytest.mark.parametrize("budgets", [[17, 30, 30], [25, 25], [0, 100], [8, 8]])
def test_each_phase_is_the_best_part_that_its_year_can_pay_for(budgets):
    phases = split_into_phases(CASE.model, pairs(PLAN), budgets, constraints=CASE.constraints)
    so_far, upkeep = frozenset(), 0
    for phase, budget in zip(phases, budgets, strict=False):
        parts = [frozenset(part) for size in range(5) for part in combinations(PLAN - so_far, size)]
        options = [so_far | part for part in parts if CASE.cost(part) + upkeep <= budget]
        assert phase.spent == CASE.cost(units(phase.installations)) + upkeep <= budget
        assert phase.error == pytest.approx(CASE.errors(options).min())
        so_far, upkeep = so_far | units(phase.installations), phase.upkeep
    assert sorted(unit for phase in phases for unit in units(phase.installations)) == sorted(PLAN)
    assert (phases[-1].year is None) == (so_far != PLAN)


def test_money_carried_over_buys_what_no_one_year_could():
    def years(carry_over):
        camera = pairs({("camera", "A")})
        phases = split_into_phases(
            CASE.model, camera, [12, 12], carry_over=carry_over, constraints=CASE.constraints
        )
        return [phase.year for phase in phases if phase.installations]

    assert (years(False), years(True)) == ([None], [2])
