"""With readings, what was measured comes first."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from placement import Catalogue, Constraints, SensorType
from planner.studies.project import ReplaySettings, Settings
from planner.studies.sensor_lists import SensorList
from planner.tasks.compare import CompareRequest, compare, measured_finding
from planner.tasks.compared_replays import replay_plans
from planner.tasks.days import recorded_day, simulated_day
from planner.tasks.replay import live_sensors, replay
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import baseline_for, best_kept
from planner.views.charts.compare import station_chart
from planner.views.comparison_table import measured_table
from planner.views.report.document import comparison_report
from planner.views.station_errors import StationErrors
from planner.views.units import Units
from roadnet.flows import free_flow_speeds
from tests.flowmodel.health.city import DATES, scaled, stations
from tests.planner.recordings import ROAD, START, recording
from tests.reconstruction.small_roads import line, readings

EVERY, READINGS = tuple(ROAD.cells), recording()[0]
DAY = recorded_day(ROAD, *recording(), start=START)
BY_DAY, UNMARKED = slice(7 * 6, 19 * 6), PlaceRequest(ROAD)


def compared(day=DAY, request=UNMARKED, **plans):
    return compare(CompareRequest(request, tuple(SensorList(*plan) for plan in plans.items()), day=day))


def opening(comparison):
    header = re.search("<header>.*</header>", comparison_report(comparison, ""), re.S)[0]
    return " ".join(unescape(re.sub("<[^>]+>", " ", header)).split())


@pytest.fixture(scope="module")
def thinned():
    return compared(today=EVERY, fewer=("c1", "c4"))


def test_against_every_station_the_error_is_that_of_the_retired_ones(thinned):
    retired, replays = [0, 2, 3, 5], thinned.replays
    truth = DAY.truth.flow_vph[BY_DAY][:, retired]
    misses = abs(replay(ROAD, DAY, ("c1", "c4")).estimates.flow_vph[BY_DAY][:, retired] - truth)
    queued = truth / DAY.truth.density_vpkm[BY_DAY][:, retired] < 0.6 * free_flow_speeds(ROAD)[0]
    check = replays.checks["fewer"]
    assert (check.flow().error, replays.errors["fewer"].flow.mean) == pytest.approx((misses.mean(),) * 2)
    assert check.flow().share == pytest.approx(misses.mean() / truth.mean())
    assert check.flow(["c2"]).error == pytest.approx(misses[:, 1].mean())
    assert check.flow(when=replays.flowing).error == pytest.approx(misses[~queued].mean())
    assert thinned.finding.startswith(
        "Measured at its 4 stations without a sensor, “fewer” misses the flow by"
    )


def test_with_no_sensors_the_estimate_is_the_day_before(thinned):
    expected = abs(DAY.history.flow_vph - DAY.truth.flow_vph)[BY_DAY].mean()
    assert thinned.replays.average.flow().error == pytest.approx(expected)
    assert f"a time-of-day average misses it by {thinned.replays.average.flow().text()}" in thinned.finding


def test_a_report_on_retiring_stations_says_just_that(thinned):
    report = comparison_report(thinned, "")
    assert "Keep 2 sensors, retire 4 and add none. Measured at" in opening(thinned)
    assert (report.count("<td>retire</td>"), report.count("<td>keep</td>")) == (4, 2)
    assert 'id="stations"' in report
    assert not re.search("Install|What to buy|It costs|with no sensors to|nan", report)


def test_the_charts_leave_out_the_stations_that_have_a_sensor(thinned):
    errors = StationErrors.of(ROAD, thinned.replays, "fewer", Units())
    assert (
        errors.sensed.tolist()
        == np.isnan(errors.percent).tolist()
        == [cell in ("c1", "c4") for cell in EVERY]
    )
    assert errors.percent[2] == pytest.approx(100 * thinned.replays.checks["fewer"].flow(["c2"]).share)
    assert errors.hours[[0, -1]].tolist() == [7, 19]
    assert np.isnan(station_chart(errors).data[-1].z).all(axis=0).tolist() == errors.sensed.tolist()


@pytest.mark.parametrize("blank", [False, True])
def test_a_plan_with_sensors_that_have_no_readings_is_not_checkable(blank):
    read = READINGS.on(EVERY[:4]).on(EVERY) if blank else READINGS.on(EVERY[:4])
    comparison = compared(recorded_day(ROAD, read, start=START), old=("c1",), new=("c0", "c4", "c5"))
    table = measured_table(comparison.contenders, comparison.replays).set_index("Plan")
    assert table.loc["new", "Flow error"] == "not checkable"
    assert comparison.replays.errors["new"].flow is None
    assert comparison.replays.checks["old"].stations == ("c0", "c2", "c3")
    assert "not checkable: there are no readings at 2 of its 3 sensors" in opening(comparison)


@pytest.mark.parametrize(("factor", "disagrees"), [(0.5, True), (2, False)])
def test_a_model_that_favours_the_other_plan_is_said_to_disagree(factor, disagrees):
    comparison = compared(better=("c0", "c2", "c4"), worse=("c0",))
    better, worse = comparison.contenders
    predicted = replace(worse, flow_error=replace(worse.flow_error, rmse_vph=factor * better.error))
    said = " ".join(measured_finding(better, predicted, comparison.replays))
    assert said.startswith("Measured at its 5 stations")
    assert ("The model disagrees" in said and "The readings favour “better”" in said) == disagrees


def test_stations_that_the_study_marks_are_not_second_guessed():
    request = PlaceRequest(ROAD, Constraints(existing=frozenset({"c0", "c1"})))
    comparison = compared(request=request, old=("c0", "c1"), new=("c1", "c4"))
    assert comparison.change.challenger.action == "Keep 1 sensor, retire 1 and add 1"


def test_the_best_few_and_a_baseline_keep_as_many_of_the_installed_stations(thinned):
    today = thinned.change.reference
    best = today.edited(best_kept(today.request, 2, past=DAY.history))
    even = baseline_for(best, "Even spacing")
    assert best.action == even.action == "Keep 2 sensors, retire 4 and add none"
    assert even.name == "Even spacing, 2"


def test_plans_are_compared_on_diagrams_that_leave_out_a_miscounting_detector():
    network, paper = line(4), ReplaySettings(method="paper")
    counts = stations(network.cells, dates=DATES[:23])
    true, counted = (
        slots.pivot(index="time", columns="site", values="count")
        for slots in (counts, scaled(counts, "c1", 0.5, "2023-01-10", "2023-01-16"))
    )
    read = readings(dict(counted), dict(true / 90), times=true.index, minutes=60)
    day, plans = recorded_day(network, read, start=np.datetime64("2023-01-23")), {"a": ["c0"], "b": ["c3"]}
    errors = replay_plans(network, day, plans, paper).errors
    for name, sensors in plans.items():
        assert errors[name] == replay(network, day, sensors, settings=paper, scored_cells=["c1", "c2"]).errors


def test_a_simulated_day_is_read_with_each_types_error_as_in_a_replay_alone():
    types = (SensorType("good", "direction", 1, error=0.02), SensorType("poor", "direction", 1, error=0.4))
    request = PlaceRequest(ROAD, Constraints(catalogue=Catalogue(types)), Settings(method="robust"))
    day, typed = simulated_day(ROAD), {kind.type: (("c1", kind.type), ("c4", kind.type)) for kind in types}
    plans = tuple(SensorList(name, ("c1", "c4"), typed=pairs) for name, pairs in typed.items())
    errors = compare(CompareRequest(request, plans, day=day)).replays.errors
    alone = replay(request.traffic(), day, live_sensors(ROAD, typed["poor"], request.constraints))
    assert errors["good"].flow.mean < errors["poor"].flow.mean == pytest.approx(alone.errors.flow.mean)
