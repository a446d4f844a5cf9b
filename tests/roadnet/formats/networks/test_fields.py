import numpy as np
import pandas as pd
import pytest

from loopwise import read_network
from roadnet import RoadField, preview_fields, require_sound, write_cell_tables, write_geojson
from tests.roadnet.formats.networks.samples import (
    NODES,
    by_cell,
    feature,
    fork_with,
    geojson,
    refusal,
    said,
    save,
)

WEST, MIDDLE, EAST, NORTH = NODES.values()
KINDS = ["cells", "gmns", "geojson", "graphml", "osm", "tntp", "sumo", "matsim", "aequilibrae"]
NAN = np.nan


@pytest.mark.parametrize("kind", KINDS)
def test_every_role_in_every_format(tmp_path, kind):
    rows = [
        {"Rank": rank, "Wide": wide, "Fast": fast, "Called": "Elm", "Seen": seen, "Guess": 50}
        for rank, wide, fast, seen in (("A", 3, 50, 900), ("B", 2, 25, 600), ("C", 1, 25, 0))
    ]
    fields = [
        "road_class=rank:a=motorway,*=local",
        "lanes=Wide",
        "speed=Fast:mph",
        "name=Called",
        "volume=Seen",
        "forecast=Guess",
    ]
    network = read_network(fork_with(tmp_path, kind, *rows), fields=fields)
    assert list(network.road_class) == ["motorway", "residential", "residential"]
    assert (list(network.lanes), list(network.names)) == ([3, 2, 1], ["Elm"] * 3)
    assert network.speed_kmh == pytest.approx([80.4672, 40.2336, 40.2336])
    assert network.counted_aadt == pytest.approx([900, 600, NAN], nan_ok=True)
    assert list(network.forecast_aadt) == [50] * 3


@pytest.mark.parametrize("kind", ["cells", "gmns", "geojson", "graphml", "osm", "aequilibrae"])
def test_a_direction_and_its_codes(tmp_path, kind):
    path = fork_with(tmp_path, kind, {"Way": 1}, {"Way": 2}, {"Way": 3})
    network = read_network(
        path, fields={"direction": RoadField("Way", {"1": "both", "2": "against", "3": "closed"})}
    )
    assert sorted(zip(network.from_nodes, network.to_nodes, strict=True)) == [
        ("1", "2"),
        ("2", "1"),
        ("3", "2"),
    ]


@pytest.mark.parametrize(
    ("codes", "more", "classes"),
    [
        ([1, 2, None], [], ["primary", "secondary", "residential"]),
        (["Y", "N", "N"], [], ["primary", "residential", "residential"]),
        ([1, 2, 3], [], ["primary", "secondary", "residential"]),
        ([1, 2, 3], [30, 50, 80], ["residential", "secondary", "primary"]),
        (["Minor Arterial", "Local Road", "Off-Ramp"], [], ["secondary", "residential", "motorway_link"]),
    ],
)
def test_a_class_column_with_no_codes(tmp_path, codes, more, classes):
    rows = [{"Major": code, "maxspeed": speed} for code, speed in zip(codes, more or [None] * 3, strict=True)]
    assert (
        list(read_network(fork_with(tmp_path, "geojson", *rows), fields=["road_class=Major"]).road_class)
        == classes
    )


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("colour=x", "'colour' is no role"),
        ("Major", "Write ROLE=COLUMN"),
        ("lanes=Absent", "has no column 'Absent' for the lanes. Choose from 'id'"),
        ("road_class=Major:7=primary", "never holds '7'. Its codes are '', '1'"),
        ("direction=Major:1=north", "'north' is no direction"),
        ("lanes=Major:1=wide", "'wide' is no number"),
        ("speed=Major:two-way", "Use km/h or mph"),
    ],
)
def test_mistakes_say_what_to_write(tmp_path, field, words):
    message = refusal(fork_with(tmp_path, "geojson", {"Major": 1}), fields=[field])
    assert words in message
    assert message.endswith(" fields")


@pytest.mark.parametrize(
    ("columns", "fields", "volumes"),
    [
        *(({name: 9000}, [], [4500, 4500]) for name in ("AADT", "aawdt", "TMJA", "DTV_Kfz", "CUR_AADT")),
        ({"AADT": 9000}, ["volume=AADT:each-way"], [9000, 9000]),
        ({"AADT": 9000}, ["volume="], [NAN, NAN]),
        ({"aadt_unidir": 4000}, [], [4000, 4000]),
        ({"AADT": 9000, "PDIR_AADT": 5000, "NDIR_AADT": 4000}, [], [5000, 4000]),
        ({"AADT_2019": 100, "AADT_2023": 9000}, [], [4500, 4500]),
        ({"AADT_COMBINATION": 90, "BACK_AADT": 9000}, [], [NAN, NAN]),
    ],
)
def test_volumes_of_a_two_way_road(tmp_path, columns, fields, volumes):
    network = read_network(fork_with(tmp_path, "geojson", {"oneway": "no"} | columns), fields=fields)
    assert network.counted_aadt[:2] == pytest.approx(volumes, nan_ok=True)


def test_a_total_on_rows_for_each_direction(tmp_path):
    path = save(tmp_path, {"cells.csv": "cell,from_node,to_node,aadt\na,1,2,900\nb,2,1,900\nc,2,3,500\n"})
    assert list(read_network(path).counted_aadt) == [900, 900, 500]
    network = read_network(path, fields=["volume=aadt:two-way"])
    assert (list(network.counted_aadt), list(network.count_site)) == ([450, 450, 500], ["a", "a", "c"])


@pytest.mark.parametrize(
    ("back", "fields", "volumes", "note"),
    [
        (9000, [], [9000, 9000], "if it is their sum"),
        (9000, ["volume=AADT:two-way"], [4500, 4500], "is halved"),
        (9000, ["volume=AADT:each-way"], [9000, 9000], None),
        (9400, ["volume=AADT:two-way"], [9000, 9400], None),
    ],
)
def test_one_figure_on_both_carriageways_of_a_divided_road(tmp_path, back, fields, volumes, note):
    rows = [
        "cell,from_node,to_node,AADT,geometry",
        'east,1,2,9000,"LINESTRING (5 45, 5.01 45)"',
        f'west,3,4,{back},"LINESTRING (5.01 45.0002, 5 45.0002)"',
    ]
    network = read_network(save(tmp_path, {"cells.csv": "\n".join(rows)}), fields=fields)
    assert list(network.counted_aadt) == volumes
    assert [note in text for text in network.notes if "divided" in text] == [True] * bool(note)


def test_hpms(tmp_path):
    def section(line, name, facility, lanes, aadt):
        return feature(
            line,
            id=name,
            F_SYSTEM=1,
            FACILITY_T=facility,
            THROUGH_LA=lanes,
            SPEED_LIMI=65,
            AADT=aadt,
            YEAR_RECOR=2022,
        )

    text = geojson(
        section([WEST, MIDDLE], "main", 2, 6, 80_000),
        section([(5.71, 45.0003), (5.70, 45.0003)], "second", 6, 6, 80_000),
        section([MIDDLE, NORTH], "ramp", 4, 1, 7000),
    )
    network = read_network(save(tmp_path, {"x.geojson": text}))
    assert by_cell(network, network.counted_aadt) == {"main": 40_000, "main:r": 40_000, "ramp": 7000}
    assert list(network.road_class) == ["motorway", "motorway", "motorway_link"]
    assert (list(network.lanes), round(network.speed_kmh[0]), network.count_year[0]) == ([3, 3, 1], 105, 2022)
    assert "road class from 'F_SYSTEM', lanes from 'THROUGH_LA'" in said(network)


@pytest.mark.parametrize("name", ["cells", "x.geojson"])
def test_volumes_and_unknown_lanes_are_written_and_read_back(tmp_path, name):
    network = read_network(fork_with(tmp_path, "geojson", {"AADT_2021": 900, "lanes": 1, "model_aadt": 700}))
    (write_geojson if "." in name else write_cell_tables)(network, tmp_path / "out" / name)
    back = read_network(tmp_path / "out" / name)
    for column in ("counted_aadt", "count_year", "forecast_aadt", "lanes_known"):
        np.testing.assert_array_equal(getattr(back, column), getattr(network, column))
    assert "Not used" not in said(back)


def test_cambridge_names_its_class_column_and_previews_it(shared_data):
    path = shared_data / "networks/geojson/cambridge_ma"
    assert "fields=road_class=MajorRoad" in said(read_network(path))
    preview = preview_fields(path)
    (major,) = (column for column in preview.columns if column.name == "MajorRoad")
    assert (preview.suggested, preview.used["direction"].column) == ({"road_class": "MajorRoad"}, "Direction")
    assert major.codes == {"": 1723, "2": 633, "1": 284, "0": 3}
    assert major.as_classes == {"": "residential", "0": "residential", "1": "primary", "2": "secondary"}


def test_a_file_that_is_refused_for_its_directions_can_be_previewed(tmp_path):
    path = fork_with(tmp_path, "geojson", *({"oneway": it} for it in "TFT"))
    assert "true and false" in refusal(path)
    assert {"t": 2, "f": 1} in [column.codes for column in preview_fields(path).columns]


def test_roanoke_loads_as_it_is(shared_data):
    network = read_network(shared_data / "networks/gmns/roanoke")
    require_sound(network)
    assert (len(network), network.speed_kmh[network.index["375"]].round()) == (8850, 109)
    counts, model = (pd.read_csv(shared_data / f"cities/roanoke/{name}.csv") for name in ("counts", "model"))
    found = {f"r{cell}": aadt for cell, aadt in by_cell(network, network.counted_aadt).items() if aadt > 0}
    assert found == dict(zip(counts["cell"], counts["aadt"], strict=True))
    forecast = network.forecast_aadt[network.positions(model["cell"].str[1:])]
    assert (forecast == model["aadt"]).mean() > 0.98


@pytest.mark.parametrize("city", ["paris", "stockholm"])
def test_roads_in_pieces_lose_nothing(shared_data, city):
    roads = pd.read_csv(path := shared_data / "cities" / city / "roads.csv")
    network = read_network(path)
    assert list(network.cells) == list(roads["cell"])
    np.testing.assert_array_equal(np.where(network.lanes_known, network.lanes, NAN), roads["lanes"])
