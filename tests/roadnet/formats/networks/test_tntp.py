import numpy as np
import pytest

from loopwise import read_network
from roadnet import expected_flows, require_sound
from tests.roadnet.formats.networks.samples import FORKS, by_cell, ends, refusal, said, save, tntp
from tests.roadnet.networks import ratios_of


def rows_of(path):
    lines = path.read_text().splitlines()
    return [line.split() for line in lines if line.strip()[:1].isdigit()]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("folder", "cells", "entries", "unit_km", "geographic"),
    [
        ("Anaheim", 914, 59, 0.0003048, True),
        ("Berlin-Friedrichshain", 523, 99, 0.001, False),
        ("Chicago-Sketch", 2950, 387, 1.609344, False),
        ("SiouxFalls", 76 + 2 * 24, 24, None, True),
        ("Winnipeg", 2836, 274, 1, True),
        ("chicago-regional", 39_018, 1794, 1.609344, False),
    ],
)
def test_the_published_networks(shared_data, folder, cells, entries, unit_km, geographic):
    folder = shared_data / "networks/tntp" / folder
    network = read_network(folder)
    require_sound(network)
    assert (len(network), len(network.entries), network.geographic) == (cells, entries, geographic)
    assert network.splitting_ratios.data.min() > 0
    links = rows_of(next(folder.glob("*_net.tntp")))
    assert list(network.cells[: len(links)]) == [f"{tail}-{head}" for tail, head, *_ in links]
    if unit_km:
        assert network.length_km.sum() == pytest.approx(
            unit_km * sum(float(row[3]) for row in links), rel=5e-3
        )
    for flows in folder.glob("*_flow.tntp"):
        volumes = [float(row[2]) for row in rows_of(flows)]
        assert expected_flows(network)[: len(links)] == pytest.approx(volumes, abs=0.05)


def test_sioux_falls_sends_out_all_its_trips_and_is_measured_on_the_map(shared_data):
    network = read_network(shared_data / "networks/tntp/SiouxFalls/SiouxFalls_net.tntp")
    assert np.nansum(network.inflow_vph) == 360_600
    # 0.0592° east and 0.0070° south, at 43.61° north.
    assert by_cell(network, network.length_km)["1-2"] == pytest.approx(np.hypot(4.776, 0.779), rel=2e-3)
    assert {"z1-1"} < ends(network)[0]


def test_without_flows_ratios_follow_capacity_and_are_assumed(tmp_path):
    links = [
        "1 4 999999 0 0 0.00000",
        "4 5 3000 2 2",
        "4 6 1000 2 2",
        "5 2 999999 0 0 0.00000",
        "6 3 999999 0 0 0",
    ]
    files = {"x_net.tntp": tntp(links, zones=3, first=4), "x_trips.tntp": "Origin 1\n1 : 9; 2 : 60; 3 : 20;"}
    network = read_network(save(tmp_path, files))
    assert expected_flows(network) == pytest.approx([80, 60, 20, 60, 20])
    assert set(network.ratio_source) == {"assumed"}
    assert list(network.road_class) == ["0", "1", "1", "0", "0"]
    assert np.isnan(network.capacity_vph[0])


def test_traffic_does_not_pass_through_a_centroid(tmp_path):
    links = [f"{link} 900 1 1" for link in ("1 3", "3 1", "1 4", "4 1", "3 4", "4 3", "2 4", "4 2")]
    network = read_network(save(tmp_path, {"x_net.tntp": tntp(links, zones=2, first=3)}))
    assert ends(network) == ({"1-3", "1-4", "2-4"}, {"3-1", "4-1", "4-2"})
    assert "3-4>4-3" not in ratios_of(network)


def test_a_zone_on_a_junction_conserves_flows_without_a_trips_file(tmp_path):
    flows = {"1 2": 90, "2 3": 60, "3 1": 75}
    files = {
        "x_net.tntp": tntp([f"{link} 900 1 1" for link in flows], zones=3),
        "x_flow.tntp": "".join(f"{link} {flow} 1\n" for link, flow in flows.items()),
    }
    network = read_network(save(tmp_path, files))
    assert expected_flows(network)[:3] == pytest.approx([90, 60, 75])
    assert "a third of the traffic" in said(network)
    assert len(read_network(tmp_path, road_classes=["1"]).entries) == 3


def test_large_node_numbers_and_parallel_links_keep_their_ids(tmp_path):
    links = ["7 9000000001 900 1 1", "7 9000000001 900 2 2", "9000000001 8 900 1 1"]
    network = read_network(save(tmp_path, {"x.tntp": tntp(links)}))
    assert list(network.cells) == ["7-9000000001", "7-9000000001#2", "9000000001-8"]


@pytest.mark.parametrize(
    ("header", "options", "km", "assumed"),
    [
        ("Length (ft)", {}, 0.0006096, False),
        ("", {"length_unit": "miles"}, 3.218688, False),
        ("", {}, 2, True),
    ],
)
def test_the_length_unit(header, options, km, assumed, tmp_path):
    network = read_network(save(tmp_path, {"x.tntp": tntp(["1 2 900 2 1"], header=header)}), **options)
    assert network.length_km[0] == pytest.approx(km)
    assert ("length_unit" in said(network)) == assumed


def test_plane_coordinates_are_a_sketch_until_their_system_is_given(tmp_path):
    nodes = "node x y\n1 500000 0\n2 501000 0\n"
    path = save(tmp_path, {"x_net.tntp": tntp(["1 2 900 1 1"]), "x_node.tntp": nodes})
    assert not read_network(path).geographic
    assert read_network(path, crs="EPSG:32631").geometry[0].coords[0] == pytest.approx((3, 0))


def test_each_network_in_a_folder_takes_its_own_flows(tmp_path):
    other = {"four_net.tntp": tntp(["8 9 900 1 1"]), "four_flow.tntp": "8 9 44 1\n"}
    assert read_network(save(tmp_path, FORKS["tntp"] | other)).inflow_vph[0] == 100
    assert read_network(tmp_path / "four_net.tntp").inflow_vph[0] == 44


def test_flows_that_do_not_balance_are_reported(tmp_path):
    files = FORKS["tntp"] | {"fork_flow.tntp": "1 2 100 1\n2 3 30 1\n2 4 30 1\n"}
    network = read_network(save(tmp_path, files))
    assert expected_flows(network) == pytest.approx([100, 30, 30])
    assert "do not balance, so traffic is taken to start or end along 1 cell: '1-2'" in said(network)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("fork_net.tntp", "1111.32", "1111,32", "fork_net.tntp, line 9"),
        ("fork_net.tntp", "1111.32", "-5", "line 9: length is negative"),
        ("fork_net.tntp", "LINKS> 3", "LINKS> 4", "has 3 links where its header says 4"),
        ("fork_flow.tntp", "2 4 70 1\n", "", "fork_flow.tntp: has no flow for link '2-4'"),
    ],
)
def test_mistakes_are_located(name, old, new, words, tmp_path):
    assert words in refusal(save(tmp_path, FORKS["tntp"] | {name: FORKS["tntp"][name].replace(old, new)}))
