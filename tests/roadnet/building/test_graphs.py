import networkx as nx
import pytest

from roadnet import InputError
from roadnet.building.graphs import from_networkx, to_networkx
from roadnet.examples import EXAMPLES, load_example
from tests.roadnet.networks import ratios_of


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_network_survives_the_round_trip(name):
    network = load_example(name)
    graph = to_networkx(network)
    assert graph.number_of_edges() == len(network)
    assert from_networkx(graph).fingerprint == network.fingerprint


def test_a_bare_graph_gets_ids_and_ratios():
    network = from_networkx(nx.MultiDiGraph([(1, 2), (2, 3), (2, 3)]))
    assert ratios_of(network) == {"1-2>2-3": 0.5, "1-2>2-3-1": 0.5}


def test_an_undirected_graph_is_refused():
    with pytest.raises(InputError, match="undirected"):
        from_networkx(nx.path_graph(3))
