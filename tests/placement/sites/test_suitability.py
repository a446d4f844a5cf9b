from dataclasses import replace

import pandas as pd
import pytest

from placement import DEFAULT_CATALOGUE, Constraints, TypeRule, catalogue_from_table, read_catalogue
from placement.sites import resolve_sites
from roadnet import InputError, build_network

ROADS = build_network(
    pd.DataFrame(
        [
            ("motorway", "1", "2", "motorway", 2, 110),
            ("wide", "3", "4", "primary", 3, 60),
            ("fast", "5", "6", "trunk", 2, None),
            ("street", "7", "8", "residential", 1, 30),
        ],
        columns=["cell", "from_node", "to_node", "road_class", "lanes", "speed_kmh"],
    )
)


def places(constraints):
    return {one.where for site in resolve_sites(ROADS, constraints).contents for one in site}


def catalogue(tmp_path, row):
    (path := tmp_path / "types.csv").write_text(f"type,covers,cost,not_on,max_speed_kmh,max_lanes\n{row}\n")
    return read_catalogue(path)


@pytest.mark.parametrize(
    ("row", "suited"),
    [
        ("Road tube,road,1,,,", "fast street"),
        ("tube,road,1,none,,3", "motorway wide fast street"),
        ("radar,road,1,,,", "motorway wide fast street"),
        ("radar,road,1,Motorway; trunk,,", "wide street"),
        ("radar,road,1,motorway primary,,", "fast street"),
        ("radar,road,1,,60,", "wide street"),
        ("radar,road,1,,,1", "street"),
    ],
)
def test_a_type_goes_only_where_its_limits_allow(tmp_path, row, suited):
    types = catalogue(tmp_path, row)
    assert places(Constraints(catalogue=types)) == set(suited.split())
    assert catalogue_from_table(types.table()) == types


def test_a_roads_own_rule_overrules_the_limits():
    tubes = Constraints(catalogue=DEFAULT_CATALOGUE.only("tube"))
    rules = TypeRule("wide", "tube"), TypeRule("street", "tube", allowed=False)
    assert places(replace(tubes, type_rules=rules)) == {"wide", "fast"}


def test_a_misspelt_class_and_a_bad_limit_are_named(tmp_path):
    types = catalogue(tmp_path, "radar,road,1,moterway,,")
    assert "'moterway'" in resolve_sites(ROADS, Constraints(catalogue=types)).notes[0]
    with pytest.raises(InputError, match=r"row 2: The most lanes"):
        catalogue(tmp_path, "radar,road,1,,,-1")
