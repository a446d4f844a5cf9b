from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given

from loopwise import read_network
from roadnet import InputError, find_faults
from roadnet.formats.networks.cell_tables import write_cell_tables
from roadnet.formats.networks.stations import RoadChoiceError
from tests.roadnet.formats.tables.small_files import damaged, save

STATIONS = "station,position_km,lanes,lat,lon\nC,4,2,45.04,5\n007,0,3,45,5\nB,1,3,,\n"
PEMS = "ID,Fwy,Dir,State_PM,Abs_PM,Latitude,Longitude,Type,Lanes,Name\n" + "".join(
    f"{station},405,{way},R1,{mile},33.{mile},-117.8,{kind},4,Exit {mile}\n"
    for station, way, mile, kind in [
        (1, "N", 1, "ML"),
        (2, "S", 1, "ML"),
        (3, "S", 2, "OR"),
        (4, "S", 3, "ML"),
    ]
)


def test_cells_reach_halfway_to_their_neighbours(tmp_path):
    network = read_network(save(tmp_path / "a.csv", STATIONS))
    assert list(network.cells) == ["007", "B", "C"]
    assert list(network.length_km) == [0.5, 2, 1.5]
    assert list(network.lanes) == [3, 3, 2]
    np.testing.assert_array_equal(network.splitting_ratios.toarray(), np.eye(3, k=1))
    np.testing.assert_allclose(shapely.get_coordinates(network.geometry[1])[:, 1], [45.005, 45.01, 45.025])


def test_falling_positions_need_a_direction(tmp_path):
    unsaid = read_network(save(tmp_path / "a.csv", "station,position_km\nA,2\nB,1\n"))
    assert list(unsaid.cells) == ["B", "A"]
    assert "decreasing" in unsaid.notes[0]
    said = "station,position_km,direction\nB,1,decreasing\nA,2,decreasing\n"
    assert list(read_network(save(tmp_path / "a.csv", said)).cells) == ["A", "B"]


@pytest.mark.parametrize("road", ["405 S", "I-405 southbound", "s"])
def test_pems_metadata(tmp_path, road):
    network = read_network(save(tmp_path / "d12_text_meta.txt", PEMS.replace(",", "\t")), road=road)
    assert list(network.cells) == ["4", "2"]
    assert list(network.names) == ["Exit 3", "Exit 1"]
    assert network.length_km.sum() == pytest.approx(2 * 1.609344)


@pytest.mark.parametrize(
    ("road", "way", "east", "north", "order"),
    [
        (580, "W", -1, 0, "123"),
        (580, "E", -1, 0, "321"),
        (99, "N", 0.5, -1, "321"),
        (80, "W", 1, 0, "321"),
        # US-101 north runs west for miles, and a little south: under 135° off.
        (101, "N", -1, -0.5, "123"),
        (780, "W", None, None, "123"),
    ],
)
def test_coordinates_overrule_the_usual_order_of_postmiles(tmp_path, road, way, east, north, order):
    places = {n: "," if east is None else f"{37 + north * n / 70},{-122 + east * n / 55}" for n in (1, 2, 3)}
    rows = "".join(f"{n},{road},{way},{n},{place}\n" for n, place in places.items())
    network = read_network(save(tmp_path / "a.csv", "ID,Fwy,Dir,Abs_PM,Latitude,Longitude\n" + rows))
    assert "".join(network.cells) == order
    assert any("If that is wrong" in note for note in network.notes) == (road not in (80, 101))


@pytest.mark.parametrize("road", [None, "5 N"])
def test_several_roads_need_a_choice(tmp_path, road):
    with pytest.raises(RoadChoiceError, match="the road from '405 N', '405 S'") as error:
        read_network(save(tmp_path / "a.csv", PEMS), road=road)
    assert (error.value.roads, error.value.settings) == (("405 N", "405 S"), ("road",))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B,1", "C,1", "row 4: station 'C' is listed twice"),
        ("B,1", "B,", "row 4: position_km"),
        ("45.04", "145", "row 2: lat"),
        ("position_km", "km", "no column 'position_km'"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(save(tmp_path / "a.csv", STATIONS.replace(old, new)))


@pytest.mark.parametrize("name", ["i405n", "i880n", "i5n"])
def test_real_corridors(shared_data, name):
    listed = pd.read_csv(shared_data / "corridors" / name / "stations.csv", dtype={"station": str})
    network = read_network(shared_data / "corridors" / name)
    assert (network.name, list(network.cells)) == (name, list(listed["station"]))
    assert network.length_km.sum() == pytest.approx(listed["position_km"].max())
    assert not find_faults(network)


@pytest.mark.parametrize("road", ["I-205 N", "I-205 S"])
def test_portal_stations_follow_their_downstream_links(shared_data, road):
    folder = shared_data / "exports" / "portal"
    downstream = pd.read_csv(folder / "freeway_stations.csv", dtype=str).set_index("stationid")["downstream"]
    network = read_network(folder, road=road)
    assert list(downstream[network.cells]) == [*network.cells[1:], "0"]
    assert network.has_geometry


def test_a_contour_report_is_listed_against_the_traffic(shared_data):
    network = read_network(shared_data / "exports" / "pems_web")
    known = pd.read_csv(shared_data / "corridors" / "i405n" / "stations.csv", dtype={"station": str})
    positions = network.positions(known["station"])
    assert len(network) == 22
    assert (np.diff(positions) > 0).all()
    assert list(network.lanes[positions]) == list(known["lanes"])


@given(damaged(STATIONS.encode()) | damaged(PEMS.encode()))
def test_damage_gives_a_corridor_or_a_message(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    with suppress(InputError):
        assert not find_faults(read_network(tmp_path / "a.csv", road="S"))


def test_a_station_keeps_its_own_kilometre_post(tmp_path):
    listed = "station,position_km,direction\na,-0.5,decreasing\nb,7.6,decreasing\nc,9,decreasing\n"
    network = read_network(save(tmp_path / "stations.csv", listed))
    write_cell_tables(network, tmp_path / "converted")
    for it in (network, read_network(tmp_path / "converted")):
        assert dict(zip(it.cells, it.position_km, strict=True)) == {"c": 9, "b": 7.6, "a": -0.5}
