"""Real counts, scored in cities that had no part in the weights, at sites that the model never saw."""

import numpy as np
import pytest

from benchmarks.volumes import CITIES, city, learn
from flowmodel import VolumeModel
from flowmodel.volumes.weights import LEARNT

pytestmark = pytest.mark.usefixtures("shared_data")


def error_and_coverage(name, weights):
    """With half of the sites counted: the error by road over a class table's, and what the bands hold."""
    place = city(name)
    hidden, shown = next(place.draws())
    volumes = VolumeModel.of(place.roads, place.counts(shown), weights).volumes
    by_class = hidden["road_class"].map(shown.groupby("road_class")["aadt"].median())
    ours, table = (
        np.abs(np.log(estimate / hidden["aadt"])).mean()
        for estimate in (volumes.aadt[hidden["position"]], by_class.fillna(shown["aadt"].median()))
    )
    low, high = (band[hidden["position"]] for band in (volumes.aadt_low, volumes.aadt_high))
    return ours / table, hidden["aadt"].between(low, high).mean()


def test_weights_from_two_cities_beat_the_class_table_in_a_third():
    ratio, coverage = error_and_coverage("stockholm", learn(["winchester", "toulouse"]))
    assert ratio < 0.56 and 0.8 <= coverage <= 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("name", "claimed"), [("roanoke", 0.57), ("norway-oslo", 0.60), ("paris", 0.76)])
def test_a_city_left_out_does_about_as_well_as_the_manual_says(name, claimed):
    ratio, coverage = error_and_coverage(name, learn([other for other in CITIES if other != name]))
    assert ratio < 1.1 * claimed and 0.8 <= coverage <= 0.95


@pytest.mark.slow
def test_the_shipped_weights_are_what_the_eight_cities_give():
    learnt = learn(CITIES)
    for part in ("slopes", "sizes", "spreads"):
        assert getattr(learnt, part) == pytest.approx(getattr(LEARNT, part), abs=0.02)
