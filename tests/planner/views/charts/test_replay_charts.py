from dataclasses import replace

import numpy as np
import pytest

from planner.tasks.days import recorded_day
from planner.tasks.replay import replay
from planner.views.charts.replay_curves import time_series
from planner.views.charts.replay_heatmaps import Heatmaps, Steps, heatmaps
from planner.views.charts.replay_rows import MOST_STREETS, Rows
from planner.views.text import html_text
from planner.views.units import Units
from roadnet.building.sketches import build_grid
from roadnet.examples import load_example
from tests.planner.recordings import ROAD, SENSORS, START, recording
from tests.reconstruction.small_roads import line
from tests.roadnet.networks import network_of

ALL_DAY = np.ones(144, dtype=bool)
KM, MILES = Units(), Units(miles=True)


@pytest.fixture(scope="module")
def replayed():
    day = recorded_day(ROAD, *recording(), start=START)
    return day, replay(ROAD, day, SENSORS)


def rows_of(network, units=KM):
    return Rows.of(network, np.arange(len(network), dtype=float), units)


def test_heatmaps_are_per_lane_on_shared_scales_with_the_sensors_marked(replayed):
    named = replace(ROAD, names=np.full(6, "<b>x</b>", dtype=object), length_km=np.full(6, 2.0))
    rows = rows_of(named)
    fields = Heatmaps.of(named, *replayed, "Density", ALL_DAY, units=KM, rows=rows)
    figure = heatmaps(fields, rows, rows.holding(named, SENSORS))
    panels = {trace.name: trace for trace in figure.data if trace.type == "heatmap"}
    assert [(name, panel.coloraxis) for name, panel in panels.items()] == [
        ("Measured", "coloraxis"),
        ("Estimated", "coloraxis"),
        ("Error", "coloraxis2"),
        ("Uncertainty", "coloraxis2"),
    ]
    assert pytest.approx(replayed[0].truth.density_vpkm / 2, rel=1e-6) == panels["Measured"].z.T
    assert list(figure.data[1].text) == [html_text(f"<b>x</b>, {km}.0 km") for km in (1, 7, 11)]


def test_speed_is_flow_over_density_in_the_planners_unit(replayed):
    truth = replayed[0].truth
    fields = Heatmaps.of(ROAD, *replayed, "Speed", ALL_DAY, units=MILES)
    assert fields.unit == "mph"
    assert fields.layers["Measured"].values == pytest.approx(truth.flow_vph / truth.density_vpkm / 1.609344)


def test_steps_average_their_slots_and_leave_gaps_blank():
    seconds = np.delete(np.arange(960), np.s_[4:8])
    steps = Steps.of(START + seconds, 1 / 3600, most=480)
    np.testing.assert_equal(
        steps.means(seconds[:, None].astype(float))[:5, 0], [0.5, 2.5, np.nan, np.nan, 8.5]
    )
    assert steps.times[1] == START + 2


def test_a_corridor_is_drawn_in_the_order_of_travel_one_direction_after_the_other():
    road = replace(network_of("b:1>2 a:0>1 y:2>1 z:1>0"), length_km=np.array([2.0, 1, 2, 1]))
    rows = rows_of(road)
    order = "".join(road.cells[rows.means(np.arange(4.0)[None])[0].astype(int)])
    assert order in ("abyz", "yzab")
    assert dict(zip(order, rows.labels, strict=True)) == {
        "a": "0.5 km", "b": "2.0 km", "y": "1.0 km", "z": "2.5 km",
    }  # fmt: skip


def test_a_corridors_lanes_share_a_row_and_its_ramps_have_none():
    rocade = load_example("rocade-sud-ramps")
    rows, values = rows_of(rocade), np.full((1, len(rocade)), np.nan)
    values[0, rocade.positions(["S01-slow", "S01-fast", "S01-on", "S02-fast"])] = 10, 20, 99, 7
    assert len(rows) == 22 and rows.labels[0] == "Meylan, 0.2 km"
    np.testing.assert_equal(rows.means(values)[0, :3], [15, 7, np.nan])


def test_a_long_unnamed_road_has_round_distances_and_shares_its_rows():
    rows = rows_of(line(250), MILES)
    assert len(rows) == 84 and rows.edges[-1] == 250
    assert list(rows.ticks.values()) == ["0 mi", "50 mi", "100 mi", "150 mi"]
    assert list(rows.ticks)[1] == pytest.approx(80.4672)


def test_a_city_is_drawn_by_its_fullest_cells():
    city = build_grid(7, 7)
    drawn = rows_of(city).means(np.arange(len(city), dtype=float)[None])[0]
    assert sorted(drawn) == list(range(len(city) - MOST_STREETS, len(city)))


def test_the_time_series_has_the_band_and_breaks_at_a_gap(replayed):
    slots = ALL_DAY.copy()
    slots[10:20] = False
    low, high, estimate, *_ = time_series(*replayed, 1, slots, MILES).data
    assert low.name == high.name == "90% band"
    assert np.flatnonzero(np.isnan(estimate.y)).tolist() == [10]
    assert np.nanmin(estimate.y - low.y) >= 0 and np.nanmin(high.y - estimate.y) >= 0
