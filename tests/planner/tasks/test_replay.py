from dataclasses import replace

import numpy as np
import pytest

from placement import Catalogue, Constraints, SensorType
from planner.cli.options import NetworkSource
from planner.studies.project import Project, ReplaySettings
from planner.tasks.days import DayRequest, open_day, recorded_day
from planner.tasks.estimate import EstimateRequest
from planner.tasks.replay import ReplayRequest, live_sensors, replay
from planner.tasks.replay_errors import error_rows, scored_replays
from planner.views.replay_tables import error_table, period_text
from planner.views.units import Units
from reconstruction.errors import Errors
from roadnet import InputError
from roadnet.flows import free_flow_speeds
from tests.flowmodel.health.city import DATES, scaled, stations
from tests.planner.recordings import ROAD, SENSORS, START, recording
from tests.reconstruction.small_roads import line, readings

PAPER = ReplaySettings(method="paper")
NOON = START + np.timedelta64(12, "h")
UNSENSED = ~ROAD.mask(SENSORS)


@pytest.fixture(params=["paper", "fused"])
def settings(request):
    return ReplaySettings(method=request.param)


def run(readings=None, speeds=None, *, start=START, sensors=SENSORS, **options):
    day = recorded_day(
        ROAD, readings or recording()[0], recording()[1] if speeds is None else speeds or None, start=start
    )
    return replay(ROAD, day, sensors, **{"settings": PAPER, **options})


def altered(where, factor):
    readings = recording()[0]
    scale = np.where(where, factor, 1)
    return replace(readings, flow_vph=readings.flow_vph * scale, density_vpkm=readings.density_vpkm * scale)


def assert_whole(result, slots=144):
    for values in (result.estimates.flow_vph, result.estimates.density_vpkm):
        assert values.shape == (slots, len(ROAD))
        assert (values >= 0).all() and np.isfinite(values).all()


def test_later_readings_and_speeds_change_no_earlier_estimate(settings):
    readings, speeds = recording()
    slower = replace(speeds, speed_kmh=np.where((speeds.times > NOON)[:, None], 8.0, speeds.speed_kmh))
    usual, other = (
        run(settings=settings),
        run(altered((readings.times > NOON)[:, None], 0.4), slower, settings=settings),
    )
    earlier = usual.estimates.times <= NOON
    for name in ("flow_vph", "density_vpkm"):
        ours, theirs = getattr(usual.estimates, name), getattr(other.estimates, name)
        np.testing.assert_array_equal(ours[earlier], theirs[earlier])
        assert (ours[~earlier] != theirs[~earlier]).any()


def test_unsensed_cells_readings_change_the_errors_and_no_estimate(settings):
    unseen = (recording()[0].times >= START)[:, None] & UNSENSED
    usual, other = run(settings=settings), run(altered(unseen, 2), settings=settings)
    assert usual.estimates.table().equals(other.estimates.table())
    assert other.errors.density.mean > 2 * usual.errors.density.mean


def test_errors_are_those_of_the_unsensed_cells_from_seven_to_seven():
    result, truth = run(), recording()[0].since(START)
    misses = np.abs(result.estimates.density_vpkm - truth.density_vpkm)[42:114, UNSENSED]
    assert result.errors.density.mean == pytest.approx(misses.mean())
    assert result.errors.density.p90 == pytest.approx(np.percentile(misses, 90))
    assert run(scored_cells=["c1"]).errors.density.mean == pytest.approx(misses[:, 0].mean())


def test_without_a_start_nothing_is_calibrated(settings):
    result = run(start=None, settings=settings)
    assert_whole(result, slots=288)
    assert not result.calibration.fitted.any()
    assert any("nothing is calibrated" in note for note in result.notes)


def test_without_speeds_it_says_so_and_still_sees_the_queue(settings):
    result = run(speeds=False, settings=settings)
    assert any("no probe speeds" in note for note in result.notes)
    assert result.estimates.density_vpkm[:, UNSENSED].max() > 80


def test_a_silent_sensor_a_dropout_and_a_night_do_not_stop_it(settings):
    times = recording()[0].times
    silent = ROAD.mask(["c3"]) | ((times > NOON) & (times < NOON + np.timedelta64(1, "h")))[:, None]
    readings = altered(silent, np.nan).at((times < START - np.timedelta64(3, "h")) | (times >= START))
    result = run(readings, settings=settings)
    assert_whole(result)
    assert any("no readings in this period from 'c3'" in note for note in result.notes)


def test_flow_only_detectors_give_densities_but_no_density_error(settings):
    readings = recording()[0]
    result = run(replace(readings, density_vpkm=np.full_like(readings.flow_vph, np.nan)), settings=settings)
    assert_whole(result)
    assert result.errors.density is None and result.errors.flow is not None


def test_with_every_cell_a_sensor_there_is_no_truth_left():
    result = run(sensors=None)
    assert result.sensors == tuple(ROAD.cells)
    assert result.errors == Errors()


def test_a_night_is_scored_whole():
    result = run(recording()[0].before(START + np.timedelta64(5, "h")))
    assert result.errors.flow is not None
    assert any("whole period" in note for note in result.notes)


def test_without_a_survey_only_the_sensors_history_is_used():
    day = recorded_day(ROAD, *recording(), start=START, survey=False)
    assert (replay(ROAD, day, SENSORS, settings=PAPER).calibration.fitted == ~UNSENSED).all()
    assert run().calibration.fitted.all()


def test_tuning_fills_in_only_what_was_not_given():
    result = run(settings=replace(PAPER, tune=True, gain=0.123))
    assert result.gain == 0.123
    assert any(note.startswith("Tuning") for note in result.notes)
    with pytest.raises(InputError, match="Tuning needs"):
        run(start=None, settings=replace(PAPER, tune=True))


def test_a_start_past_the_end_names_the_readings_span():
    with pytest.raises(InputError, match="from 2025-01-06T00:00 to 2025-01-07T23:50"):
        run(start=np.datetime64("2026-01-01"))


def test_the_error_table_has_each_day_and_both_yardsticks():
    day = recorded_day(ROAD, *recording())
    result = replay(ROAD, day, SENSORS, settings=PAPER)
    rows = error_rows(ROAD, day, result)
    density, flow = (
        error_table(rows, quantity, Units()).set_index(["Day", "Cells", "Method"])
        for quantity in ("Density", "Flow")
    )
    assert len(density) == len(flow) == 3 * 2 * 3
    assert density.index[0] == ("all", "without a sensor", "Paper's observer")
    assert density["Mean"].iloc[0] == result.errors.density.mean
    assert flow.loc[("2025-01-07", "all", "Oracle"), "95%"] == 0
    assert period_text(day.readings) == "2025-01-06 00:00 to 2025-01-07 23:50, 288 slots of 10 min"


def test_a_replay_past_the_limit_is_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr("planner.tasks.replay.MAX_ESTIMATES", len(ROAD) - 1)
    with pytest.raises(InputError, match="Start later"):
        run()


def test_after_the_fact_reads_ahead_says_so_and_errs_less():
    live, later = (run(settings=ReplaySettings(after_the_fact=mode)) for mode in (False, True))
    assert (live.label, later.label) == ("Fused estimator", "Fused estimator, after the fact")
    assert [any("after the fact" in note for note in one.notes) for one in (live, later)] == [False, True]
    assert later.errors.density.mean < live.errors.density.mean


def test_with_no_speeds_nothing_is_claimed_to_be_after_the_fact():
    result = run(speeds=False, settings=ReplaySettings(after_the_fact=True))
    assert not result.after_the_fact and any("nothing to read ahead" in note for note in result.notes)


@pytest.mark.parametrize(
    ("counted", "survey_holds", "words"),
    [
        (ROAD.cells, True, "3 of the 3 cells"),
        ((*SENSORS, "c1"), False, "only 1 of the 3 cells"),
        (SENSORS, False, "no cell without a sensor was counted"),
    ],
)
def test_both_replays_are_given_with_the_one_that_the_data_can_deliver(counted, survey_holds, words):
    day = recorded_day(ROAD, *recording(), start=START)
    day = replace(day, history=day.history.on(counted))
    both = scored_replays(ReplayRequest.of(Project(ROAD), day, SENSORS))
    assert both.survey_holds == survey_holds and words in both.verdict
    assert {survey: scored.result.errors for survey, scored in both.by_survey.items()} == {
        survey: replay(ROAD, replace(day, survey=survey), SENSORS).errors
        for survey in ([False] if counted is SENSORS else [False, True])
    }


def test_a_simulated_day_is_replayed_once_and_promises_nothing():
    day = recorded_day(ROAD, replace(recording()[0], simulated=True), start=START)
    replays = scored_replays(ReplayRequest.of(Project(ROAD), day, SENSORS))
    assert (list(replays.by_survey), replays.survey_holds, replays.verdict) == ([True], False, "")


def test_a_replay_reads_permanent_sensors_alone_and_a_simulated_one_has_their_errors():
    types = (SensorType("loop", "direction", 1), SensorType("poor", "direction", 1, error=0.2))
    rules = Constraints(catalogue=Catalogue((*types, SensorType("tube", "direction", 1, days=2))))
    sensors = live_sensors(ROAD, [("c0", "loop"), ("c2", "tube"), ("c4", "poor")], rules)
    real = recorded_day(ROAD, *recording(), start=START)
    for day, error in ((real, 0), (replace(real, truth=replace(real.truth, simulated=True)), 0.2)):
        result = replay(ROAD, day, sensors)
        assert result.sensors == ("c0", "c4") and "leaves out 1 temporary count" in result.notes[0]
        shares = (result.estimates.flow_vph / day.readings.flow_vph)[:, [0, 4]]
        assert shares.std(axis=0) == pytest.approx([0, error], rel=0.35)
    with pytest.raises(InputError, match="all temporary"):
        live_sensors(ROAD, [("c2", "tube")], rules)


def test_a_simulated_town_carries_the_projects_counts_and_flows_freely_at_night():
    project = NetworkSource("town").open()
    network, counts = project.network, EstimateRequest.of(project).prepared_counts().counts
    truth = open_day(network, DayRequest.of(project)).truth
    daily = 24 * truth.flow_vph.mean(axis=0)
    assert [daily[network.positions(cells)].sum() for cells in counts.cells] == pytest.approx(
        counts.aadt, rel=0.15
    )
    night = truth.at(slice(24, 48))
    assert (night.flow_vph >= 0.9 * free_flow_speeds(network) * night.density_vpkm - 1e-6).all()


def test_a_detector_that_miscounts_is_left_out_once_that_is_known_unless_it_is_trusted():
    cells, network = ("c0", "c1", "c2", "c3"), line(4)
    counts = scaled(stations(cells, dates=DATES[:29]), "c1", 0.5, "2023-01-24")
    flow = counts.pivot(index="time", columns="site", values="count")
    read = readings(dict(flow), dict(flow / 90), times=flow.index, minutes=60)
    day = recorded_day(network, read, start=np.datetime64("2023-01-23"))
    checked, trusting = (replay(network, day, trusted=trusted) for trusted in ((), (("c1", "", ""),)))
    assert checked.notes[0].cells == ("c1",) and trusting.estimates.measured.all()
    assert checked.estimates.measured[-1].tolist() == [True, False, True, True]
    assert checked.estimates.flow_vph[-24:, 1].sum() == pytest.approx(
        2 * flow["c1"].iloc[-24:].sum(), rel=0.15
    )
