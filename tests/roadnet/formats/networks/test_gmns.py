import csv

import numpy as np
import pytest
import shapely

from loopwise import read_network
from roadnet import expected_flows, require_sound
from tests.roadnet.formats.networks.samples import FORK_KM, FORKS, by_cell, ends, refusal, said, save
from tests.roadnet.networks import ratios_of

FORK = FORKS["gmns"]
NODES = {"node.csv": FORK["node.csv"]}
HEAD = "link_id,from_node_id,to_node_id"


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["Freeway_Interchange", "Lima"])
def test_lengths_declared_in_miles_are_found_to_be_feet(shared_data, folder):
    folder = shared_data / "networks/gmns" / folder
    links, network = rows_of(folder / "link.csv"), read_network(folder)
    require_sound(network)
    feet = {link["link_id"]: float(link["length"]) for link in links}
    assert by_cell(network, network.length_km / 0.0003048) == pytest.approx(feet)
    assert network.speed_kmh[0] == pytest.approx(1.609344 * float(links[0]["free_speed"]))
    assert "declared in miles but read as feet" in said(network)
    nodes = {link["link_id"]: (link["from_node_id"], link["to_node_id"]) for link in links}
    movements = {(row["ib_link_id"], row["ob_link_id"]) for row in rows_of(folder / "movement.csv")}
    onward = {f"{origin}>{target}" for origin, target in movements if nodes[origin] != nodes[target][::-1]}
    assert onward <= set(ratios_of(network))
    turns = network.splitting_ratios.tocoo()
    gaps = shapely.distance(
        shapely.get_point(network.geometry[turns.row], -1), shapely.get_point(network.geometry[turns.col], 0)
    )
    assert gaps.max() < 1e-3


@pytest.mark.slow
def test_lima_is_in_ohio_and_carries_its_demand(shared_data):
    folder = shared_data / "networks/gmns/Lima"
    network = read_network(folder / "link.csv")
    trips = sum(
        int(row["total"]) for row in rows_of(folder / "demand.csv") if row["orig_taz"] != row["dest_taz"]
    )
    # The movements lead traffic through seven of the zones, whose trips start on inner cells.
    assert np.nansum(network.inflow_vph) == pytest.approx(trips - 178)
    assert "Left out 178 trips between zones that no path joins" in said(network)
    assert network.geometry[0].coords[0] == pytest.approx((-84.105, 40.742), abs=0.01)


def test_cambridge_keeps_the_links_for_cars_and_is_measured_on_the_map(shared_data):
    folder = shared_data / "networks/gmns/Cambridge_Multimodal_Network"
    links = [link for link in rows_of(folder / "link.csv") if "auto" in link["allowed_us"]]
    network = read_network(folder)
    require_sound(network)
    assert list(network.cells) == [link["link_id"] for link in links]
    # The file's lengths are in Web Mercator, which stretches by 1 / cos(latitude).
    metres = sum(float(link["length"]) for link in links) * np.cos(np.radians(42.365))
    assert network.length_km.sum() == pytest.approx(metres / 1000, rel=5e-3)


def test_ids_stay_text_and_an_undirected_link_is_two_cells(tmp_path):
    links = f"{HEAD},directed,link_type\n007,1,2,FALSE,0.00000\nNA,2,3,,Freeway\n"
    network = read_network(save(tmp_path, {"link.csv": links} | NODES))
    assert list(network.cells) == ["007", "007:r", "NA"]
    assert list(network.road_class) == ["0", "0", "motorway"]
    assert ratios_of(network) == {"007>NA": 1}
    assert list(read_network(tmp_path, road_classes=["freeway"]).cells) == ["NA"]


@pytest.mark.parametrize("config", [{}, {"config.csv": "long_length\nmile\n"}])
def test_a_unit_that_cannot_be_known_is_asked_for(config, tmp_path):
    path = save(tmp_path, {"link.csv": f"{HEAD},length\na,1,2,1500\n"} | config)
    assert "length_unit" in refusal(path)
    assert read_network(path, length_unit="m").length_km[0] == 1.5


def test_movements_limit_turns_and_may_have_u_turns_but_not_at_dead_ends(tmp_path):
    links = f"{HEAD},directed\na,1,2,0\nb,2,3,0\nc,2,4,1\n"
    movements = "node_id,ib_link_id,ob_link_id\n2,a,b\n2,a,b\n2,a,a\n3,b,b\n1,a,a\n"
    network = read_network(save(tmp_path, {"link.csv": links, "movement.csv": movements} | NODES))
    assert ratios_of(network) == pytest.approx({"a>b": 0.99, "a>a:r": 0.01, "b:r>a:r": 0.5, "b:r>c": 0.5})
    assert set(network.ratio_source) == {"assumed"}


@pytest.mark.parametrize(
    "files",
    [
        {"link.csv": f"{HEAD},volume\na,1,2,100\nb,2,3,30\nc,2,4,\n"},
        {"link.csv": f"{HEAD},volume\na,1,2,100\nb,2,3,30\nc,2,4,70\n"},
        {"link.csv": FORK["link.csv"], "movement.csv": "ib_link_id,ob_link_id,volume\na,b,10\na,b,20\n"},
    ],
)
def test_volumes_on_links_or_movements_split_the_fork(files, tmp_path):
    network = read_network(save(tmp_path, files | NODES))
    assert expected_flows(network) == pytest.approx([100, 30, 70])
    assert network.length_km == pytest.approx(FORK_KM, rel=1e-4)


def test_ids_written_as_decimals_still_find_their_nodes(tmp_path):
    network = read_network(save(tmp_path, {"link.csv": f"{HEAD}\na,1.0,2.0\nb,2,9\n"} | NODES))
    assert (network.length_km[0], ratios_of(network)) == (pytest.approx(FORK_KM[0], rel=1e-4), {"a>b": 1})
    assert "coordinates were found for 1 link" in said(network)


def test_a_centroid_sends_its_demand_and_lets_nothing_through(tmp_path):
    files = {
        "link.csv": f"{HEAD}\na,1,2\nb,2,3\nc,2,4\n",
        "node.csv": "node_id,zone_id,node_type\n1,,\n2,77,centroid\n",
        "demand.csv": "o_zone_id,d_zone_id,volume\n77,5,80\n77,77,9\n",
    }
    network = read_network(save(tmp_path, files))
    assert ends(network) == ({"a", "b", "c"}, {"a", "b", "c"})
    assert list(network.inflow_vph) == [0, 40, 40]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("link.csv", "\nc,", "\nb,", "link.csv, row 4: link_id 'b' is used twice"),
        ("movement.csv", "a,c", "a,z", "movement.csv, row 3: ob_link_id 'z' is not in link.csv"),
        ("config.csv", "4326", "Mars", "'Mars' is not known"),
    ],
)
def test_mistakes_are_located(name, old, new, words, tmp_path):
    assert words in refusal(save(tmp_path, FORK | {name: FORK[name].replace(old, new)}))
