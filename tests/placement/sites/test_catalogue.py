from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import (
    DEFAULT_CATALOGUE,
    Catalogue,
    Constraints,
    SensorType,
    TypeRule,
    catalogue_from_table,
    cost_of,
    installations_of,
    read_catalogue,
    read_type_rules,
)
from roadnet.errors import InputError
from roadnet.examples import load_example
from roadnet.formats.cell_lists import read_cell_list
from tests.placement.crossroads import CATALOGUE, crossings, pairs, units

HEADER = "type,covers,cost,yearly_cost,error,days\n"
TYPED = Constraints(catalogue=CATALOGUE)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "types.csv").write_text(text, encoding=encoding)
        return path

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "Loop,lane,€6000,400.5,0.02,\ntube,road,€500,,,2\n", "utf-8"),
        (
            "Prices\n\nType;Covers;Cost;Yearly cost;Error;Days\n"
            "Loop;LANE;6.000 €;400,50;2%;0\ntube;Road;500 €;;;2\n",
            "utf-16",
        ),
    ],
)
def test_a_catalogue_is_read_however_it_was_saved(saved, text, encoding):
    types = SensorType("Loop", "lane", 6000, 400.5, 0.02), SensorType("tube", "road", 500, days=2)
    assert read_catalogue(saved(text, encoding)) == Catalogue(types, "€")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("radar,bridge,1,,,", "covers 'bridge'"),
        ("radar,road,-1,,,", "cost of 'radar' is -1"),
        ("radar,road,,,,", "has no cost"),
        ("radar,road,dear,,,", "not a number"),
        ("radar,road,1,-5,,", "yearly cost"),
        ("radar,road,1,,5,", "0.05 for 5%"),
        ("radar,road,1,,,-2", "days"),
        ("LOOP,road,1,,,", "listed twice"),
        (",road,1,,,", "no name"),
    ],
)
def test_a_bad_type_is_refused_with_its_row(saved, row, cause):
    with pytest.raises(InputError, match=f"types.csv, row 3: .*{cause}"):
        read_catalogue(saved(f"{HEADER}loop,lane,1,,,\n{row}\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "0 sensor types"),
        ("type,cost\nloop,1\n", "no column 'covers'"),
        (HEADER + "a,lane,$1\nb,lane,£1\n", "row 3.*Use one"),
    ],
)
def test_a_bad_catalogue_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_catalogue(saved(text))


@given(st.integers(0, 10**9), st.integers(0, 999))
def test_an_edited_table_keeps_its_numbers(thousandths, error):
    catalogue = Catalogue(
        (*CATALOGUE.types, SensorType("007", "lane", thousandths / 1000, 1.234, error / 1000)), "EUR"
    )
    assert catalogue_from_table(catalogue.table(), currency="EUR") == catalogue


def test_money_has_its_currency():
    assert DEFAULT_CATALOGUE.money(12000) == "12,000 USD"
    assert replace(CATALOGUE, currency="€").money(950.5) == "€950.50"


def test_rules_for_types_are_read_and_checked(saved):
    rules = read_type_rules(saved("cell,type,allowed,cost\n007,loop,no,\n007,radar,,1200\n"))
    assert rules == (TypeRule("007", "loop", allowed=False), TypeRule("007", "radar", cost=1200))
    with pytest.raises(InputError, match="row 2: The cost of 'loop' on 'a' is -1"):
        read_type_rules(saved("cell,type,cost\na,loop,-1\n"))


def test_a_lane_type_is_bought_for_each_lane():
    constraints = Constraints(
        catalogue=Catalogue((SensorType("loop", "lane", 10, 1), SensorType("side", "direction", 25)))
    )
    (wide,) = installations_of(crossings(lanes=3), ["AB"], constraints)
    assert (wide.quantity, wide.purchase, wide.upkeep, wide.cost(5)) == (3, 30, 3, 45)
    lane, side = installations_of(load_example("rocade-sud"), ["S01-fast", ("S08-fast", "side")], constraints)
    assert (lane.cells, len(side.cells), cost_of([lane, side], 2)) == (("S01-fast",), 3, 37)


def test_a_road_may_have_its_own_price():
    network = crossings(cost=[np.nan] * 4 + [3] + [np.nan] * 5)
    constraints = replace(TYPED, type_rules=(TypeRule("BA", "Radar", cost=40),))
    priced = installations_of(network, [("AB", "loop"), ("AB", "radar"), ("WA", "camera")], constraints)
    assert {one.type: one.purchase for one in priced} == {"loop": 3, "radar": 40, "camera": 20}


@pytest.mark.parametrize("cameras", ["A", "B", "AB"])
def test_a_list_of_cells_and_types_gives_back_its_sensors(saved, cameras):
    network, plan = crossings(), {("radar", "BS"), ("loop", "AB"), *(("camera", node) for node in cameras)}
    rows = [f"{cell},{name},{'existing' if name == 'radar' else 'new'}\n" for cell, name in pairs(plan)]
    listed = read_cell_list(saved("cell,type,status\n" + "".join(rows)), network)
    found = installations_of(network, listed.sensors, replace(TYPED, existing_types=listed.existing_types))
    assert units(found) == plan
    assert [(one.type, one.purchase) for one in found if one.existing] == [("radar", 0)]
    assert installations_of(network, found, replace(TYPED, existing_types=listed.existing_types)) == found
    assert [one.where for one in installations_of(network, listed.sensors)] == sorted(
        listed.cells, key=network.index.get
    )


def test_an_unknown_type_or_a_camera_with_no_junction_is_refused():
    with pytest.raises(InputError, match="no sensor type 'laser', only 'loop'"):
        installations_of(crossings(), [("AB", "laser")], TYPED)
    with pytest.raises(InputError, match="no three roads meet at either end of 'S03-slow'"):
        installations_of(load_example("rocade-sud"), [("S03-slow", "camera")], TYPED)


def test_a_row_of_totals_and_loosely_typed_keywords(saved):
    rows = "Loop,Per lane,6000,400,0.02,\ntube,ｒｏａｄ.,500,,,2\n"
    types = SensorType("Loop", "lane", 6000, 400, 0.02), SensorType("tube", "road", 500, days=2)
    for total in ("Total,,6500,400,0.02,2", ",,6500,400,,", "Gesamt,,6500,,,"):
        assert read_catalogue(saved(f"{HEADER}{rows}{total}\n")).types == types
    assert read_type_rules(saved("cell,type,cost\na,loop,5\nTotal,,5\n")) == (TypeRule("a", "loop", cost=5),)
