from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopwise import read_network
from placement import (
    Constraints,
    GaussianModel,
    SensorModel,
    Uncertainty,
    flow_error,
    flow_model,
    place_gaussian,
    place_robust,
    plan_sensors,
)
from placement.gaussian import branching, dense
from placement.gaussian.dense import ExactCovariances
from placement.gaussian.error import error_model
from placement.search import Effort, Search, enumeration, local
from roadnet.errors import CancelledError, InfeasibleError, InputError
from roadnet.examples import load_example
from tests.placement.gaussian.reference import dense_model, random_case, town
from tests.placement.oracle import network_of

seeds = st.integers(0, 10**6)


@pytest.fixture(autouse=True)
def brief_annealing(monkeypatch):
    monkeypatch.setattr(local, "LEAST_MOVES", 20)
    monkeypatch.setattr(local, "MOVES_PER_SITE", 3)
    monkeypatch.setattr(branching, "MOST_NODES", 100)


def checked_plan(case, **options):
    """A plan that meets every constraint, states its true value, and has a true bound."""
    plan = case.attempt(
        lambda: plan_sensors(case.model, case.constraints, survive_failure=case.survive_failure, **options)
    )
    if plan is not None:
        equipped = case.network.mask(plan.sensors)
        assert case.problem.permits(equipped)
        assert plan.value == pytest.approx(case.value(equipped))
        assert plan.lower_bound <= case.optimum * (1 + 1e-7)
    return plan


@given(seeds)
def test_small_problems_are_solved_exactly(seed):
    case = random_case(seed)
    if plan := checked_plan(case):
        assert plan.proved_optimal != plan.buys_nothing
        assert plan.value == pytest.approx(case.optimum)


@pytest.mark.parametrize("sketch", [False, True])
@given(seed=seeds)
def test_search_keeps_to_the_constraints_and_its_bound_holds(seed, sketch):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "MOST_SETS", 0)
        patch.setattr(branching, "MOST_READINGS", 0)
        checked_plan(random_case(seed), sketch=sketch)


@pytest.mark.parametrize("seed", [0, 1, 2, 1553])
def test_the_full_search_finds_the_optimum_of_small_problems(seed, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(enumeration, "MOST_SETS", 0)
    monkeypatch.setattr(branching, "MOST_READINGS", 0)
    case = random_case(seed)
    assert checked_plan(case).value == pytest.approx(case.optimum)


@pytest.mark.parametrize("nodes", [5, 1500])
@given(seed=seeds)
def test_branching_claims_only_what_it_proved(seed, nodes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "MOST_SETS", 0)
        patch.setattr(branching, "LEAST_SHARE", 0)
        patch.setattr(branching, "MOST_NODES", nodes)
        patch.setattr(dense, "search_problem", lambda _, limits, *__, **___: limits.kept)
        case = random_case(seed)
        if plan := checked_plan(case):
            assert plan.proved_optimal or plan.buys_nothing or nodes == 5
            assert plan.value == pytest.approx(case.optimum) or not plan.proved_optimal


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("groups", [0, 8])
def test_the_screen_passes_just_the_sites_that_another_would_beat(seed, groups):
    model = error_model(flow_model(town(seed, cells=25)))
    pairs = tuple(map(tuple, model.network.cells[: 2 * groups].reshape(-1, 2)))
    sites = model.sites(Constraints(budget=6 + groups, groups=pairs))
    problem, limits = ExactCovariances(model).problem(sites, Effort()), sites.limits
    selection = Search(problem, limits).fill(problem.select(limits.none()))
    chosen, one = np.flatnonzero(selection.chosen), np.eye(len(problem), dtype=bool)
    beaten = [
        min(problem.select(selection.chosen ^ one[site] ^ other).loss for other in one[~selection.chosen])
        < selection.loss
        for site in chosen
    ]
    assert selection.replaceable(chosen).tolist() == beaten


def test_the_bound_beats_the_tail_of_the_eigenvalues():
    network = town(3)
    tail = np.sqrt(np.linalg.eigvalsh(dense_model(network)[1])[:-10].sum() / len(network))
    model, budget = flow_model(network), Constraints(budget=10)
    plan = plan_sensors(model, budget)
    assert 1.02 * tail < plan.lower_bound < plan.value
    assert not plan.proved_optimal
    assert 0.99 * tail < plan_sensors(model, budget, sketch=True).lower_bound <= tail


@pytest.mark.parametrize("sketch", [False, True])
def test_the_same_input_gives_the_same_plan(sketch):
    first, second = (
        plan_sensors(flow_model(town(4)), Constraints(budget=9), sketch=sketch) for _ in range(2)
    )
    assert (first.sensors, first.value) == (second.sensors, second.value)


def test_the_sparse_bound_counts_every_copy_of_a_repeated_eigenvalue():
    twins = network_of({f"{road}.{km}": {f"{road}.{km + 1}": 1} for road in range(60) for km in range(4)})
    model = flow_model(twins)
    tail = np.linalg.eigvalsh(model.covariance.times(np.eye(300)))[:-30].sum()
    bound = plan_sensors(model, Constraints(budget=30), sketch=True).lower_bound
    assert 0.99 * tail < 300 * bound**2 <= tail


def test_a_shortlist_keeps_growing_with_the_plan(monkeypatch):
    monkeypatch.setattr("placement.gaussian.shortlist.LEAST_SHORTLIST", 1)
    model = flow_model(town(2, cells=150), sensor_model=SensorModel(cost=0.01))
    assert plan_sensors(model, sketch=True).value < 1.01 * plan_sensors(model, sketch=False).value


def test_importance_draws_the_sensor():
    roads = network_of(
        {"big": {"big exit": 1}, "small": {"small exit": 1}}, inflow_vph=[2000, 500, np.nan, np.nan]
    )
    one = Constraints(budget=1)
    assert place_robust(roads, one).sensors[0].startswith("big")
    assert place_robust(roads, one, importance={"small exit": 100}).sensors == ("small exit",)


def test_surviving_a_failure_trades_error_for_a_better_worst_case():
    model, budget = flow_model(town(5)), Constraints(budget=10)
    plain, hardy = (
        flow_error(model, plan_sensors(model, budget, survive_failure=hardy).sensors)
        for hardy in (False, True)
    )
    assert hardy.worst_rmse_vph < plain.worst_rmse_vph
    assert hardy.rmse_vph > plain.rmse_vph


@pytest.mark.parametrize("sketch", [False, True])
@pytest.mark.parametrize("budget", [None, 12])
@pytest.mark.parametrize(
    "uncertainty",
    [
        Uncertainty(side_flow=0, sensor_error=0),
        Uncertainty(demand_cv=0, side_flow=0, turn_samples=1e9),
        Uncertainty(demand_cv=50, side_flow=0, sensor_error=0, turn_samples=1e9),
        Uncertainty(turn_samples=0, sensor_error=10),
    ],
)
def test_extreme_uncertainty_gives_a_sound_plan(uncertainty, budget, sketch):
    model = flow_model(town(6, cells=30), uncertainty)
    plan = plan_sensors(model, Constraints(budget=budget), sketch=sketch)
    error = plan.value - (budget is None) * len(plan.sensors)
    assert error == pytest.approx(flow_error(model, plan.sensors).rmse_vph, rel=1e-2)
    assert 0 <= plan.lower_bound <= plan.value


@pytest.mark.parametrize("sketch", [False, True])
def test_a_network_with_no_traffic_needs_no_sensor(sketch):
    network = town(7)
    plan = plan_sensors(
        flow_model(replace(network, inflow_vph=network.inflow_vph * 0)), Constraints(budget=9), sketch=sketch
    )
    assert (plan.sensors, plan.value, plan.gap) == ((), 0, 0)
    assert "would lower the error" in plan.notes[-1]


@pytest.mark.parametrize("sketch", [False, True])
def test_progress_rises_and_can_cancel(sketch):
    model, shares = flow_model(town(8)), []
    plan_sensors(model, Constraints(budget=9), sketch=sketch, progress=lambda share, _: shares.append(share))
    assert len(shares) > 50
    assert np.diff(shares).min() > -1e-9
    assert shares[-1] == 1

    def cancel(share, _):
        if share > 0.3:
            raise CancelledError

    with pytest.raises(CancelledError):
        plan_sensors(model, Constraints(budget=9), sketch=sketch, progress=cancel)


@pytest.mark.parametrize("sketch", [False, True])
def test_out_of_time_there_is_still_a_whole_plan(sketch):
    plan = plan_sensors(flow_model(town(9)), Constraints(budget=9), sketch=sketch, time_limit_s=1e-6)
    assert len(plan.sensors) == 9
    assert 0 < plan.lower_bound < plan.value
    assert "time limit" in plan.notes[-1]


@pytest.mark.parametrize(("budget", "cost"), [(30, 1), (None, 0)])
def test_a_plan_too_large_for_memory_is_refused(budget, cost, monkeypatch):
    monkeypatch.setattr("placement.gaussian.shortlist.MOST_SENSORS", 20)
    model = flow_model(town(9), sensor_model=SensorModel(cost=cost))
    with pytest.raises(InfeasibleError, match="would not fit in memory"):
        plan_sensors(model, Constraints(budget=budget), sketch=True)


def test_on_the_rocade_the_plan_spreads_along_the_road():
    plan = place_robust(load_example("rocade-sud"), Constraints(budget=12))
    sections = sorted({int(cell[1:3]) for cell in plan.sensors})
    assert plan.proved_optimal
    assert sections[-1] >= 18
    assert np.diff(sections).min() >= 3


@pytest.mark.slow
def test_the_sketch_is_within_one_percent_on_anaheim(shared_data):
    model = flow_model(read_network(shared_data / "networks/tntp/Anaheim"), Uncertainty(side_flow=0))
    exact, sketched = (plan_sensors(model, Constraints(budget=50), sketch=sketch) for sketch in (False, True))
    assert sketched.value < 1.01 * exact.value
    assert exact.value < 177


def two_measurements_a_cell(network, random):
    cells = random.permutation(np.repeat(np.arange(1, len(network)), 2))
    measured, targets = random.normal(size=(len(cells), 12)), random.normal(size=(5, 12))
    return GaussianModel(
        cells=cells,
        covariance=measured @ measured.T,
        noise=random.uniform(0.5, 2, len(cells)),
        cross_covariance=measured @ targets.T,
        target_variance=np.square(targets).sum(axis=1),
        measure="density error in veh/km",
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_callers_own_model_is_solved_exactly(seed):
    case = random_case(seed, cells=8)
    model = two_measurements_a_cell(case.network, np.random.default_rng(seed))

    def value(equipped):
        read = equipped[model.cells]
        cross = model.cross_covariance[read]
        weights = np.linalg.solve(model.covariance[read][:, read] + np.diag(model.noise[read]), cross)
        priced = case.constraints.budget is None and case.constraints.max_cost is None
        left = model.target_variance - (cross * weights).sum(axis=0)
        return np.sqrt(left.mean()) + priced * case.problem.costs(equipped)

    sensor_model = case.problem.sensor_model
    if plan := case.attempt(
        lambda: place_gaussian(case.network, model, case.constraints, sensor_model=sensor_model)
    ):
        assert case.problem.permits(case.network.mask(plan.sensors))
        assert plan.value == pytest.approx(value(case.network.mask(plan.sensors)))
        assert plan.value == pytest.approx(min(map(value, case.problem.choices)))


def test_a_misshapen_gaussian_model_is_refused():
    model = two_measurements_a_cell(town(0, cells=8, entries=2), np.random.default_rng(0))
    with pytest.raises(InputError, match="14 × 5 cross-covariance"):
        replace(model, cross_covariance=model.cross_covariance.T)
    with pytest.raises(InputError, match="above zero"):
        replace(model, noise=model.noise * 0)
