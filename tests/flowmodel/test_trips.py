import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from flowmodel import DAY_HOURS, likely_trips
from flowmodel.layout import Layout
from loopwise import read_network
from roadnet import expand_lanes
from tests.flowmodel.towns import town
from tests.roadnet.networks import network_of, tangle


@given(st.integers(0, 10_000))
def test_no_vehicle_is_lost_on_any_roads(seed):
    network = tangle(seed)
    trips = likely_trips(network)
    assert (trips.loads > 0).all()
    assert trips.loads == pytest.approx(trips.starts + trips.turns.sum(axis=0), rel=1e-6)
    assert trips.loads == pytest.approx(trips.ends + trips.turns.sum(axis=1), rel=1e-6)
    assert set(zip(*trips.turns.nonzero(), strict=True)) == set(zip(*network.turns, strict=True))


def test_a_seed_fixes_the_trips():
    network = town(9)
    first, again, other = (likely_trips(network, seed=seed).loads for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.corrcoef(first, other)[0, 1] > 0.95


def test_main_roads_draw_the_trips_that_start_along_every_street():
    network = town()
    trips, main = likely_trips(network), network.road_class == "primary"
    assert not len(network.entries)
    assert np.median(trips.loads[main]) > 3 * np.median(trips.loads[~main])
    assert trips.starts[~main] == pytest.approx(600 * 0.222, rel=0.3)


def test_drivers_take_the_quicker_way_and_keep_a_given_inflow():
    network = network_of(
        "in:1>2 quick:2>3 slow:2>3 out:3>4",
        length_km=[1, 1, 5, 1],
        road_class="motorway",
        inflow_vph=[1000, np.nan, np.nan, np.nan],
    )
    loads = dict(zip(network.cells, likely_trips(network).loads, strict=True))
    assert loads["quick"] > 50 * loads["slow"]
    assert loads["out"] == pytest.approx(loads["in"], rel=0.01)
    assert loads["in"] == pytest.approx(1000 * DAY_HOURS, rel=0.15)


def test_lanes_share_their_roads_trips():
    network = expand_lanes(network_of("a:1>2 b:2>3 c:3>4", lanes=2, road_class="motorway"))
    loads = likely_trips(network).loads
    assert loads[::2] == pytest.approx(loads[1::2], rel=0.01)


def test_a_motorway_that_turns_about_at_the_edge_still_carries_traffic(shared_data):
    network = read_network(shared_data / "cities/roanoke/roads.csv")
    motorways = likely_trips(network).loads[network.road_class == "motorway"]
    assert motorways.min() > 15_000


def test_roads_without_lines_are_laid_out_by_their_lengths():
    drawn, bare = (Layout.of(town(drawn=drawn)).middle_km for drawn in (True, False))
    assert np.corrcoef(pdist(drawn), pdist(bare))[0, 1] > 0.9
    assert pdist(bare).mean() == pytest.approx(pdist(drawn).mean(), rel=0.35)
