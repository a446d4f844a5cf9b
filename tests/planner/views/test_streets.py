import numpy as np
import pandas as pd
import shapely

from planner.views.streets import main_streets, street_lines, streets
from roadnet import build_network

PLACES = {"a": (0, 0), "b": (0.01, 0), "c": (0.02, 0), "d": (0.01, 0.01), "e": (0.01, -0.01)}
NAMES = {"ab": "Main", "ba": "Main", "bc": "Main", "cb": "Main", "db": "elm", "be": ""}


def town(names=NAMES):
    rows = [
        (cell, *cell, name, shapely.LineString([PLACES[node] for node in cell]))
        for cell, name in names.items()
    ]
    return build_network(pd.DataFrame(rows, columns=["cell", "from_node", "to_node", "name", "geometry"]))


def test_streets_are_listed_alphabetically_with_their_cells():
    assert list(streets(town()).items()) == [("elm", ("db",)), ("Main", ("ab", "ba", "bc", "cb"))]


def test_a_two_way_street_is_one_line_to_write_along():
    lines = street_lines(town())
    assert list(lines.index) == ["Main", "elm"]
    assert lines["Main"].equals(shapely.LineString([(0, 0), (0.02, 0)]))


def test_a_short_busy_street_comes_before_a_long_quiet_one():
    assert main_streets(town()) == ["Main", "elm"]
    assert main_streets(town(), np.array([10, 10, 10, np.nan, 900, 5000])) == ["elm", "Main"]


def test_roads_without_names_give_no_streets():
    nameless = town(dict.fromkeys(NAMES, ""))
    assert (streets(nameless), main_streets(nameless), len(street_lines(nameless))) == ({}, [], 0)
