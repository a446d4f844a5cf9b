from dataclasses import replace

import numpy as np
import pytest

from flowmodel import volume_model
from flowmodel.annual.ageing import AREA_STEP, ROAD_STEP, TREND
from flowmodel.annual.factor_errors import FactorErrors
from flowmodel.volumes.result import TYPICAL_PERCENT
from placement import (
    Catalogue,
    Constraints,
    SensorType,
    flow_error,
    installations_of,
    place_for_volumes,
    volume_errors,
)
from placement.programme.ageing import Visit, YearlyErrors
from placement.programme.scheduling import Timetable, schedule
from placement.programme.spending import best_split
from tests.flowmodel.towns import counts_of, survey, town

TOWN = town(4)
ERRORS = volume_errors(volume_model(TOWN, counts_of(survey(TOWN, 4))))
TYPES = Catalogue(
    (SensorType("loop", "direction", 300, 0, 0.02), SensorType("tube", "direction", 100, days=2))
)
TYPED = Constraints(catalogue=TYPES)
OPEN = TOWN.cells[~ERRORS.volumes.counted].tolist()


def sensors(kind, cells):
    return installations_of(TOWN, [(cell, kind) for cell in cells], TYPED)


def test_the_first_years_error_is_the_plans():
    plan = sensors("loop", OPEN[:5]) + sensors("tube", OPEN[5:12])
    error = YearlyErrors(ERRORS, plan, TYPES).error([Visit(one, 1) for one in plan], 1)
    assert error == pytest.approx(flow_error(ERRORS, plan, constraints=TYPED).error, rel=1e-4)


def test_ageing_matches_a_model_of_every_road_in_every_year():
    first, second, other = sensors("tube", OPEN[:3])
    visits = [Visit(first, 1), Visit(second, 2), Visit(first, 3, recount=True)]
    cells, ages = len(TOWN), np.arange(3)
    walk = np.minimum.outer(ages, ages)
    area = TREND**2 * np.outer(ages, ages) + AREA_STEP**2 * walk
    drift = np.kron(area, np.ones((cells, cells))) + np.kron(ROAD_STEP**2 * walk, np.eye(cells))
    joint = np.kron(np.ones((3, 3)), ERRORS.covariance.times(np.eye(cells))) + TYPICAL_PERCENT**2 * drift
    read = [(visit.year - 1) * cells + TOWN.index[visit.installation.where] for visit in visits]
    lasting = ERRORS.factors.lasting
    noise = ERRORS.count_variance(TYPES["tube"]) * np.array([[1, 0, lasting], [0, 1, 0], [lasting, 0, 1]])
    told = joint[:, read] @ np.linalg.solve(joint[np.ix_(read, read)] + noise, joint[read])
    prior = np.tile(ERRORS.covariance.variance, 3) + TYPICAL_PERCENT**2 * drift.diagonal()
    scores = YearlyErrors(ERRORS, [first, second, other], TYPES)
    squared = scores.error(visits, 3) ** 2
    assert squared == pytest.approx(ERRORS.weights @ (prior - told.diagonal())[-cells:], rel=1e-4)
    recounts_worth = scores.error(visits[:2], 3) ** 2 - squared
    assert scores.gains(visits[:2], [first], 3) == {first: pytest.approx(recounts_worth)}


def test_counts_in_one_year_are_worth_what_each_adds_to_the_others():
    first, second = sensors("tube", OPEN[:2])
    scores, once = YearlyErrors(ERRORS, [first, second], TYPES), [Visit(first, 1), Visit(second, 1)]
    alone, both, twice, thrice = (
        scores.error(visits, 1) ** 2 for visits in (once[:1], once, once + once[:1], once + 2 * once[:1])
    )
    assert scores.losses([first, second])[second] == pytest.approx(alone - both)
    assert scores.gains(once, [first], 1)[first] == pytest.approx(both - twice)
    assert scores.gains(once + once[:1], [first], 1)[first] == pytest.approx(twice - thrice)
    assert both - twice > twice - thrice > 0


def test_only_healthy_stations_stand_behind_the_factors():
    there = [replace(one, existing=True) for one in sensors("loop", OPEN[:4])]
    errors = replace(ERRORS, stations=((OPEN[0],), ()), faulty=frozenset(OPEN[1:2]))
    assert errors.with_sensors(there).station_count == 4
    assert errors.with_sensors(there).count_variance(TYPES["tube"]) < ERRORS.count_variance(TYPES["tube"])


def test_stations_are_bought_for_their_factors_and_spread_over_kinds_of_road():
    tubes, limits = sensors("tube", OPEN), replace(TYPED, max_cost=100 * len(OPEN))
    plan = best_split(replace(ERRORS, factors=FactorErrors((0, 2), (1, 0.1))), tubes, limits, Timetable())
    loops = [one.where for one in plan if one.type == "loop"]
    assert len(loops) == len(set(TOWN.road_class[TOWN.positions(loops)])) == 2
    assert sum(one.cost() for one in plan) <= limits.max_cost


def test_a_programme_keeps_five_stations_only_while_they_cost_it_little(monkeypatch):
    tubes = sensors("tube", OPEN[::2])
    limits = replace(TYPED, max_cost=100 * len(tubes), years=2)

    def split(allowance, years=2):
        timetable = Timetable(years=years)
        monkeypatch.setattr("placement.programme.spending.OWN_FACTORS_ALLOWANCE", allowance)
        plan = best_split(ERRORS, tubes, limits, timetable)
        return sum(one.days is None for one in plan), schedule(ERRORS, plan, limits, timetable).mean_square

    (few, least), (five, dearer) = split(0), split(10)
    assert few < five == 5
    price = np.sqrt(dearer / least) - 1
    assert [split(0.9 * price)[0], split(1.1 * price)[0]] == [few, 5]
    assert split(10, years=1)[0] < 5


def test_a_plan_with_stations_reports_its_true_error():
    errors, limits = replace(ERRORS, factors=FactorErrors((0, 1), (1, 0.1))), replace(TYPED, max_cost=1500)
    plan = place_for_volumes(errors, limits)
    assert plan.live_sensors
    assert plan.value == pytest.approx(flow_error(errors, plan.installations, constraints=limits).error)
