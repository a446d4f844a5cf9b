import pytest

from roadnet import InputError, find_faults
from roadnet.editing import Road, add_road, drawn_cells, find_crossings, first_road, join_crossings


def crossed(network, road):
    after = add_road(network, road)
    return after, find_crossings(after, drawn_cells(network, after))


@pytest.fixture
def streets():
    lower = first_road(Road([(0, 0), (4, 0)], two_way=True, name="Lower"))
    return add_road(lower, Road([(0, 1), (4, 1)], name="Upper"))


def test_each_road_is_crossed_once_in_the_order_of_travel(streets):
    _, crossings = crossed(streets, Road([(1, 2), (1, -1)], two_way=True))
    assert [(crossing.other_name, crossing.point) for crossing in crossings] == [
        ("Upper", (1, 1)),
        ("Lower", (1, 0)),
    ]


def test_joined_crossings_are_junctions_and_the_rest_stay_bridges(streets):
    network, crossings = crossed(streets, Road([(1, 2), (1, -1)]))
    one = join_crossings(network, crossings[:1])
    assert (len(one), one.splitting_ratios.nnz) == (6, 4)
    assert [crossing.other_name for crossing in find_crossings(one, one.cells)] == [""]
    both = join_crossings(network, crossings)
    # Two arms lead to two at Upper. At Lower three lead to three, less two U-turns.
    assert (len(both), both.splitting_ratios.nnz) == (9, 4 + 7)
    assert both.length_km.sum() == pytest.approx(network.length_km.sum())
    assert not find_faults(both)
    assert not find_crossings(both, both.cells)


def test_a_road_that_is_joined_is_not_crossed(streets):
    assert not crossed(streets, Road([(1, 0), (1, 1), (1, 2)]))[1]


def test_a_junction_that_is_passed_over_is_used(streets):
    tee = add_road(streets, Road([(2, 0), (2, -1)]))
    network, (crossing,) = crossed(tee, Road([(1.5, -0.5), (2.5, 0.5)]))
    joined = join_crossings(network, [crossing])
    assert len(joined) == len(network) + 1
    assert {*joined.from_nodes, *joined.to_nodes} == {*network.from_nodes, *network.to_nodes}


def test_a_road_crossed_twice_on_the_map():
    street = first_road(Road([(5.70, 45), (5.74, 45)]), geographic=True)
    network, crossings = crossed(street, Road([(5.71, 44.99), (5.72, 45.01), (5.73, 44.99)]))
    assert len(join_crossings(network, crossings)) == 6
    with pytest.raises(InputError, match="no longer passes"):
        join_crossings(street, crossings)
