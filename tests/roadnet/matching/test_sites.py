import pytest

from roadnet import expand_lanes, load_example
from roadnet.matching import match_sites
from roadnet.matching.names import name_similarity
from tests.roadnet.matching.streets import crossroads, freeway, place, road, sites, town


def match(network, x, y, aadt=None, **site):
    if "bearing" in site:
        site.setdefault("covers", "direction")
    found = match_sites(sites(place(x, y) | site), network, aadt={"P1": aadt} if aadt else None).iloc[0]
    return set(found["cells"]), found["status"], found["reason"]


@pytest.mark.parametrize("y", [-4, 20, 44])
def test_a_point_with_no_direction_on_a_divided_road_is_both_carriageways(y):
    assert match(freeway(), 400, y) == ({"east", "west"}, "matched", "")


def test_a_direction_picks_its_carriageway_although_the_other_is_nearer():
    assert match(freeway(), 400, 35, bearing=90)[:2] == ({"east"}, "matched")


def test_a_frontage_road_is_told_by_name_or_by_volume():
    assert match(freeway(), 400, -23)[:2] == ({"front", "front'"}, "matched")
    assert match(freeway(), 400, -18, name="Interstate 81")[:2] == ({"east", "west"}, "matched")
    assert match(freeway(), 400, -7, name="Frontage Rd")[0] == {"front", "front'"}
    assert match(freeway(), 400, -16, aadt=90_000)[:2] == ({"east", "west"}, "matched")
    _, status, reason = match(freeway(), 400, -12)
    assert status == "doubtful" and "Frontage Road" in reason


def test_a_stations_two_directions_stay_on_one_road():
    pair = [place(400, 0) | {"station": "7", "covers": "direction", "bearing": way} for way in (270, 90)]
    assert list(match_sites(sites(*pair), freeway())["cells"]) == [("west",), ("east",)]


def test_two_one_way_streets_are_not_a_divided_road():
    couplet = town(road("a", (0, 0), (500, 0), "Elm St"), road("b", (500, 30), (0, 30), "Ash St"))
    assert match(couplet, 200, 2) == ({"a"}, "matched", "")


def test_a_junction_corner_is_settled_by_direction_or_name():
    assert match(crossroads(), 8, 14, bearing=90)[0] == {"e'"}
    assert match(crossroads(), 8, 14, bearing=180)[:2] == ({"n"}, "matched")
    assert match(crossroads(), 14, 18, name="OAK AVE at Main St")[:2] == ({"e", "e'"}, "matched")
    assert match(crossroads(), 12, 14)[1] == "doubtful"


def test_every_lane_is_taken_in():
    lanes = expand_lanes(freeway())
    eastbound = {cell for cell in lanes.cells if cell.startswith("east")}
    assert len(eastbound) == 2 and match(lanes, 400, 3, bearing=90)[:2] == (eastbound, "matched")
    assert len(match(lanes, 400, 3)[0]) == 4


@pytest.mark.parametrize(
    ("site", "status", "reason"),
    [
        (place(60, 150), "doubtful", "is 60 m from the road"),
        (place(60, 150) | {"name": "Birch Lane"}, "unmatched", "is on Birch Lane"),
        (place(2, 150) | {"name": "Birch Lane"}, "doubtful", "but lies on Main Street"),
        (place(2, 150) | {"covers": "direction"}, "doubtful", "does not say which"),
        (place(600, 0), "unmatched", "is 400 m from the nearest road"),
        ({"lat": -80.0, "lon": 37.0}, "unmatched", "latitude and longitude are swapped"),
        ({"lat": 37.0, "lon": 80.0}, "unmatched", "longitude has the wrong sign"),
        ({"lat": 48.85, "lon": 2.35}, "unmatched", "another city"),
        ({"cell": "zz"}, "unmatched", "cell 'zz', which the network does not have"),
        ({"cell": "n", "covers": "cell"} | place(0, 90_000), "unmatched", "lies 90 km from it"),
        ({}, "unmatched", "has no place"),
    ],
)
def test_each_problem_has_its_reason(site, status, reason):
    found = match_sites(sites(site), crossroads()).iloc[0]
    assert found["status"] == status and reason in found["reason"]
    assert bool(found["cells"]) == (status == "doubtful")


def test_a_point_against_a_one_way_road_or_on_a_sketch_is_unmatched():
    assert match(town(road("a", (0, 0), (500, 0))), 200, 2, bearing=270)[1] == "unmatched"
    assert "no longitudes" in match(load_example("grid"), 0, 0)[2]


def test_a_pinned_two_way_count_finds_the_other_carriageway():
    found = match_sites(
        sites({"cell": "west"}, {"cell": "front"}, {"cell": "west", "covers": "cell"}), freeway()
    )
    assert list(found["cells"]) == [("west", "east"), ("front", "front'"), ("west",)]
    assert found["lat"][0] == pytest.approx(place(450, 40)["lat"])


@pytest.mark.parametrize(
    ("description", "name", "expected"),
    [
        ("Davenport Rd: Yonge St - McMurrich St", "Davenport Road", 1),
        ("Davenport Rd: Yonge St - McMurrich St", "Yonge Street", 0),
        ("AV_Champs_Elysees", "Avenue des Champs-Élysées", 1),
        ("WARRIGAL_RD N of HIGH STREET_RD", "Warrigal Road", 1),
        ("W 5 AVE", "West 5th Avenue", 1),
        ("15th Street", "16th Street", 0),
        ("Hauptstr.", "Hauptstraße", 1),
        ("Massachusets Ave", "Massachusetts Avenue", 0.8),
        ("Mass Ave", "Massachusetts Avenue", 0.7),
        ("Ft Lee Blvd", "Fort Lee Boulevard", 0.7),
        ("MLK Blvd", "Martin Luther King Boulevard", 0.7),
        ("Main St", "Mountain Street", 0),
        ("12th St", "125th Street", 0),
        ("Oak Street", "Oak Avenue", 0.4),
        ("North Street", "South Street", 0),
    ],
)
def test_names(description, name, expected):
    assert name_similarity(description, name) == expected


@pytest.mark.parametrize("covers", ["cell", "direction"])
@pytest.mark.parametrize(("cell", "halves"), [("front", ["front'", "front"]), ("west", ["west", "east"])])
def test_opposite_directions_under_one_id_each_get_their_own_half(covers, cell, halves):
    ways = {"W": 270, "E": 90}
    pair = [{"cell": cell, "covers": covers, "direction": way, "bearing": it} for way, it in ways.items()]
    assert list(match_sites(sites(*pair), freeway())["cells"]) == [(half,) for half in halves]
    assert list(match_sites(sites(pair[0]), freeway())["cells"]) == [(cell,)]
