"""Traffic that starts and ends along the streets, through everything that reads or rebuilds a network."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, box

from loopwise import Project, open_project, read_network, write_project
from roadnet import (
    InputError,
    build_network,
    cell_table,
    expand_lanes,
    expected_flows,
    find_faults,
    from_networkx,
    repair,
    to_networkx,
    write_cell_tables,
    write_geojson,
)
from roadnet.editing import set_attributes, set_ratios
from roadnet.editing.clipping import clip

POINTS = {"A": (0, 0), "B": (0.01, 0), "C": (0.02, 0), "D": (0.03, 0.01), "E": (0.03, -0.01)}
CELLS = pd.DataFrame(
    [
        ("in", "A", "B", 1000, 0.1),
        ("street", "B", "C", 100, 0.2),
        ("left", "C", "D", 40, 0),
        ("right", "C", "E", None, 0),
    ],
    columns=["cell", "from_node", "to_node", "inflow_vph", "ending_share"],
).assign(
    geometry=lambda t: [
        LineString([POINTS[a], POINTS[b]]) for a, b in zip(t.from_node, t.to_node, strict=True)
    ]
)
STREET = build_network(
    CELLS, pd.DataFrame({"from_cell": "street", "to_cell": ["left", "right"], "ratio": [0.6, 0.2]})
)
FLOWS = [1000, 1000, 640, 200]


def test_trips_start_and_end_along_the_way():
    assert not find_faults(STREET)
    assert expected_flows(STREET) == pytest.approx(FLOWS)


@pytest.mark.parametrize(
    ("turns", "flows"),
    [
        ({"to_cell": ["left", "right"], "count": [30, 10]}, FLOWS),
        ({"to_cell": ["left"], "ratio": [0.6]}, FLOWS),
        ({"to_cell": ["left", "right"]}, [1000, 1000, 440, 400]),
    ],
)
def test_counted_and_assumed_turns_share_what_drives_on(turns, flows):
    network = build_network(CELLS, pd.DataFrame({"from_cell": "street", **turns}))
    assert expected_flows(network) == pytest.approx(flows)
    assert network.open_ratios[1] == (len(turns) == 1)


def test_a_ring_needs_no_entry_or_exit():
    ring = {"cell": ["there", "back"], "from_node": ["A", "B"], "to_node": ["B", "A"]}
    turns = pd.DataFrame({"from_cell": ["there", "back"], "to_cell": ["back", "there"], "ratio": 0.5})
    network = build_network(pd.DataFrame(ring).assign(inflow_vph=[300, None], ending_share=0.5), turns)
    assert expected_flows(network) == pytest.approx([400, 200])


def test_an_ending_share_is_a_share():
    with pytest.raises(
        InputError, match=r"row 0, cell 'in': ending_share is 10. Make it a share from 0 to 1"
    ):
        build_network(CELLS.assign(ending_share=10))


def test_repair_leaves_room_for_the_trips_that_end():
    halved = replace(STREET, splitting_ratios=STREET.splitting_ratios / 2)
    assert expected_flows(repair(halved)[0]) == pytest.approx(FLOWS)


def test_every_format_keeps_them(tmp_path):
    network = replace(STREET, derived=np.arange(4) > 0, keep_ratios=np.arange(4) == 1)
    write_cell_tables(network, tmp_path / "tables")
    write_geojson(network, tmp_path / "layer.geojson")
    write_project(Project(network), tmp_path / "study.loopwise.json")
    for copy in (
        read_network(tmp_path / "tables"),
        read_network(tmp_path / "layer.geojson"),
        open_project(tmp_path / "study.loopwise.json").network,
        from_networkx(to_networkx(network)),
    ):
        pd.testing.assert_frame_equal(cell_table(copy), cell_table(network))
        assert (copy.splitting_ratios != network.splitting_ratios).nnz == 0


def test_edits_keep_them():
    assert expected_flows(set_attributes(STREET, {"street": {"name": "High Street"}})) == pytest.approx(FLOWS)
    even = set_ratios(STREET, {"street": {"left": 0.5, "right": 0.5}})
    assert expected_flows(even) == pytest.approx([1000, 1000, 440, 400])
    lanes = expand_lanes(set_attributes(STREET, {"street": {"lanes": 2}}))
    assert expected_flows(lanes) == pytest.approx([1000, 500, 500, 640, 200])
    assert expected_flows(clip(STREET, area=box(0.015, -1, 1, 1))) == pytest.approx(FLOWS[1:])
