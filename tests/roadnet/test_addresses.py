from dataclasses import replace

import shapely

from roadnet.addresses import Address, Gazetteer
from tests.roadnet.networks import network_of

# High Street runs east from Ash Lane to Birch Road, and the file cuts it at two bends.
PLACES = {
    "1": (5.0, 60),
    "2": (5.002, 60),
    "3": (5.004, 60),
    "4": (5.006, 60.001),
    "n": (5, 60.1),
    "s": (5.006, 59),
}
ROADS = "ash:n>1 a:1>2 b:2>3 back:3>2 c:3>4 birch:4>s"
NAMES = ["Ash Lane", *["High Street"] * 4, "Birch Road"]
LINES = [shapely.LineString([PLACES[road[-3]], PLACES[road[-1]]]) for road in ROADS.split()]
TOWN = network_of(ROADS, name=NAMES, geometry=LINES, length_km=0.1)


def test_a_cell_lies_between_the_nearest_other_streets():
    assert Gazetteer(TOWN).of_cell("b") == Address("High Street", "E", "Ash Lane", "Birch Road", 60, 5.003)


def test_the_heading_allows_for_the_latitude():
    # At 60° north, two steps of longitude are as long as one of latitude.
    assert [Gazetteer(TOWN).of_cell(cell).heading for cell in ("c", "back", "ash")] == ["NE", "W", "S"]


def test_a_junction_is_named_for_its_streets():
    assert Gazetteer(TOWN).of_junction("4") == Address("Birch Road / High Street", "", "", "", 60.001, 5.006)


def test_a_sketch_has_no_heading_and_a_dead_end_no_cross_street():
    sketch = Gazetteer(replace(TOWN, geographic=False))
    assert sketch.of_cell("birch") == Address("Birch Road", "", "High Street", "", None, None)


def test_both_directions_are_put_in_words():
    address = Gazetteer(TOWN).of_cells(["b", "back"])
    assert address.text == "High Street (E/W), between Ash Lane and Birch Road"
