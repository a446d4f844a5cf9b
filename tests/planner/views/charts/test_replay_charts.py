from dataclasses import replace

import numpy as np
import pytest

from planner.tasks.days import recorded_day
from planner.tasks.replay import replay
from planner.views.charts.replay_cell import time_series
from planner.views.charts.replay_heatmaps import Fields, binned, heatmap_rows, heatmaps
from planner.views.text import html_text
from roadnet.building.sketches import build_grid
from tests.planner.recordings import ROAD, SENSORS, START, recording
from tests.roadnet.networks import network_of

ALL_DAY = np.ones(144, dtype=bool)


@pytest.fixture(scope="module")
def replayed():
    day = recorded_day(ROAD, *recording(), start=START)
    return day, replay(ROAD, day, SENSORS)


def test_heatmaps_are_per_lane_on_shared_scales_with_the_sensors_marked(replayed):
    named = replace(ROAD, names=np.full(6, "<b>x</b>", dtype=object))
    fields = Fields.of(named, *replayed, "Density", ALL_DAY)
    figure = heatmaps(named, fields, np.arange(6), SENSORS, "Colour-blind safe")
    panels = {trace.name: trace for trace in figure.data if trace.type == "heatmap"}
    assert [(name, panel.coloraxis) for name, panel in panels.items()] == [
        ("Measured", "coloraxis"),
        ("Estimated", "coloraxis"),
        ("Absolute error", "coloraxis2"),
        ("Uncertainty", "coloraxis2"),
    ]
    assert pytest.approx(replayed[0].truth.density_vpkm / 2, rel=1e-6) == panels["Measured"].z.T
    assert list(figure.data[1].y) == [html_text(f"<b>x</b> ({cell})") for cell in SENSORS]


def test_bins_average_their_slots_and_leave_gaps_blank():
    seconds = np.delete(np.arange(960), np.s_[4:8])
    times, means = binned(START + seconds, 1 / 3600, seconds[:, None].astype(float))
    np.testing.assert_equal(means[:5, 0], [0.5, 2.5, np.nan, np.nan, 8.5])
    assert times[0] == START + 1


def test_a_corridor_is_drawn_in_the_order_of_travel_and_a_city_by_its_fullest_cells():
    assert heatmap_rows(network_of("last:2>3 first:0>1 middle:1>2"), np.zeros(3)).tolist() == [1, 2, 0]
    city = build_grid(7, 7)
    assert heatmap_rows(city, np.arange(len(city), dtype=float)).tolist() == list(
        range(len(city) - 150, len(city))
    )


def test_the_time_series_has_the_band_and_breaks_at_a_gap(replayed):
    slots = ALL_DAY.copy()
    slots[10:20] = False
    low, high, estimate, *_ = time_series(*replayed, 1, slots).data
    assert low.name == high.name == "90% band"
    assert np.flatnonzero(np.isnan(estimate.y)).tolist() == [10]
    assert np.nanmin(estimate.y - low.y) >= 0 and np.nanmin(high.y - estimate.y) >= 0
