"""Both estimators on real loop readings: I-405, with a sensor at one station in four."""

import json

import numpy as np
import pytest

from loopwise import read_network
from reconstruction import (
    FusedObserver,
    PaperObserver,
    calibrate,
    observe,
    summarise_errors,
    tune_paper_observer,
)
from reconstruction.baselines import interpolate
from roadnet import read_detectors, read_speeds


class Corridor:
    """The history, the test period and the sensors of the manual's figures."""

    def __init__(self, folder):
        self.network = read_network(folder / "stations.csv")
        split = json.loads((folder / "split.json").read_text())
        self.sensors, start = split["sensors"], np.datetime64(split["test_from"])
        readings = read_detectors(folder / "detectors.csv.gz", self.network, hindsight_until=start)
        self.history, self.day = readings.before(start), readings.since(start)
        self.speeds = read_speeds(folder / "speeds.csv.gz", self.network)
        self.line = self.errors(interpolate(self.network, self.day, self.sensors))

    def errors(self, estimates):
        return summarise_errors(estimates, self.day, cells=set(self.day.cells) - set(self.sensors))

    def replayed(self, observer):
        return self.errors(observe(observer, self.day, self.speeds, sensors=self.sensors))


@pytest.fixture(scope="module")
def road(shared_data):
    return Corridor(shared_data / "corridors" / "i405n")


@pytest.mark.parametrize(("survey", "density_share", "flow_share"), [(False, 0.59, 0.72), (True, 0.26, 0.22)])
def test_the_fused_estimator_beats_interpolation_by_what_the_manual_says(
    road, survey, density_share, flow_share
):
    history = road.history if survey else road.history.on(road.sensors)
    errors = road.replayed(
        FusedObserver(road.network, road.sensors, slot_hours=5 / 60, history=history, speeds=road.speeds)
    )
    assert errors.density.mean / road.line.density.mean == pytest.approx(density_share, abs=0.02)
    assert errors.flow.mean / road.line.flow.mean == pytest.approx(flow_share, abs=0.02)
    assert 0.86 <= errors.band_coverage <= 0.95


def test_the_papers_observer_needs_tuning_to_match_interpolation_where_no_ramp_is_counted(road):
    diagrams = calibrate(road.network, road.history).diagrams
    tuned = tune_paper_observer(road.network, diagrams, road.sensors, road.history, road.speeds)
    plain, best = (
        road.replayed(PaperObserver(road.network, diagrams, slot_hours=5 / 60, **weights))
        for weights in ({}, {"gain": tuned.gain, "count_weight": tuned.count_weight})
    )
    assert best.density.mean < road.line.density.mean < plain.density.mean
    assert best.flow.mean < 1.1 * road.line.flow.mean
