import numpy as np
import pandas as pd
import pytest
import shapely

from loopwise import read_network
from roadnet import (
    InputError,
    build_network,
    expand_lanes,
    expected_flows,
    find_faults,
    turn_table,
    write_geojson,
)
from roadnet.editing import (
    Road,
    add_road,
    bend_road,
    delete_cells,
    first_road,
    make_two_way,
    move_junction,
    reverse_road,
    set_attributes,
    set_ratios,
)
from roadnet.examples import load_example


def turns(network):
    return {(row.from_cell, row.to_cell): row.ratio for row in turn_table(network).itertuples()}


def by_cell(network, values):
    return dict(zip(network.cells, values, strict=True))


@pytest.fixture
def fork():
    """R1 runs 3 km east, then forks into R1.1 (1 km on) and R2 (2 km north)."""
    road = set_attributes(first_road(Road([(0, 0), (4, 0)])), {"R1": {"inflow_vph": 1000, "existing": True}})
    return add_road(road, Road([(3, 0.004), (3, 2)]))


def test_a_road_that_starts_on_another_splits_it(fork):
    assert by_cell(fork, fork.length_km) == {"R1": 3, "R1.1": 1, "R2": 2}
    assert turns(fork) == {("R1", "R1.1"): 0.5, ("R1", "R2"): 0.5}
    assert fork.cells[fork.existing].tolist() == ["R1"]
    assert fork.geometry[2].coords[0] == (3, 0)


def test_a_two_way_road_is_split_in_both_directions_with_no_u_turn():
    street = first_road(Road([(0, 0), (4, 0)], two_way=True))
    tee = add_road(street, Road([(1, 0), (1, 2)], two_way=True))
    assert (len(tee), len(tee.entries), len(tee.exits)) == (6, 3, 3)
    assert list(turns(tee).values()) == [0.5] * 6


def test_a_road_that_is_only_crossed_is_a_bridge(fork):
    assert len(add_road(fork, Road([(1, -1), (1, 1)]))) == 4
    assert len(add_road(fork, Road([(1, -1), (1, 0), (1, 1)]))) == 6


def test_a_loop_back_is_no_u_turn(fork):
    looped = add_road(fork, Road([(3, 2), (5, 2), (5, 1), (3, 0)]))
    assert turns(looped) == turns(fork) | {("R2", "R3"): 1, ("R3", "R1.1"): 0.5, ("R3", "R2"): 0.5}


def test_lengthening_an_entry_keeps_its_inflow(fork):
    longer = add_road(fork, Road([(-1, 0), (0, 0)]))
    assert by_cell(longer, expected_flows(longer)) == {"R3": 1000, "R1": 1000, "R1.1": 500, "R2": 500}
    assert not longer.notes


def test_a_new_arm_leaves_the_old_ones_in_proportion(fork):
    entered = set_ratios(fork, {"R1": {"R1.1": 0.75, "R2": 0.25}})
    assert entered.ratio_source[0] == "entered"
    wider = add_road(entered, Road([(3, 0), (3, -2)], lanes=2))
    assert turns(wider) == {("R1", "R1.1"): 0.375, ("R1", "R2"): 0.125, ("R1", "R3"): 0.5}
    assert wider.ratio_source[0] == "assumed"
    assert turns(delete_cells(wider, ["R3"])) == turns(entered)


def test_counts_and_turn_bans_survive_edits_elsewhere():
    ends = {"in": "ab", "left": "bc", "right": "bd", "banned": "be"}
    place = {"a": (0, 0), "b": (4, 0), "c": (5, 1), "d": (5, -1), "e": (6, 0)}
    rows = [(cell, a, b, shapely.LineString([place[a], place[b]])) for cell, (a, b) in ends.items()]
    cells = pd.DataFrame(rows, columns=["cell", "from_node", "to_node", "sketch"]).assign(length_km=1.0)
    counts = pd.DataFrame({"from_cell": "in", "to_cell": ["left", "right"], "count": [30, 70]})
    network = build_network(cells.assign(count=[100, None, None, None]), counts)
    edited = add_road(network, Road([(3, 0), (3, 2)]))
    tail = edited.index["in.1"]
    assert {to: ratio for (start, to), ratio in turns(edited).items() if start == "in.1"} == {
        "left": 0.3,
        "right": 0.7,
    }
    assert (edited.ratio_source[tail], edited.turn_samples[tail]) == ("counted", 100)


def test_a_ramp_drawn_onto_the_rocade_splits_and_pairs_both_lanes():
    rocade = load_example("rocade-sud")
    edited = add_road(rocade, Road([(5.79, 45.1935), (5.7819, 45.1935)]))
    groups = by_cell(edited, edited.groups)
    assert groups["S03-slow.1"] == groups["S03-fast.1"] != groups["S03-slow"] == groups["S03-fast"]
    assert edited.length_km[:-1].sum() == pytest.approx(rocade.length_km.sum())
    assert edited.length_km[-1] == pytest.approx(0.636, abs=0.002)
    assert not find_faults(edited)


def test_reversing_an_arm_makes_the_fork_a_merge(fork):
    merge = reverse_road(fork, "R2")
    assert turns(merge) == {("R1", "R1.1"): 1, ("R2", "R1.1"): 1}
    assert merge.geometry[2].coords[0] == (3, 2)


def test_the_other_direction_joins_the_junction(fork):
    both = make_two_way(fork, "R2")
    assert turns(both) == turns(fork) | {("R3", "R1.1"): 1}
    for edit in (reverse_road, make_two_way):
        with pytest.raises(InputError, match="two-way"):
            edit(both, "R2")


def test_deleting_the_only_arm_in_use_opens_the_others(fork):
    assert turns(delete_cells(set_ratios(fork, {"R1": {"R2": 1}}), ["R2"])) == {("R1", "R1.1"): 1}


def test_moving_a_junction_stretches_its_roads(fork):
    moved = move_junction(fork, fork.to_nodes[0], (3, -4))
    assert moved.length_km == pytest.approx([5, 17**0.5, 6])
    assert turns(moved) == turns(fork)


def test_a_junction_dropped_on_a_road_joins_it(fork):
    apart = add_road(fork, Road([(0, 1.5), (1, 1.5)]))
    joined = move_junction(apart, apart.to_nodes[-1], (3, 1.5))
    assert turns(joined) == turns(fork) | {("R2", "R2.1"): 1, ("R3", "R2.1"): 1}


def test_bending_moves_both_directions_and_then_the_same_bend():
    street = first_road(Road([(0, 0), (8, 0)], two_way=True))
    bent = bend_road(bend_road(street, "R1", (4, 0), (4, 1)), "R2", (4, 1), (4, 3))
    assert [list(line.coords) for line in bent.geometry] == [
        [(0, 0), (4, 3), (8, 0)],
        [(8, 0), (4, 3), (0, 0)],
    ]
    assert bent.length_km == pytest.approx([10, 10])


def test_attributes_are_set_and_emptied(fork):
    edited = set_attributes(
        fork, {"R2": {"name": "007", "lanes": 3, "cost": 2.5}, "R1": {"inflow_vph": None}}
    )
    assert (edited.names[2], edited.lanes[2], edited.cost[2]) == ("007", 3, 2.5)
    assert np.isnan(edited.inflow_vph).all()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda n: set_ratios(n, {"R1": {"R2": 0.5, "R1.1": 0.6}}), "add up to 110.0%"),
        (lambda n: set_ratios(n, {"R1": {"R2": -1, "R1.1": 2}}), "negative"),
        (lambda n: set_ratios(n, {"R2": {"R1": 1}}), "cannot turn into 'R1'"),
        (lambda n: set_attributes(n, {"R2": {"lanes": 1.5}}), "whole number"),
        (lambda n: set_attributes(n, {"R2": {"cost": "dear"}}), "Give a number"),
        (lambda n: set_attributes(n, {"R2": {"inflow_vph": 5}}), "on an entry"),
        (lambda n: set_attributes(n, {"R2": {"to_node": "x"}}), "cannot be edited"),
        (lambda n: delete_cells(n, n.cells), "at least one road"),
        (lambda n: delete_cells(n, ["R9"]), "no cell 'R9'"),
        (lambda n: add_road(n, Road([(0, 0), (0.001, 0)])), "two different points"),
        (lambda n: add_road(n, Road([(0, 0), (np.nan, 0)])), "off the map"),
        (lambda n: move_junction(n, "J1", (3, 0)), "two ends of one road"),
    ],
)
def test_an_impossible_edit_is_explained(fork, edit, cause):
    with pytest.raises(InputError, match=cause):
        edit(fork)


def test_a_deleted_roads_id_is_never_given_again(fork, tmp_path):
    write_geojson(delete_cells(fork, ["R2", "R1.1"]), tmp_path / "x.geojson")
    redrawn = add_road(read_network(tmp_path / "x.geojson"), Road([(2, 0), (2, 2)]))
    assert list(redrawn.cells) == ["R1", "R1.2", "R3"]


def test_volumes_follow_their_direction_through_edits():
    road = set_attributes(first_road(Road([(0, 0), (4, 0)], lanes=2)), {"R1": {"counted_aadt": 900}})
    split = add_road(road, Road([(3, 0), (3, 2)]))
    assert split.counted_aadt == pytest.approx([900, 900, np.nan], nan_ok=True)
    assert list(split.count_site) == ["R1", "R1", ""]
    assert make_two_way(road, "R1").counted_aadt == pytest.approx([900, np.nan], nan_ok=True)
    assert np.isnan(reverse_road(road, "R1").counted_aadt).all()
    assert list(expand_lanes(road).counted_aadt) == [450, 450]


def test_lanes_that_are_typed_are_known(fork):
    unknown = set_attributes(fork, {"R1": {"lanes": None}})
    assert list(unknown.lanes_known) == [False, True, True]
    assert set_attributes(unknown, {"R1": {"lanes": 1}}).lanes_known.all()
