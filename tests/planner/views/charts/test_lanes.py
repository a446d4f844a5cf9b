from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.views.charts.lanes import lane_diagram, suits_lane_diagram
from planner.views.corridors import is_corridor, lane_layout
from planner.views.layers import Markers, Shading
from planner.views.palette import CHOSEN
from roadnet.examples import EXAMPLES, load_example
from tests.roadnet.building.test_drawing import roads


def test_corridors_and_networks_without_coordinates_get_the_diagram():
    assert [is_corridor(load_example(name)) for name in EXAMPLES] == [True, True, False, False]
    grid = load_example("grid")
    assert not suits_lane_diagram(grid)
    assert suits_lane_diagram(replace(grid, geometry=np.full(len(grid), None)))


def test_ramps_lie_below_the_slow_lane_where_they_join():
    network = load_example("rocade-sud-ramps")
    start_km, rows = lane_layout(network)
    ramp, slow, fast = network.positions(["S01-on", "S02-slow", "S02-fast"])
    assert start_km[ramp] + network.length_km[ramp] == pytest.approx(start_km[slow])
    assert start_km[slow] == start_km[fast] == pytest.approx(0.42)
    assert rows[[ramp, slow, fast]].tolist() == [-1, 0, 1]


@pytest.mark.parametrize("name", EXAMPLES)
def test_no_bar_hides_another(name):
    network = load_example(name)
    start_km, rows = lane_layout(network)
    end_km = start_km + network.length_km
    overlap = np.minimum.outer(end_km, end_km) - np.maximum.outer(start_km, start_km) > 1e-6
    assert (overlap & np.equal.outer(rows, rows)).sum() == len(network)


def test_every_cell_is_drawn_once_and_names_are_not_markup():
    grid = load_example("grid")
    grid = replace(grid, names=np.full(len(grid), "<b>%{x}</b>", dtype=object))
    values = np.where(np.arange(len(grid)) < 5, np.inf, 1.0)
    shaded, hatched, sensors = lane_diagram(
        grid, Shading("Error", values), [Markers("New", ["A0-A1"], CHOSEN)]
    ).data
    assert [cell for cell, _ in (*hatched.customdata, *shaded.customdata)] == list(range(len(grid)))
    label = sensors.customdata[0][1]
    assert "<" not in label and unescape(label) == "<b>%{x}</b> (A0-A1)"


@given(st.lists(st.tuples(st.sampled_from("abcde"), st.sampled_from("abcde")), min_size=1, max_size=8))
def test_any_network_can_be_drawn(pairs):
    network = roads(*pairs)
    start_km, _ = lane_layout(network)
    assert np.isfinite(start_km).all() and start_km.min() >= 0
    (bars,) = lane_diagram(network, Shading("Error", np.ones(len(network)))).data
    assert len(bars.x) == len(network)


def test_a_long_ramp_does_not_take_the_carriageways_row():
    kinds = ["motorway", "motorway_link", "motorway"]
    _, rows = lane_layout(roads("ab", "bx", "bc", road_class=kinds, length_km=[1.0, 0.5, 0.1]))
    assert rows.tolist() == [0, -1, 0]
