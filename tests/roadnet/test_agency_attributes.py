import geopandas
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString

from loopwise import read_network
from planner.studies.project import Project
from planner.studies.storage.project_file import read_project, write_project
from roadnet import expand_lanes, write_cell_tables, write_geojson
from roadnet.agency_attributes import packed, unpacked, with_attributes
from roadnet.editing import Road, add_road
from roadnet.formats.layers.gis_files import as_text

OWN = {
    "USRN": ["007", "010", "=1+1"],
    "class": ["B Road", "Minor Arterial", "B Road"],
    "name": ["High Street", "Mill Lane", "<b>Quay</b>"],
    "oneway": ["no", "yes", "no"],
    "lanes": ["4", "2", "2"],
    "AADT": ["9000", "", "4000"],
}


@pytest.fixture
def layer(tmp_path):
    corners = [(400_000 + 500 * step, 300_000) for step in range(4)]
    lines = [LineString(corners[step : step + 2]) for step in range(3)]
    geopandas.GeoDataFrame(OWN, geometry=lines, crs=27700).to_file(tmp_path / "county.gpkg")
    return tmp_path / "county.gpkg"


def test_each_direction_has_its_features_columns_and_the_agencys_class(layer):
    network = read_network(layer)
    expected = pd.DataFrame(OWN).assign(source_fid=["1", "2", "3"]).iloc[[0, 0, 1, 2, 2]]
    assert unpacked(network.attributes).to_dict("list") == expected.to_dict("list")
    assert set(network.road_class) == {"secondary"}
    assert network.reported_class.tolist() == expected["class"].tolist()
    assert network.crs == "EPSG:27700"


def test_edits_keep_them_and_a_drawn_road_has_none(layer):
    network = read_network(layer)
    middle = network.geometry[2].interpolate(0.5, normalized=True)
    side = Road([(middle.x, middle.y), (middle.x, middle.y + 0.01)], road_class="service")
    edited = expand_lanes(add_road(network, side))
    ids = unpacked(edited.attributes)["USRN"]
    assert ids.value_counts().to_dict() == {"007": 4, "010": 4, "=1+1": 2, "": 1}
    assert edited.reported_class[ids == ""].tolist() == ["service"]
    assert edited.crs == network.crs


@pytest.mark.parametrize("name", ["tables", "roads.geojson", "study.loopwise.json"])
def test_they_are_saved_and_read_back(layer, tmp_path, name):
    network, path = read_network(layer), tmp_path / name
    if name.endswith(".loopwise.json"):
        write_project(Project(network), path)
        again = read_project(path).network
    else:
        (write_geojson if "." in name else write_cell_tables)(network, path)
        again = read_network(path)
    pd.testing.assert_frame_equal(unpacked(again.attributes), unpacked(network.attributes))
    assert again.reported_class.tolist() == network.reported_class.tolist()
    assert again.cells.tolist() == network.cells.tolist()
    np.testing.assert_array_equal(again.counted_aadt, network.counted_aadt)


def test_a_forecast_does_not_come_back_as_a_count(layer, tmp_path):
    write_cell_tables(read_network(layer, fields=["forecast=AADT"]), tmp_path / "tables")
    again = read_network(tmp_path / "tables")
    assert np.isnan(again.counted_aadt).all()
    assert again.forecast_aadt[0] == 4500


def test_a_name_that_clashes_gets_a_prefix():
    own = packed(pd.DataFrame({"AADT": ["1"], "source_aadt": ["x"], "Fid": ["007"]}, dtype="str"))
    table = with_attributes(pd.DataFrame({"aadt": [5]}), own.to_numpy(), avoid=["fid"])
    assert table.to_dict("records") == [
        {"aadt": 5, "source_AADT": 1, "source_source_aadt": "x", "source_Fid": "007"}
    ]


@given(st.lists(st.text() | st.from_regex(r"-?[0-9]{1,20}(\.[0-9]{1,3})?", fullmatch=True), min_size=1))
def test_no_value_changes_on_the_way(texts):
    own = packed(pd.DataFrame({"a": texts, "b": "x"}, dtype="str")).to_numpy()
    table = with_attributes(pd.DataFrame(index=range(len(texts))), own).reindex(columns=["a"])
    assert ["" if pd.isna(it) else as_text(it) for it in table["a"].tolist()] == texts
