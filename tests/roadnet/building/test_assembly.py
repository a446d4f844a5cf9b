import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from roadnet import InputError, build_network, cell_table, turn_table
from roadnet.support.limits import MAX_CELLS
from tests.roadnet.networks import network_of, ratios_of, tables, tangle

FORK = "a:1>2 b:2>3 c:2>4"


def test_entries_and_exits_are_the_loose_ends():
    network = network_of(FORK)
    assert list(network.cells[network.entries]) == ["a"]
    assert list(network.cells[network.exits]) == ["b", "c"]


def test_absent_turns_follow_the_lanes_and_are_marked_assumed():
    network = network_of(FORK, lanes=[1, 3, 1])
    assert ratios_of(network) == {"a>b": 0.75, "a>c": 0.25}
    assert network.ratio_source[0] == "assumed"


def test_no_u_turn_is_derived():
    assert ratios_of(network_of("a:1>2 back:2>1 b:2>3")) == {"a>b": 1}


def test_a_listed_u_turn_is_kept():
    assert ratios_of(network_of("a:1>2 back:2>1 b:2>3", {"a>back": 0.1})) == {"a>back": 0.1, "a>b": 0.9}


def test_the_unlisted_arm_takes_the_rest_of_a_ratio():
    assert ratios_of(network_of(FORK, {"a>b": 0.3})) == pytest.approx({"a>b": 0.3, "a>c": 0.7})


@pytest.mark.parametrize("whole", [{"inflow_vph": [100, None, None]}, {"count": [100, None, None]}])
def test_of_100_counted_in_and_30_on_one_arm_the_other_gets_70(whole):
    network = network_of(FORK, {"a>b": 30}, "count", **whole)
    assert ratios_of(network) == pytest.approx({"a>b": 0.3, "a>c": 0.7})
    assert (network.ratio_source[0], network.turn_samples[0]) == ("counted", 100)


def test_the_whole_may_be_counted_on_the_turn_before():
    network = network_of(f"z:0>1 {FORK}", {"z>a": 100, "a>b": 30}, "count")
    assert ratios_of(network) == pytest.approx({"z>a": 1, "a>b": 0.3, "a>c": 0.7})


def test_one_counted_arm_with_no_whole_does_not_take_all_the_traffic():
    network = network_of(FORK, {"a>b": 30}, "count")
    assert ratios_of(network) == {"a>b": 0.5, "a>c": 0.5}
    assert network.ratio_source[0] == "assumed"


def test_counts_of_zero_on_every_arm_are_no_evidence():
    network = network_of(FORK, {"a>b": 0, "a>c": 0}, "count")
    assert ratios_of(network) == {"a>b": 0.5, "a>c": 0.5}
    assert network.ratio_source[0] == "assumed"


def test_a_turn_that_nobody_takes_does_not_make_an_entry():
    assert list(network_of(FORK, {"a>b": 1, "a>c": 0}).entries) == [0]


def test_rows_without_a_value_restrict_the_turns():
    assert ratios_of(network_of(f"{FORK} d:5>2", {"a>b": None})) == {"a>b": 1, "d>b": 0.5, "d>c": 0.5}


def test_a_whole_turn_table_keeps_a_zones_exit_apart_from_its_entry():
    roads, turns = "in:zone>1 on:1>2 out:2>zone", {"in>on": 1, "on>out": 1}
    network = network_of(roads, turns, inflow_vph=[500, None, None])
    assert ratios_of(network) == turns


def test_an_inflow_in_the_middle_of_a_road_does_not_cut_it():
    network = network_of(f"z:0>1 {FORK}", {"a>b": 0.3}, inflow_vph=[100, 100, None, None])
    assert list(network.entries) == [0]
    assert network.notes == ("inflow_vph is ignored on 'a': only entries take one.",)


def test_typed_thirds_sum_to_one():
    network = network_of(f"{FORK} d:2>5", {"a>b": 0.333, "a>c": 0.333, "a>d": 0.333})
    assert list(ratios_of(network).values()) == pytest.approx([1 / 3] * 3, abs=1e-15)


def test_a_missing_length_is_measured_along_the_line():
    one_minute_north = shapely.LineString([(5, 45), (5, 45 + 1 / 60)])
    network = network_of("a:1>2", length_km=np.nan, geometry=[one_minute_north])
    assert network.length_km[0] == pytest.approx(1.852, abs=0.001)


@pytest.mark.parametrize(
    ("roads", "turns", "columns", "message"),
    [
        ("a:1>2 a:2>3", None, {}, r"cells.csv, row 3: duplicate cell id 'a'"),
        ("a:1>2 b:>3", None, {}, r"cells.csv, row 3: 'from_node' is empty"),
        (FORK, {"a>x": 1}, {}, r"turns.csv, row 2: to_cell 'x' is not in the cell table"),
        (FORK, {"a>b": 1.2, "a>c": -0.2}, {}, r"turns.csv, row 3: the ratio of the turn from 'a' to 'c'"),
        (FORK, None, {"length_km": [1, 0, 1]}, r"row 3, cell 'b': length_km is 0"),
        (FORK, None, {"lanes": [1, 1, 1.5]}, r"row 4, cell 'c': lanes is 1.5"),
        (
            "a:1>2",
            None,
            {"geometry": [shapely.LineString([(0, 0), (9e5, 6e6)])]},
            "not longitude and latitude",
        ),
        ("a:1>2", None, {"geometry": [shapely.Point(0, 0)]}, "not one line"),
    ],
)
def test_bad_tables_are_refused_by_row(roads, turns, columns, message):
    with pytest.raises(InputError, match=message):
        network_of(roads, turns, **columns)


def test_too_many_cells_are_refused():
    cells, _ = tables("a:1>2")
    with pytest.raises(InputError, match="over the limit of 200,000"):
        build_network(cells.loc[cells.index.repeat(MAX_CELLS + 1)])


def test_one_node_for_every_road_is_refused_before_its_turns_are_listed():
    with pytest.raises(InputError, match="node 'hub'"):
        network_of(" ".join(f"i{road}:{road}>hub o{road}:hub>x{road}" for road in range(3000)))


@given(st.integers(0, 10**6))
def test_the_tables_rebuild_the_network_exactly(seed):
    network = tangle(seed)
    assert build_network(cell_table(network), turn_table(network)).fingerprint == network.fingerprint
