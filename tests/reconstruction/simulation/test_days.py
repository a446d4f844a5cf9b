from functools import cache

import numpy as np
import pytest
from scipy.ndimage import label

from reconstruction.paper.calibration import calibrate
from reconstruction.simulation import Incident, simulate
from roadnet import InputError, expected_flows
from roadnet.examples import load_example
from tests.reconstruction.small_roads import line

GRID = load_example("grid")


@cache
def one_day(example, **options):
    return simulate(load_example(example), days=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("example", ["rocade-sud", "rocade-sud-ramps"])
def test_the_rocade_has_the_papers_four_queues(example):
    truth = one_day(example).truth
    assert truth.flow_vph.shape[0] == 5760
    slow_lane = truth.on(f"S{section:02}-slow" for section in range(1, 23))
    patches, found = label(slow_lane.density_vpkm.reshape(288, 20, 22).mean(axis=1) > 36)
    queues = []
    for patch in range(1, found + 1):
        slots, sections = np.nonzero(patches == patch)
        if len(slots) >= 8:
            queues.append((slots.min() / 12, (slots.max() + 1) / 12, sections.min() + 1, sections.max() + 1))
    eybens, rondeau, lunch, evening = queues
    assert eybens[:2] == pytest.approx((8, 9.8), abs=0.4) and eybens[2:] == (1, 13)
    assert 8 < rondeau[0] < rondeau[1] < 10 and 18 <= rondeau[2] <= 21 and rondeau[3] == 22
    assert lunch[:2] == pytest.approx((14, 15), abs=0.3) and lunch[2] > 5 and lunch[3] == 13
    assert evening[:2] == pytest.approx((16, 18), abs=0.5) and evening[2:] == (1, 22)


def test_what_enters_the_recorded_day_leaves_it():
    truth = one_day("grid", slot_seconds=300).truth
    passed = truth.flow_vph.sum(axis=0) * truth.slot_hours
    assert passed[GRID.exits].sum() == pytest.approx(passed[GRID.entries].sum(), abs=5)


def test_the_truth_does_not_lie_on_any_calibrated_diagram():
    truth = one_day("rocade-sud").truth
    fitted = calibrate(load_example("rocade-sud"), truth).diagrams
    assert np.abs(fitted.flow(truth.density_vpkm) - truth.flow_vph).mean(axis=0).min() > 10


def test_counts_are_whole_noisy_and_unbiased():
    day = one_day("rocade-sud")
    counts, passed = day.readings.flow_vph / 240, day.truth.flow_vph / 240
    assert counts == pytest.approx(counts.round())
    assert counts.sum() == pytest.approx(passed.sum(), rel=0.005)
    assert 0.5 < (counts - passed).std() < 2
    assert day.readings.simulated and day.truth.simulated and day.speeds.simulated


def test_probe_speeds_average_the_minute_before_over_both_lanes():
    day = one_day("rocade-sud")
    segment = day.speeds.segment_of["S10-slow"]
    cells = [cell for cell, its in day.speeds.segment_of.items() if its == segment]
    assert "S10-fast" in cells
    assert day.speeds.times[0] - day.truth.times[0] == np.timedelta64(60, "s")
    there = day.truth.on(cells)
    by_minute = (there.flow_vph / there.density_vpkm).reshape(1440, -1).mean(axis=1)
    noise = day.speeds.speed_kmh[:, day.speeds.segments.index(segment)] / by_minute[:-1]
    assert (noise.mean(), noise.std()) == pytest.approx((1, 0.05), abs=0.006)


def test_a_seed_fixes_the_day():
    first, again, other = (simulate(line(3), days=1, seed=seed, slot_seconds=300) for seed in (4, 4, 5))
    np.testing.assert_array_equal(first.readings.flow_vph, again.readings.flow_vph)
    assert (first.truth.flow_vph != other.truth.flow_vph).mean() > 0.99


def test_wrong_ratios_move_the_flows():
    def miss(day):
        flow, expected = day.truth.flow_vph.mean(axis=0), expected_flows(GRID)
        return np.abs(flow / flow.sum() - expected / expected.sum()).sum()

    assert (
        miss(one_day("grid", slot_seconds=300))
        < 0.02
        < 0.1
        < miss(one_day("grid", slot_seconds=300, ratio_error=0.4))
    )


def test_an_incident_strikes_on_the_last_day_alone():
    days = simulate(line(4), slot_seconds=300, incident=Incident("c2", 11, 12, capacity_share=0.1))
    before, during = days.truth.density_vpkm[[142, 288 + 142], 2]
    assert before < 20 < 80 < during


@pytest.mark.parametrize(
    "options",
    [{"days": 0}, {"seed": -1}, {"slot_seconds": 7}, {"days": 999}, {"incident": Incident("nowhere")}],
)
def test_impossible_requests_are_refused(options):
    with pytest.raises(InputError):
        simulate(GRID, **options)
