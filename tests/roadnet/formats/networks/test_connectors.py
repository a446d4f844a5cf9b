"""Zone connectors: a travel model's links that are no roads on the ground."""

from dataclasses import replace

import numpy as np
import pytest

from loopwise import read_network
from roadnet import require_sound
from roadnet.editing import set_attributes
from roadnet.formats.networks.cell_tables import write_cell_tables
from roadnet.formats.networks.geojson import write_geojson
from tests.roadnet.formats.networks.samples import aequilibrae, fork_with, said, save, sumo, tntp
from tests.roadnet.networks import ratios_of

LINKS = "link_id,from_node_id,to_node_id\na,1,2\nb,2,3\nc,2,4\n"


def connectors(network):
    return set(network.cells[network.connector])


@pytest.mark.parametrize("kind", ["cells", "gmns", "geojson", "tntp", "sumo", "matsim", "aequilibrae"])
def test_a_column_flags_them_in_any_format(tmp_path, kind):
    network = read_network(fork_with(tmp_path, kind, {"connector": "yes"}, {"connector": "no"}))
    assert list(network.connector) == [True, False, False]
    assert "Zone connectors get no sensor and are left out of totals: 1 cell." in said(network)


@pytest.mark.parametrize("kind", ["cells", "gmns", "geojson"])
@pytest.mark.parametrize(
    ("word", "flagged"),
    [
        *((word, True) for word in ("centroid_connector", "External Station Connector", "connector")),
        *((word, False) for word in ("freeway connector", "connector street", "collector")),
    ],
)
def test_a_road_class_names_them(tmp_path, kind, word, flagged):
    network = read_network(fork_with(tmp_path, kind, {"road_class": word}))
    assert list(network.connector) == [flagged, False, False]


def test_the_column_overrules_the_class_and_a_code_can_mean_connector(tmp_path):
    path = fork_with(tmp_path, "cells", {"road_class": "connector", "connector": "no"}, {"road_class": "12"})
    assert not read_network(path).connector.any()
    assert connectors(read_network(path, fields=["road_class=road_class:12=connector"])) == {"b"}


def test_links_at_a_centroid(tmp_path):
    gmns = save(tmp_path / "gmns", {"link.csv": LINKS, "node.csv": "node_id,node_type\n1,centroid\n2,\n"})
    assert connectors(read_network(gmns)) == {"a"}
    ends = [(1, 2), (2, 3), (2, 4)]
    links = [{"link_id": b, "a_node": a, "b_node": b, "direction": 1, "modes": "c"} for a, b in ends]
    assert connectors(read_network(aequilibrae(tmp_path / "p.sqlite", links, centroids=[4]))) == {"4"}


def test_tntp_zones_of_both_kinds(tmp_path):
    links = [f"{a} {b} 900 1 1" for a, b in [(1, 3), (3, 2), (2, 4), (4, 2), (2, 3), (3, 1)]]
    network = read_network(save(tmp_path, {"x_net.tntp": tntp(links, zones=2, first=2)}))
    assert connectors(network) == {"1-3", "3-1", "z2-2", "2-z2"}


def test_links_are_roads_if_the_file_has_no_others(tmp_path):
    links = ["1 4 900 1 1", "4 2 900 1 1", "4 3 900 1 1"]
    assert not read_network(save(tmp_path, {"x_net.tntp": tntp(links, zones=3, first=4)})).connector.any()


def test_sumo_connector_edges(tmp_path):
    net = sumo().replace('<edge id="a"', '<edge id="a" function="connector"')
    network = read_network(save(tmp_path, {"x.net.xml": net}))
    assert (connectors(network), list(network.cells[network.entries])) == ({"a"}, ["a"])


def test_the_flag_lasts_through_edits_and_our_own_files(tmp_path):
    network = read_network(fork_with(tmp_path / "in", "gmns", {"connector": "1"}))
    edited = set_attributes(network, {"a": {"lanes": 2, "road_class": "primary"}})
    write_cell_tables(edited, tmp_path / "tables")
    write_geojson(edited, tmp_path / "x.geojson")
    for path in ("tables", "x.geojson"):
        assert connectors(read_network(tmp_path / path)) == {"a"}


def test_a_network_saved_without_the_flag_gets_it_from_classes_and_nodes(shared_data):
    for name, count in (("gmns/roanoke", 720 + 32), ("tntp/SiouxFalls", 2 * 24)):
        network = read_network(shared_data / "networks" / name)
        older = replace(network, connector=np.zeros(0, dtype=bool))
        assert older.connector.sum() == count
        np.testing.assert_array_equal(older.connector, network.connector)


@pytest.mark.parametrize("kind", ["aequilibrae", "gmns"])
def test_a_closed_network_is_opened_at_the_zones_on_its_junctions(tmp_path, kind):
    """As in AequilibraE's Sioux Falls and its GMNS export, where every junction is a centroid."""
    ends = [(1, 2), (2, 4), (4, 1), (2, 1), (4, 2), (1, 4)]
    links = [
        {"link_id": f"{a}{b}", "a_node": a, "b_node": b, "direction": 1, "modes": "cMT"} for a, b in ends
    ]
    tables = {
        "link.csv": "link_id,from_node_id,to_node_id\n" + "".join(f"{a}{b},{a},{b}\n" for a, b in ends),
        "node.csv": "node_id,is_centroid,node_type\n1,1,centroid\n2,1,centroid\n4,1,centroid\n",
    }
    network = read_network(
        save(tmp_path, tables)
        if kind == "gmns"
        else aequilibrae(tmp_path / "p.sqlite", links, centroids=[1, 2, 4])
    )
    require_sound(network)
    assert set(network.cells[network.entries]) == {"z1-1", "z2-2", "z4-4"}
    assert connectors(network) == {*network.cells[network.entries], *network.cells[network.exits]}
    assert {turn for turn in ratios_of(network) if turn.startswith("12>")} == {"12>24", "12>2-z2"}
