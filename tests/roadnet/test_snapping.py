import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from shapely import LineString, Polygon, box

from roadnet import InputError, build_network
from roadnet.examples import load_example
from roadnet.snapping import carriageways, cells_in_areas, opposite_pairs, snap_points


@pytest.fixture
def street():
    """A two-way street along latitude 60, and a one-way road north from its east end."""
    return build_network(
        pd.DataFrame(
            [
                ("east", "w", "e", LineString([(10, 60), (10.01, 60)])),
                ("west", "e", "w", LineString([(10.01, 60), (10, 60)])),
                ("north", "e", "n", LineString([(10.01, 60), (10.01, 60.01)])),
            ],
            columns=["cell", "from_node", "to_node", "geometry"],
        )
    )


@pytest.mark.parametrize(
    ("lat", "options", "cell"),
    [
        (59.9999, {}, "east"),
        (60.0001, {}, "west"),
        (60.0001, {"drives_on_left": True}, "east"),
        (60.0001, {"bearing": [80]}, "east"),
        (59.9999, {"bearing": [-90]}, "west"),
        (59.9999, {"bearing": [np.nan]}, "east"),
    ],
)
def test_the_bearing_or_else_the_side_chooses_the_direction(street, lat, options, cell):
    (snap,) = snap_points(street, lat=[lat], lon=[10.005], **options)
    assert (snap.cells, snap.ambiguous) == ((cell,), False)


def test_the_centre_line_is_ambiguous(street):
    assert snap_points(street, lat=[60], lon=[10.005])[0].ambiguous


def test_the_distance_is_in_metres_at_any_latitude(street):
    (snap,) = snap_points(street, lat=[60.005], lon=[10.012])
    assert snap.cells == ("north",)
    assert snap.distance_m == pytest.approx(Geod(ellps="WGS84").inv(10.012, 60.005, 10.01, 60.005)[2], 0.005)


def test_a_far_point_or_a_wrong_bearing_matches_nothing(street):
    far, wrong_way = snap_points(street, lat=[59.99, 60.008], lon=[10.005, 10.01], bearing=[np.nan, 180])
    assert far.cells == wrong_way.cells == ()
    assert far.distance_m == pytest.approx(1114, rel=0.005)


def test_a_point_takes_every_lane():
    (snap,) = snap_points(load_example("rocade-sud"), lat=[45.2053], lon=[5.7836])
    assert snap.cells == ("S01-slow", "S01-fast")


def test_points_need_real_coordinates(street):
    with pytest.raises(InputError, match="cell ids"):
        snap_points(load_example("grid"), lat=[1], lon=[1])
    with pytest.raises(InputError, match="no place on Earth"):
        snap_points(street, lat=[4_500_000], lon=[1])


def test_an_area_holds_the_cells_whose_midpoint_it_covers(street):
    assert cells_in_areas(street, [box(10.004, 59.9, 10.02, 60.001)]) == {"east", "west"}
    bow_tie = Polygon([(10.009, 60.004), (10.02, 60.006), (10.02, 60.004), (10.009, 60.006)])
    assert cells_in_areas(street, [bow_tie]) == {"north"}
    assert cells_in_areas(street, []) == set()


def test_parallel_roads_keep_their_own_lanes_and_opposites():
    rows = [("a1", "x", "y", 1, 1), ("a2", "x", "y", 2, 1), ("b1", "x", "y", 1, 3), ("b2", "x", "y", 2, 3)]
    rows += [("b3", "x", "y", 3, 3), ("back", "y", "x", 0, 3), ("loop", "y", "y", 0, 1)]
    network = build_network(pd.DataFrame(rows, columns=["cell", "from_node", "to_node", "lane", "length_km"]))
    assert carriageways(network).tolist() == [0, 0, 2, 2, 2, 5, 6]
    assert opposite_pairs(network) == [("b1", "b2", "b3", "back")]
