from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from placement import (
    DEFAULT_CATALOGUE,
    Constraints,
    SensorModel,
    busiest_roads,
    flow_model,
    installations_of,
    move_sites,
    place_optimal,
    place_robust,
    place_virtual_variance,
)
from placement.sites import resolve_sites
from roadnet.building.assembly import build_network
from roadnet.errors import InfeasibleError, InputError
from roadnet.examples import load_example

ROCADE = load_example("rocade-sud")
SLOW, FAST = frozenset({"S03-slow"}), frozenset({"S03-fast"})


def test_lanes_are_paired_unless_asked_otherwise():
    assert resolve_sites(ROCADE).widths.tolist() == [2] * 7 + [3] + [2] * 13 + [3]
    assert resolve_sites(ROCADE, Constraints(pair_lanes=False)).widths.tolist() == [1] * 46


def test_groups_that_share_a_cell_merge():
    sites = resolve_sites(
        ROCADE, Constraints(groups=(("S01-fast", "S03-slow"), ("S03-fast", "S04-slow"), ()))
    )
    assert {cell[:3] for cell in ROCADE.cells[sites.cells(0)]} == {"S01", "S03", "S04"}
    assert len(sites) == 20


def test_cells_keep_their_own_cost_and_variance():
    own = np.where(ROCADE.mask(["S01-slow"]), 7.0, np.nan)
    sites = resolve_sites(
        replace(ROCADE, cost=own, variance=own), sensor_model=SensorModel(cost=2, variance=3)
    )
    assert sites.limits.cost[:2].tolist() == [9, 4]
    assert sites.variance[:2].tolist() == [7, 3]


def test_an_existing_sensor_has_its_group_completed_out_of_the_budget():
    sites = resolve_sites(ROCADE, Constraints(existing=SLOW, budget=5, max_cost=9), SensorModel(cost=2))
    assert set(ROCADE.cells[sites.fixed]) == SLOW | FAST
    assert sites.limits.most == pytest.approx([4, 7])
    assert "S03-fast" in sites.notes[0]


def test_an_excluded_cell_rules_out_its_group():
    sites = resolve_sites(replace(ROCADE, allowed=~ROCADE.mask(SLOW)))
    assert set(ROCADE.cells[~sites.equipped(~sites.limits.none())]) == SLOW | FAST
    assert "S03-fast" in sites.notes[0]


def test_money_that_adds_up_exactly_fits():
    sites = resolve_sites(ROCADE, Constraints(max_cost=0.3, pair_lanes=False), SensorModel(cost=0.1))
    assert sites.limits.allows(np.arange(46) < 3)
    assert not sites.limits.allows(np.arange(46) < 4)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (Constraints(existing=SLOW, excluded=SLOW), "existing sensor on excluded cell 'S03-slow'"),
        (Constraints(existing=SLOW, excluded=FAST), "'S03-fast' is in an all-or-none group"),
        (Constraints(existing=SLOW, budget=0), "takes 1 new sensor.*break up the groups"),
        (Constraints(budget=1), "all-or-none group.*takes 2 sensors.*break up the groups"),
        (Constraints(max_cost=0.5, pair_lanes=False), "takes 1 sensor costing 1"),
        (Constraints(excluded=frozenset(ROCADE.cells)), "every cell is excluded"),
    ],
)
def test_contradictions_are_explained(constraints, message):
    with pytest.raises(InfeasibleError, match=message):
        resolve_sites(ROCADE, constraints)


def test_retiring_the_last_sensor_where_no_type_has_a_place_leaves_no_sites():
    cameras = Constraints(catalogue=DEFAULT_CATALOGUE.only("camera"), existing=SLOW)
    retiring = cameras.retiring(installations_of(ROCADE, SLOW, cameras))
    assert resolve_sites(ROCADE, retiring).contents == ()


def test_an_unknown_cell_is_named():
    with pytest.raises(InputError, match=r"excluded cells.*'nowhere'"):
        resolve_sites(ROCADE, Constraints(excluded=frozenset({"nowhere"})))


def street(lengths_m, **columns):
    """Two entries that merge into c, which goes on to d and e."""
    ratios = {"a": {"c": 1}, "b": {"c": 1}, "c": {"d": 1}, "d": {"e": 1}}
    nodes = {"from_node": list("ABCDE"), "to_node": list("CCDEF")}
    lengths = dict(zip("abcde", np.array(lengths_m) / 1000, strict=True))
    table = pd.DataFrame({"cell": list(lengths), "length_km": list(lengths.values())} | nodes | columns)
    turns = [(cell, *turn) for cell, row in ratios.items() for turn in row.items()]
    return build_network(table, pd.DataFrame(turns, columns=["from_cell", "to_cell", "ratio"]))


def open_cells(network, *arguments, **options):
    sites = resolve_sites(network, *arguments, **options)
    return "".join(sites.sensors(~sites.limits.none()))


def test_a_stub_is_passed_over_only_for_an_equal_road_that_may_have_the_sensor():
    assert open_cells(street([500, 500, 8, 12, 19])) == "ab"
    assert open_cells(street([500, 500, 8, 12, 19]), Constraints(excluded=frozenset("ab"))) == "cde"
    classes = ["primary", "service", "service", "service", "service"]
    assert open_cells(street([8, 8, 500, 500, 500], road_class=classes)) == "acde"
    assert open_cells(street([8, 8, 500, 500, 500], road_class=classes, name="High Street")) == "cde"


def test_no_method_proposes_such_a_stub_but_the_paper_keeps_an_entry_in_sight():
    network, two = (
        street([10, 10, 10, 500, 10], inflow_vph=[900, 300, None, None, None]),
        Constraints(budget=2),
    )
    assert place_robust(network, two).sensors == busiest_roads(network, two) == ("d",)
    for place in (place_optimal, place_virtual_variance):
        assert {"c", "e"}.isdisjoint(place(network, two).sensors)
    assert move_sites(flow_model(network), ["c"], at_most=0).sensors == ("c",)
