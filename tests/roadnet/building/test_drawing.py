from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from roadnet import build_network
from roadnet.building.drawing import drawn_lines, lane_slots
from roadnet.examples import load_example


def roads(*pairs, **columns):
    table = pd.DataFrame(map(list, pairs), columns=["from_node", "to_node"], dtype=str)
    return build_network(table.assign(cell=[f"c{number}" for number in range(len(pairs))], **columns))


def test_lanes_of_a_one_way_road_are_centred_with_the_slow_lane_on_the_right():
    rocade = load_example("rocade-sud")
    slots = dict(zip(rocade.cells, lane_slots(rocade.geometry, rocade.lane), strict=True))
    assert [slots[f"S01-{lane}"] for lane in ("slow", "fast")] == [0.5, -0.5]
    assert [slots[f"S08-{lane}"] for lane in ("slow", "middle", "fast")] == [1, 0, -1]


def test_each_direction_of_a_two_way_road_keeps_right():
    east, west, north = shapely.linestrings([[(0, 0), (1, 0)], [(1, 0), (0, 0)], [(1, 0), (1, 1)]])
    lines = np.array([east, east, west, north, None])
    assert lane_slots(lines, np.array([1, 2, 0, 0, 0])).tolist() == [1.5, 0.5, 0.5, 0, 0]


def test_a_corridor_without_coordinates_is_drawn_straight_and_to_scale():
    lines = drawn_lines(roads("ab", "bc", "cd", length_km=[1.0, 3.0, 2.0]))
    points = shapely.get_coordinates(lines)
    assert points[:, 0] == pytest.approx([0, 1, 1, 4, 4, 6], abs=1e-6)
    assert np.ptp(points[:, 1]) < 1e-6


def test_a_cell_without_a_line_joins_its_neighbours():
    grid = load_example("grid")
    lines = grid.geometry.copy()
    lines[grid.index["A1-A2"]] = None
    assert shapely.equals(drawn_lines(replace(grid, geometry=lines)), grid.geometry).all()


def test_a_loose_end_is_drawn_as_a_stub_and_an_island_not_at_all():
    line = shapely.LineString([(0, 0), (4, 0)])
    _, stub, island = drawn_lines(roads("ab", "bc", "xy", sketch=[line, None, None]))
    assert stub.coords[0] == (4, 0) and 0 < stub.length < 4
    assert island is None


@given(st.lists(st.tuples(st.sampled_from("abcdefg"), st.sampled_from("abcdefg")), min_size=1, max_size=12))
def test_any_network_gets_a_schematic_whose_cells_meet_at_their_junctions(pairs):
    ends = shapely.get_coordinates(drawn_lines(roads(*pairs)))
    assert np.isfinite(ends).all()
    places = pd.DataFrame(ends).groupby(np.ravel(pairs)).nunique()
    assert (places == 1).all(axis=None)
