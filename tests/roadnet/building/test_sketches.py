import pytest

from roadnet import InputError, expected_flows, find_faults
from roadnet.building.sketches import Section, build_corridor, build_grid


def test_a_corridor_carries_the_flows_worked_by_hand():
    sections = [Section(length_km=1, off_ramp_share=0.25, on_ramp_vph=300), Section(lanes=3, on_ramp_vph=100)]
    network = build_corridor([*sections, Section(name="End")], inflow_vph=2000)
    flows = dict(zip(network.cells, expected_flows(network), strict=True))
    assert flows == pytest.approx(
        {"S01": 2000, "S01-on": 300, "S01-off": 500, "S02": 1800, "S02-on": 100, "S03": 1900}
    )
    assert network.length_km.tolist() == [1, 0.25, 0.25, 0.5, 0.25, 0.5]
    assert network.lanes.tolist() == [2, 1, 1, 3, 1, 2]
    assert network.ratio_source[0] == "entered"


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ([], "at least one section"),
        ([Section(on_ramp_vph=100)], "last section"),
        ([Section(), Section(length_km=0)], "Section 2: the length"),
        ([Section(off_ramp_share=1.5), Section()], "Section 1: the off-ramp takes 150%"),
        ([Section(lanes=0)], "'S01': lanes is 0"),
    ],
)
def test_an_impossible_corridor_is_refused(sections, cause):
    with pytest.raises(InputError, match=cause):
        build_corridor(sections)


@pytest.mark.parametrize(("two_way", "cells", "entries"), [(True, 34, 10), (False, 17, 5)])
def test_a_grid_is_sound_with_an_entry_for_each_direction_of_each_street(two_way, cells, entries):
    network = build_grid(2, 3, two_way=two_way)
    assert (len(network), len(network.entries), len(network.exits)) == (cells, entries, entries)
    assert not find_faults(network)


def test_a_huge_grid_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="over the limit"):
        build_grid(100_000, 100_000)
