import csv
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from loopwise import read_network
from roadnet import InputError, build_network, cell_table, turn_table
from roadnet.examples import PAPER_EXAMPLES, load_example
from roadnet.formats.networks.cell_tables import write_cell_tables
from roadnet.formats.networks.table_networks import find_table_network
from tests.roadnet.formats.tables.small_files import damaged, save, save_workbook

CELLS = (
    "cell,from_node,to_node,length_km,inflow_vph,allowed,geometry\n"
    '007,7,9000000001,0.5,100,no,"LINESTRING (5 45, 5.01 45)"\n'
    "NA,9000000001,c,1,,,\n"
    "-12#3,9000000001,d,2,,yes,\n"
)
TURNS = "from_cell,to_cell,count\n007,NA,30\n"


def assert_fork(network):
    assert list(network.cells) == ["007", "NA", "-12#3"]
    assert list(network.from_nodes) == ["7", "9000000001", "9000000001"]
    assert list(network.allowed) == [False, True, True]
    np.testing.assert_allclose(network.splitting_ratios.toarray()[0], [0, 0.3, 0.7])


def assert_same(one, other):
    pd.testing.assert_frame_equal(cell_table(one), cell_table(other), check_exact=True)
    pd.testing.assert_frame_equal(turn_table(one), turn_table(other), check_exact=True)


@pytest.mark.parametrize(
    ("cells", "turns"),
    [("cells.csv", "Turns.txt"), ("a_cells.csv", "a_turns.csv"), ("roads.csv", "turns.csv")],
)
def test_turns_are_found_beside_the_cells(tmp_path, cells, turns):
    save(tmp_path / turns, TURNS)
    path = save(tmp_path / cells, CELLS)
    assert find_table_network(tmp_path) == path
    assert_fork(read_network(path))
    assert_fork(read_network(tmp_path))


def test_another_networks_turns_are_left_alone(tmp_path):
    save(tmp_path / "cells.csv", CELLS)
    save(tmp_path / "turns.csv", TURNS)
    assert read_network(save(tmp_path / "other.csv", CELLS)).ratio_source[0] == "assumed"


def test_workbook(tmp_path):
    turns, cells = (list(csv.reader(text.splitlines())) for text in (TURNS, CELLS))
    cells[1][1:3] = 7, 9000000001.0
    assert_fork(read_network(save_workbook(tmp_path / "town.xlsx", Turns=turns, Cells=cells)))


def test_other_units_and_shapes(tmp_path):
    line = "MULTILINESTRING Z ((5 45 1, 5.01 45 2))"
    text = f'cell,from_node,to_node,Length (m),speed_mph,WKT,lenght\nA,a,b,250,50,"{line}",1\n'
    network = read_network(save(tmp_path / "cells.csv", text))
    assert (network.length_km[0], network.speed_kmh[0]) == pytest.approx((0.25, 80.4672))
    assert network.geometry[0].wkt == "LINESTRING (5 45, 5.01 45)"
    assert "'lenght' is no column" in network.notes[0]


@pytest.mark.parametrize(
    ("cells", "turns", "message"),
    [
        ("Town\n\n" + CELLS.replace(",2,", ",-2,"), TURNS, r"cells\.csv, row 6, cell '-12#3'"),
        (CELLS.replace("5.01 45)", "5.01"), TURNS, r"cells\.csv, row 2: geometry"),
        (CELLS.replace("length_km", "length"), TURNS, "'length' has no unit"),
        (CELLS.replace("to_node", "end"), TURNS, "no column 'to_node'"),
        (CELLS, TURNS.replace("NA", "7"), r"turns\.csv, row 2: to_cell '7'"),
        (CELLS, TURNS.replace("count", "share"), "no column 'ratio' or 'count'"),
        (TURNS, TURNS, "no column 'cell'"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, cells, turns, message):
    save(tmp_path / "turns.csv", turns)
    with pytest.raises(InputError, match=message):
        read_network(save(tmp_path / "cells.csv", cells))


@pytest.mark.parametrize(("text", "what"), [(TURNS, "table of turns"), ("time,cell,count\n", "readings")])
def test_other_tables_are_named_for_what_they_are(tmp_path, text, what):
    path = save(tmp_path / "a.csv", text)
    assert find_table_network(path) is None
    with pytest.raises(InputError, match=what):
        read_network(path)


def test_guessed_inflows_and_ratios_are_written(tmp_path):
    cells = pd.DataFrame(
        {"cell": list("ABCD"), "from_node": list("abbb"), "to_node": list("bcde"), "lanes": 2}
    )
    write_cell_tables(build_network(cells), tmp_path)
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "cells.csv")["inflow_vph"], [1200, *[np.nan] * 3])
    assert (tmp_path / "turns.csv").read_text().splitlines()[1] == "A,B,0.3333333333333333,assumed"


@pytest.mark.parametrize("name", PAPER_EXAMPLES)
def test_the_examples_round_trip(tmp_path, name):
    write_cell_tables(load_example(name), tmp_path)
    assert_same(read_network(tmp_path), load_example(name))


IDS = st.text("=-'07NA#,\" ", min_size=1, max_size=4).map(str.strip).filter(bool)
POINTS = st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=2, max_size=3)
ROADS = st.tuples(IDS, st.sampled_from("abc"), st.sampled_from("bcd"), st.floats(0.01, 99), IDS, POINTS)


@given(st.lists(ROADS, min_size=1, max_size=6, unique_by=lambda road: road[0]))
def test_any_network_round_trips(tmp_path, roads):
    cells = pd.DataFrame(roads, columns=["cell", "from_node", "to_node", "length_km", "name", "geometry"])
    cells["geometry"] = [shapely.LineString(points) for points in cells["geometry"]]
    network = build_network(cells.assign(inflow_vph=cells["length_km"], capacity_vph=cells["length_km"]))
    write_cell_tables(network, tmp_path)
    assert_same(read_network(tmp_path), network)


@given(damaged(CELLS.encode()), st.just(TURNS.encode()) | damaged(TURNS.encode()))
def test_damage_gives_a_network_or_a_message(tmp_path, cells, turns):
    (tmp_path / "cells.csv").write_bytes(cells)
    (tmp_path / "turns.csv").write_bytes(turns)
    with suppress(InputError):
        assert (read_network(tmp_path).length_km > 0).all()
