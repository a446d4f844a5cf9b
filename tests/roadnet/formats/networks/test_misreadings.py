"""Each way in which a file could be misread, or needlessly refused, in every format where it can be."""

import sqlite3

import numpy as np
import pytest

from loopwise import read_network
from tests.roadnet.formats.networks.samples import (
    FORKS,
    NODES,
    by_cell,
    feature,
    fork_with,
    geojson,
    osm,
    refusal,
    said,
    save,
    tntp,
)

WEST, MIDDLE, EAST, NORTH = NODES.values()
GMNS_NODES = {"node.csv": FORKS["gmns"]["node.csv"]}
HEAD = "link_id,from_node_id,to_node_id"
WITH_OSM_TAGS = ("osm", "geojson", "graphml")


def ways(network):
    """Each cell by the places that it joins, such as "1>2"."""
    node = {place: number for number, place in NODES.items()}
    return sorted("{}>{}".format(*(node[line.coords[end]] for end in (0, -1))) for line in network.geometry)


@pytest.mark.parametrize("kind", ["cells", "gmns", "geojson", "graphml", "tntp", "aequilibrae", "osm"])
def test_stated_lanes_are_used_and_unknown_ones_are_not_one(tmp_path, kind):
    unknown = {"capacity": 1} if kind == "tntp" else {}
    network = read_network(fork_with(tmp_path, kind, {"lanes": 3}, {"lanes": 1}, unknown))
    assert (list(network.lanes), list(network.lanes_known)) == ([3, 1, 1], [True, True, False])


@pytest.mark.parametrize("kind", ["cells", "gmns", "geojson", "graphml", "osm"])
@pytest.mark.parametrize("listed", ["['3', '2']", "2;3"])
def test_a_merged_road_has_its_fewest_lanes(tmp_path, kind, listed):
    assert read_network(fork_with(tmp_path, kind, {"lanes": listed})).lanes[0] == 2


@pytest.mark.parametrize("kind", ["osm", "geojson"])
def test_lanes_that_carry_no_through_traffic_of_cars(tmp_path, kind):
    two_way = {"oneway": "no"}
    cases = [
        ({"lanes": 3, "lanes:bus": 1}, [2]),
        ({"lanes": 3, "psv:lanes": "||designated"}, [2]),
        ({"lanes": 2, "bus:lanes": "yes|yes"}, [2]),
        ({"lanes": 3, "busway:right": "lane"}, [2]),
        ({"lanes": 3, "lanes:bus": 1, "bus:lanes": "||designated", "busway": "lane"}, [2]),
        ({"lanes": 3, "lanes:backward": 1, "lanes:bus:backward": 1}, [2]),
        ({"lanes": 2, "vehicle:lanes": "yes|no|yes"}, [2]),
        ({"lanes": 3, "motor_vehicle:lanes": "no||", "hov:lanes": "designated||"}, [3]),
        ({"lanes": 3, "oneway": "-1", "lanes:psv:backward": 1}, [2]),
        (two_way | {"lanes": 5, "lanes:both_ways": 1}, [2, 2]),
        (two_way | {"lanes": 4, "lanes:forward": 2, "lanes:both_ways": 1}, [2, 1]),
        (two_way | {"lanes": 6, "lanes:psv": 2}, [2, 2]),
        (two_way | {"lanes": 5, "lanes:bus:forward": 1}, [2, 2]),
        (two_way | {"lanes:forward": 3, "lanes:backward": 2, "bus:lanes:backward": "|designated"}, [3, 1]),
    ]
    lines = {way: [(5 + way / 100, 45), (5 + way / 100, 45.01)] for way in range(1, len(cases) + 1)}
    tags = [{"highway": "primary", "oneway": "yes"} | given for given, _ in cases]
    if kind == "osm":
        nodes = {2 * way + end: line[end] for way, line in lines.items() for end in (0, 1)}
        text = osm({way: ([2 * way, 2 * way + 1], tags[way - 1]) for way in lines}, nodes)
    else:
        text = geojson(*(feature(line, **tags[way - 1]) for way, line in lines.items()))
    network = read_network(save(tmp_path, {f"x.{kind}": text}))
    assert list(network.lanes) == [lanes for _, expected in cases for lanes in expected]


@pytest.mark.parametrize(("against", "lanes"), [("False", 2), ("True", 1)])
def test_an_osmnx_edge_takes_the_lanes_of_its_own_side(tmp_path, against, lanes):
    tags = {"oneway": "False", "lanes": 4, "lanes:forward": 2, "lanes:both_ways": 1, "reversed": against}
    assert read_network(fork_with(tmp_path, "graphml", tags)).lanes[0] == lanes


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("aequilibrae", {"direction": 0, "lanes_ab": 3, "lanes_ba": 2}),
        ("geojson", {"oneway": "no", "AB_LANES": 3, "BA_LANES": 2}),
        ("geojson", {"oneway": "no", "other_tags": '"lanes"=>"5","lanes:backward"=>"2"'}),
    ],
)
def test_lanes_by_direction(tmp_path, kind, columns):
    assert list(read_network(fork_with(tmp_path, kind, columns)).lanes[:2]) == [3, 2]


def test_a_gmns_lane_table_counts_lanes_and_closes_some(tmp_path):
    path = fork_with(tmp_path, "gmns", {"lanes": 3}, {}, {"lanes": 2})
    save(
        tmp_path,
        {"lane.csv": "link_id,lane_num,allowed_uses\na,1,auto\na,2,all\na,3,bus\nb,-1,\nb,1,\nb,2,\n"},
    )
    assert list(read_network(path).lanes) == [2, 2, 2]


def denied(**when):
    return {"access_restrictions": [{"access_type": "denied", "when": when}]}


@pytest.mark.parametrize(
    "columns",
    [
        [{"sens_de_circulation": it} for it in ("Double sens", "Sens direct", "Sens inverse")],
        [{"SENS_DE_CI": it} for it in ("Double sens", "Sens direct", "Sens inverse")],
        [{"directionality": it} for it in ("bothDirections", "inDirection", "inOppositeDirection")],
        [{"SENS": it} for it in ("Double", "Direct", "Inverse")],
        [{"RIJRICHTNG": it} for it in "BHT"],
        [{"FLUX": it} for it in ("Both", "FT", "TF")],
        [{"ONEWAY_DIR_CODE": it} for it in (0, 1, -1)],
        [denied(heading="backward", mode=["hgv"]), denied(heading="backward"), denied(heading="forward")],
        [
            denied(during="Mo 07:00-09:00"),
            denied(heading="backward", mode=["car"]),
            denied(heading="forward"),
        ],
    ],
)
def test_stated_directions_in_a_layer(tmp_path, columns):
    lines = ([WEST, MIDDLE], [MIDDLE, EAST], [MIDDLE, NORTH])
    text = geojson(*(feature(line, **given) for line, given in zip(lines, columns, strict=True)))
    assert ways(read_network(save(tmp_path, {"x.geojson": text}))) == ["1>2", "2>1", "2>3", "4>2"]


@pytest.mark.parametrize(
    ("kind", "column", "two_way", "one_way"),
    [
        ("gmns", "oneway", "no", "yes"),
        ("gmns", "dir_flag", 0, 1),
        ("gmns", "two_way", 1, 0),
        ("aequilibrae", "direction", 0, 1),
    ],
)
def test_stated_directions_in_a_link_table(tmp_path, kind, column, two_way, one_way):
    path = fork_with(tmp_path, kind, {column: two_way}, {column: one_way}, {column: one_way})
    assert ways(read_network(path)) == ["1>2", "2>1", "2>3", "2>4"]


@pytest.mark.parametrize(
    ("header", "row", "nodes", "km"),
    [
        ("time (min)\tspeed (km/h)", "3\t40", None, 2),
        ("time (min)\tspeed (mph)", "3\t40", None, 3.2187),
        ("time (h)\tspeed_mph", "0.05\t40", None, 3.2187),
        ("time\tspeed", "3\t0", "node x (m) y (m)\n1 0 0\n2 2400 0\n", 3.2187),
        ("time\tspeed", "3\t0", "node x (ft) y (ft)\n1 0 0\n2 5900 0\n", 2),
        ("time\tspeed", "3\t0", "node x y\n1 700000 0\n2 708800 0\n", 3.2187),
    ],
)
def test_a_tntp_length_unit_that_follows_from_the_file(tmp_path, header, row, nodes, km):
    files = {
        "x_net.tntp": f"<END OF METADATA>\n~\tfrom\tto\tcapacity\tlength\t{header}\n1\t2\t900\t2\t{row}\n"
    }
    network = read_network(save(tmp_path, files | ({"x_node.tntp": nodes} if nodes else {})))
    assert network.length_km[0] == pytest.approx(km, rel=1e-4)


@pytest.mark.parametrize(
    "files",
    [
        {"cells.csv": "cell,from_node,to_node,Length (miles)\na,1,2,2\n"},
        {"link.csv": f"{HEAD},length_in_mile\na,1,2,2\n"},
        {"link.csv": f"{HEAD},length,free_speed,VDF_fftt1\na,1,2,2,40,3\n", "config.csv": "speed\nmph\n"},
        {"x.geojson": geojson(feature([(7e5, 2e6), (7.1e5, 2e6)], oneway=1, LEN_MILES=2))},
    ],
)
def test_a_length_unit_that_a_table_states(tmp_path, files):
    assert read_network(save(tmp_path, files)).length_km[0] == pytest.approx(3.218688)


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        *((kind, {"highway": "track"}) for kind in WITH_OSM_TAGS),
        *((kind, {"highway": "primary", "access": "no", "bus": "yes"}) for kind in WITH_OSM_TAGS),
        *(("geojson", {"fclass": name}) for name in ("track_grade3", "busway", "abandoned")),
        ("geojson", {"action": "delete"}),
        ("geojson", {"STATUS": "Proposed"}),
        ("geojson", {"nature": "Piste cyclable"}),
        ("geojson", {"MTFCC": "S1710"}),
        ("gmns", {"facility_type": "track_grade2"}),
        ("gmns", {"facility_type": "Bike Path"}),
        ("gmns", {"allowed_uses": "bicycle, bus"}),
        ("aequilibrae", {"modes": "w"}),
    ],
)
def test_what_is_not_a_road_for_cars_is_left_out(tmp_path, kind, columns):
    network = read_network(fork_with(tmp_path, kind, {}, {}, columns))
    assert ways(network) == ["1>2", "2>3"]


@pytest.mark.parametrize(("kind", "column"), [("gmns", "allowed_uses"), ("geojson", "modes")])
def test_uses_as_letters(tmp_path, kind, column):
    path = fork_with(tmp_path, kind, *({column: letters} for letters in ("cpbt", "c", "pb")))
    assert ways(read_network(path)) == ["1>2", "2>3"]


@pytest.mark.parametrize("mark", ["action='delete' visible='true'", 'visible="false"'])
def test_what_an_editor_has_deleted_is_gone(tmp_path, mark):
    one_way = {"oneway": "yes"}
    roads = {10: ([1, 2], one_way), 11: ([2, 3], one_way), 12: ([2, 4], one_way)}
    text = osm(roads, restrictions=[({"restriction": "no_straight_on"}, 10, 2, 11)])
    text = text.replace('<way id="12"', f'<way {mark} id="12"').replace("<relation ", f"<relation {mark} ")
    network = read_network(save(tmp_path, {"x.osm": text}))
    assert (ways(network), network.splitting_ratios.nnz) == (["1>2", "2>3"], 1)


def test_the_latest_version_of_a_way_counts(tmp_path):
    text = osm({10: ([1, 2], {}), 11: ([1, 2, 3], {"oneway": "yes"})})
    text = text.replace('way id="10"', 'way id="10" version="1"').replace(
        'way id="11"', 'way id="10" version="2"'
    )
    assert ways(read_network(save(tmp_path, {"x.osm": text}))) == ["1>3"]


@pytest.mark.parametrize(
    "features",
    [
        [feature([WEST, MIDDLE], lanes=4), feature([WEST, MIDDLE], lanes=4)],
        [feature([WEST, MIDDLE], lanes=4), feature([MIDDLE, WEST], lanes=4)],
        [feature([WEST, MIDDLE], u=u, v=v, oneway=False, lanes=4) for u, v in ((2, 1), (1, 2))],
        [feature([WEST, MIDDLE], u=u, v=v, lanes=2) for u, v in ((1, 2), (2, 1))],
    ],
)
def test_a_layer_that_lists_both_directions_is_not_doubled(tmp_path, features):
    network = read_network(save(tmp_path, {"x.geojson": geojson(*features)}))
    assert (ways(network), list(network.lanes)) == (["1>2", "2>1"], [2, 2])


def test_a_crescent_beside_a_street_is_another_road(tmp_path):
    text = geojson(feature([WEST, EAST]), feature([EAST, NORTH, WEST]))
    assert len(read_network(save(tmp_path, {"x.geojson": text}))) == 4


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ("a,1,2,0\nb,2,1,0\nc,2,3,0\nd,3,2,0\ne,2,4,0\n", ["a", "b", "c", "d", "e"]),
        ("a,1,2,0\nb,2,1,0\nc,2,3,0\ne,2,4,1\n", ["a", "b", "c", "c:r", "e"]),
    ],
)
def test_undirected_links_that_are_listed_each_way(tmp_path, rows, cells):
    assert (
        list(read_network(save(tmp_path, {"link.csv": f"{HEAD},directed\n{rows}"} | GMNS_NODES)).cells)
        == cells
    )


CELLS = "cell,from_node,to_node,length_km\na,1,2,1\nb,2,3,2\nc,2,4,4\n"


@pytest.mark.parametrize(
    "files",
    [
        *({"cells.csv": CELLS + row} for row in ("Total,5,9,7", "Grand total:,,,7", ",,,7", "Summe,,,")),
        {"cells.csv": CELLS, "turns.csv": "from_cell,to_cell,count\na,b,1\na,c,3\nTotal,,4\n"},
        {"link.csv": f"{HEAD},lanes\na,1,2,1\nb,2,3,1\nc,2,4,2\nTOTAL,5,9,4\n"} | GMNS_NODES,
        {"stations.csv": "station,position_km,lanes\nA,0,2\nB,1,2\nC,3,3\nTotal,4,7\n"},
        {"x.tntp": tntp(["1 2 900 1 1", "2 3 900 1 1", "2 4 900 1 1"]) + "Total\t\t2700\t3\n"},
    ],
)
def test_a_row_of_totals_is_no_road(tmp_path, files):
    assert len(read_network(save(tmp_path, files))) == 3


def test_a_road_may_be_called_total(tmp_path):
    assert read_network(save(tmp_path, {"cells.csv": CELLS + "Total,4,5,3"})).cells[-1] == "Total"


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("osm", "Nodes are missing from the file on 1 way"),
        ("tntp", "Coordinates are missing for node '4'"),
        ("gmns", "No geometry or node coordinates were found for 1 link"),
        ("graphml", "missing at an end of edge '2-9'"),
        ("matsim", "No geometry or node coordinates were found for 1 link"),
    ],
)
def test_a_missing_node_is_reported(tmp_path, kind, words):
    files = {
        "osm": {"x.osm": osm({10: ([1, 2, 9, 3, 4], {})})},
        "tntp": FORKS["tntp"] | {"fork_node.tntp": FORKS["tntp"]["fork_node.tntp"].replace("\n4 ", "\n9 ")},
        "gmns": FORKS["gmns"] | {"node.csv": GMNS_NODES["node.csv"].replace("\n4,", "\n9,")},
        "graphml": {"x.graphml": FORKS["graphml"]["fork.graphml"].replace('target="4"', 'target="9"')},
        "matsim": {"x.xml": FORKS["matsim"]["network.xml"].replace('to="4"', 'to="9"')},
    }
    assert words in said(read_network(save(tmp_path, files[kind])))


@pytest.mark.parametrize(
    ("kind", "column", "value"),
    [
        *((kind, "lanes", "two") for kind in ("gmns", "geojson", "graphml", "osm", "tntp")),
        *(("gmns", column, "tbd") for column in ("length", "capacity", "volume", "free_speed", "geometry")),
        ("gmns", "directed", "2"),
        ("graphml", "geometry", "POINT (1 2)"),
        ("geojson", "length_m", "-4"),
        ("geojson", "AADT", "-300"),
        ("geojson", "AADT", "9999999"),
        *(("tntp", column, "inf") for column in ("capacity", "length", "fftt")),
    ],
)
def test_one_odd_value_is_left_unknown_with_a_note(tmp_path, kind, column, value):
    usual = {"directed": {column: 1}}.get(column, {})
    network = read_network(fork_with(tmp_path, kind, usual, {column: value}, usual))
    assert len(network) == 3
    assert np.isfinite(network.length_km).all()
    assert ("is not used" if column == "geometry" else f"'{value}'") in said(network)


def test_a_line_of_one_point_is_passed_over(tmp_path):
    text = geojson(feature([WEST, MIDDLE]), feature([EAST]))
    assert "Left out 1 feature" in said(read_network(save(tmp_path, {"x.geojson": text})))


def test_an_odd_direction_leaves_the_others_theirs(tmp_path):
    network = read_network(fork_with(tmp_path, "geojson", {"oneway": 2}))
    assert by_cell(network, network.to_nodes).keys() == {"a", "a:r", "b", "c"}
    assert "row 1: oneway '2' is no known direction" in said(network)


def test_another_database_is_named_for_what_it_is(tmp_path):
    database = sqlite3.connect(tmp_path / "x.sqlite")
    database.executescript("CREATE VIEW links AS SELECT 1 link_id, 1 a_node, 2 b_node, 'c' modes")
    database.close()
    assert "neither a GeoPackage nor a whole AequilibraE project" in refusal(tmp_path / "x.sqlite")


def test_a_table_beside_the_links_keeps_its_own_way_of_writing_numbers(tmp_path):
    files = {
        "link.csv": "link_id,from_node_id,to_node_id,length_km\na,1,2,1.5\nb,2,3,0.25\n",
        "link_volumes.csv": "link_id;AADT\na;18.000\nb;12.500,5\n",
    }
    network = read_network(save(tmp_path, files))
    assert (list(network.counted_aadt), list(network.length_km)) == ([18_000, 12_500.5], [1.5, 0.25])


def test_one_column_of_nodes_that_a_script_wrote_as_decimals(tmp_path):
    network = read_network(save(tmp_path, {"cells.csv": "cell,from_node,to_node\na,1,2.0\nb,2,3.0\n"}))
    assert (list(network.to_nodes), list(network.cells[network.entries])) == (["2", "3"], ["a"])


@pytest.mark.parametrize("spelling", ["2.0", "2.00", '"2,0"'])
def test_a_node_written_once_as_a_decimal_is_the_same_node(tmp_path, spelling):
    cells = f"cell,from_node,to_node\na,1,2\nb,{spelling},3\nc,2,4\n"
    network = read_network(save(tmp_path, {"cells.csv": cells}))
    assert (list(network.from_nodes), list(network.cells[network.entries])) == (["1", "2", "2"], ["a"])
    assert any("with and without decimals" in note for note in network.notes)


@pytest.mark.parametrize("ids", [{}, {"cell": "b"}])
def test_a_layers_node_written_as_a_decimal_is_the_same_node(tmp_path, ids):
    first = dict.fromkeys(ids, "a")
    layer = geojson(
        feature([(5, 45), (5.01, 45)], from_node="1", to_node="2", **first),
        feature([(5.01, 45), (5.02, 45)], from_node="2.0", to_node="3", **ids),
    )
    network = read_network(save(tmp_path, {"x.geojson": layer}))
    assert (list(network.from_nodes), network.splitting_ratios[0, 1]) == (["1", "2"], 1)


@pytest.mark.parametrize(
    ("name", "header"),
    [("cells.csv", "cell;from_node;to_node"), ("link.csv", "link_id;from_node_id;to_node_id")],
)
def test_a_thousand_with_a_separator_is_not_node_one(tmp_path, name, header):
    rows = "a;1;999\nb;999;1.000\nc;1.000;1.001\n"
    network = read_network(save(tmp_path, {name: f"{header}\n{rows}"}))
    assert list(network.to_nodes) == ["999", "1.000", "1.001"]


def test_names_that_look_the_same_are_one_name(tmp_path):
    names = ({"name": name} for name in ("Rue Été", "Rue E\u0301te\u0301", "Rue\u00a0Été"))
    assert set(read_network(fork_with(tmp_path, "geojson", *names)).names) == {"Rue Été"}
