import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadnet import InputError, expected_flows
from roadnet.building.sketches import Section, build_corridor, build_grid
from roadnet.editing import set_attributes
from roadnet.editing.lanes import expand_lanes, lane_ids
from roadnet.examples import load_example


def test_a_corridor_with_the_rocades_lanes_expands_to_the_rocade():
    corridor = build_corridor([Section(lanes=3 if number in (8, 22) else 2) for number in range(1, 23)])
    lanes, rocade = expand_lanes(corridor), load_example("rocade-sud")
    assert lanes.splitting_ratios.toarray() == pytest.approx(rocade.splitting_ratios.toarray(), abs=1e-9)
    assert lanes.lane.tolist() == rocade.lane.tolist()
    assert lanes.groups.tolist() == rocade.groups.tolist()


def test_an_on_ramp_feeds_the_slow_lane():
    corridor = build_corridor([Section(on_ramp_vph=300), Section()], inflow_vph=2000)
    lanes = expand_lanes(corridor, paired=False)
    flows = dict(zip(lanes.cells, expected_flows(lanes), strict=True))
    assert flows == pytest.approx(
        {"S01-L1": 1000, "S01-L2": 1000, "S01-on": 300, "S02-L1": 1300, "S02-L2": 1000}
    )
    assert set(lanes.groups) == {""}


@given(st.lists(st.integers(1, 4), min_size=14, max_size=14), st.sampled_from([0, 0.1, 0.3, 1]))
def test_every_road_keeps_its_flow(widths, lane_change):
    grid = build_grid(1, 2)
    grid = set_attributes(grid, {cell: {"lanes": n} for cell, n in zip(grid.cells, widths, strict=True)})
    lanes = expand_lanes(grid, lane_change=lane_change)
    flows = expected_flows(lanes)
    totals = [flows[lanes.positions(ids)].sum() for ids in lane_ids(grid).values()]
    assert np.allclose(totals, expected_flows(grid))
    assert len(lanes.entries) == grid.lanes[grid.entries].sum()


def test_expanding_again_takes_no_id_twice():
    lanes = expand_lanes(build_corridor([Section()]))
    assert expand_lanes(lanes) is lanes
    wider = expand_lanes(set_attributes(lanes, {"S01-L1": {"lanes": 2}}))
    assert wider.cells.tolist() == ["S01-L1--L1", "S01-L1--L2", "S01-L2"]


def test_the_share_must_be_a_share():
    with pytest.raises(InputError, match="from 0 to 1"):
        expand_lanes(build_grid(1, 1), lane_change=30)
