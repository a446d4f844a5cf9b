import json
from contextlib import suppress

import pandas as pd
import pytest
import shapely
from hypothesis import given

from roadnet import InputError, build_network, load_example
from roadnet.formats.cell_lists import read_cell_list, read_importance
from tests.roadnet.formats.tables.small_files import damaged, save

EAST = shapely.LineString([(5, 45), (5.01, 45)])
ROAD = build_network(
    pd.DataFrame(
        {
            "cell": ["007", "-12#3"],
            "from_node": ["a", "b"],
            "to_node": ["b", "a"],
            "geometry": [EAST, EAST.reverse()],
        }
    )
)
POINTS = "id,lat,lon,direction\n1,44.9999,5.005,\n2,44.9999,5.005,westbound\n"


@pytest.mark.parametrize(
    "text",
    [
        "cell\n007\n-12#3\n007\n",
        "007\n\n-12#3",
        "007, -12#3\n",
        "007,by the bridge\n-12#3,\n",
        "Loops of 2024\n\nName;Cell\nx;007\ny;'-12#3\n",
        POINTS,
        '<additional><e1Detector id="a" lane="007_0"/><inductionLoop id="b" lane="-12#3_1"/></additional>',
    ],
)
def test_ways_to_list_two_cells(tmp_path, text):
    path = save(tmp_path / ("a.xml" if text.startswith("<") else "a.csv"), text)
    assert read_cell_list(path, ROAD).cells == ("007", "-12#3")


def test_an_export_keeps_its_ids_and_status(tmp_path):
    text = "cell,lat,lon,status\n007,45.0001,5.005,new\n-12#3,45,5.005,existing\ngone,,,removed\n"
    listed = read_cell_list(save(tmp_path / "a.csv", text), ROAD)
    assert (listed.cells, listed.existing, listed.snaps) == (("007", "-12#3"), ("-12#3",), ())


def test_a_layer_of_points_with_or_without_ids(tmp_path):
    features = [
        {"geometry": {"type": "Point", "coordinates": [5.005, 44.9999]}, "properties": {}},
        {"geometry": None, "properties": {"cell": "-12#3", "lat": None, "status": "existing"}},
    ]
    listed = read_cell_list(save(tmp_path / "a.geojson", json.dumps({"features": features})), ROAD)
    assert (listed.cells, listed.existing) == (("007", "-12#3"), ("-12#3",))


def test_snap_distances(tmp_path):
    listed = read_cell_list(save(tmp_path / "a.csv", POINTS), ROAD)
    assert [row for row, _ in listed.snaps] == [2, 3]
    assert listed.snaps[0][1].distance_m == pytest.approx(11.1, abs=0.1)
    assert "11 m" in listed.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cell\n007\n7\n", r"a\.csv, row 3: .* no cell '7'"),
        ("lat,lon\n45.1,5\n", "row 2: no road within 250 m"),
        ("lat,lon\n45,\n", "row 2: give a cell, or both"),
        ("lat,lon,bearing\n45,5,up\n", "row 2: bearing 'up'"),
        ("road,year\nx,2020\n", "no column 'cell'"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_cell_list(save(tmp_path / "a.csv", text), ROAD)


def test_importance(tmp_path):
    assert read_importance(save(tmp_path / "a.csv", "Cell;Weight\n007;2,5\n"), ROAD) == {"007": 2.5}
    with pytest.raises(InputError, match="row 2: weight '-1'"):
        read_importance(save(tmp_path / "a.csv", "cell,weight\n007,-1\n"), ROAD)


@given(damaged(POINTS.encode()) | damaged(b"007\n-12#3\n"))
def test_damage_gives_cells_or_a_message(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    with suppress(InputError):
        assert set(read_cell_list(tmp_path / "a.csv", ROAD).cells) <= set(ROAD.cells)


@pytest.mark.parametrize(
    ("heading", "word"), [("name", "Eybens off-ramp"), ("ramp", "yes"), ("name", "Eybens")]
)
def test_loops_on_ramps_take_the_ramps_or_are_called_ambiguous(tmp_path, heading, word):
    network = load_example("rocade-sud-ramps")
    ramps = network.road_class == "motorway_link"
    # The ramps are sketched, so a true place may be nearer the main line: here, by where the two meet.
    rows = []
    for cell, line in zip(network.cells[ramps], network.geometry[ramps], strict=True):
        lon, lat = line.coords[-1 if cell.endswith("on") else 0]
        rows.append(f"{lat - 0.0002},{lon},{word}")
    listed = read_cell_list(save(tmp_path / "a.csv", "\n".join([f"lat,lon,{heading}", *rows])), network)
    if word == "Eybens":
        assert "ambiguous" in listed.notes[-1]
        assert all(snap.ramp for _, snap in listed.snaps if snap.cells[0] not in network.cells[ramps])
    else:
        assert listed.cells == tuple(network.cells[ramps]) and len(listed.notes) == 1


def test_an_exported_plan_keeps_its_site_numbers_and_retired_sensors(tmp_path):
    text = "site,cell,type,status\n4,S01-slow,loop,new\n2,S02-slow,,retired\n"
    listed = read_cell_list(save(tmp_path / "a.csv", text), load_example("rocade-sud"))
    assert listed.numbers == (("S01-slow", "loop", 4), ("S02-slow", "", 2))
    assert (listed.cells, listed.retired) == (("S01-slow",), (("S02-slow", ""),))


def test_a_totals_row_is_no_cell(tmp_path):
    path = save(tmp_path / "a.csv", "cell,weight\nS01-slow,2\nS02-slow,3\nTotal,5\n")
    assert read_importance(path, load_example("rocade-sud")) == {"S01-slow": 2, "S02-slow": 3}
    assert read_cell_list(path, load_example("rocade-sud")).cells == ("S01-slow", "S02-slow")
