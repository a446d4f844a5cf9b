import numpy as np
import pytest
import shapely

from loopwise import read_network
from roadnet import InputError, expected_flows, find_faults, require_sound
from roadnet.editing.clipping import clip
from tests.roadnet.networks import network_of, ratios_of


def fork(turns, **columns):
    lines = shapely.linestrings([[(0, 0), (1, 0)], [(1, 0), (2, 0)], [(1, 0), (1, 1)]])
    return network_of("a:1>2 b:2>3 c:2>4", turns, geometry=lines, **columns)


def test_cut_roads_become_entries_and_exits_with_their_flows():
    network = fork({"a>b": 0.3, "a>c": 0.7}, inflow_vph=[100, np.nan, np.nan])
    part = clip(network, area=shapely.box(1.25, -1, 1.75, 1))
    assert (list(part.cells), part.inflow_vph[0], part.length_km[0]) == (["b"], pytest.approx(30), 0.5)
    assert list(part.geometry[0].coords) == [(1.25, 0), (1.75, 0)]


def test_roads_are_not_joined_through_a_junction_outside_the_area():
    part = clip(fork({}), area=shapely.box(-1, -1, 3, 2) - shapely.Point(1, 0).buffer(0.1))
    assert (len(part), ratios_of(part)) == (3, {})
    assert np.isnan(part.inflow_vph).all()


def test_a_class_brings_its_slip_roads_and_the_ratios_are_rescaled():
    network = fork({"a>b": 0.3, "a>c": 0.7}, road_class=["Motorway", "motorway_link", "primary"])
    assert ratios_of(clip(network, road_classes=["motorway"])) == {"a>b": 1}


def test_a_clip_does_not_hide_a_fault():
    part = clip(fork({"a>b": 0.9, "a>c": 0.7}), area=shapely.box(-1, -1, 3, 3))
    assert [fault.kind for fault in find_faults(part)] == ["ratio-sum"]


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        (fork({}), {"area": shapely.box(8, 8, 9, 9)}, "no road lies in the area"),
        (fork({}, road_class="primary"), {"road_classes": ["trunk"]}, "Choose from 'primary'"),
        (network_of("a:1>2"), {"area": shapely.box(8, 8, 9, 9)}, "no longitude and latitude"),
    ],
)
def test_a_clip_that_leaves_nothing_says_why(network, options, words):
    with pytest.raises(InputError, match=words):
        clip(network, **options)


def test_clipping_anaheim_changes_no_flow_inside(shared_data):
    whole = read_network(shared_data / "networks/tntp/Anaheim")
    part = clip(whole, area=shapely.Point(-117.91, 33.81).buffer(0.04))
    require_sound(part)
    assert 100 < len(part) < 600
    assert expected_flows(part) == pytest.approx(expected_flows(whole)[whole.positions(part.cells)])
