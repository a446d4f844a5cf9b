import gzip

import numpy as np
import pytest

from loopwise import read_network
from roadnet import expected_flows
from tests.roadnet.formats.networks.samples import (
    FORKS,
    aequilibrae,
    by_cell,
    ends,
    matsim,
    refusal,
    said,
    save,
)
from tests.roadnet.networks import ratios_of


def link(name, tail, head, **others):
    return {"id": name, "from": tail, "to": head, "length": 800, "oneway": 1} | others


def counts(link, hourly):
    hours = "".join(f'<volume h="{hour}" val="{hourly}"/>' for hour in range(1, 25))
    return f'<counts year="2019"><count loc_id="{link}" cs_id="{link}">{hours}</count></counts>'


def test_matsim_units_modes_and_attributes(tmp_path):
    about = {
        "osm:way:highway": "trunk",
        "osm:way:name": "Elm",
        "disallowedNextLinks": '{"car":[["c"],["b","x"]]}',
    }
    links = [
        link("a", 1, 2, freespeed=25, capacity=36_000, permlanes="2.0", modes="car,pt", attributes=about),
        link("b", 2, 3, freespeed="Infinity", permlanes=1.5),
        link("c", 2, 4, modes="car"),
        link("tram", 3, 4, modes="pt,rail"),
    ]
    network = read_network(
        save(tmp_path, {"network.xml.gz": gzip.compress(matsim(links, period="10:00:00").encode())})
    )
    assert by_cell(network, network.lanes) == {"a": 2, "b": 2, "c": 1}
    assert network.speed_kmh == pytest.approx([90, np.nan, np.nan], nan_ok=True)
    assert (network.capacity_vph[0], network.length_km[0]) == (3600, 0.8)
    assert (network.road_class[0], network.names[0], ratios_of(network)) == ("trunk", "Elm", {"a>b": 1})
    assert "Not applied: 1 turn restriction" in said(network)


def test_a_matsim_volume_is_for_the_capacitys_period(tmp_path):
    links = [link("a", 1, 2, volume=12_000), link("b", 2, 3, volume=9_000), link("c", 2, 4)]
    network = read_network(save(tmp_path, {"network.xml": matsim(links, period="12:00:00")}))
    assert expected_flows(network) == pytest.approx([1000, 750, 250], rel=1e-3)


@pytest.mark.parametrize(
    ("crs", "geographic"), [("Atlantis", False), ("WGS84_UTM31N", True), ("Mars", False)]
)
def test_matsim_coordinate_systems(tmp_path, crs, geographic):
    text = matsim([link("a", 1, 2)], crs=crs).replace('x="5.7" y="45.0"', 'x="500000" y="0"')
    network = read_network(save(tmp_path, {"x.xml": text.replace('x="5.71" y="45.0"', 'x="500800" y="0"')}))
    assert (network.geographic, network.length_km[0]) == (geographic, 0.8)


def test_matsim_counts_are_found_beside_the_network(tmp_path):
    beside = {
        "bike_counts.xml": counts("b", 7),
        "counts.xml": counts("b", 100),
        "later.xml": counts("b", 200),
    }
    save(tmp_path, FORKS["matsim"] | beside)
    network = read_network(tmp_path)
    assert network.counted_aadt == pytest.approx([np.nan, 2400, np.nan], nan_ok=True)
    assert network.count_year[1] == 2019
    assert "give network.xml" in refusal(tmp_path / "counts.xml")


def test_an_aequilibrae_project(tmp_path):
    def road(name, tail, head, direction, modes="a", **others):
        return {
            "link_id": name,
            "a_node": tail,
            "b_node": head,
            "direction": direction,
            "modes": modes,
        } | others

    links = [
        road(1, 1, 2, 0, distance=790, speed_ab=50, speed_ba=30, capacity_ab=1800, capacity_ba=900),
        road(2, 2, 3, -1, link_type="primary"),
        road(3, 2, 4, 1, modes="cw"),
        road(4, 1, 4, 0, link_type="centroid_connector"),
        road(5, 4, 3, 1, link_type="centroid_connector"),
    ]
    aequilibrae(tmp_path / "project_database.sqlite", links, centroids=[4], car="a")
    save(tmp_path, {"parameters.yml": "system: {}"})
    network = read_network(tmp_path)
    assert by_cell(network, network.to_nodes) == {
        "1": "2",
        "1:r": "1",
        "2": "2",
        "4": "4",
        "4:r": "1",
        "5": "3",
    }
    assert (list(network.speed_kmh[:2]), list(network.capacity_vph[:2])) == ([50, 30], [1800, 900])
    assert (network.length_km[0], network.name) == (0.79, tmp_path.name)
    assert ends(network)[0] == {"4:r", "5"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["parameters.yml", "project_database.sqlite"]
