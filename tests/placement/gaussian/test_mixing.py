from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import (
    Constraints,
    SensorModel,
    busiest_roads,
    flow_error,
    flow_model,
    installations_of,
    place_optimal,
    place_robust,
    plan_sensors,
)
from placement.gaussian import branching, error
from placement.gaussian.error import error_model
from placement.search import enumeration, local
from roadnet.errors import InfeasibleError
from tests.placement.crossroads import CATALOGUE, CELLS, crossings, pairs, typed_case, units, volume_case

seeds = st.integers(0, 10**6)
MODEL = flow_model(crossings())
TYPED = Constraints(catalogue=CATALOGUE)


@pytest.fixture(autouse=True)
def brief_annealing(monkeypatch):
    monkeypatch.setattr(local, "LEAST_MOVES", 30)
    monkeypatch.setattr(local, "MOVES_PER_SITE", 3)


def checked_plan(case, **options):
    plan = plan_sensors(case.model, case.constraints, survive_failure=case.survive_failure, **options)
    found, best = units(plan.installations), case.values(case.affordable).min()
    assert found in case.affordable
    assert (plan.cost, plan.value) == pytest.approx((case.cost(found), case.values([found])[0]))
    assert plan.cost == pytest.approx(plan.purchase + plan.years * plan.upkeep)
    assert plan.lower_bound <= best * (1 + 1e-7)
    return plan, best


@given(seeds)
def test_site_and_type_together_equal_enumeration(seed):
    plan, best = checked_plan(typed_case(seed))
    assert plan.proved_optimal
    assert plan.value == pytest.approx(best)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(8))
def test_site_and_type_for_daily_volumes_equal_enumeration(seed, monkeypatch):
    plan, best = checked_plan(case := volume_case(seed))
    assert plan.proved_optimal
    assert plan.value == pytest.approx(best)
    monkeypatch.setattr(enumeration, "MOST_SETS", 0)
    assert checked_plan(case, sketch=bool(seed % 2))[0].value < 1.02 * best


@pytest.mark.parametrize("sketch", [False, True])
@given(seed=seeds)
def test_the_search_keeps_every_rule_and_loses_to_no_single_type(seed, sketch):
    case = typed_case(seed)
    case = replace(case, constraints=replace(case.constraints, existing_types=(), type_rules=()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "MOST_SETS", 0)
        patch.setattr(branching, "MOST_READINGS", 0)
        plan, _ = checked_plan(case, sketch=sketch)
        for name in ("loop", "radar", "camera"):
            alone = replace(case.constraints, catalogue=case.constraints.catalogue.only(name))
            with suppress(InfeasibleError):
                rival = plan_sensors(case.model, alone, survive_failure=case.survive_failure, sketch=sketch)
                assert plan.value <= rival.value * (1 + 1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_hold_with_every_rule(seed, monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_SETS", 0)
    monkeypatch.setattr(branching, "MOST_READINGS", 100 * (seed % 2))
    monkeypatch.setattr(branching, "LEAST_SHARE", 0)
    monkeypatch.setattr(branching, "MOST_NODES", 50)
    checked_plan(typed_case(seed))


@pytest.mark.parametrize("many", [0, 250])
@given(seed=seeds)
def test_any_typed_set_is_scored_as_by_hand_before_and_after_a_failure(seed, many):
    case = replace(typed_case(seed), survive_failure=True)
    plan = case.plans[np.random.default_rng(seed).integers(len(case.plans))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(error, "MANY_SENSORS", many)
        scored = flow_error(case.model, pairs(plan), constraints=case.constraints)
        assert (scored.error, scored.worst_rmse_vph) == pytest.approx(
            (*case.errors([plan]), *case.values([plan]))
        )


def test_a_temporary_count_tells_nothing_of_live_flows():
    tube = [("AB", "tube")]
    assert flow_error(MODEL, tube, constraints=TYPED).error == pytest.approx(flow_error(MODEL, []).error)
    plan = plan_sensors(MODEL, replace(TYPED, max_cost=8, existing_types=tuple(tube)))
    assert sorted((one.type, one.existing) for one in plan.installations) == [("loop", False), ("tube", True)]
    assert len(plan.live_sensors) == 1
    with pytest.raises(InfeasibleError, match=r"temporary count.*volume method"):
        plan_sensors(MODEL, Constraints(catalogue=CATALOGUE.only("tube"), max_cost=5))


def test_a_model_that_learns_from_temporary_counts_buys_them():
    model = replace(error_model(MODEL), noise_of=lambda kind: MODEL.noise * (9 if kind.temporary else 1))
    plan = plan_sensors(model, replace(TYPED, max_cost=5))
    assert (plan.sensors, plan.live_sensors, plan.cost) == (tuple(CELLS), (), 5)


def test_a_group_with_an_existing_sensor_is_completed_in_its_type():
    constraints = replace(TYPED, existing_types=(("AB", "Loop"),), groups=(("AB", "BS"),), max_cost=7)
    plan = plan_sensors(MODEL, constraints)
    assert (units(plan.installations), plan.existing, plan.cost) == (
        {("loop", "AB"), ("loop", "BS")},
        ("AB",),
        7,
    )
    with pytest.raises(InfeasibleError, match="1 new sensor costing 7 EUR"):
        plan_sensors(MODEL, replace(constraints, max_cost=6))


def test_a_camera_never_splits_a_group():
    constraints = Constraints(catalogue=CATALOGUE.only("camera"), groups=(("WA", "AB"),), budget=2)
    assert units(plan_sensors(MODEL, constraints).installations) == {("camera", "A")}


@pytest.mark.parametrize("constraints", [Constraints(), Constraints(catalogue=CATALOGUE, years=1000)])
def test_a_price_with_no_budget_that_buys_nothing_says_why_and_claims_nothing(constraints):
    plan = place_robust(crossings(), constraints, sensor_model=SensorModel(cost=8000))
    assert (plan.sensors, plan.buys_nothing, plan.proved_optimal, plan.gap) == ((), True, False, np.inf)
    assert "Give a budget" in plan.notes[0]
    assert "max_cost" in plan.notes[0].settings


def test_a_budget_below_every_price_names_the_cheapest():
    with pytest.raises(InfeasibleError, match="1 loop sensor costing 7 EUR"):
        plan_sensors(MODEL, replace(TYPED, max_cost=5))


def test_methods_that_cannot_mix_types():
    network = crossings()
    plan = place_optimal(network, replace(TYPED, existing_types=(("AB", "radar"), ("WA", "tube"))))
    assert plan.existing == ("AB", "BA")
    assert "ignores the catalogue" in plan.notes[0]
    busiest = installations_of(network, busiest_roads(network, replace(TYPED, max_cost=22)), TYPED)
    assert [one.type for one in busiest] == ["loop"] * 3


@pytest.mark.parametrize("sketch", [False, True])
def test_early_plans_are_usable_and_change_nothing(sketch, monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_SETS", 0)
    case, early = replace(typed_case(3), survive_failure=False), []
    plan = plan_sensors(case.model, case.constraints, sketch=sketch, on_plan=early.append)
    assert plan.installations == plan_sensors(case.model, case.constraints, sketch=sketch).installations
    assert early[-1].value >= plan.value * (1 - 1e-9)
    for one in early:
        assert units(one.installations) in case.affordable
        assert (one.value, one.lower_bound) == pytest.approx((*case.errors([units(one.installations)]), 0))
