import bz2
import math
from itertools import pairwise
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from loopwise import read_network
from roadnet import require_sound
from roadnet.formats.networks.attributes import words
from tests.roadnet.formats.networks.samples import (
    EAST_KM,
    NODES,
    ends,
    graphml,
    osm,
    refusal,
    said,
    save,
)
from tests.roadnet.networks import ratios_of

ONE_WAY = {"oneway": "yes"}


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_network(save(tmp_path, {"x.xml": text}), **options)


def sphere_km(one, other):
    east = math.radians(other[0] - one[0]) * math.cos(math.radians(one[1]))
    return 6371 * math.hypot(east, math.radians(other[1] - one[1]))


@pytest.mark.parametrize(
    "name", ["West-Oakland.osm.bz2", "arizona_highways.osm", "perth_peanut_roundabout.osm"]
)
def test_real_extracts_have_the_length_of_their_ways(shared_data, name):
    path = shared_data / "networks/osm" / name
    root = ElementTree.fromstring(bz2.decompress(path.read_bytes()) if "bz2" in name else path.read_bytes())
    places = {node.get("id"): (float(node.get("lon")), float(node.get("lat"))) for node in root.iter("node")}
    km = 0
    for way in root.iter("way"):
        tags = {tag.get("k"): tag.get("v") for tag in way.iter("tag")}
        if tags.get("highway", "service") not in ("service", "footway", "cycleway"):
            one_way = tags.get("oneway") in ("yes", "-1") or tags.get("junction") == "roundabout"
            points = [places[node.get("ref")] for node in way.iter("nd")]
            km += (1 if one_way else 2) * sum(sphere_km(*step) for step in pairwise(points))
    network = read_network(path)
    require_sound(network)
    assert network.length_km.sum() == pytest.approx(km, rel=4e-3)
    assert "OpenStreetMap" in network.credit


@pytest.mark.parametrize(
    ("tags", "cells"),
    [
        ({}, ["1-2", "2-1"]),
        (ONE_WAY, ["1-2"]),
        ({"oneway": "-1"}, ["2-1"]),
        ({"oneway": "reversible"}, ["1-2", "2-1"]),
        ({"junction": "roundabout"}, ["1-2"]),
        ({"highway": "motorway"}, ["1-2"]),
        ({"highway": "motorway", "oneway": "no"}, ["1-2", "2-1"]),
        ({"access": "no", "motorcar": "yes"}, ["1-2", "2-1"]),
    ],
)
def test_one_way_rules(read, tags, cells):
    network = read(osm({10: ([1, 2], tags)}))
    assert list(network.cells) == cells
    assert [line.coords[0] for line in network.geometry] == [NODES[int(cell[0])] for cell in cells]
    assert ratios_of(network) == {}


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("70|100", 85),
        ("RO:urban", 50),
        ("DE:rural", 100),
        ("DE:zone30", 30),
        ("65 mph", 104.607),
        ("55;65 mph", 96.561),
        ("['30', '50']", 40),
        ("50 km/h", 50),
        ("none", np.nan),
        ("0", np.nan),
        ("", np.nan),
    ],
)
def test_speed_limits(text, kmh):
    assert words.speed_kmh(text) == pytest.approx(kmh, abs=1e-3, nan_ok=True)


def test_lanes_and_limits_by_direction(read):
    ways = {
        10: (
            [1, 2],
            {"lanes": "3", "lanes:backward": "1", "maxspeed": "70|100", "maxspeed:backward": "RO:urban"},
        ),
        11: ([2, 3], {"lanes": "4"}),
    }
    network = read(osm(ways))
    assert list(network.lanes) == [2, 1, 2, 2]
    assert list(network.speed_kmh[:2]) == [85, 50]


def test_classes_and_access(read, tmp_path):
    ways = {
        10: ([1, 2, 3], {"highway": "motorway_link"}),
        11: ([2, 4], {"highway": "service"} | ONE_WAY),
        12: ([3, 4], {"access": "private"}),
    }
    assert list(read(osm(ways)).cells) == ["1-3"]
    assert list(read(osm(ways), road_classes=["motorway", "service"]).cells) == ["1-2", "2-3", "2-4"]
    assert "Choose from 'motorway_link'" in refusal(tmp_path / "x.xml", road_classes=["trunk"])


@pytest.mark.parametrize("ids", [(7, 9000000001, 8), (-1, 5, -2)])
def test_node_ids_of_any_size_and_sign(read, ids):
    network = read(osm({-3: (ids, ONE_WAY)}, dict(zip(ids, NODES.values(), strict=False))))
    assert list(network.cells) == [f"{ids[0]}-{ids[2]}"]
    assert network.length_km[0] == pytest.approx(2 * EAST_KM, rel=1e-4)


def test_a_way_cut_by_the_extract_and_nodes_written_last(read):
    lines = osm({10: ([99, 2, 1, 98, 4, 3], ONE_WAY)}, dict(reversed(NODES.items()))).splitlines()
    network = read("\n".join([*lines[:2], lines[6], *lines[2:6], lines[7]]))
    assert ends(network) == ({"2-1", "4-3"}, {"2-1", "4-3"})


@pytest.mark.parametrize(
    ("tags", "target", "turns"),
    [
        ({"restriction": "no_left_turn"}, 12, {"1-2>2-3"}),
        ({"restriction": "only_left_turn"}, 12, {"1-2>2-4"}),
        ({"restriction": "only_u_turn"}, 10, {"1-2>2-1"}),
        ({"restriction": "only_left_turn"}, 99, set()),
        ({"restriction": "no_left_turn", "except": "psv;motorcar"}, 12, {"1-2>2-3", "1-2>2-4"}),
        ({"restriction:hgv": "no_left_turn"}, 12, {"1-2>2-3", "1-2>2-4"}),
    ],
)
def test_restrictions_at_a_node(read, tags, target, turns):
    ways = {10: ([1, 2], {}), 11: ([2, 3], {}), 12: ([2, 4], {})}
    found = ratios_of(read(osm(ways, restrictions=[(tags, 10, 2, target)])))
    assert {turn for turn in found if turn.startswith("1-2>")} == turns
    assert "3-2>2-4" in found


@pytest.mark.parametrize("shared", [False, True])
def test_a_restriction_through_a_way_holds_unless_others_share_it(read, shared):
    nodes = NODES | {5: (5.73, 45), 6: (5.72, 45.01)}
    links = {10: [1, 2], 11: [2, 3], 12: [3, 5], 13: [3, 6]} | ({14: [4, 2]} if shared else {})
    ways = {way: (refs, ONE_WAY) for way, refs in links.items()}
    network = read(osm(ways, nodes, [({"restriction": "no_left_turn"}, 10, [11], 13)]))
    assert ("2-3>3-6" in ratios_of(network)) == shared
    assert ("1 turn restriction" in said(network)) == shared


def test_real_graphs_keep_every_edge(shared_data):
    folder = shared_data / "networks/graphml"
    for name, directed in (("piedmont.graphml", True), ("casa_small_undirected.gml", False)):
        edges = [data for *_, data in nx.read_graphml(folder / name).edges(data=True)]
        twice = [edge for edge in edges if not directed and edge["oneway"] == "False"]
        unknown = (
            []
            if directed
            else [edge for edge in edges if edge["oneway"] == "True" and "geometry" not in edge]
        )
        least, most = (
            sum(float(edge["length"]) for edge in some) for some in (edges + twice, edges + twice + unknown)
        )
        network = read_network(folder / name)
        require_sound(network)
        assert len(edges + twice) <= len(network) <= len(edges + twice + unknown)
        assert least - 0.01 <= 1000 * network.length_km.sum() <= most + 0.01


def test_graphml_lists_and_a_projected_graph(read):
    data = {"lanes": "['4', '6']", "name": "[\"St John's, East\", 'B']", "highway": "['trunk', 'primary']"}
    edges = [(7, 9000000001, data | {"oneway": "False", "length": "1010"})]
    network = read(graphml(edges, {7: (500_000, 0), 9000000001: (501_000, 0)}, crs="EPSG:32631"))
    assert (network.cells[0], network.lanes[0], network.length_km[0]) == ("7-9000000001", 2, 1.01)
    assert (network.names[0], network.road_class[0]) == ("St John's, East", "trunk")
    assert network.geometry[0].coords[0] == pytest.approx((3, 0))


def test_an_undirected_graph_gets_its_directions_back(read):
    edges = [(1, 2, {"geometry": "LINESTRING (5.71 45, 5.7 45)"}), (2, 3, {}), (2, 4, {"osmid": "6"})]
    network = read(graphml(edges, directed=False))
    assert list(network.cells) == ["2-1", "3-2", "2-4", "4-2"]
    assert "lost the direction of 1 one-way road" in said(network)
