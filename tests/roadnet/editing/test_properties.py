"""Whatever is drawn, in whatever order, the network stays consistent."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadnet import InputError, cell_table, expected_flows, find_faults, turn_table
from roadnet.building.assembly import rebuild
from roadnet.building.sketches import build_grid
from roadnet.editing import (
    Road,
    add_road,
    bend_road,
    delete_cells,
    first_road,
    make_two_way,
    move_junction,
    reverse_road,
    set_ratios,
)

# A coarse lattice, so that roads often meet, overlap and close loops.
points = st.tuples(st.integers(0, 4), st.integers(-4, 0))
roads = st.builds(Road, st.lists(points, min_size=2, max_size=4), st.booleans(), st.integers(1, 3))


def random_edit(data, network):
    cell = data.draw(st.sampled_from(list(network.cells)))
    position = network.index[cell]
    edits = [
        lambda: add_road(network, data.draw(roads)),
        lambda: add_road(network, data.draw(roads)),
        lambda: delete_cells(network, [cell]),
        lambda: reverse_road(network, cell),
        lambda: make_two_way(network, cell),
        lambda: move_junction(network, network.to_nodes[position], data.draw(points)),
        lambda: bend_road(network, cell, network.geometry[position].centroid.coords[0], data.draw(points)),
    ]
    return edits[data.draw(st.integers(0, len(edits) - 1))]()


@given(st.data())
def test_any_run_of_edits_keeps_lines_turns_and_ratios_consistent(data):
    network = first_road(Road([(0, -2), (4, -2)], two_way=data.draw(st.booleans())))
    for _ in range(5):
        with suppress(InputError):
            network = random_edit(data, network)
    assert {fault.kind for fault in find_faults(network)} <= {"stranded"}
    assert rebuild(network, cell_table(network), turn_table(network)).fingerprint == network.fingerprint
    places = {}
    for start, end, line in zip(network.from_nodes, network.to_nodes, network.geometry, strict=True):
        for node, point in ((start, line.coords[0]), (end, line.coords[-1])):
            assert places.setdefault(node, point) == pytest.approx(point)


@pytest.fixture(scope="module")
def grid():
    """Two streets by two avenues, with uneven ratios entered at every fork."""
    network = build_grid(2, 2, block_km=1)
    arms = turn_table(network).groupby("from_cell")["to_cell"]
    return set_ratios(network, {cell: dict(zip(to, (0.5, 0.3, 0.2), strict=True)) for cell, to in arms})


@given(along=st.floats(1.05, 1.95), two_way=st.booleans())
def test_joining_a_road_and_deleting_it_leaves_flows_lengths_and_labels(grid, along, two_way):
    joined = add_road(grid, Road([(along, -1), (along, -1.5)], two_way=two_way))
    after = delete_cells(joined, [cell for cell in joined.cells if cell.startswith("R")])
    assert np.allclose(expected_flows(after)[after.positions(grid.cells)], expected_flows(grid))
    assert after.length_km.sum() == pytest.approx(grid.length_km.sum())
    assert (after.ratio_source == "entered").sum() == (grid.ratio_source == "entered").sum()


@given(data=st.data())
def test_deleting_a_cell_changes_ratios_only_at_its_start(grid, data):
    cell = data.draw(st.sampled_from(list(grid.cells)))
    touched = [cell, *grid.cells[grid.to_nodes == grid.from_nodes[grid.index[cell]]]]
    before, after = (
        table[~table["from_cell"].isin(touched)].to_numpy().tolist()
        for table in (turn_table(grid), turn_table(delete_cells(grid, [cell])))
    )
    assert after == before
