from dataclasses import replace

import numpy as np
import pytest

from placement import Constraints, place_robust, place_virtual_variance
from planner.tasks.density_placement import place_for_density
from roadnet import InfeasibleError, InputError
from tests.reconstruction.fused.simulated_days import INCIDENTS, days_on
from tests.reconstruction.small_roads import line, readings, speeds

ROAD, SLOTS = line(7), 400


def survey(restless, *, seen_by_probes=None):
    """Steady flow, with densities that jump about on one cell, and on another as its probe speed tells."""
    random = np.random.default_rng(0)
    density = {cell: random.normal(15, 0.3, SLOTS) for cell in ROAD.cells}
    density[restless] = random.uniform(10, 30, SLOTS)
    probes = speeds(ROAD, dict.fromkeys(range(0, 5 * SLOTS, 5), 80.0))
    if seen_by_probes:
        probes = replace(
            probes, speed_kmh=random.uniform(20, 80, (SLOTS, 1)), segment_of={seen_by_probes: "all"}
        )
        density[seen_by_probes] = 1200 / probes.speed_kmh[:, 0]
    flows = {cell: random.normal(1200, 10, SLOTS) for cell in ROAD.cells}
    return {"history": readings(flows, density, minutes=5), "speeds": probes}


def test_the_sensor_goes_where_the_probe_speeds_cannot_tell_the_density():
    plan = place_for_density(ROAD, Constraints(budget=1), **survey("c5", seen_by_probes="c1"))
    assert plan.sensors == ("c5",)
    assert 0 < plan.lower_bound <= plan.value and "density" in plan.measure


def test_constraints_and_importance_are_honoured():
    limits = Constraints(budget=1, excluded=frozenset({"c5"}), existing=frozenset({"c3"}))
    assert place_for_density(ROAD, limits, importance={"c0": 500}, **survey("c5")).sensors == ("c0", "c3")


def test_cells_that_the_history_never_counted_can_be_chosen():
    known = survey("c0")
    plan = place_for_density(
        ROAD, Constraints(budget=3), history=known["history"].on(["c0"]), speeds=known["speeds"]
    )
    assert len(plan.sensors) == 3 and "1 of the 7 cells" in plan.notes[-1]


def test_a_tiny_history_and_a_huge_network_are_refused_with_the_remedy():
    tiny = readings({"c0": [900] * 3})
    with pytest.raises(InputError, match=r"too short.*leave out the speeds"):
        place_for_density(ROAD, history=tiny, speeds=None)
    with pytest.raises(InfeasibleError, match=r"6,000 cells.*leave out the speeds"):
        place_for_density(line(6001), history=tiny, speeds=None)


@pytest.mark.sweep
@pytest.mark.parametrize("name", INCIDENTS)
def test_robust_plans_replay_better_than_the_virtual_variance_plan_of_the_same_size(name):
    days = days_on(name)
    paper = place_virtual_variance(days.network)
    same_size = Constraints(budget=len(paper.sensors))
    for_flow = place_robust(days.network, same_size, time_limit_s=2)
    for_density = place_for_density(
        days.network, same_size, history=days.survey, speeds=days.speeds.before(days.start), time_limit_s=2
    )

    by_paper, by_density = (days.fused(days.survey, sensors=plan.sensors) for plan in (paper, for_density))
    assert days.error(by_density, slice(None)) < days.error(by_paper, slice(None))
    cold = (days.fused(None, sensors=plan.sensors) for plan in (paper, for_flow))
    by_paper, by_flow = (np.abs(run.flow_vph - days.truth.flow_vph).mean() for run in cold)
    assert by_flow < by_paper
